import numpy as np
import pytest

import rocodec
from rocodec import Bending, Occultation, Refractivity, thin
from rocodec.testing import example

RADIUS = 6.37e6
Z = 1500 + 58_700 * np.linspace(0, 1, 5000) ** 1.3
close = np.testing.assert_allclose


def angle(z):
    return 0.03 * np.exp(-z / 7000)


def profile(z=Z, **changes):
    columns = {
        "impact_parameter": RADIUS + z,
        "frequency": 0 * z,
        "angle": angle(z),
        "latitude": z / 1e4,
        "longitude": (179 + z / 3e4 + 180) % 360 - 180,
        "azimuth": (359 + z / 3e4) % 360,
    }
    return Occultation(
        radius_of_curvature=RADIUS,
        bending=Bending(**columns | changes),
        refractivity=Refractivity(height=z - 1500, value=1e4 * angle(z - 1500)),
    )


def heights(occ):
    return occ.bending.impact_parameter[:, -1] - RADIUS


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ("LOG", 1e-9),
        ("eum", 1e-9),
        ("SGLOG", 1e-9),
        ("ASGLOG", 1e-9),
        ("LIN", 1e-6),
        ("SGLIN", 3e-6),
        ("ASGLIN", 3e-6),
        ("SAMPLE", 1e-9),
    ],
)
@pytest.mark.parametrize(
    "levels", ["standard", 247, np.linspace(3e3, 5e4, 247)], ids=["standard", "count", "heights"]
)
def test_analytic_profiles_across_the_date_line(levels, method, tolerance):
    occ = thin(profile(), levels, method=method)
    z = heights(occ)
    assert len(z) == 247
    close(occ.bending.corrected.angle, angle(z), rtol=tolerance)
    close(occ.bending.latitude, z / 1e4)
    close(occ.bending.longitude, (179 + z / 3e4 + 180) % 360 - 180)
    close(occ.bending.azimuth, (359 + z / 3e4) % 360, atol=1e-9)
    close(occ.refractivity.value, 1e4 * angle(occ.refractivity.height), rtol=tolerance)
    assert np.isfinite(occ.refractivity.value).sum() > 240


def test_the_standard_levels_are_those_of_gfz(data):
    real = rocodec.read(data / "bufr/gfz_gracefo_2025.bufr")
    close(
        heights(thin(profile(), "standard")),
        real.bending.impact_parameter[:, 2] - real.radius_of_curvature,
        atol=1e-6,
        rtol=0,
    )
    close(thin(real, "standard").bending.angle, real.bending.angle)


def test_refractivity_goes_to_the_same_rays():
    block = thin(profile(), [5000, 20_000]).refractivity
    close((1 + 1e-6 * block.value) * (RADIUS + block.height) - RADIUS, [5000, 20_000], atol=0.01)


@pytest.mark.parametrize("method", ["LIN", "LOG", "SGLOG", "ASGLIN"])
@pytest.mark.parametrize("kind", ["angle", "impact_parameter", "absent"])
def test_nothing_is_extrapolated_and_no_gap_is_bridged(kind, method):
    gap = (Z > 10_000) & (Z < 10_600)
    whole = getattr(profile().bending, kind, None)
    occ = (
        profile(Z[~gap]) if whole is None else profile(**{kind: np.where(gap, np.nan, whole[:, 0])})
    )
    targets = np.array([1000, 9980, 10_300, 10_620, 70_000])
    found = thin(occ, targets, method=method).bending.corrected.angle
    close(found, angle(targets) * [np.nan, 1, np.nan, 1, np.nan], rtol=1e-5)


def test_a_real_profile_has_no_false_gaps(atmprf):
    occ = rocodec.read(atmprf)
    thinned = thin(occ, "standard", method="ASGLOG")
    inside = thinned.bending.impact_parameter[:, 0] > occ.bending.impact_parameter[0, 0]
    assert np.isfinite(
        [thinned.bending.corrected.angle[inside], thinned.refractivity.value[inside]]
    ).all()
    close(
        thinned.refractivity.value,
        thin(occ, "standard", method="LIN").refractivity.value,
        rtol=0.01,
    )


def test_log_copes_with_angles_at_or_below_zero():
    occ = profile(np.array([1e3, 2e3, 3e3, 4e3]), angle=[4e-6, 1e-6, 0, -2e-6])
    close(thin(occ, [1500, 2500, 3500]).bending.corrected.angle, [2e-6, 5e-7, -1e-6])


def test_smoothing_lowers_noise():
    noisy = profile(angle=angle(Z) * (1 + 0.01 * np.random.default_rng(0).normal(size=len(Z))))
    results = [thin(noisy, "standard", method=method) for method in ("LOG", "SGLOG", "ASGLOG")]
    raw, three, adaptive = (np.std(o.bending.corrected.angle / angle(heights(o))) for o in results)
    assert adaptive < 0.8 * three < 0.7 * raw


def test_each_signal_is_taken_at_the_level_s_height():
    impact = RADIUS + Z[:, None] + [40, 0]
    frequency = np.tile([1.5e9, 0], (len(Z), 1))
    frequency[::2], impact[::2] = frequency[::2, ::-1].copy(), impact[::2, ::-1].copy()
    occ = profile(
        frequency=frequency,
        impact_parameter=impact,
        angle=angle(impact - RADIUS) + frequency * 1e-12,
    )
    close(
        thin(occ, [7000], method="LIN").bending.angle,
        [[angle(7000) + 0.0015, angle(7000)]],
        rtol=1e-6,
    )


def test_few_levels_stay_as_they_are():
    occ = example()
    assert (
        thin(occ, 247)
        == thin(occ, 300, method="LOG")
        == thin(occ, "standard", method="NONE")
        == occ
    )
    assert [
        len(block) for block in (lambda o: (o.bending, o.refractivity, o.meteo))(thin(occ, 50))
    ] == [50] * 3
    assert thin(Occultation(), "standard") == Occultation()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_control_file(tmp_path, encoding):
    path = tmp_path / "levels.dat"
    path.write_bytes(
        "Title=Two levels\r\nmethod = lin\r\nNlevels=2\r\n"
        "Hlevels=\r\n\r\n 3000.0\r\n4e3 ! top\r\n".encode(encoding)
    )
    assert thin(profile(), path) == thin(profile(), [3000, 4000], method="LIN")


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ("Method=LOG\nNlevels=2\nHlevels=\n3000", "Nlevels is 2, but 1 heights follow"),
        ("Hlevels=\n3000,5", "line 2: found '3000,5', expected a height"),
        ("Method=CUBIC\nNlevels=5", "no thinning method 'CUBIC'"),
        (0, "at least 1"),
        ([1, 3, 2], "turn at 3"),
        ([np.nan], "finite heights"),
    ],
)
def test_bad_requests(tmp_path, levels, expected):
    if isinstance(levels, str):
        (tmp_path / "levels").write_text(levels)
        levels = tmp_path / "levels"
    with pytest.raises(rocodec.Error, match=expected):
        thin(profile(), levels)
    with pytest.raises(rocodec.Error, match="needs radius_of_curvature"):
        thin(profile().replace(radius_of_curvature=None), "standard")
