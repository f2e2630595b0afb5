"""Keeps runs that share a file or a folder out of each other's way."""

import math
import os
import re
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from rocodec._errors import DataWarning, warn

from .location import Location

#: Where a file system has no locks, an unfinished file counts as abandoned after so many seconds.
_ABANDONED = 24 * 3600
#: The seconds between two tries for a lock, and those after which the wait is told.
_POLL, _PATIENCE = 0.01, 5.0
#: So much of a file's name goes into the names of its hidden companions, which must fit 255 bytes.
_NAME = 56


@contextmanager
def locked(location: Location) -> Iterator[None]:
    """Waits until no other process or thread is in such a block for a file, which need not exist.

    The lock is on a hidden file beside it that is gone afterwards. It is not reentrant, and a URL
    is not locked.
    """
    if location.is_url:
        yield
        return
    folder, name = os.path.split(location.place())
    if len(name) > _NAME:
        name = f"{name[:_NAME]}.{zlib.crc32(os.fsencode(name)):08x}"
    lock_path = os.path.join(folder, f".{name}.lock")
    if sys.platform == "win32":  # There the library removes the file itself.
        from filelock import FileLock

        with FileLock(lock_path):
            yield
        return
    wait = Wait(location.name)
    while True:
        try:
            descriptor = os.open(lock_path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except OSError as error:
            error.filename = location.name
            raise
        try:
            is_its_own = os.fstat(descriptor).st_nlink == 1
            if is_its_own:
                with suppress(OSError):  # Another user must be able to open it, to wait for it.
                    os.fchmod(descriptor, 0o666)
            while not _try_lock(descriptor, lock_path, location):
                wait.goes_on(os.pread(descriptor, 200, 0).decode(errors="replace").strip())
                time.sleep(_POLL)
            # A holder removes the file before it lets go, so the lock may be on one that has gone.
            if _is_named(descriptor, lock_path):
                try:
                    if is_its_own:
                        with suppress(OSError):
                            holder = f"process {os.getpid()} on {os.uname().nodename}"
                            os.pwrite(descriptor, holder.ljust(200).encode(), 0)
                    yield
                finally:
                    with suppress(OSError):
                        os.unlink(lock_path)
                return
        finally:
            os.close(descriptor)


def _try_lock(descriptor: int, lock_path: str, location: Location) -> bool:
    """Takes a lock unless another has it."""
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        with suppress(OSError):
            os.unlink(lock_path)
        reason = "its file system has no locks, which keep runs apart; put it on another"
        raise OSError(error.errno, reason, location.name) from None
    return True


class Wait:
    """A wait for a lock, which says once whom it waits for if it grows long."""

    def __init__(self, name: str) -> None:
        self._name, self._due = name, time.monotonic() + _PATIENCE

    def goes_on(self, holder: str = "") -> None:
        if time.monotonic() > self._due:
            self._due = math.inf
            warn(
                DataWarning(f"{self._name}: waiting for {holder or 'another run'} to let go of it")
            )


def _is_named(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False


def part_name(name: str) -> str:
    """Gives a new hidden name for the file `name` while it is unfinished."""
    return f".{name[:_NAME]}.{os.urandom(4).hex()}.part"


def claim(file: IO[bytes], path: str) -> bool:
    """Marks a new unfinished file as in use until it is closed. False if it was cleared first."""
    if sys.platform != "win32":  # Windows does not remove a file that is open.
        import fcntl

        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
    return _is_named(file.fileno(), path)


def clear_stale(output: Location) -> None:
    """Removes what killed runs left unfinished of a local file, or of any file in a folder."""
    if not output.is_local or output.is_stream():
        return
    folder, stem = output.name, ".+"
    if not output.is_folder():
        folder, name = os.path.split(output.place())
        stem = re.escape(name[:_NAME])
    is_part = re.compile(rf"(?s)\.{stem}\.[0-9a-f]{{8}}\.part").fullmatch
    with suppress(OSError), os.scandir(folder) as found:
        for entry in found:
            if is_part(entry.name) and entry.is_file(follow_symlinks=False):
                with suppress(OSError):
                    _remove_if_unclaimed(entry.path)


def _remove_if_unclaimed(path: str) -> None:
    if sys.platform == "win32":
        os.unlink(path)
        return
    import fcntl

    with open(path, "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return
        except OSError:
            if time.time() - os.path.getmtime(path) < _ABANDONED:
                return
        os.unlink(path)
