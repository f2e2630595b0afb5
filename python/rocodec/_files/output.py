"""Output files that appear whole or not at all, and streams that are only appended to."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import IO, cast

from rocodec._errors import Error
from rocodec._notes import Notes

from . import remote
from .location import Location
from .locks import claim, part_name
from .streams import Appending


def atomic(
    output: Location, notes: Notes, *, replace: bool = True
) -> AbstractContextManager[IO[bytes]]:
    """Opens a file that takes its name only if the block ends without an exception.

    It can be read and can seek, unless `output` is a stream. Without `replace`, a name that is
    taken raises FileExistsError.
    """
    if output.is_standard:
        return _standard_output()
    if output.is_url:
        return _uploaded(output.name, replace)
    return _appended(output) if output.is_stream() else _renamed(output, notes, replace)


def remove(output: Location) -> None:
    """Removes the file that `atomic` would have replaced, if there is one."""
    with suppress(FileNotFoundError):
        if output.is_url:
            remote.remove(output.name)
        elif not output.is_stream():
            os.unlink(output.place())


@contextmanager
def atomic_store(output: Location) -> Iterator[str]:
    """Gives the path for a folder of files, which takes its name only when it is whole.

    It replaces only a store of its own kind.
    """
    import tempfile

    if not output.is_local:
        raise Error(f"{output}: this format is a folder, and can only be written to a local path")
    parent, name = os.path.split(target := output.place())
    with (
        _naming(output.name),
        tempfile.TemporaryDirectory(".part", f".{name[:100]}.", parent) as work,
    ):
        yield (new := os.path.join(work, "new"))
        if os.path.exists(target):
            marks = {entry.name for entry in os.scandir(new) if entry.is_file()}
            if (present := set(os.listdir(target))) and not present & marks:
                raise Error(f"{output} holds other files, which replacing it would destroy")
            os.rename(target, os.path.join(work, "old"))
        os.rename(new, target)


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """Puts `path` into the error of a failed write, which names no file or a temporary one."""
    try:
        yield
    except OSError as error:
        if error.filename is None or re.search(r"\.[0-9a-f]{8}\.part$", str(error.filename)):
            error.filename = path
            del error.filename2
        raise


@contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    sys.stdout.flush()
    yield cast(IO[bytes], Appending(sys.stdout.buffer))
    sys.stdout.buffer.flush()


@contextmanager
def _appended(stream: Location) -> Iterator[IO[bytes]]:
    # Opening /dev/stdout by name would start a file behind it again, so its descriptor is used.
    number = stream.descriptor()
    if printed := {1: sys.stdout, 2: sys.stderr}.get(number or 0):
        printed.flush()
    with _naming(stream.name), open(stream if number is None else os.dup(number), "ab") as file:
        yield cast(IO[bytes], Appending(file))


@contextmanager
def _uploaded(url: str, replace: bool) -> Iterator[IO[bytes]]:
    import tempfile

    remote.writable(url)  # A URL that cannot be written fails before the work is done.
    with tempfile.TemporaryDirectory(prefix="rocodec-") as folder:
        with _naming(folder), open(local := os.path.join(folder, "upload"), "x+b") as file:
            yield file
        remote.upload(local, url, part_name(url.rpartition("/")[2]), replace=replace)


@contextmanager
def _renamed(output: Location, notes: Notes, replace: bool) -> Iterator[IO[bytes]]:
    if os.path.isdir(path := output.name):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    target = output.place()
    with _naming(path), _unfinished(target) as (file, temporary):
        if replace:
            _inherit(temporary, path, notes)
        yield file
        file.flush()
        os.fsync(file.fileno())
        if sys.platform == "win32":  # Elsewhere it stays open, and so claimed, until it is named.
            file.close()
        (os.replace if replace else _publish)(temporary, target)


@contextmanager
def _unfinished(target: str) -> Iterator[tuple[IO[bytes], str]]:
    """Opens a hidden file beside the target, which no run takes for stale while it is open."""
    folder, name = os.path.split(target)
    while True:
        temporary = os.path.join(folder, part_name(name))
        try:
            with open(temporary, "x+b") as file:
                if claim(file, temporary):
                    yield file, temporary
                    return
        finally:
            with suppress(OSError):
                os.unlink(temporary)


def _inherit(temporary: str, path: str, notes: Notes) -> None:
    """Gives a new file the group and rights of the one it replaces, and if it may the owner."""
    try:
        old = os.stat(path)
    except FileNotFoundError:
        return
    new = os.stat(temporary)
    if sys.platform != "win32" and (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        for owner in (old.st_uid, -1):
            with suppress(OSError):
                os.chown(temporary, owner, old.st_gid)
                break
        else:
            notes.warn(f"{path} cannot keep its group {old.st_gid}, which you are not in")
    os.chmod(temporary, stat.S_IMODE(old.st_mode))


def _publish(temporary: str, target: str) -> None:
    """Names a file unless the name is taken. A link tells that, where the system has links."""
    try:
        os.link(temporary, target)
    except OSError:
        if os.path.lexists(target):
            raise FileExistsError(target) from None
        os.replace(temporary, target)


def start_storing(file: IO[bytes], start: int = 0, size: int = 0) -> None:
    """Lets the disk take a file's bytes, or some of them, so that a later sync is short.

    Linux answers this advice by starting to write the pages. It does not wait for that, and keeps
    them in its cache.
    """
    file.flush()
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):
            os.posix_fadvise(file.fileno(), start, size, os.POSIX_FADV_DONTNEED)
