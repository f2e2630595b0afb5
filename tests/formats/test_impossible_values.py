"""An impossible value is missing, with a warning, before anything is made of it."""

import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec import Batch, RangeWarning
from rocodec.testing import example
from synthetic import granule, ropp

THINNED = "data/level_1b/thinned"


@pytest.fixture
def marked(data):
    return data.parent / "faults" / "marker_9999.nc"


def spoilt():
    """The example with markers in a header, a block and a signal, and the same with NaN."""
    pair = example(), example()
    for occ, bad in zip(pair, (-9999, np.nan), strict=True):
        occ.bending.azimuth[100] = occ.bending.angle[50, 2] = occ.refractivity.height[7] = bad
        occ.leo_position[1] = bad
    return pair[0].replace(undulation=-9999), pair[1].replace(undulation=np.nan)


def test_markers_give_one_warning_that_names_each_field(marked):
    with pytest.warns(RangeWarning) as caught:
        occ = rocodec.read(marked)
    (text,) = (str(warning.message) for warning in caught)
    assert "bending.azimuth (variable azimuth_tp) has 30 impossible values, such as -9999" in text
    assert "bending.error (variable bangle_sigma) has 30 impossible values, such as -9 " in text
    assert np.isnan([occ.bending.azimuth, occ.bending.error[:, 0]]).all()
    assert np.flatnonzero(np.isnan(occ.bending.latitude)).tolist() == [10]
    assert np.isnan(rocodec.thin(occ, [5000, 6000]).bending.azimuth).all()


@pytest.mark.filterwarnings("ignore:WARNING. valid_range not used")
@pytest.mark.parametrize("format", ["ioda", "cf", "ropp"])
def test_no_marker_reaches_an_output(run, marked, tmp_path, format):
    result = run("decode", marked, "--format", format, "-o", tmp_path / "out.nc")
    assert (result.exit_code, "impossible" in result.stderr) == (0, True)

    def values(group):
        found = [v[...].ravel() for v in group.variables.values() if np.dtype(v.dtype).kind == "f"]
        return found + [column for inner in group.groups.values() for column in values(inner)]

    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert not np.isin(np.ma.concatenate(values(file)).compressed(), (-9999, -9)).any()


def test_strict_refuses_only_the_profile_that_has_one(run, tmp_path):
    latitudes = [1.0, -9999.0, 3.0]
    path = ropp.write(tmp_path / "in.nc", *(ropp.profile(lat=lat) for lat in latitudes))
    result = run("encode", "--strict", path, "-o", tmp_path / "out.bufr")
    assert result.exit_code == 1
    assert "profile 2: latitude (variable lat) has the impossible value -9999" in result.stderr
    assert rocodec.decode_many(tmp_path / "out.bufr").latitude.tolist() == [1, 3]


def test_strict_with_a_profile_that_then_fails(run, tmp_path):
    path = ropp.write(tmp_path / "in.nc", ropp.profile(lat=-9999.0, alt_refrac=None))
    result = run("encode", "--strict", path, "-o", tmp_path / "out.bufr")
    assert (result.exit_code, "alt_refrac is missing" in result.stderr) == (1, True)


def test_a_marker_does_not_move_the_time(tmp_path):
    with pytest.warns(RangeWarning, match="time_increment"):
        occ = rocodec.read(ropp.write(tmp_path / "in.nc", ropp.profile(time_offset=-9999.0)))
    assert (str(occ.time), occ.time_significance) == ("2009-08-17T21:58:07.250", 17)
    seconds = {"data/occultation/utc_georef_abstime": (-9999.0, granule.SECONDS, ())}
    with pytest.warns(RangeWarning, match="utc_georef_abstime"):
        assert np.isnat(rocodec.read(granule.write(tmp_path / "granule.nc", seconds)).time)


def test_a_marker_is_known_in_the_file_s_own_units(data, tmp_path):
    (path := tmp_path / "in.nc").write_bytes(next(data.glob("aws/atmos*")).read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        file["geopotential"][5] = -9999  # In J/kg, which would be a height of -1,020 m.
    with pytest.warns(RangeWarning, match="a marker for missing data"):
        assert np.isnan(rocodec.read(path).meteo.geopotential_height).sum() == 1


def test_a_derived_value_is_held_to_its_range_too(data, tmp_path):
    (path := tmp_path / "in.nc").write_bytes(next(data.glob("aws/atmos*")).read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        file["waterVaporPressure"][200] = 0.9 * file["pressure"][200]
    with pytest.warns(RangeWarning, match="meteo.specific_humidity has the impossible value"):
        assert np.isnan(rocodec.read(path).meteo.specific_humidity[200])


def test_a_cf_file_that_another_tool_edited(tmp_path):
    rocodec.write([example(), example()], path := tmp_path / "in.nc", format="cf")
    with netCDF4.Dataset(path, "a") as file:
        file["meteo_temperature"][1, 3] = -9999
    with pytest.warns(RangeWarning, match="meteo.temperature has the impossible value -9999 at"):
        temperature = Batch(rocodec.read_all(path)).meteo.temperature
    assert np.flatnonzero(np.isnan(temperature)).tolist() == [len(example().meteo) + 3]


@pytest.mark.parametrize("method", ["LIN", "LOG", "ASGLOG"])
def test_thinning_interpolates_no_marker(method):
    given, clean = spoilt()
    heights = given.impact_height[:-1] + 5
    heights = heights[np.isfinite(heights)]
    with pytest.warns(RangeWarning, match="undulation has the impossible value -9999"):
        assert rocodec.thin(given, heights, method=method) == rocodec.thin(
            clean, heights, method=method
        )
    with pytest.warns(RangeWarning, match="as in 1 more"):
        found = rocodec.thin(Batch([clean, given, given]), heights, method=method)
    assert found == rocodec.thin(Batch([clean] * 3), heights, method=method)
    assert given == spoilt()[0]


def test_regridding_interpolates_no_marker():
    given, clean = spoilt()
    heights = np.arange(1000.0, 30_000, 50)
    with pytest.warns(
        RangeWarning, match="bending.angle has the impossible value -9999 at index 50, 2"
    ):
        assert rocodec.regrid(given, heights).identical(rocodec.regrid(clean, heights))


@pytest.mark.filterwarnings("ignore:csv cannot hold")
@pytest.mark.parametrize("name", ["out.nc", "out.csv", "out.bufr"])
def test_write_writes_no_marker(tmp_path, name):
    given, clean = spoilt()
    rocodec.write(clean, tmp_path / name)
    expected = (tmp_path / name).read_bytes()
    with pytest.warns(RangeWarning, match="leo_position has the impossible value -9999"):
        rocodec.write(given, tmp_path / name)
    assert (tmp_path / name).read_bytes() == expected


def test_bufr_is_bounded_by_its_own_fields(run, tmp_path):
    occ = example()
    occ.meteo.temperature[3] = 0
    (tmp_path / "in.bufr").write_bytes(message := rocodec.encode(occ))
    result = run("encode", "--strict", tmp_path / "in.bufr", "-o", tmp_path / "out.bufr")
    assert (result.exit_code, (tmp_path / "out.bufr").read_bytes()) == (0, message)


def test_check_calls_each_an_error(run, marked):
    found = [
        finding.text.split()[0] for finding in rocodec.check(spoilt()[0]) if finding.kind == "error"
    ]
    assert found == [
        *("undulation", "leo_position", "bending.azimuth", "bending.angle", "refractivity.height")
    ]
    assert "error: profile 1: bending.latitude (variable lat_tp)" in run("check", marked).stdout


def edited_cf(path, name, place, value):
    rocodec.write([example().replace(gnss_prn=prn) for prn in (1, 2, 3)], path, format="cf")
    with netCDF4.Dataset(path, "a") as file:
        file[name][place] = value
    with pytest.warns(RangeWarning, match="-9999") as caught:
        batch = Batch(rocodec.read_all(path))
    assert (len(caught), batch.gnss_prn.tolist()) == (1, [1, 2, 3])
    return batch


def test_a_marker_in_what_a_cf_file_derives_or_counts(tmp_path):
    heights = edited_cf(tmp_path / "in.nc", "impact_height", (0, 40), -9999).impact_height
    assert np.flatnonzero(np.isnan(heights)).tolist() == [40]
    assert np.isnat(edited_cf(tmp_path / "in.nc", "time", 1, -9999).time).tolist() == [0, 1, 0]
    assert edited_cf(tmp_path / "in.nc", "software_id", 2, -9999).software_id[2] == -1


def test_a_cf_file_that_was_saved_top_down_is_turned(tmp_path):
    flipped = {f"{block}_level": slice(None, None, -1) for block in ("bending", "meteo")}
    Batch([example()] * 2).to_xarray().isel(flipped).to_netcdf(tmp_path / "in.nc")
    assert list(rocodec.read_all(tmp_path / "in.nc")) == [example()] * 2


@pytest.mark.parametrize("name", ["second", "irs", "bad"])
def test_a_marker_in_ucar_s_attributes_refuses_nothing(atmprf, tmp_path, name):
    (path := tmp_path / "in.nc").write_bytes(atmprf.read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        file.setncattr(name, -9999)
    with pytest.warns(RangeWarning, match=f"attribute {name}"):
        assert rocodec.read(path).time == rocodec.read(atmprf).time


def test_a_profile_that_is_refused_costs_no_other(run, tmp_path):
    profiles = [ropp.profile(lat=1.0), ropp.profile(lat=-9999.0, impact=np.zeros(6))]
    path = ropp.write(tmp_path / "in.nc", *profiles, ropp.profile(lat=3.0))
    result = run("encode", "--strict", path, "-o", tmp_path / "out.bufr")
    assert (result.exit_code, result.stderr.count("profile 2: ")) == (1, 1)
    assert rocodec.decode_many(tmp_path / "out.bufr").latitude.tolist() == [1, 3]


@pytest.mark.filterwarnings("ignore:WARNING. valid_range", "ignore:.* no time in")
@pytest.mark.parametrize("bad", [-9999, 1e36])
@pytest.mark.parametrize(
    ("source", "time", "others"),
    [
        ("data/ropp/cosmic1_ropp11.nc", "dtime", ["snr_L1ca", "phase_L1", "r_leo"]),
        ("faults/aws_2.0_phase.nc4", "time", ["snr", "excess_phase", "receiver_orbit"]),
        ("faults/gras_format_14.nc", "dtime", ["snr_1c", "exphase_1c", "r_receiver"]),
    ],
)
def test_phases_have_no_markers(data, tmp_path, source, time, others, bad):
    (path := tmp_path / "in.nc").write_bytes((data.parent / source).read_bytes())
    whole = rocodec.read_phase(path)
    with netCDF4.Dataset(path, "a") as file:
        group = file["data/level_1a/combined"] if "gras" in source else file
        group[time][..., 3] = bad
        for variable in map(group.variables.get, others):
            variable[(0,) * variable.ndim] = bad
    with pytest.warns(RangeWarning):
        phase = rocodec.read_phase(path)
    assert phase.time.tolist() == np.delete(whole.time, 3).tolist()
    first = phase.signals[0]
    for column in (first.snr, first.excess_phase, phase.leo.position):
        assert np.flatnonzero(np.isnan(column)).tolist() == [0]
