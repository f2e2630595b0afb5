"""No wait for a lock is without an end or a message, and a run does with few rights."""

import errno
import fcntl
import os
import threading
import time

import pytest

import rocodec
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


def test_a_drop_folder_that_cannot_be_listed(tmp_path, monkeypatch):
    out, scandir = tmp_path / "out", os.scandir

    def refusing(path):
        if os.path.realpath(path) == str(out):
            raise PermissionError(errno.EACCES, "Permission denied")
        return scandir(path)

    source = saved(tmp_path / "in", *numbered(2))
    with monkeypatch.context() as patch:  # The mode alone does not stop the superuser.
        patch.setattr(os, "scandir", refusing)
        assert bulk.encode(source, f"{out}/").written == 2
    assert len(list(out.glob("*.bufr"))) == 2
