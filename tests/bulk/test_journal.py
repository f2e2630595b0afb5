"""Each sounding is written into a folder exactly once."""

import os
import sqlite3
import time
from contextlib import closing

import pytest

import rocodec
from rocodec import bulk
from synthetic.soundings import DRY, MOIST, numbered, saved, visible

JOURNAL = ".rocodec-journal"


@pytest.fixture
def out(tmp_path):
    return f"{tmp_path}/out/"


def ids(folder):
    return sorted(occ.software_id for occ in rocodec.read_all(folder))


def test_a_damaged_input_does_not_repeat_its_good_messages(run, tmp_path, out):
    path = saved(tmp_path / "in", *numbered(3))
    path.write_bytes(path.read_bytes()[:-9])
    options = ["--resume", "--gts", "--sequence-file", tmp_path / "seq"]
    assert [run("encode", path, "-o", out, *options).exit_code for _ in range(3)] == [1] * 3
    assert (ids(out), (tmp_path / "seq").read_text()) == ([0, 1], "002\n")


def test_a_repeated_run_keeps_its_bulletins_and_restores_a_missing_one(tmp_path, out):
    path = saved(tmp_path / "in", *numbered(3))
    for _ in range(2):
        assert bulk.encode(path, out, sequence_file=tmp_path / "seq").written == 3
        assert ids(out) == [0, 1, 2]
        visible(tmp_path / "out")[0].unlink()
    assert (tmp_path / "seq").read_text() == "004\n"


def test_a_run_that_leaves_no_output_uses_no_numbers(tmp_path, monkeypatch):
    (state := tmp_path / "seq").write_text("007\n")
    inputs = [saved(tmp_path / "in", *numbered(1000)), tmp_path / "absent"]
    with pytest.raises(rocodec.Error, match="absent"):
        bulk.encode(inputs, tmp_path / "out", sequence_file=state)
    monkeypatch.setattr(os, "replace", lambda *_: os.stat(tmp_path / "absent"))
    with pytest.raises(FileNotFoundError):
        bulk.encode(inputs[0], tmp_path / "out", sequence_file=state)
    assert (state.read_text(), (tmp_path / "out").exists()) == ("007\n", False)


def test_a_feed_that_grows_while_it_is_read(tmp_path, out):
    feed = saved(tmp_path / "feed", *numbered(7))

    class Growing(bulk.Selection):
        def keeps(self, occultation):
            if grows:
                saved(feed, *numbered(8))
            return True

    grows, options = True, {"resume": True, "gts": True, "select": Growing()}
    assert bulk.encode(feed, out, **options).written == 7
    grows = False
    assert bulk.encode(feed, out, **options).written == 1
    assert bulk.encode(feed, out, **options).resumed == 1


def test_another_selection_writes_what_is_new(tmp_path, out):
    path = saved(tmp_path / "in", *numbered(4))
    bulk.encode(path, out, resume=True, select=bulk.Selection(end="2024032012"))
    for file in visible(tmp_path / "out"):
        file.unlink()
    summary = bulk.encode(path, out, resume=True)
    assert (summary.resumed, summary.repeats, ids(out)) == (0, 2, [2, 3])


@pytest.mark.parametrize("other", [{"thin": 2}, {"gts": True}, {"centre": 74}])
def test_other_options_give_a_warning(tmp_path, out, other):
    bulk.encode(path := saved(tmp_path / "in", *numbered(2)), out, resume=True)
    saved(path, *numbered(3))
    with pytest.warns(rocodec.DataWarning, match="earlier files differ"):
        bulk.encode(path, out, resume=True, **other)
    assert ids(out) == [0, 1, 2]


@pytest.mark.filterwarnings("ignore:.*cannot hold")
def test_decode_resumes_each_format_by_itself(tmp_path, out):
    path = saved(tmp_path / "in", *numbered(2))
    counts = [
        bulk.decode(path, out, format=f, resume=True).written for f in ("ropp", "csv", "ropp")
    ]
    assert (counts, len(visible(tmp_path / "out"))) == ([2, 2, 0], 4)


def rows(folder):
    with closing(sqlite3.connect(os.path.join(folder, JOURNAL))) as database:
        return [
            database.execute(f"SELECT count(*) FROM {t}").fetchone()[0]
            for t in ("inputs", "soundings")
        ]


def test_the_journal_forgets_a_week_after_an_input_has_gone(tmp_path, out, monkeypatch):
    kept, gone = saved(tmp_path / "in/a", *numbered(2)), saved(tmp_path / "in/b", *numbered(3, 2))
    for _ in range(3):
        os.utime(kept)
        bulk.encode(tmp_path / "in", out, resume=True)
    assert rows(out) == [2, 5]
    gone.unlink()
    now = time.time()
    for days, expected in [(30, [1, 5]), (36, [1, 5]), (38, [1, 2])]:
        monkeypatch.setattr(time, "time", lambda days=days: now + days * 86400)
        bulk.encode(tmp_path / "in", out, resume=True)
        assert rows(out) == expected


def test_what_a_killed_run_left_is_cleared(tmp_path, out):
    os.mkdir(out)
    for name in (".a.bufr.0123abcd.part", ".rocodec-0123.new"):
        (tmp_path / "out" / name).write_text("half")
        os.utime(tmp_path / "out" / name, (0, 0))
    bulk.encode(saved(tmp_path / "in", *numbered(1)), out)
    assert [name for name in os.listdir(out) if name[0] == "."] == [JOURNAL]


def test_a_damaged_or_newer_journal_is_named(run, tmp_path, out):
    bulk.encode(path := saved(tmp_path / "in", *numbered(1)), out)
    with closing(sqlite3.connect(out + JOURNAL)) as database:
        database.execute("PRAGMA user_version = 4")
    assert "needs a newer rocodec" in run("encode", path, "-o", out, "--resume").stderr
    (tmp_path / "out" / JOURNAL).write_text("text " * 999)
    result = run("encode", path, "-o", out, "--resume")
    assert (result.exit_code, "the journal is damaged" in result.stderr) == (3, True)


def test_the_same_message_from_netcdf_and_from_bufr_is_written_once(tmp_path, out):
    rocodec.write(numbered(1)[0].replace(azimuth=1.2345), path := tmp_path / "a.nc")
    bulk.encode(path, tmp_path / "a.bufr")
    assert bulk.encode(path, out, resume=True).written == 1
    visible(tmp_path / "out")[0].unlink()
    assert bulk.encode(tmp_path / "a.bufr", out, resume=True).repeats == 1


def test_a_sounding_that_an_earlier_run_wrote_with_other_values_is_named(tmp_path, out):
    saved(tmp_path / "in/a", DRY)
    for _ in range(2):
        bulk.encode(tmp_path / "in", out, merge=True)
    saved(tmp_path / "in/b", MOIST)
    with pytest.warns(rocodec.DataWarning, match="an earlier run wrote some of these soundings"):
        bulk.encode(tmp_path / "in", out, merge=True)
