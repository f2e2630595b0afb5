"""Writing level 1b, and holding the archive's files against their specification."""

import warnings

import netCDF4
import numpy as np
import pytest

import rocodec
from synthetic.resave import values

both_versions = pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])


@pytest.fixture(scope="module")
def phase(data):
    return rocodec.read_phase(data / "ropp" / "cosmic1_ropp11.nc")


def write(phase, path, format):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rocodec.write_phase(phase, path, format=format)
    return path


@both_versions
def test_a_real_soundings_phases(data, phase, tmp_path, format, findings):
    with pytest.warns(
        rocodec.DataWarning, match=r"hold: gnss.velocity; leo.velocity; phase_qual; snr_L1p; the"
    ):
        rocodec.write_phase(phase, path := tmp_path / "out.nc", format=format)
    new = format == "aws-2.0"
    with netCDF4.Dataset(path) as nc, netCDF4.Dataset(data / "ropp" / "cosmic1_ropp11.nc") as ropp:
        ropp.set_auto_mask(False)
        excess = values(nc, "excess_phase") if new else values(nc, "excessPhase").T
        np.testing.assert_array_equal(excess[0], ropp["phase_L1"][0])
        orbit = values(nc, "receiver_orbit") if new else values(nc, "positionLEO").T
        np.testing.assert_array_equal(orbit, ropp["r_leo"][0])
        codes = nc["snr_observation_code" if new else "snrCode"][:]
        assert codes.tobytes() == b"S1CS2P"
        # GPS time was 15 seconds ahead of UTC in 2009.
        start = (phase.time[0] - np.datetime64("1980-01-06")) / np.timedelta64(1, "s") + 15
        assert values(nc, "start_time" if new else "startTime") == pytest.approx(start, abs=1e-6)
        assert values(nc, "time")[:2] == pytest.approx([0, 0.02], abs=1e-6)
    back = rocodec.read_phase(path)
    assert back.signals == phase.signals
    np.testing.assert_array_equal(back.time, phase.time)
    assert findings(path) == []


@both_versions
def test_phases_get_no_band_as_a_carrier_and_no_inertial_position(phase, tmp_path, format):
    first, second = phase.signals
    phase = phase.replace(
        signals=(first, second.replace(frequency=1.2e9)),
        leo=phase.leo.replace(position_frame="ECI"),
    )
    with pytest.warns(rocodec.DataWarning, match="leo.position, which is inertial"):
        rocodec.write_phase(phase, path := tmp_path / "out.nc", format=format)
    with netCDF4.Dataset(path) as nc:
        stated = values(nc, "carrier_frequency" if format == "aws-2.0" else "carrierFrequency")
    np.testing.assert_equal(stated, [1575.42e6, np.nan])
    back = rocodec.read_phase(path)
    assert back.signals[1].frequency == 1.2e9
    assert np.isnan(back.leo.position).all()


def test_phases_of_the_wrong_length_are_refused(phase, tmp_path):
    short = phase.signals[0].replace(snr=np.zeros(3))
    with pytest.raises(rocodec.Error, match=r"L1C's snr has shape \(3,\), expected \(5649,\)"):
        write(phase.replace(signals=(short,)), tmp_path / "out.nc", "aws-1.1")
    assert not list(tmp_path.iterdir())


def test_the_archives_own_files_pass(data, findings):
    assert [findings(path) for path in data.glob("aws/*")] == [[]] * 4


def put(name, value, index=...):
    return lambda nc: nc[name].__setitem__(index, value)


@pytest.mark.parametrize(
    ("pattern", "change", "expected"),
    [
        ("refr*", lambda nc: nc.delncattr("data_use_license"), "data_use_license"),
        ("refr*", lambda nc: nc.delncattr("ionospheric_references"), "ionospheric_references"),
        ("refr*", lambda nc: nc.renameVariable("dryPressure", "p"), "dryPressure is missing"),
        ("refr*", lambda nc: nc["undulation"].setncattr("units", "K"), "units 'K'"),
        ("refr*", lambda nc: nc.setncattr("hour", 7), "year to second say 2007-10-01T07"),
        ("refr*", lambda nc: nc.setncattr("month", 13), "which is no time"),
        ("refr*", lambda nc: nc.setncattr("doy", 1), "doy is 1, but the date is day 274"),
        ("refr*", put("carrierFrequency", 1.2e9, 1), "names a band"),
        ("refr*", put("carrierFrequency", 1575.42, 0), "1575.42 Hz, which is no carrier"),
        ("refr*", lambda nc: nc.setncattr("occGnss", "E05"), "1.2276e+09 Hz, which E05 does not"),
        ("atmos*", put("setting", 2), "variable setting has the impossible value 2"),
        ("atmos*", put("refTime", np.ma.masked), "refTime has no value"),
        ("atmos*", put("superRefractionAltitude", -9999), "expected -1000 or a height"),
        ("*l2a*", put("post_Abel/altitude", -9.99e20, 0), "altitude is a coordinate, but has 1"),
        ("*l2a*", lambda nc: nc.delncattr("institution"), "attribute institution"),
        ("*l2b*", put("quality", 200, 0), "(variable quality) has the impossible value 200"),
    ],
)
def test_each_fault_is_found(data, tmp_path, pattern, change, expected, findings):
    (path := tmp_path / "in.nc").write_bytes(next(data.glob(f"aws/{pattern}")).read_bytes())
    with netCDF4.Dataset(path, "a") as nc:
        change(nc)
    (found,) = findings(path)
    assert expected in found.text


@pytest.mark.parametrize(
    ("change", "expected"),
    [(put("time", 0.01, 5), "1 sample(s) are not later"), (put("snrCode", "L", (0, 0)), "with S")],
)
def test_each_fault_of_level_1b_is_found(phase, tmp_path, change, expected, findings):
    with netCDF4.Dataset(path := write(phase, tmp_path / "out.nc", "aws-1.1"), "a") as nc:
        change(nc)
    (found,) = findings(path)
    assert expected in found.text


@both_versions
def test_info_gives_the_header_of_level_1b(phase, tmp_path, run, format):
    with netCDF4.Dataset(path := write(phase, tmp_path / "out.nc", format), "a") as nc:
        names = ("receiver", "transmitter") if format == "aws-2.0" else ("leo", "occGnss")
        nc.setncatts(dict(zip(names, ("cosmic1c1", "G02"), strict=True)))
    result = run("info", path)
    assert result.exit_code == 0
    assert all(word in result.output for word in ("COSMIC-1-1", "G02", "00:41:58"))
