"""A folder whose journal a release wrote is resumed, and nothing is written there twice."""

import json
import os
import shlex
import shutil
import sqlite3
import time
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from releases import RELEASED, for_each
from rocodec import bulk

FIXTURE = RELEASED / "journals-ff3b438.toml"
JOURNALS = tomllib.loads(FIXTURE.read_text("utf-8"))
OTHER_OPTIONS = "earlier files differ from this run's"


def for_each_run(having="command"):
    runs = [run for run in JOURNALS["runs"] if having in run]
    return pytest.mark.parametrize("earlier", runs, ids=[run["command"] for run in runs])


@pytest.fixture
def resume(run, tmp_path, monkeypatch):
    """Runs a command with `--resume` into out/, beside the input and a copy. Gives its messages."""
    monkeypatch.chdir(tmp_path)
    for name in ("source.bufr", "copy.bufr"):
        shutil.copyfile(RELEASED / "ff3b438/source.bufr", name)

    def resume(command, *inputs):
        result = run(*shlex.split(command), *inputs, "-o", "out/", "--resume")
        assert result.exit_code == 0, result.stderr
        return result.stderr

    return resume


def restore(script):
    """Makes the journal of out/ from a dump, as if source.bufr had just been read."""
    source = Path("source.bufr").resolve()
    values = {
        "@PATH@": str(source).replace("'", "''"),
        "@SIZE@": source.stat().st_size,
        "@MTIME_NS@": source.stat().st_mtime_ns,
        "@NOW@": time.time(),
    }
    for placeholder, value in values.items():
        script = script.replace(placeholder, str(value))
    os.mkdir("out")
    with closing(sqlite3.connect("out/.rocodec-journal")) as database:
        database.executescript(script)


def restore_run(earlier):
    restore(f"BEGIN; {JOURNALS['schema']} {earlier['rows']} COMMIT;")


def written():
    return [name for name in os.listdir("out") if not name.startswith(".")]


def test_a_journal_of_version_1_is_honoured(tmp_path):
    done, again, out = tmp_path / "done.bufr", tmp_path / "again.bufr", tmp_path / "out"
    for path in (done, again):
        shutil.copyfile(RELEASED / "912df74/source.bufr", path)
    entry = {
        "version": 1,
        "input": f"{done} {done.stat().st_size} {done.stat().st_mtime_ns}",
        "soundings": [
            [[5, None, 401, 20], "2024-03-20T10:30:15.250"],
            [[269, 117, 403, 9], "2024-03-20T10:50:15.250"],
        ],
    }
    out.mkdir()
    (out / ".rocodec-done").write_text("\n" + json.dumps(entry))
    summary = bulk.encode([done, again], out, resume=True, unique=True)
    assert (summary.resumed, summary.repeats, summary.written) == (1, 2, 0)
    assert [name for name in os.listdir(out) if name.endswith(".bufr")] == []


@for_each("ff3b438/journal.sql")
def test_a_journal_of_version_2_is_honoured(resume, path):
    restore(path.read_text("utf-8"))
    messages = resume("encode --gts --centre 74", "source.bufr", "copy.bufr")
    assert messages == "rocodec: 1 inputs, 0 failed, 1 resumed, 2 found, 0 written, 2 repeats\n"
    assert written() == []


@for_each("ff3b438/journal.sql")
def test_a_journal_of_version_2_knows_its_options(resume, path):
    restore(path.read_text("utf-8"))
    assert OTHER_OPTIONS in resume("encode --centre 74", "source.bufr")
    assert written() == []


@for_each("ff3b438/journal.sql")
@pytest.mark.parametrize("option", ["--strict", "--sequence-file sequence", "--unique"])
def test_an_option_that_changes_no_content_gives_no_warning(resume, path, option):
    restore(path.read_text("utf-8"))
    messages = resume(f"encode --gts --centre 74 {option}", "source.bufr")
    assert messages == "rocodec: 0 inputs, 0 failed, 1 resumed, 0 found, 0 written\n"


@for_each_run()
def test_the_same_command_resumes_in_silence(resume, earlier):
    restore_run(earlier)
    # The second run meets the journal as the first has left it.
    for _ in range(2):
        messages = resume(earlier["command"], "source.bufr")
        assert messages == "rocodec: 0 inputs, 0 failed, 1 resumed, 0 found, 0 written\n"
    assert written() == []


@for_each_run()
def test_the_soundings_are_known_in_another_input(resume, earlier):
    restore_run(earlier)
    messages = resume(earlier["command"], "source.bufr", "copy.bufr")
    assert messages.startswith("rocodec: 1 inputs, 0 failed, 1 resumed, 2 found, 0 written, ")
    assert written() == []


@for_each_run()
def test_other_thinning_gives_a_warning(resume, earlier):
    restore_run(earlier)
    assert OTHER_OPTIONS in resume(earlier["command"] + " --thin 7", "source.bufr")
    assert written() == []


@for_each_run(having="other_content")
def test_a_small_change_of_content_gives_a_warning(resume, earlier):
    restore_run(earlier)
    assert OTHER_OPTIONS in resume(earlier["other_content"], "source.bufr")


@for_each_run(having="other_selection")
def test_another_selection_reads_the_input_again(resume, earlier):
    restore_run(earlier)
    messages = resume(earlier["other_selection"], "source.bufr")
    assert messages.startswith("rocodec: 1 inputs, 0 failed, 2 found, ")
