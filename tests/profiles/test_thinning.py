import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec import Bending, Occultation, Refractivity, thin
from rocodec._profiles import thinning
from rocodec.testing import example

RADIUS = 6.37e6
Z = 1500 + 58_700 * np.linspace(0, 1, 5000) ** 1.3
close = np.testing.assert_allclose
same = np.testing.assert_array_equal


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


@pytest.mark.parametrize("method", ["LOG", "LIN", "ASGLOG", "SAMPLE"])
@pytest.mark.parametrize("name", ["gfz_gracefo_2025", "dmi_metopa_2012", "ecmwf_gracea_2012"])
def test_a_profile_on_the_standard_levels_stays_as_it_is(data, name, method):
    real = rocodec.read(data / f"bufr/{name}.bufr")
    thinned = thin(real, "standard", method=method)
    assert thinned == real
    assert thinned.provenance == real.provenance


@pytest.mark.parametrize("method", ["LOG", "ASGLOG"])
def test_thinning_twice_changes_nothing_more(atmprf, method):
    once = rocodec.decode(rocodec.encode(thin(rocodec.read(atmprf), "standard", method=method)))
    assert thin(once, "standard", method=method) == once


@pytest.mark.parametrize("offset", [-0.05, 0.05])
def test_a_target_within_one_bufr_step_of_a_level_is_that_level(data, offset):
    real = rocodec.read(data / "bufr/gfz_gracefo_2025.bufr")
    found = thin(real, real.impact_height[1::2] + offset)
    same(found.bending.angle, real.bending.angle[1::2])
    same(found.bending.impact_parameter, real.bending.impact_parameter[1::2])
    same(found.refractivity.value, real.refractivity.value[1::2])
    # Among targets that are not at levels, the profile's lowest level is still found.
    lowest = thin(profile(), [Z[0] - 0.05, 5000.5, 6000.5, 7000.5]).bending.angle[0]
    same(lowest, angle(Z[0]))


def test_a_profile_on_some_of_the_standard_levels_keeps_its_values():
    z = thinning.target("standard").heights[5:200] + 0.05
    noisy = angle(z) * (1 + 0.01 * (-1) ** np.arange(len(z)))
    found = thin(profile(z, angle=noisy), "standard", method="ASGLOG").bending.corrected.angle
    same(found, np.pad(noisy, (5, 47), constant_values=np.nan))


@pytest.mark.parametrize("levels", ["standard", 100])
@pytest.mark.parametrize("method", ["LOG", "ASGLOG", "SAMPLE"])
@pytest.mark.parametrize("where", [0, 2000, 4800, -1, slice(4000, 4020)], ids=str)
@pytest.mark.parametrize("wrong", [6.2e6, 6.375e6, 6.5e6])
def test_a_wrong_impact_parameter_costs_only_its_own_level(wrong, where, method, levels):
    impact = RADIUS + Z
    impact[where] = wrong
    found = thin(profile(impact_parameter=impact), levels, method=method)
    right = np.isclose(found.bending.corrected.angle, angle(heights(found)), rtol=1e-6, atol=0)
    assert right.sum() >= (247 if levels == "standard" else 100) - 2
    assert (heights(found) > 30_000).mean() > 0.35
    if method != "SAMPLE":
        assert np.isnan(found.bending.corrected.angle[~right]).all()


def test_a_wrong_refractivity_costs_only_its_own_level():
    occ = profile()
    occ.refractivity.value[4800] = 600
    assert np.isfinite(thin(occ, "standard").refractivity.value).sum() > 240


def test_the_branch_above_a_fold_counts_even_if_it_has_fewer_levels():
    below, above = np.arange(1000.0, 3000, 5), np.arange(2000.0, 5000, 20)
    occ = profile(np.append(below, above), angle=np.repeat([0.01, 0.02], [len(below), len(above)]))
    same(thin(occ, [1502, 2502, 4002]).bending.corrected.angle, [0.01, 0.02, 0.02])


def test_a_count_is_spread_evenly_in_height(atmprf):
    occ = rocodec.read(atmprf)
    found = thin(occ, 100)
    close(found.impact_height, np.linspace(*occ.impact_height[[0, -1]], 100), atol=30)
    levels = np.searchsorted(occ.impact_height, found.impact_height)
    same(found.bending.angle, occ.bending.angle[levels])
    same(found.refractivity.value, occ.refractivity.value[levels])


def test_a_count_is_filled_where_levels_are_sparser_than_its_step():
    z = np.append(np.arange(0.0, 1000), [5000, 9000])
    close(
        heights(thin(profile(z).replace(refractivity=None), 13)),
        [*np.linspace(0, 999, 11), 5000, 9000],
        atol=0.5,
    )


def test_meteo_is_spread_in_height_for_a_count_and_left_alone_for_heights():
    meteo = rocodec.Meteo(geopotential_height=Z, temperature=100 + Z / 100)
    found = thin(profile().replace(meteo=meteo), 5).meteo
    close(found.geopotential_height, np.linspace(Z[0], Z[-1], 5), atol=10)
    same(found.temperature, 100 + found.geopotential_height / 100)
    assert thin(example(), [5000, 10_000, 20_000]).meteo == example().meteo


@pytest.mark.parametrize("method", ["SAMPLE", "LOG"])
def test_a_count_keeps_refractivity_on_the_rays_of_the_bending_angles(method):
    occ = thin(example(), 40, method=method)
    block, geoid = occ.refractivity, occ.radius_of_curvature + occ.undulation
    rays = (1 + 1e-6 * block.value) * (block.height + geoid)
    close(rays, occ.bending.corrected.impact_parameter, rtol=0, atol=0.2)


@pytest.mark.parametrize(
    ("given", "kept", "stride"), [(1171, 293, 4), (817, 273, 3), (375, 375, 1)]
)
def test_ropp_takes_every_kth_level_that_has_a_corrected_angle(given, kept, stride):
    z = Z[: given + 60]
    empty = np.r_[:20, 200:230, -10:0]
    angles = angle(z)
    angles[empty] = np.nan
    found = thin(profile(z, angle=angles), thinning.target("375", as_ropp=True))
    assert len(found.bending) == kept
    same(found.bending.corrected.angle, np.delete(angles, empty)[::stride])


def test_ropp_s_count_on_ropp_s_own_file(data):
    path = data / "ropp/cosmic1_ropp11.nc"
    occ = rocodec.read(path)
    found = thin(occ, thinning.target(375, as_ropp=True))
    with netCDF4.Dataset(path) as file:
        same(found.bending.corrected.angle, file["bangle"][0, ::3])
        same(found.refractivity.value, file["refrac"][0, ::3])
    assert len(found.bending) == 375
    assert thin(occ, thinning.target("0", as_ropp=True)) == occ


def test_ropp_s_count_keeps_a_profile_that_has_only_raw_angles():
    raw = profile(frequency=np.full(len(Z), 1.5e9))
    assert len(thin(raw, thinning.target(100, as_ropp=True)).bending) == 100


@pytest.mark.parametrize("method", ["LOG", "SAMPLE"])
@pytest.mark.parametrize("changes", [{}, {"bending": None}, {"refractivity": None}], ids=str)
def test_heights_in_kilometres_get_a_warning(changes, method):
    with pytest.warns(rocodec.DataWarning, match=r"heights \(5 to 20\) all miss it.* in metres"):
        thin(example().replace(**changes), [5, 10, 20], method=method)


def test_the_provenance_says_how_a_profile_was_thinned():
    before = rocodec.Provenance(licence="CC0", methods={"pod": "own", "thin": "NONE"})
    occ = example().replace(provenance=before)
    expected = before.replace(methods={"pod": "own", "thin": "LOG (the standard 247 levels)"})
    assert thin(occ, "standard").provenance == expected
    assert thin(occ, 9).provenance.methods["thin"] == "SAMPLE (at most 9 levels, evenly in height)"
    assert thin(occ, 500).provenance == before


def test_heights_need_a_radius_of_curvature():
    with pytest.raises(rocodec.Error, match="needs radius_of_curvature"):
        thin(profile().replace(radius_of_curvature=None), "standard")


def test_a_list_of_occultations_is_sent_to_batch():
    with pytest.raises(TypeError, match=r"rocodec\.Batch, found list"):
        thin([example()], 10)


def test_what_thinning_leaves_alone_is_shared_even_if_no_batch_could_hold_it():
    occ = example().replace(software_id=-5)
    thinned = thin(occ, [5000, 10_000])
    assert (len(thinned.bending), thinned.software_id) == (2, -5)
    assert thinned.meteo is occ.meteo
    assert thinned.leo_position is occ.leo_position


def test_an_array_beyond_bufr_stays_an_array_when_no_value_is_left():
    occ = profile(optimised_angle=np.where(Z > 30_000, angle(Z), np.nan))
    assert np.isnan(thin(occ, [5000, 10_000]).bending.optimised_angle).tolist() == [True, True]
