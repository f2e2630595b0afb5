"""One bad value in a file costs one value, whatever the product."""

import os
import warnings

import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec.testing import example
from synthetic import granule, ropp

pytestmark = pytest.mark.filterwarnings("ignore::rocodec.DataWarning")

CASES = int(os.environ.get("ROCODEC_CASES", "120"))
IMPOSSIBLE = (-9999, 1e20, -1e20, np.inf)
BLOCKS = ("bending", "refractivity", "meteo")
WRITTEN = [
    *(("ropp", 0), ("cf", 0), ("eps-sg", 0)),
    *((version, level) for version in ("aws-1.1", "aws-2.0") for level in (0, 1)),
]
REAL = ["aws/refr*", "aws/atmos*", "aws/*l2a*", "aws/*l2b*", "ropp/*"]
REAL += ["cdaac/atmPrf*G31*", "cdaac/wetPrf*", "reported/wetPf2*", "reported/atmPrf_YM08*"]
#: A level's confidence goes with its values, and its humidity is derived from its pressure.
FOLLOWS = {"confidence", "specific_humidity"}
#: A file has these once for all its levels.
ON_EVERY_LEVEL = {"confidence", "bending.frequency"}
#: Of ROPP's level 1a, a header takes the first sample that is whole.
TRACKS = {"r_leo", "v_leo", "r_gns", "v_gns"}
#: The calendar stands in for a time, and a band for a carrier.
HAS_STAND_IN = TRACKS | {"refTime", "time", "frequencies", "frequency_L1", "frequency_L2"}
HAS_STAND_IN |= {"carrierFrequency", "carrier_frequency", "frequency"}
#: What a formula on a format's page makes of one value, beside the value itself.
DERIVED = {
    "confidence": {f"{block}.confidence" for block in BLOCKS},
    "time_increment": {"time", "time_significance"},
    "meteo.height": {"meteo.geopotential_height", "refractivity.height"},
    "bending.impact_parameter": {"bending.optimised_angle"},
}


def variables(group):
    found = [v for v in group.variables.values() if v.dtype in (np.float32, np.float64) and v.size]
    # A twin that disagrees with its variable is passed over, which changes only the last digits.
    found = [variable for variable in found if not variable.name.startswith("exact_")]
    return found + [v for inner in group.groups.values() for v in variables(inner)]


def arrays(occ):
    """Gives the numbers of an occultation by their paths, with the levels along the first axis."""
    found = {}
    for part in ("", "surface", *BLOCKS):
        holder = getattr(occ, part) if part else occ
        for name in holder.__slots__:
            value = getattr(holder, name)
            if isinstance(value, np.datetime64):
                value = np.nan if np.isnat(value) else value.astype(int)
            if isinstance(value, int | float | np.number | np.ndarray):
                found[f"{part}.{name}".lstrip(".")] = np.atleast_1d(value).astype(float)
    return found


def changes(before, after):
    """Gives the indices that differ in each array, and the values that are there now."""
    found = {}
    for path in before.keys() | after.keys():
        shape = (before.get(path) if path in before else after[path]).shape
        old, new = (side.get(path, np.full(shape, np.nan)) for side in (before, after))
        assert old.shape == new.shape, path
        differs = (old != new) & ~(np.isnan(old) & np.isnan(new))
        if differs.any():
            found[path] = set(np.argwhere(differs)[:, 0].tolist()), new[differs]
    return found


def spoil(path, random):
    """Changes one number of a file with the netCDF4 package, and says which and to what."""
    with netCDF4.Dataset(path, "a") as file:
        known = variables(file)
        variable = known[random.integers(len(known))]
        variable.set_auto_maskandscale(False)
        values = np.asarray(variable[...])
        held = np.flatnonzero((values > -9e7) & (values < 1e15) & (values != -999))
        if not len(held):
            return None
        # The ends matter most, and so does a value that would be sound at the other end.
        place = random.choice([held[0], held[-1], random.choice(held)])
        choices = [
            *IMPOSSIBLE,
            -999,
            -9,
            0,
            0,
            *values.flat[held[[0, -1]]],
            1.01 * values.flat[place],
        ]
        bad = choices[random.integers(len(choices))]
        variable[np.unravel_index(place, values.shape) or ...] = bad
        return variable.name, int(place), bad


def assert_each_costs_one_value(source, folder):
    content, random = source.read_bytes(), np.random.default_rng(20)
    before, changed = [arrays(occ) for occ in rocodec.read_all(source)], 0
    for _ in range(CASES):
        (path := folder / "spoilt.nc").write_bytes(content)
        if (case := spoil(path, random)) is None:
            continue
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                after = [arrays(occ) for occ in rocodec.read_all(path)]
        except rocodec.Error:
            continue
        found = list(filter(None, map(changes, before, after)))
        assert len(after) == len(before), case
        assert len(found) <= 1, case
        for changed_paths in found:
            changed += 1
            assert_is_one_value(changed_paths, case)
            if case[2] in IMPOSSIBLE and case[0] not in HAS_STAND_IN:
                assert caught, case
                assert all(np.isnan(new).all() for _, new in changed_paths.values()), case
    assert changed > CASES / 12


def assert_is_one_value(found, case):
    causes = set(found)
    for path in found:
        causes -= DERIVED.get(path, set())
    if len(causes) > 1:
        causes = {path for path in causes if path.partition(".")[2] not in FOLLOWS}
    assert len(causes) <= 1, (case, list(found))
    if not found.keys() & ON_EVERY_LEVEL and case[0] not in TRACKS:
        assert all(len(levels) == 1 for levels, _ in found.values()), (case, list(found))


@pytest.mark.parametrize(("format", "file"), WRITTEN)
def test_in_every_product_that_is_written(tmp_path, format, file):
    occ = rocodec.thin(example(), 20)
    if format in ("ropp", "cf"):
        paths = rocodec.write([occ, occ.replace(gnss_prn=3)], tmp_path / "out.nc", format=format)
    else:
        paths = rocodec.write(occ, f"{tmp_path}/out/", format=format)
    assert_each_costs_one_value(tmp_path / paths[file], tmp_path)


@pytest.mark.parametrize("pattern", REAL)
def test_in_the_real_files(data, tmp_path, pattern):
    assert_each_costs_one_value(next(data.glob(pattern)), tmp_path)


def test_in_a_synthetic_granule(tmp_path):
    items = granule.subset(granule.contents(levels=20))
    assert_each_costs_one_value(granule.write(tmp_path / "in.nc", items=items), tmp_path)


def test_in_a_synthetic_ropp_file_that_runs_from_the_top_down(tmp_path):
    path = ropp.write(tmp_path / "in.nc", ropp.profile(8), ropp.profile(5))
    assert_each_costs_one_value(path, tmp_path)
