"""The times of level 1b, and what a trip through `Phase` leaves out of it."""

import shutil

import netCDF4
import numpy as np
import pytest

import rocodec

START = np.datetime64("2026-01-01T10:30:00", "ns")
TIMES = START + np.arange(20) * np.timedelta64(20, "ms")


@pytest.fixture
def path(data, tmp_path):
    return shutil.copyfile(data.parent / "faults/aws_2.0_phase.nc4", tmp_path / "in.nc4")


def written(path, format):
    out = path.with_name("out.nc")
    with pytest.warns(rocodec.DataWarning, match="cannot hold") as caught:
        rocodec.write_phase(rocodec.read_phase(path), out, format=format)
    (warning,) = caught
    return out, str(warning.message)


def as_netcdf4_reads(path):
    with netCDF4.Dataset(path) as nc:
        times = netCDF4.num2date(nc["time"][:], nc["time"].units, only_use_cftime_datetimes=False)
    return np.array(times, "M8[ns]")


def test_the_units_of_version_2_are_utc(path):
    phase = rocodec.read_phase(path)
    assert phase.time.tolist() == as_netcdf4_reads(path).tolist() == TIMES.tolist()
    assert phase.header.time == START


def test_version_2_is_written_with_such_units(path, findings):
    out, _ = written(path, "aws-2.0")
    assert as_netcdf4_reads(out).tolist() == rocodec.read_phase(out).time.tolist() == TIMES.tolist()
    assert findings(out) == []


def test_a_file_with_the_bare_units_of_earlier_releases_keeps_its_times(path):
    out, _ = written(path, "aws-2.0")
    with netCDF4.Dataset(out, "a") as nc:
        nc["time"].units = "seconds"
    assert rocodec.read_phase(out).time.tolist() == TIMES.tolist()


def test_the_start_has_the_digits_that_the_units_lack(path):
    with netCDF4.Dataset(path, "a") as nc:
        nc["start_time"][...] += 0.25
    assert rocodec.read_phase(path).time[0] == START + np.timedelta64(250, "ms")


def test_the_units_do_without_a_start(path):
    with netCDF4.Dataset(path, "a") as nc:
        nc["start_time"][...] = np.nan
    assert rocodec.read_phase(path).time.tolist() == TIMES.tolist()


def test_an_origin_that_was_moved_is_followed(path):
    with netCDF4.Dataset(path, "a") as nc:
        nc["time"].units = "milliseconds since 2026-01-01 10:29:55"
        nc["time"][:] = 5000 + 20 * np.arange(20)
    with pytest.warns(rocodec.DataWarning, match="start_time is 2026-01-01T10:30:00.000 UTC, but"):
        assert rocodec.read_phase(path).time.tolist() == TIMES.tolist()


def test_a_sample_with_no_time_is_left_out_alone(path):
    whole = rocodec.read_phase(path)
    with netCDF4.Dataset(path, "a") as nc:
        nc["time"][3] = np.nan
    with pytest.warns(rocodec.DataWarning, match=r"1 sample\(s\) have no time in variable time"):
        phase = rocodec.read_phase(path)
    assert phase.time.tolist() == np.delete(TIMES, 3).tolist()
    assert phase.signals[1].snr.tolist() == np.delete(whole.signals[1].snr, 3).tolist()
    assert phase.gnss.position.tolist() == np.delete(whole.gnss.position, 3, 0).tolist()


@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0", "ropp"])
def test_the_models_are_named_as_lost(path, format):
    with netCDF4.Dataset(path, "a") as nc:
        nc.reference_transmitter = "G10"
    _, text = written(path, format)
    for words in ("range model", "phase model", "navigation bits", "reference transmitter"):
        assert words in text
    assert "reference station" not in text


@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])
def test_empty_models_are_no_loss(path, format):
    out, _ = written(path, format)
    rocodec.write_phase(rocodec.read_phase(out), path, format=format)  # A warning would fail.
    assert rocodec.read_phase(path) == rocodec.read_phase(out)
