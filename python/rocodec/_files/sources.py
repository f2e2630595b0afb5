"""Where bytes come from: files, memory, and the insides of compressed files."""

import glob
import io
import os
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Self, TypeAlias

from rocodec._errors import Error

from . import limits, zips
from .compression import Inflate, inflater, unpacking
from .location import Location, Path
from .members import member_name
from .patterns import ALL, Patterns, is_not_data
from .remote import download
from .spool import held

Readable: TypeAlias = Path | bytes | bytearray | memoryview | IO[bytes]

ZARR = (
    "this is a Zarr store: open it with xarray.open_zarr, and give the dataset to "
    "rocodec.from_xarray"
)
_SEVERAL = "one file is expected here, but rocodec.read_all reads folders, globs and lists of files"


@dataclass(frozen=True)
class Source:
    """A named file, whose bytes are stored at `location`, or else are in `data`."""

    name: str
    location: Location | None = None
    data: bytes = b""
    #: Opens the stream that the stored bytes are a compressed form of.
    inflate: Inflate | None = None
    #: Which members to read, if the file is an archive.
    patterns: Patterns = ALL
    #: The size of the regular file on disk, if it has been looked at.
    size: int | None = None

    @classmethod
    def of(cls, source: Readable) -> Self:
        if isinstance(source, str | os.PathLike):
            location = Location.of(source)
            path = location.name
            if location.is_url:
                return cls(path, location)
            try:
                if stat.S_ISREG((about := os.stat(path)).st_mode):
                    return cls(path, location, size=about.st_size)
                with open(path, "rb") as pipe:  # It can be read only once.
                    return cls(path, data=pipe.read())
            except OSError as error:
                if advice := _advice(path):
                    error.strerror = f"{error.strerror}; {advice}"
                raise
        if isinstance(source, bytes | bytearray | memoryview):
            return cls("<bytes>", data=bytes(source))
        data = source.read() if hasattr(source, "read") else None
        if not isinstance(data, bytes):
            fault = f"expected a path, bytes or a binary file, found {type(source).__name__}"
            raise TypeError(f"{fault}; {_SEVERAL}" if isinstance(source, list | tuple) else fault)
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
        if self.location is None:
            return io.BytesIO(self.data)
        return download(self.location.name) if self.location.is_url else open(self.location, "rb")

    @property
    def path(self) -> str | None:
        """The path of the file, if its bytes are on disk just as they are."""
        if self.location is None or self.location.is_url or self.inflate is not None:
            return None
        return self.location.name

    @property
    def stored_size(self) -> int | None:
        """The bytes before unpacking. Only reading them would tell for a URL."""
        if self.location is None:
            return len(self.data)
        if self.size is not None:
            return self.size
        return None if self.location.is_url else os.path.getsize(self.location)

    def read(self, size: int = -1) -> bytes:
        """The first `size` bytes, or all."""
        if self.location is None and self.inflate is None:
            return self.data if size < 0 else self.data[:size]
        with self.open() as file:
            return file.read(size) if self.path else held(file, size)

    def unpacked(self) -> tuple["Source", int]:
        """The file itself, or the first that it holds if it is packed, and how many there are."""
        head = self.read(6)
        if self.inflate is not None:
            return self, 1
        if inflate := inflater(head):
            return replace(self, inflate=inflate), 1
        if head.startswith(b"\x1f\x9d"):
            raise Error("this file is in the format of Unix compress (.Z); expand it with gunzip")
        if not head.startswith(zips.MAGIC):
            return self, 1
        local = self if self.stored_size is not None else Source(self.name, data=self.read())
        with local.open() as file, unpacking():
            members = [m for archive in zips.archives(file) for m in zips.members(archive)]
        members = [member for member in members if not is_not_data(member.filename)] or members
        if not members:
            return local, 0
        name = member_name(self.name, members[0].filename)
        inflate = partial(zips.open_at, members[0].header_offset)
        return replace(local, name=name, inflate=inflate), len(members)

    def single(self) -> "Source":
        member, count = self.unpacked()
        if count != 1:
            raise Error(f"the archive holds {count} files, but one is expected")
        return member


def is_zarr(folder: str) -> bool:
    return any(os.path.isfile(os.path.join(folder, name)) for name in ("zarr.json", ".zgroup"))


def _advice(path: str) -> str:
    """What to do instead, if a path that could not be opened stands for more than one file."""
    if os.path.isdir(path):
        return ZARR if is_zarr(path) else _SEVERAL
    is_pattern = glob.has_magic(path) or path.startswith("@")
    return _SEVERAL if is_pattern and not os.path.lexists(path) else ""


def lines(location: Location, errors: str, encoding: str = "utf-8-sig") -> Iterator[str]:
    """Gives a text's lines with their ends. A mark of UTF-16 overrules the arguments."""
    with Source(location.name, location).open() as file:
        if file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff"):  # type: ignore[attr-defined]
            encoding, errors = "utf-16", "replace"
        with io.TextIOWrapper(file, encoding, errors, newline="") as text:
            for number, line in enumerate(iter(partial(text.readline, limits.LINE + 1), ""), 1):
                limits.check(len(line), limits.LINE, f"characters in line {number}", so_far=True)
                yield line
