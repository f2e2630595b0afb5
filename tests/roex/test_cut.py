"""The header of a file that was cut, and of one that was not."""

import io
import pickle

import numpy as np
import pytest

from rocodec import roex
from synthetic.roex import cut

NAME = "observations"


def written(file):
    roex.write(file, out := io.BytesIO())
    return out.getvalue()


def record(text, label):
    return [line[:60].split() for line in text.decode().splitlines() if line[60:] == label]


@pytest.fixture
def late(data):
    """A real file whose header says that it ends 108 s after its last epoch."""
    return roex.read(next(data.glob("roex/occIon*G15*")))


@pytest.mark.parametrize(
    ("rows", "first", "last", "interval"),
    [
        (slice(10, 20), "34 34", "34 43", "1.000"),
        (slice(0, 21, 5), "34 24", "34 44", "5.000"),
        (slice(1, None), "34 25", "43 36", "1.000"),
        ([0, 1, 3, 5, 7], "34 24", "34 31", "1.000"),
        ([3], "34 27", "34 27", "1.000"),
    ],
)
def test_a_cut_file_has_its_own_times_and_interval(run, late, rows, first, last, interval):
    sections = {NAME: cut(late.sections[NAME], rows)}
    text = written(roex.File(header=late.header, sections=sections))
    for label, expected in (("TIME OF FIRST OBS", first), ("TIME OF LAST OBS", last)):
        assert record(text, label) == [f"2024 5 31 0 {expected}.0000000 GPS".split()]
    assert record(text, "INTERVAL") == [[interval]]
    result = run("check", "-", input=text)
    assert "1 checked, 0 error(s)" in result.stderr
    assert "header says" not in result.stdout


def test_an_unchanged_file_keeps_its_last_time_until_its_epochs_change(late):
    renamed = late.replace(header=late.header.replace(agency="OTHER"))
    for file in (late, renamed, pickle.loads(pickle.dumps(late))):
        assert record(written(file), "TIME OF LAST OBS")[0][4:6] == ["45", "24.0000000"]
    late.sections[NAME].time[:] += np.timedelta64(1, "s")
    assert record(written(late), "TIME OF LAST OBS")[0][4:6] == ["43", "37.0000000"]


def test_a_section_that_is_left_out_takes_its_records_along(run, data):
    file = roex.read(next(data.glob("roex/cloAtm*")))
    text = written(file.replace(sections={"open_loop": file.sections["open_loop"]}))
    assert b"CLO" not in text
    assert "1 checked, 0 error(s)" in run("check", "-", input=text).stderr


def test_a_section_without_epochs_has_no_times(late):
    text = written(late.replace(sections={NAME: cut(late.sections[NAME], slice(0))}))
    assert (record(text, "TIME OF FIRST OBS"), record(text, "TIME OF LAST OBS")) == ([["GPS"]], [])


def test_a_cut_rinex_file_counts_its_own_satellites_and_observations(data):
    file = roex.read(data / "rinex4/observation_v4.22o")
    assert record(written(file), "# OF SATELLITES") == [["106"]]
    text = written(file.replace(sections={NAME: cut(file.sections[NAME], slice(2))}))
    counts = record(text, "PRN / # OF OBS")
    assert (record(text, "# OF SATELLITES"), len(counts)) == ([["34"]], 34)
    assert ["C34", *"222222000"] in counts
