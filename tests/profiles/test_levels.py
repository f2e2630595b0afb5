"""The core's thinning and interpolation, held against NumPy on seeded, untidy profiles."""

import threading
import warnings

import numpy as np
import pytest

import plain_levels
import rocodec
from rocodec import Batch, Bending, Meteo, Occultation, Refractivity, thin
from rocodec._profiles import levels, thinning
from rocodec.testing import example
from synthetic.soundings import run_over

RADIUS = 6.37e6
INTERPOLATING = ["LIN", "LOG", "SGLIN", "SGLOG", "ASGLIN", "ASGLOG"]
pytestmark = pytest.mark.filterwarnings("ignore:.*thinning (left|to):rocodec.DataWarning")


def untidy_heights(random, count):
    """Uneven heights that may have gaps, folds, wrong values and missing ones."""
    steps = random.choice([3, 40, 250]) * random.uniform(0.5, 1.5, count)
    steps *= random.choice([1, 30, -4], count, p=random.choice([[1, 0, 0], [0.94, 0.03, 0.03]]))
    heights = 2000 + np.cumsum(steps)
    wrong = random.random(count) < random.choice([0, 0.04])
    heights[wrong] = random.choice([np.nan, np.nan, 0, 9e4], wrong.sum()) + steps[wrong]
    return heights[:: random.choice([1, 1, -1])]


def untidy(random):
    def measured(height, size):
        noisy = (
            size
            * np.exp(-height / 7000)
            * random.normal(1, random.choice([0.01, 0.6]), height.shape)
        )
        return np.where(random.random(height.shape) < 0.03, np.nan, noisy)

    count, width = random.integers(1, 90), random.integers(1, 4)
    z = untidy_heights(random, count)
    impact = z[:, None] + random.choice([0, 7.3]) * np.arange(width)
    signals = {
        "frequency": np.tile([1.5e9, 1.2e9, 0][-width:], (count, 1)),
        "impact_parameter": RADIUS + impact,
        "angle": measured(impact, 0.02),
        "error": abs(measured(impact, 1e-4)),
    }
    counts = np.full(count, width)
    if random.random() < 0.3:
        counts = np.where(random.random(count) < 0.1, random.integers(0, width, count), width)
        order = random.permuted(np.tile(np.arange(width), (count, 1)), axis=1)
        padding = np.arange(width) >= counts[:, None]
        for name, values in signals.items():
            signals[name] = np.where(padding, np.nan, np.take_along_axis(values, order, 1))
    height = untidy_heights(random, count + random.integers(1, 30)) - 1500
    return Occultation(
        radius_of_curvature=RADIUS,
        undulation=random.choice([np.nan, 31.5]),
        bending=Bending(
            **signals,
            signal_count=counts,
            latitude=measured(z, 10),
            longitude=(np.cumsum(random.normal(0, 2, count)) % 360) - 180,
            azimuth=np.cumsum(random.normal(0, 2, count)) % 360,
            confidence=random.choice([np.nan, 0, 70, 100, 100], count),
            optimised_angle=measured(z, 0.03) if random.random() < 0.5 else None,
        ),
        refractivity=Refractivity(
            height=height,
            value=250 * np.exp(-height / 7000) * random.normal(1, 1e-3, len(height)),
            error=abs(measured(height, 1)),
            confidence=random.choice([np.nan, 50, 100], len(height)),
            geopotential_height=0.99 * height,
            dry_temperature=200 + measured(height, 20),
            dry_pressure=abs(measured(height, 1e4)),
        ),
        meteo=Meteo(geopotential_height=height, temperature=200 + measured(height, 20)),
    )


def targets_for(random, occ):
    """Heights anywhere, and more or fewer that are at or just beside a level."""
    of_rays = np.nan_to_num(occ.bending.impact_parameter[:, 0] - RADIUS)
    anywhere = random.uniform(1900, np.percentile(of_rays, 90) + 2200, random.choice([2, 15]))
    beside = random.choice(of_rays, 6) + random.choice([0, 0.05, -0.05, 0.2], 6)
    return np.unique([*anywhere, *beside])


def assert_same(found, expected, tolerance):
    for name, values in expected._values().items():
        column = getattr(found, name)
        if values is None:
            assert column is None
        else:
            scale = np.nan_to_num(abs(values)).max()
            np.testing.assert_allclose(column, values, tolerance, tolerance * scale, err_msg=name)


@pytest.mark.parametrize("method", INTERPOLATING)
def test_the_core_thins_as_numpy_does(method):
    random, compared = np.random.default_rng(INTERPOLATING.index(method)), 0
    # The judge's smoothing solves each fit in another way, and so rounds differently.
    tolerance = 1e-9 if "SG" in method else 1e-15
    for _ in range(30 if "SG" in method else 80):
        occ = untidy(random)
        heights = targets_for(random, occ)
        found = thin(occ, heights, method=method)
        if np.isfinite(occ.bending.impact_parameter).any():
            assert_same(found.bending, plain_levels.bending(occ, heights, method), tolerance)
        assert_same(found.refractivity, plain_levels.refractivity(occ, heights, method), tolerance)
        compared += np.isfinite(found.bending.angle).sum()
    assert compared > 300


@pytest.mark.parametrize("method", ["LOG", "ASGLOG"])
def test_the_core_thins_a_real_profile_as_numpy_does(atmprf, method):
    occ, heights = rocodec.read(atmprf), thinning.target("standard").heights
    expected = plain_levels.bending(occ, heights, method)
    found = thin(occ, "standard", method=method).bending
    np.testing.assert_allclose(found.angle, expected.angle, 1e-9 if "SG" in method else 3e-16)


def test_brackets_take_targets_in_any_order():
    random = np.random.default_rng(7)
    for _ in range(100):
        heights = untidy_heights(random, random.integers(1, 60))
        targets = np.append(random.uniform(1900, 6000, 20), [np.nan, np.inf, heights[0]])
        values = random.normal(1, 1, len(heights))
        with np.errstate(invalid="ignore"):
            expected = plain_levels.Brackets(heights, targets, 1e-6).interpolated(values)
        np.testing.assert_array_equal(levels.Brackets(heights, targets).linear(values), expected)


@pytest.mark.parametrize(
    "wanted",
    [
        thinning.target([2050, 2500.5, 4000, 9000], "ASGLOG"),
        thinning.target([2050, 2500.5, 4000, 9000], "SAMPLE"),
        thinning.target(20),
        thinning.target(20, "LOG"),
        thinning.target(20, as_ropp=True),
    ],
    ids=str,
)
def test_a_batch_is_thinned_as_its_occultations_are(wanted):
    random = np.random.default_rng(8)
    occs = [Occultation(), *(untidy(random) for _ in range(30)), example(), Occultation()]
    one_by_one = [thin(occ, wanted) for occ in occs]
    together = thin(Batch(occs), wanted)
    assert list(together) == one_by_one
    assert together == Batch(one_by_one)
    assert list(together.provenance) == [occ.provenance for occ in one_by_one]
    assert max(len(occ.bending) for occ in together) <= wanted.most
    assert thin(Batch(), wanted) == Batch()


def test_a_count_keeps_exactly_so_many_whole_levels():
    random = np.random.default_rng(9)
    for _ in range(200):
        heights = untidy_heights(random, random.integers(30, 90))
        count = random.integers(1, 12)
        block = Refractivity(height=heights, value=np.arange(len(heights)))
        found = thin(Occultation(refractivity=block), count).refractivity
        assert len(found) == count
        assert (np.diff(found.value) > 0).all()
        np.testing.assert_array_equal(found.height, heights[found.value.astype(int)])


def test_one_row_s_fault_does_not_stop_the_others(tmp_path):
    bad, low = example().replace(radius_of_curvature=None), thin(example(), [3000, 4000])
    summary, written = run_over([example(), bad, low], tmp_path, thin=[9000])
    assert [len(occ.bending) for occ in rocodec.decode_many(written)] == [1, 1]
    assert ["needs radius" in text for text in summary.errors] == [True]
    assert ["all miss it" in text for text in summary.warnings] == [True]
    with pytest.raises(rocodec.Error, match="occultation 1: thinning to heights needs radius"):
        thin(Batch([example(), bad]), [9000])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        thin(Batch([example(), low, low]), [9000])
    assert [str(warning.message)[:25] for warning in caught] == ["occultation 1 and 1 more:"]


@pytest.mark.parametrize(
    ("block", "name", "value"),
    [("bending", "signal_count", -1), ("bending", "signal_count", 4), ("meteo", "offsets", 9)],
)
def test_a_batch_whose_counts_were_edited_is_refused(block, name, value):
    batch = Batch([example()] * 2)
    getattr(getattr(batch, block), name)[-1] = value
    with pytest.raises(rocodec.Error, match=block):
        thin(batch, 10)


def test_threads_may_thin_one_batch_at_once():
    batch, found = Batch([example()] * 20), []
    threads = [threading.Thread(target=lambda: found.append(thin(batch, 50))) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == [thin(batch, 50)] * 3


@pytest.mark.parametrize(
    ("heights", "step"),
    [([9e9, 2, 3, 4], 1), ([1, 2, 3, 0], 1), ([0, 3, 2, 1], -1), ([2, np.nan, 1], -1), ([], 1)],
)
def test_one_wrong_height_at_an_end_does_not_turn_a_profile_over(heights, step):
    assert levels.bottom_up(np.array(heights, float)).step == step


@pytest.mark.parametrize(("corrected_only", "without_meteo"), [(1, 0), (0, 1), (1, 1), (0, 0)])
def test_paring(corrected_only, without_meteo):
    expected = occ = example()
    if corrected_only:
        last = {n: getattr(occ.bending, n)[:, 2] for n in levels.Signal._fields}
        expected = expected.replace(bending=occ.bending.replace(**last, signal_count=None))
    if without_meteo:
        expected = expected.replace(meteo=None, surface=None)
    batch = Batch([occ, Occultation(), occ])
    found = thinning.drop_carriers_or_meteo(
        batch, corrected_only=corrected_only, without_meteo=without_meteo
    )
    assert list(found) == [expected, Occultation(), expected]
