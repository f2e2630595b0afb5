"""Seconds as Fortran writes them, the header's leap seconds, and second 60."""

import io
import pickle

import numpy as np
import pytest

import rocodec
from rocodec import roex
from synthetic.roex import record, row

NAME = "observations"


def rinex(*times, system="G", scale="GPS", leap=None):
    """A synthetic RINEX file with an epoch at each time, such as "2016 12 31 23 59 60.0"."""
    fields = [(*map(int, time.split()[:5]), float(time.split()[5])) for time in times]
    lines = [
        record(f"     3.04           OBSERVATION DATA    {system}", "RINEX VERSION / TYPE"),
        record(f"{system}    1 C1C", "SYS / # / OBS TYPES"),
        record("     1.000", "INTERVAL"),
        *(
            record(("{:6}" * 5 + "{:13.7f}     {}").format(*end, scale), f"TIME OF {name} OBS")
            for name, end in (("FIRST", fields[0]), ("LAST", fields[-1]))
        ),
        record(leap, "LEAP SECONDS") if leap else "",
        record("", "END OF HEADER"),
    ]
    for time in fields:
        lines += [
            "> {} {:02} {:02} {:02} {:02}{:11.7f}  0  1\n".format(*time),
            row(f"{system}05", 2e7),
        ]
    return "".join(lines).encode()


def ahead(text):
    section = roex.read(text).sections[NAME]
    return ((section.time - section.utc) / np.timedelta64(1, "s")).tolist()


def written(file):
    roex.write(file, out := io.BytesIO())
    return out.getvalue()


@pytest.fixture
def about_times(tmp_path, findings):
    def about_times(text):
        (path := tmp_path / "in.rnx").write_bytes(text)
        return [finding for finding in findings(path) if finding.text.startswith(NAME)]

    return about_times


def test_a_second_with_no_leading_zero(data):
    path = data.parent / "faults/no_leading_zero.rnx"
    assert roex.read_header(path).first_time[NAME] == np.datetime64("2024-05-31T00:00")
    text = rinex("2024 5 31 0 0 0.25")
    assert roex.read(text.replace(b" 0.2500000", b"  .2500000")) == roex.read(text)


@pytest.mark.parametrize("second", [b"         .", b"61.0000000"])
def test_what_is_no_second_in_the_header(second):
    with pytest.raises(rocodec.Error, match=r"line 4, column 31: .*expected seconds"):
        roex.read(rinex("2024 5 31 0 0 0").replace(b" 0.0000000", second, 1))


# The leap second of 2029 is made up. 30 June is day 7 of GPS week 2581, and 6 of BeiDou's 1225.
@pytest.mark.parametrize(
    ("scale", "leap", "expected"),
    [
        ("GPS", None, [18, 18]),
        ("GPS", "     0", [18, 18]),
        ("GPS", "    19", [19, 19]),
        ("GPS", "     5", [19, 19]),
        ("BDT", "    19", [5, 5]),
        ("GPS", "    18    19  2581     7GPS", [18, 19]),
        ("BDT", "     4     5  1225     6BDS", [4, 5]),
        ("GPS", "    18    19  2607     2", [18, 18]),
        ("GPS", "    18    19    21     7", [18, 18]),
    ],
)
def test_the_header_gives_the_leap_seconds_that_the_table_cannot_know(scale, leap, expected):
    seconds = (18, 19) if scale == "GPS" else (4, 5)
    text = rinex(*(f"2029 7 1 0 0 {second}" for second in seconds), scale=scale, leap=leap)
    assert ahead(text) == expected


def test_the_leap_seconds_follow_the_header():
    file = pickle.loads(pickle.dumps(roex.read(rinex("2030 1 1 0 0 19", leap="    19"))))
    assert file.sections[NAME].replace(flag=[1]).utc[0] == np.datetime64("2030-01-01T00:00:00")
    without = file.replace(header=file.header.replace(leap_seconds=None))
    assert without.sections[NAME].utc[0] == np.datetime64("2030-01-01T00:00:01")


def test_one_count_serves_a_file_that_spans_a_known_leap_second():
    assert ahead(rinex("2016 12 31 23 59 0", "2017 1 1 0 1 0", leap="    17")) == [17, 18]


@pytest.mark.parametrize(("year", "used"), [(2024, 18), (2030, 17)])
def test_leap_seconds_in_doubt_are_told(about_times, year, used):
    text = rinex(f"{year} 1 1 0 0 0", leap="    17")
    with pytest.warns(rocodec.DataWarning, match=f"17 s ahead of UTC.*reckoned with {used} s"):
        assert ahead(text) == [used]
    ((kind, words),) = about_times(text)
    assert (kind, "LEAP SECONDS" in words) == ("remark", True)


AROUND = ["2016 12 31 23 59 59", "2016 12 31 23 59 60", "2017 1 1 0 0 0", "2017 1 1 0 0 1"]


@pytest.mark.parametrize("part", [slice(4), slice(2), slice(1, 3)])
def test_second_60_of_glonass_time_is_sound_and_is_written_back(about_times, part):
    file = roex.read(text := rinex(*AROUND[part], system="R", scale="GLO"))
    assert file.sections[NAME].in_leap_second.tolist() == [False, True, False, False][part]
    assert about_times(text) == []

    def times(text):
        return [line for line in text.splitlines() if line[:1] == b">" or b"TIME OF" in line]

    assert times(written(file)) == times(text)


@pytest.mark.parametrize(
    ("scale", "times"),
    [
        ("GPS", AROUND),
        ("GLO", ["2016 12 30 23 59 60", "2016 12 31 0 0 0"]),
        ("GLO", [AROUND[1], AROUND[1]]),
    ],
)
def test_any_other_repeated_time_is_an_error(about_times, scale, times):
    error = ("error", f"{NAME}: 1 epoch(s) are not later than the one before")
    assert error in about_times(rinex(*times, scale=scale))


def test_a_lost_epoch_takes_its_leap_second_with_it():
    text = rinex(*AROUND, scale="GLO").replace(b"60.0000000  0  1", b"60.0000000  0  2")
    with pytest.warns(rocodec.DataWarning, match="1 epoch lost"):
        assert roex.read(text, errors="skip").sections[NAME].in_leap_second is None


@pytest.mark.parametrize(
    ("scale", "marks", "expected"),
    [
        ("GPS", [0, 1, 0, 0], "GPS time has none"),
        ("GLO", [0, 0, 0, 1], "must be in second 0"),
        ("GLO", [1], r"in_leap_second has shape \(1,\)"),
    ],
)
def test_a_leap_second_that_cannot_be_is_not_written(scale, marks, expected):
    file = roex.read(rinex(*AROUND, scale=scale))
    with pytest.raises(rocodec.Error, match=expected):
        written(file.replace(sections={NAME: file.sections[NAME].replace(in_leap_second=marks)}))


def test_a_count_from_tai_is_not_believed():
    with pytest.warns(rocodec.DataWarning, match="37 s ahead of UTC.*reckoned with 18 s"):
        assert ahead(rinex("2030 1 1 0 0 0", leap="    37")) == [18]
