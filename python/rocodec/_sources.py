"""Where bytes come from: files, memory, and the insides of compressed files."""

import bz2
import errno
import glob
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any, Self, TypeAlias

from ._errors import Error

Path: TypeAlias = str | os.PathLike[str]
Readable: TypeAlias = Path | bytes | bytearray | memoryview | IO[bytes]


@dataclass(frozen=True)
class Source:
    """A named file, on disk at `path` or else in `data`."""

    name: str
    path: str | None = None
    data: bytes = b""
    #: Opens the stream that the stored bytes are a compressed form of.
    inflate: Callable[[IO[bytes]], Any] | None = None

    @classmethod
    def of(cls, source: Readable) -> Self:
        if isinstance(source, str | os.PathLike):
            path = os.fspath(source)
            if os.path.isfile(path):
                return cls(path, path)
            with open(path, "rb") as pipe:  # can be read only once, if it exists at all
                return cls(path, data=pipe.read())
        if isinstance(source, bytes | bytearray | memoryview):
            return cls("<bytes>", data=bytes(source))
        data = source.read() if hasattr(source, "read") else None
        if not isinstance(data, bytes):
            raise TypeError(
                f"expected a path, bytes or a binary file, found {type(source).__name__}"
            )
        return cls(str(getattr(source, "name", "<file>")), data=data)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with io.BytesIO(self.data) if self.path is None else open(self.path, "rb") as file:
            if self.inflate is None:
                yield file
            else:
                with _unpacking(), self.inflate(file) as inner:
                    yield inner

    def read(self, size: int = -1) -> bytes:
        """The first `size` bytes, or all."""
        with self.open() as file:
            return file.read(size)

    def members(self) -> Iterator["Source"]:
        """The file itself, or what it holds if it is compressed."""
        head = self.read(4)
        if head.startswith((b"\x1f\x8b", b"BZh")) and self.inflate is None:
            yield replace(self, inflate=bz2.open if head.startswith(b"BZh") else gzip.open)
        elif head.startswith(b"\x1f\x9d"):
            raise Error("this file is in the format of Unix compress (.Z); expand it with gunzip")
        elif head == b"PK\x03\x04":
            with self.open() as file, _unpacking(), zipfile.ZipFile(file) as archive:
                for member in archive.infolist():
                    # EUMETSAT packs XML descriptions beside a granule.
                    aside = member.filename.lower().endswith(("/", ".xml"))
                    if not aside and not _is_hidden(member.filename):
                        yield Source(f"{self.name}/{member.filename}", data=archive.read(member))
        else:
            yield self

    def single(self) -> "Source":
        members = list(self.members())
        if len(members) != 1:
            raise Error(f"the archive holds {len(members)} files, but one is expected")
        return members[0]


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, zlib.error, zipfile.BadZipFile, RuntimeError) as cause:
        if isinstance(cause, OSError) and cause.errno is not None:
            raise
        raise Error(f"the compressed file is truncated or damaged: {cause}") from None


def _is_hidden(path: str) -> bool:
    """Such files are the operating system's litter, or another writer's unfinished output."""
    return os.path.basename(path).startswith(".")


def expand(paths: Path | Iterable[Path]) -> Iterator[str]:
    """The files that paths, folders and globs stand for, each folder and glob in order of name."""
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = os.fspath(given)
        if os.path.isdir(path):
            names = sorted(name for name in os.listdir(path) if not _is_hidden(name))
            yield from expand(os.path.join(path, name) for name in names)
        elif os.path.lexists(path) or not glob.has_magic(path):
            yield path
        elif matches := sorted(glob.glob(path, recursive=True)):
            yield from expand(m for m in matches if "**" not in path or not os.path.isdir(m))
        else:
            raise FileNotFoundError(errno.ENOENT, "No file matches", path)
