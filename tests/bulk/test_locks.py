"""No wait for a lock is without an end or a message, and a run does with few rights."""

import errno
import fcntl
import os
import sqlite3
import threading
import time

import pytest

import rocodec
from rights import as_an_ordinary_user
from rocodec import bulk, gts
from rocodec._files import locks
from rocodec._files.location import Location
from synthetic.soundings import numbered, saved


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
@pytest.mark.parametrize(
    "command", ["encode in -o out --gts --sequence-file s", "index in -o c.csv"]
)
def test_a_file_system_without_locks_is_named(run, tmp_path, monkeypatch, code, command):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "in", *numbered(1))
    monkeypatch.setattr(fcntl, "flock", flock)
    result = run(*command.split())
    assert result.exit_code in (2, 3)
    assert "its file system has no locks" in result.stderr
    assert os.listdir(tmp_path) == ["in"]


def test_a_long_wait_says_whom_it_waits_for(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_PATIENCE", 0.1)
    is_held = threading.Event()

    def hold():
        with locks.locked(Location.of(tmp_path / "sequence")):
            is_held.set()
            time.sleep(1)

    threading.Thread(target=hold).start()
    is_held.wait()
    with pytest.warns(rocodec.DataWarning, match=f"sequence: waiting for process {os.getpid()} on"):
        assert next(gts.Sequence(tmp_path / "sequence")) == 1


def test_a_long_wait_for_a_journal_names_it(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_PATIENCE", 0.1)
    bulk.encode(source := saved(tmp_path / "in", *numbered(1)), out := f"{tmp_path}/out/")
    other = sqlite3.connect(f"{out}.rocodec-journal", check_same_thread=False)
    other.execute("BEGIN IMMEDIATE")
    threading.Timer(3, other.close).start()
    with pytest.warns(rocodec.DataWarning, match="rocodec-journal: waiting for another run"):
        assert bulk.encode(source, out).written == 1


def test_a_drop_folder_that_cannot_be_listed(tmp_path):
    (out := tmp_path / "out").mkdir()
    out.chmod(0o333)
    with as_an_ordinary_user():
        assert bulk.encode(saved(tmp_path / "in", *numbered(2)), out).written == 2
    out.chmod(0o755)
    assert len(list(out.glob("*.bufr"))) == 2
