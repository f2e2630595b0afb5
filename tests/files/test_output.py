"""Outputs appear whole, streams are only appended to, and runs keep out of each other's way."""

import fcntl
import os
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import rocodec
from rocodec import gts
from rocodec._files.location import Location
from rocodec._files.locks import locked
from rocodec.testing import example

OCC = rocodec.thin(example(), 3)

_WRITE = """
import sys
import rocodec
for name in sys.argv[1:]:
    rocodec.write(rocodec.Occultation(), name, format="bufr")
"""


def test_standard_streams_that_lead_to_files_are_appended_to(tmp_path):
    (tmp_path / "link").symlink_to("/dev/stdout")
    for name in ("out", "err"):
        (tmp_path / name).write_bytes(b"old")
    with open(tmp_path / "out", "ab") as out, open(tmp_path / "err", "ab") as err:
        names = ["-", "/dev/stdout", "/dev/fd/1", tmp_path / "link", "/dev/stderr"]
        subprocess.run([sys.executable, "-c", _WRITE, *names], stdout=out, stderr=err, check=False)
    new = rocodec.encode(rocodec.Occultation())
    assert (tmp_path / "err").read_bytes() == b"old" + new
    assert (tmp_path / "out").read_bytes() == b"old" + new * 4


@pytest.mark.parametrize("mode", ["ab", "r+b"])
@pytest.mark.parametrize("format", ["bufr", "ropp", "cf", "parquet"])
def test_a_descriptor_is_neither_truncated_nor_replaced(tmp_path, mode, format, recwarn):
    (path := tmp_path / "day").write_bytes(b"old")
    inode = path.stat().st_ino
    with open(path, mode) as file:
        rocodec.write(OCC, f"/dev/fd/{file.fileno()}", format=format)
    rocodec.write(OCC, tmp_path / "plain", format=format)
    assert path.read_bytes() == b"old" + (tmp_path / "plain").read_bytes()
    assert path.stat().st_ino == inode


@pytest.mark.skipif(os.geteuid() != 0, reason="needs the right to give files away")
def test_a_replaced_file_keeps_its_group_and_rights(tmp_path, monkeypatch):
    (path := tmp_path / "out.bufr").write_bytes(b"old")
    os.chown(path, 1234, 5678)
    path.chmod(0o640)
    rocodec.write(OCC, path)
    about = path.stat()
    assert (about.st_uid, about.st_gid, stat.S_IMODE(about.st_mode)) == (1234, 5678, 0o640)

    def as_a_plain_user(path, owner, group, chown=os.chown):
        if owner != -1 or group != 5678:
            raise PermissionError
        chown(path, owner, group)

    monkeypatch.setattr(os, "chown", as_a_plain_user)
    rocodec.write(OCC, path)
    assert (path.stat().st_uid, path.stat().st_gid) == (0, 5678)
    monkeypatch.undo()
    os.chown(path, 0, 999)
    monkeypatch.setattr(os, "chown", as_a_plain_user)
    with pytest.warns(rocodec.DataWarning, match="cannot keep its group 999"):
        rocodec.write(OCC, path)


def test_a_failure_leaves_the_old_file_and_names_it(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "out").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space") as caught:
        rocodec.write(OCC, path, format="bufr")
    assert caught.value.filename == str(path)
    assert (os.listdir(tmp_path), path.read_bytes()) == (["out"], b"old")
    with pytest.raises(FileNotFoundError, match=r"absent/out'$"):
        rocodec.write(OCC, tmp_path / "absent/out", format="bufr")


def test_a_killed_run_s_part_is_cleared_and_a_live_run_s_is_not(tmp_path, tmp_path_factory):
    script = f"""
import os, rocodec
os.fsync = lambda descriptor: os.kill(os.getpid(), {int(signal.SIGKILL)})
rocodec.write(rocodec.Occultation(), {str(tmp_path / "killed")!r}, format="bufr")
"""
    subprocess.run([sys.executable, "-c", script], check=False)
    (stale,) = os.listdir(tmp_path)
    others = {"download.part", ".download.part"}
    for name in others:
        (tmp_path / name).touch()
    source = tmp_path_factory.mktemp("in") / "a.bufr"
    source.write_bytes(rocodec.encode(OCC))

    def while_a_run_clears_the_folder():
        yield from [OCC] * 200  # The file is begun with the first batch.
        assert len(set(os.listdir(tmp_path)) - others) == 2
        rocodec.bulk.encode(source, tmp_path, split="satellite")
        yield OCC

    rocodec.write(while_a_run_clears_the_folder(), tmp_path / "live", format="json")
    assert set(os.listdir(tmp_path)) == {"live", "Metop-C.bufr", *others}
    (tmp_path / stale).touch()
    rocodec.bulk.encode(source, tmp_path / "killed")
    assert stale not in os.listdir(tmp_path)


def test_a_lock_loses_no_update_and_leaves_no_file(tmp_path):
    (path := tmp_path / "count").write_text("0")
    (tmp_path / "link").symlink_to("count")

    def take(turn):
        return next(gts.Sequence(path if turn % 2 else tmp_path / "link"))

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(take, range(60))) == list(range(1, 61))
    assert (path.read_text(), sorted(os.listdir(tmp_path))) == ("060\n", ["count", "link"])


def test_a_lock_on_a_file_that_has_gone_is_taken_again(tmp_path, monkeypatch):
    turns, flock = [], fcntl.flock

    def overtaken(*arguments):
        turns.append(flock(*arguments))
        if len(turns) == 1:
            os.unlink(tmp_path / ".a.lock")

    monkeypatch.setattr(fcntl, "flock", overtaken)
    with locked(Location.of(tmp_path / "a")):
        assert (len(turns), os.listdir(tmp_path)) == (2, [".a.lock"])
        assert stat.S_IMODE((tmp_path / ".a.lock").stat().st_mode) == 0o666


def test_a_long_name_fits(tmp_path):
    path = tmp_path / ("掩" * 85)
    with locked(Location.of(path)), locked(Location.of(tmp_path / ("掩" * 84))):
        rocodec.write(OCC, path, format="bufr")
    assert os.listdir(tmp_path) == [path.name]
