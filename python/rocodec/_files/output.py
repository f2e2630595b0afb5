"""Output files that appear whole or not at all, and streams that are only appended to."""

import errno
import itertools
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from typing import IO, cast

from rocodec._errors import DataWarning, warn

from . import locks, remote
from .locks import claim, part_name
from .sources import Path
from .streams import Appending

#: So many files of a folder are written before the first is synced, and then share the wait.
_FILES_AT_ONCE = 24


def atomic(path: Path, *, replace: bool = True) -> AbstractContextManager[IO[bytes]]:
    """A file that takes the name `path` only if the block ends without an exception.

    It can be read and can seek, unless `path` is a stream. Without `replace`, a name that is taken
    raises FileExistsError.
    """
    name = _plain(path)
    if remote.is_url(name):
        return _uploaded(name, replace)
    return _appended(name) if _is_device(name) else _renamed(name, replace)


@contextmanager
def opened(output: Path) -> Iterator[IO[bytes]]:
    """As `atomic`, but "-" is standard output. What a killed run left of the file is cleared."""
    if output == "-":
        sys.stdout.flush()
        yield cast(IO[bytes], Appending(sys.stdout.buffer))
        sys.stdout.buffer.flush()
        return
    if not (remote.is_url(name := _plain(output)) or _is_device(name)):
        locks.clear_stale(*os.path.split(os.path.realpath(name)))
    with atomic(output) as out:
        yield out


def is_stream(output: Path) -> bool:
    """Whether what is written goes out at once, and cannot be taken back."""
    return output == "-" or _is_device(_plain(output))


def is_folder(path: Path) -> bool:
    name = _plain(path)
    if name.endswith(("/", os.sep)):
        return True
    return remote.is_folder(name) if remote.is_url(name) else os.path.isdir(name)


def locked(path: Path) -> AbstractContextManager[None]:
    """Waits until no other process or thread is in such a block for `path`, which need not exist.

    The lock is on a hidden file beside the path. It is not reentrant, and a URL is not locked.
    """
    return nullcontext() if remote.is_url(name := _plain(path)) else locks.locked(name)


def clear_stale(folder: Path) -> None:
    """Removes the unfinished files that killed runs left in a local folder."""
    locks.clear_stale(_plain(folder))


def safe_name(name: str) -> str:
    """Names are made from what files say, which must not steer them to another folder."""
    return re.sub(r"[^\w.@,+-]|^\.", "_", name)


def _plain(path: Path) -> str:
    """A file:// URL is written as the local file that it is, and ~/ is the home folder."""
    name = os.fspath(path).removeprefix("file://")
    return os.path.expanduser(name) if name.startswith("~/") else name


def _descriptor(path: str) -> int | None:
    """The number of the open file that a name such as /dev/stdout stands for, or links to."""
    for _ in range(8):
        path = os.path.abspath(path)
        if path in ("/dev/stdout", "/dev/stderr"):
            return 1 if path == "/dev/stdout" else 2
        if found := re.fullmatch(rf"/(?:dev|proc/self|proc/{os.getpid()})/fd/(\d+)", path):
            return int(found[1])
        if not os.path.islink(path):
            break
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def _is_device(path: str) -> bool:
    if _descriptor(path) is not None:
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """A failed write names no file, or a temporary one that the user does not know."""
    try:
        yield
    except OSError as error:
        if error.filename is None or re.search(r"\.[0-9a-f]{8}\.part$", str(error.filename)):
            error.filename = path
            del error.filename2
        raise


@contextmanager
def _appended(path: str) -> Iterator[IO[bytes]]:
    # Opening /dev/stdout by name would start a file behind it again, so its descriptor is used.
    number = _descriptor(path)
    if printed := {1: sys.stdout, 2: sys.stderr}.get(number or 0):
        printed.flush()
    with _naming(path), open(path if number is None else os.dup(number), "ab") as file:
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
def _renamed(path: str, replace: bool) -> Iterator[IO[bytes]]:
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    target = os.path.realpath(path)
    with _naming(path), _unfinished(target) as (file, temporary):
        if replace:
            _inherit(temporary, path)
        yield file
        file.flush()
        os.fsync(file.fileno())
        if sys.platform == "win32":  # Elsewhere it stays open, and so claimed, until it is named.
            file.close()
        (os.replace if replace else _publish)(temporary, target)


@contextmanager
def _unfinished(target: str) -> Iterator[tuple[IO[bytes], str]]:
    """A hidden file beside the target, which no other run takes for stale while it is open."""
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


def _inherit(temporary: str, path: str) -> None:
    """A new file gets the group and rights of the one that it replaces, and if it may the owner."""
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
            warn(DataWarning(f"{path} cannot keep its group {old.st_gid}, which you are not in"))
    os.chmod(temporary, stat.S_IMODE(old.st_mode))


def _publish(temporary: str, target: str) -> None:
    """A link fails where the name is taken. Not every file system has them."""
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


class Folder:
    """Files under their own names, on disk or at a URL. None of them ever replaces another."""

    def __init__(self, path: Path) -> None:
        self.path = _plain(path)
        self.is_remote = remote.is_url(self.path)
        self._taken: set[str] = set()
        #: The last number that each name was given, from which the search goes on.
        self._numbers: dict[str, int] = {}
        if self.is_remote:
            remote.make_folder(self.path)
        else:
            os.makedirs(self.path or ".", exist_ok=True)

    def path_of(self, name: str) -> str:
        """The path or URL of a file in the folder."""
        if self.is_remote:
            return f"{self.path.rstrip('/')}/{name}"
        return os.path.join(self.path, name)

    def add(self, name: str, content: bytes) -> str:
        """A name that is taken gets a number. The same file from an earlier run is kept."""
        return self.choose(name, lambda path: self.put(path, content))

    def add_all(self, files: Iterable[tuple[str, bytes]]) -> list[str]:
        """As `add` for each, but quicker on a disk."""
        if self.is_remote:
            return [self.add(*file) for file in files]
        paths, files = [], iter(files)
        while group := list(itertools.islice(files, _FILES_AT_ONCE)):
            with ExitStack() as unfinished:
                begun = [
                    self._begin(*file, unfinished.enter_context(ExitStack())) for file in group
                ]
                for (name, content), (path, finish) in zip(group, begun, strict=True):
                    try:
                        finish.close()
                    except FileExistsError:  # Another run was quicker, perhaps with the same file.
                        path = path if self.holds(path, content) else self.add(name, content)
                    paths.append(path)
        return paths

    def _begin(self, name: str, content: bytes, finish: ExitStack) -> tuple[str, ExitStack]:
        """Writes a file under a hidden name. Closing `finish` syncs it and gives it its own."""

        def take(path: str) -> bool:
            if (same := self.holds(path, content)) is not None:
                return same
            file = finish.enter_context(atomic(path, replace=False))
            file.write(content)
            start_storing(file)
            return True

        return self.choose(name, take), finish

    def choose(self, name: str, take: Callable[[str], bool]) -> str:
        """The first path, with a number if need be, that is not this run's and that `take` gets."""
        name = safe_name(name)
        stem, ending = os.path.splitext(name)
        for number in itertools.count(self._numbers.get(name, 0) + 1):
            path = self.path_of(f"{stem}{f'_{number}' * (number > 1)}{ending}")
            if path not in self._taken and take(path):
                break
        self._taken.add(path)
        if number > 1:
            self._numbers[name] = number
        return path

    def forget(self) -> None:
        """From here on, the files so far count as an earlier run's."""
        self._taken.clear()
        self._numbers.clear()

    def put(self, path: str, content: bytes) -> bool:
        """Makes the file unless its name is taken, and says whether it then has this content."""
        if (same := self.holds(path, content)) is not None:
            return same
        try:
            with atomic(path, replace=False) as file:
                file.write(content)
        except FileExistsError:  # Another run was quicker, perhaps with the same file.
            return bool(self.holds(path, content))
        return True

    def holds(self, path: str, content: bytes) -> bool | None:
        """Whether the file has this content, or None if the name is free."""
        if self.is_remote:
            return remote.holds(path, content)
        if not os.path.lexists(path):
            return None
        if not os.path.isfile(path) or os.path.getsize(path) != len(content):
            return False
        with open(path, "rb") as file:
            return file.read() == content
