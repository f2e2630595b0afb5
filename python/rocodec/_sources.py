"""Where bytes come from: files, memory, and the insides of compressed files."""

import copy
import errno
import io
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, Self, TypeAlias

from . import _extras, _limits
from ._errors import Error, printable

Path: TypeAlias = str | os.PathLike[str]
Readable: TypeAlias = Path | bytes | bytearray | memoryview | IO[bytes]

ZIP = b"PK\x03\x04"
_STEP = 1 << 20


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

    def _open_stored(self) -> AbstractContextManager[IO[bytes]]:
        if self.path is None:
            return io.BytesIO(self.data)
        return _download(self.path) if is_url(self.path) else open(self.path, "rb")

    @property
    def on_disk(self) -> bool:
        return self.path is not None and self.inflate is None and not is_url(self.path)

    @property
    def stored_size(self) -> int | None:
        """The bytes before unpacking. Only reading them would tell for a URL."""
        if self.path is None:
            return len(self.data)
        return None if is_url(self.path) else os.path.getsize(self.path)

    def read(self, size: int = -1) -> bytes:
        """The first `size` bytes, or all."""
        with self.open() as file:
            if self.on_disk or (self.path is None and self.inflate is None):
                return file.read(size)
            return held(file, size)

    def unpacked(self) -> tuple["Source", int]:
        """The file itself, or the first that it holds if it is packed, and how many there are."""
        head = self.read(4)
        if self.inflate is not None:
            return self, 1
        if inflate := inflater(head):
            return replace(self, inflate=inflate), 1
        if head.startswith(b"\x1f\x9d"):
            raise Error("this file is in the format of Unix compress (.Z); expand it with gunzip")
        if head != ZIP:
            return self, 1
        local = self if self.stored_size is not None else Source(self.name, data=self.read())
        with local.open() as file, unpacking(), zip_archive(file) as archive:
            members = zip_members(archive)
        if not members:
            return local, 0
        name = member_name(self.name, members[0].filename)
        return replace(local, name=name, inflate=partial(_from_zip, members[0])), len(members)

    def single(self) -> "Source":
        member, count = self.unpacked()
        if count != 1:
            raise Error(f"the archive holds {count} files, but one is expected")
        return member


class Watched:
    """A stream that shows all that is read from it to `seen`, which may refuse it."""

    def __init__(self, stream: IO[bytes], seen: Callable[[bytes], object]) -> None:
        self._stream, self.seen = stream, seen

    def read(self, size: int = -1) -> bytes:
        self.seen(data := self._stream.read(size))
        return data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class _Raw(io.RawIOBase):
    """For `io.BufferedReader`, which makes full reads of a function's short ones."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def check_whole(size: int, *, so_far: bool = False) -> None:
    what = "bytes to hold in memory (a plain file on disk may have more)"
    _limits.check(size, _limits.WHOLE_FILE, what, so_far=so_far)


def held(stream: IO[bytes], size: int = -1) -> bytes:
    """The first `size` bytes, or all, of a stream whose length is not known."""
    content = io.BytesIO()
    while data := stream.read(_STEP if size < 0 else min(_STEP, size - content.tell())):
        check_whole(content.tell() + len(data), so_far=True)
        content.write(data)
    return content.getvalue()


def inflater(head: bytes) -> Callable[[IO[bytes]], Any] | None:
    """What opens a stream that starts so, if it is compressed."""
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.open
    if re.match(rb"BZh\d", head):
        import bz2

        return bz2.open
    return None


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except Exception as cause:
        kinds = EOFError, OSError, zlib.error, RuntimeError, UnicodeError
        # By name, since a plain gzip file needs neither zipfile nor lzma.
        damage = isinstance(cause, kinds) or type(cause).__name__ in ("BadZipFile", "LZMAError")
        if not damage or (isinstance(cause, OSError) and cause.errno is not None):
            raise
        raise Error(f"the compressed file is truncated or damaged: {cause}") from None


def member_name(archive: str, member: str) -> str:
    """A name that stays below the archive's own, even when it is taken for a path."""
    _limits.check(len(member), _limits.MEMBER_NAME, "characters in a member's name")
    steps = (step for step in member.replace("\0", "%00").split("/") if step not in ("", "."))
    return "/".join([archive, *("%2E%2E" if step == ".." else step for step in steps)])


def zip_archive(file: IO[bytes]) -> Any:
    """zipfile parses the whole directory, whatever count it states, so its entries are counted."""
    import zipfile

    watched: Any = Watched(
        file, lambda data: _limits.check(data.count(b"PK\x01\x02"), _limits.MEMBERS, "members")
    )
    archive = zipfile.ZipFile(watched)
    watched.seen = len
    if any(not 0 <= member.header_offset < archive.start_dir for member in archive.infolist()):
        raise zipfile.BadZipFile("a member lies outside the archive")
    return archive


def zip_members(archive: Any) -> list[Any]:
    """Without folders, hidden files, and the XML descriptions that EUMETSAT packs with granules."""
    return [
        member
        for member in archive.infolist()
        if not (member.filename.lower().endswith(("/", ".xml")) or is_hidden(member.filename))
    ]


@contextmanager
def zip_member(archive: Any, member: Any) -> Iterator[IO[bytes]]:
    """zipfile bounds what one read expands to only for deflate."""
    import zipfile

    if member.compress_type == zipfile.ZIP_BZIP2:  # of which 4 kB can make 4 GB
        import bz2

        stored = copy.copy(member)
        stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
        stored.CRC = None  # bzip2 has checksums of its own
        with archive.open(stored) as file, bz2.open(file) as inner:
            yield inner
        return
    with archive.open(member) as file:
        if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            yield file
        else:
            yield io.BufferedReader(_Raw(partial(_short_read, file)))


def _short_read(file: IO[bytes], size: int) -> bytes:
    try:
        return file.read(min(size, 4096))
    except MemoryError:  # LZMA states the size of its dictionary, which may be 4 GB
        raise Error("the compressed file is damaged, or needs more memory than there is") from None


@contextmanager
def _from_zip(member: Any, file: IO[bytes]) -> Iterator[IO[bytes]]:
    with zip_archive(file) as archive, zip_member(archive, member) as inner:
        yield inner


def file_system(url: str) -> tuple[Any, str]:
    """fsspec's, and the path in it. The open archive wants no credentials."""
    options = {"anon": True} if url.startswith("s3://gnss-ro-data/") else {}
    with remote(url):
        system, path = _extras.require("fsspec", "remote").core.url_to_fs(url, **options)
    return system, path


@contextmanager
def _download(url: str) -> Iterator[IO[bytes]]:
    """fsspec fetches at each read, which can fail as opening can, or give less than is asked."""
    system, path = file_system(url)

    def read(size: int) -> Any:
        with remote(url):
            return file.read(size)

    with remote(url):
        file = system.open(path, "rb")
    with file:
        yield io.BufferedReader(_Raw(read))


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
        raise OSError(errno.EIO, printable(str(cause) or repr(cause)), url) from None


def is_hidden(path: str) -> bool:
    """Such files are the operating system's litter, or another writer's unfinished output."""
    return os.path.basename(path).startswith(".")


def is_url(path: str) -> bool:
    return bool(re.match(r"[a-z][a-z0-9+]+://", path))


def each_path(paths: Path | Iterable[Path]) -> Iterator[str]:
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        yield os.fspath(path)


def lines(path: Path, errors: str, encoding: str = "utf-8-sig") -> Iterator[str]:
    """Lazily, with their ends. In UTF-16 if it is marked so, and else as the arguments say."""
    with Source(name := os.fspath(path), name).open() as file:
        if file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff"):  # type: ignore[attr-defined]
            encoding, errors = "utf-16", "replace"
        with io.TextIOWrapper(file, encoding, errors, newline="") as text:
            for number, line in enumerate(iter(partial(text.readline, _limits.LINE + 1), ""), 1):
                _limits.check(len(line), _limits.LINE, f"characters in line {number}", so_far=True)
                yield line
