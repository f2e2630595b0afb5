"""Where bytes come from: files, memory, and the insides of compressed files."""

import bz2
import errno
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any, Self, TypeAlias

from . import _extras
from ._errors import Error

Path: TypeAlias = str | os.PathLike[str]
Readable: TypeAlias = Path | bytes | bytearray | memoryview | IO[bytes]


@dataclass(frozen=True)
class Source:
    """A named file, at the path or URL `path`, or else in `data`."""

    name: str
    path: str | None = None
    data: bytes = b""
    #: Opens the stream that the stored bytes are a compressed form of.
    inflate: Callable[[IO[bytes]], Any] | None = None

    @classmethod
    def of(cls, source: Readable) -> Self:
        if isinstance(source, str | os.PathLike):
            path = os.fspath(source)
            if os.path.isfile(path) or is_url(path):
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
        with self._open_stored() as file:
            if self.inflate is None:
                yield file
            else:
                with unpacking(), self.inflate(file) as inner:
                    yield inner

    def _open_stored(self) -> IO[bytes]:
        if self.path is None:
            return io.BytesIO(self.data)
        if not is_url(self.path):
            return open(self.path, "rb")
        system, path = self.file_system()
        with remote(self.path):
            file: IO[bytes] = system.open(path, "rb")
        return file

    @property
    def on_disk(self) -> bool:
        return self.path is not None and self.inflate is None and not is_url(self.path)

    def file_system(self) -> tuple[Any, str]:
        """fsspec's, and the path in it. The open archive wants no credentials."""
        url = self.path or ""
        options = {"anon": True} if url.startswith("s3://gnss-ro-data/") else {}
        with remote(url):
            system, path = _extras.require("fsspec", "remote").core.url_to_fs(url, **options)
        return system, path

    @staticmethod
    def inflater(head: bytes) -> Callable[[IO[bytes]], Any] | None:
        return (
            gzip.open
            if head.startswith(b"\x1f\x8b")
            else bz2.open
            if re.match(rb"BZh\d", head)
            else None
        )

    def read(self, size: int = -1) -> bytes:
        """The first `size` bytes, or all."""
        with self.open() as file:
            return file.read(size)

    def members(self) -> Iterator["Source"]:
        """The file itself, or what it holds if it is compressed."""
        head = self.read(4)
        if (inflate := self.inflater(head)) and self.inflate is None:
            yield replace(self, inflate=inflate)
        elif head.startswith(b"\x1f\x9d"):
            raise Error("this file is in the format of Unix compress (.Z); expand it with gunzip")
        elif head == b"PK\x03\x04":
            with self.open() as file, unpacking(), zipfile.ZipFile(file) as archive:
                for member in archive.infolist():
                    # EUMETSAT packs XML descriptions beside a granule.
                    aside = member.filename.lower().endswith(("/", ".xml"))
                    if not aside and not is_hidden(member.filename):
                        yield Source(f"{self.name}/{member.filename}", data=archive.read(member))
        else:
            yield self

    def single(self) -> "Source":
        members = list(self.members())
        if len(members) != 1:
            raise Error(f"the archive holds {len(members)} files, but one is expected")
        return members[0]


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, zlib.error, zipfile.BadZipFile, RuntimeError) as cause:
        if isinstance(cause, OSError) and cause.errno is not None:
            raise
        raise Error(f"the compressed file is truncated or damaged: {cause}") from None


@contextmanager
def remote(url: str) -> Iterator[None]:
    """Each of fsspec's back ends has exceptions of its own, and few of them name the URL."""
    try:
        yield
    except ImportError:
        raise
    except FileNotFoundError:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), url) from None
    except Exception as cause:
        raise OSError(errno.EIO, str(cause) or repr(cause), url) from None


def is_hidden(path: str) -> bool:
    """Such files are the operating system's litter, or another writer's unfinished output."""
    return os.path.basename(path).startswith(".")


def is_url(path: str) -> bool:
    return bool(re.match(r"[a-z][a-z0-9+]+://", path))


def each_path(paths: Path | Iterable[Path]) -> Iterator[str]:
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        yield os.fspath(path)


def decoded(content: bytes, errors: str) -> str:
    """Text in UTF-16 if it is marked so, and else in UTF-8, for which `errors` holds."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16", "replace")
    return content.decode("utf-8-sig", errors)
