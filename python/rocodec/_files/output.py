"""Output files that appear whole or not at all."""

import contextlib
import itertools
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import IO


@contextlib.contextmanager
def atomic(path: str | os.PathLike[str], *, replace: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only if the block ends without an exception."""
    existing = os.stat(path) if os.path.exists(path) else None
    if existing and not stat.S_ISREG(existing.st_mode):  # a device or a pipe cannot be replaced
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with open(temporary, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if existing:
            os.chmod(temporary, stat.S_IMODE(existing.st_mode))
        (os.replace if replace else _publish)(temporary, target)
    except OSError as error:
        if error.filename in (None, temporary):
            error.filename = os.fspath(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


@contextlib.contextmanager
def opened(output: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """As `atomic`, but "-" is standard output."""
    if output == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with atomic(output) as out:
            yield out


def is_folder(path: str | os.PathLike[str]) -> bool:
    return os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep))


class Folder:
    """Files under their own names, none of which ever replaces another."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._taken: set[str] = set()
        #: The last number that each name was given, from which the search goes on.
        self._numbers: dict[str, int] = {}
        os.makedirs(self.path or ".", exist_ok=True)

    def add(self, name: str, content: bytes) -> str:
        """A name that is taken gets a number. The same file from an earlier run is kept."""
        # Names are made from what files say, which must not steer them elsewhere.
        name = re.sub(r"[^\w.@,+-]|^\.", "_", name)
        stem, ending = os.path.splitext(name)
        for number in itertools.count(self._numbers.get(name, 0) + 1):
            path = os.path.join(self.path, f"{stem}{f'_{number}' * (number > 1)}{ending}")
            if path not in self._taken and (_holds(path, content) or _create(path, content)):
                break
        self._taken.add(path)
        if number > 1:
            self._numbers[name] = number
        return path


def _holds(path: str, content: bytes) -> bool:
    if not os.path.isfile(path) or os.path.getsize(path) != len(content):
        return False
    with open(path, "rb") as file:
        return file.read() == content


def _create(path: str, content: bytes) -> bool:
    if os.path.lexists(path):
        return False
    try:
        with atomic(path, replace=False) as file:
            file.write(content)
    except FileExistsError:  # another run was quicker
        return False
    return True


def _publish(temporary: str, target: str) -> None:
    """A link fails where the name is taken. Not every file system has them."""
    try:
        os.link(temporary, target)
    except OSError:
        if os.path.lexists(target):
            raise FileExistsError(target) from None
        os.replace(temporary, target)
