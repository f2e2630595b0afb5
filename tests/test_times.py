"""Times and durations as users type them."""

from datetime import date, timedelta

import numpy as np
import pytest

import rocodec
from rocodec.bulk import Selection
from rocodec.testing import example

TIMES = {
    "2018-04-15T00:00": "2018041500 20180415 201804150000 2018/04/15 2018.105 2018-105 2018105 "
    "2018-W15-7 2018W157 2018-04-14T24:00 2018-4-15 2018.04.15 20180415T00Z 2018041500z",
    "2018-04-15T03:30": "201804150330 20180415T0330 2018-04-15T03.5 2018-04-15T05:30+02 "
    "20180415T013000-0200 2018.105.03.30 2018-04-15-03-30 2018-04-15_03:30:00 2018-105T03:30Z",
    "2018-04-15T03:30:07.250": "2018-04-15T03:30:07,25 20180415033007.25 2018-04-15t03:30:07.2504z",
    "2018-04-01": "2018-04",
    "2018-01-01": "2018",
}


@pytest.mark.parametrize("expected", TIMES)
def test_every_spelling_of_a_time(expected):
    for text in TIMES[expected].split():
        assert Selection(start=text).start == np.datetime64(expected), text
        assert rocodec.Occultation(time=text).time == np.datetime64(expected), text


@pytest.mark.parametrize(
    "value", [" 2018/04/15 3:00 UTC ", "2018-04-15 03", 2018041503, "2018-04-15T00:00-03:00"]
)
def test_spaces_zones_and_numbers(value):
    assert Selection(end=value).end == np.datetime64("2018-04-15T03")
    assert Selection(end=date(2018, 4, 15)).end == np.datetime64("2018-04-15")


@pytest.mark.parametrize(
    "text",
    ["", "NaT", "201804", "201804150", "20181315", "2018041525", "2018.366", "04/15/2018", "18"],
)
def test_what_is_no_time_is_wrong_usage(run, text):
    result = run("info", "-", "--start", text, input=b"")
    assert (result.exit_code, "start must be" in result.stderr) == (2, True)


def test_a_start_after_the_end_is_wrong_usage(run):
    result = run("info", "-", "--start", "20240321", "--end", "20240320", input=b"")
    assert (result.exit_code, "is after the end" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "value",
    [
        "90min",
        "1h30m",
        "1H 30M",
        "1.5",
        "1:30",
        "5400s",
        "PT1H30M",
        "90 minutes",
        1.5,
        np.timedelta64(90, "m"),
    ],
)
def test_every_spelling_of_a_duration(tmp_path, value):
    # The window of 90 minutes about noon ends between these two times.
    times = ["2018-04-15T12:44:59.999", "2018-04-15T12:45:00.001"]
    (tmp_path / "in").write_bytes(rocodec.encode_many(example().replace(time=t) for t in times))
    rocodec.bulk.encode(tmp_path / "in", tmp_path / "out", cycle="2018041512", window=value)
    assert [str(occ.time) for occ in rocodec.read_all(tmp_path / "out")] == times[:1]


@pytest.mark.parametrize(
    "value", ["", "-3h", "3x", "1:75", "P1M", "h", "1..2", "0600", timedelta(-1)]
)
def test_what_is_no_duration(tmp_path, value):
    (tmp_path / "in").write_bytes(rocodec.encode(example()))
    with pytest.raises(rocodec.Error, match="age must be a duration"):
        rocodec.bulk.encode(tmp_path / "in", tmp_path / "out", max_age=value)
