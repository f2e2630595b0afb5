"""Zip archives, read within the limits. Each member has a checksum of its own."""

import copy
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, TYPE_CHECKING, Any

from . import limits
from .compression import damaged, from_bzip2, with_dictionary
from .patterns import is_hidden
from .streams import buffered

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAGIC = b"PK\x03\x04"

_ENTRY, _END = b"PK\x01\x02", b"PK\x05\x06"
#: The record that ends an archive has so many bytes, and then a comment of up to 65,535.
_END_SIZE = 22


class _Start:
    """The first `size` bytes of a file, as zipfile wants them."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size
        self.tell = file.tell
        #: zipfile parses the whole directory, whatever count it states, so its entries are counted.
        self.in_directory = True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        place = offset + (0, self.tell(), self._size)[whence]
        if not 0 <= place <= self._size:
            raise OSError("an offset lies outside the archive")
        return self._file.seek(place)

    def read(self, size: int = -1) -> bytes:
        left = max(self._size - self.tell(), 0)
        data = self._file.read(left if size < 0 else min(size, left))
        if self.in_directory:
            limits.check(data.count(_ENTRY), limits.MEMBERS, "members")
        return data


def archives(file: IO[bytes]) -> list["ZipFile"]:
    """The archives that were joined to make a file, in order. zipfile alone sees only the last."""
    found, count, size = [], 0, file.seek(0, os.SEEK_END)
    while size:
        found.append(archive := _last_archive(file, size))
        count += max(len(archive.infolist()), 1)
        limits.check(count, limits.MEMBERS, "members", so_far=True)
        size = min([archive.start_dir, *(member.header_offset for member in archive.infolist())])
    return found[::-1]


def _last_archive(file: IO[bytes], size: int) -> "ZipFile":
    import zipfile

    start: Any = _Start(file, size)
    archive = zipfile.ZipFile(start)
    start.in_directory = False
    listed = archive.infolist()
    if any(not 0 <= member.header_offset < archive.start_dir for member in listed):
        raise damaged("a member lies outside the archive")
    # The directory has no checksum, and damage to it can hide members.
    start.seek(max(size - _END_SIZE - 0xFFFF, 0))
    tail = start.read()
    end = tail[tail.rfind(_END, 0, len(tail) - _END_SIZE + len(_END)) :]
    if (stated := int.from_bytes(end[10:12], "little")) not in (len(listed) & 0xFFFF, 0xFFFF):
        raise damaged(f"its directory lists {len(listed)} of {stated} members")
    if end[_END_SIZE + len(archive.comment) :].lstrip(b"\0").startswith(b"PK"):
        raise damaged("a further archive follows, but has no end")
    return archive


def members(archive: "ZipFile") -> Iterator["ZipInfo"]:
    """All but folders and hidden files."""
    for member in archive.infolist():
        if member.filename.endswith("/") or is_hidden(member.filename):
            check_name(archive, member)
        else:
            yield member


def check_name(archive: "ZipFile", member: "ZipInfo") -> None:
    """Holds a member's name against its second copy, before it is left out for that name."""
    if member.file_size:
        stored = _as_stored(member)
        stored.flag_bits &= ~1  # Its bytes are not read, so they may be encrypted.
        archive.open(stored).close()


def _as_stored(member: "ZipInfo") -> "ZipInfo":
    """The member as if its packed bytes were its content."""
    stored: Any = copy.copy(member)
    stored.compress_type, stored.file_size, stored.CRC = 0, member.compress_size, None
    return stored  # type: ignore[no-any-return]


@contextmanager
def open_member(archive: "ZipFile", member: "ZipInfo") -> Iterator[IO[bytes]]:
    """A stream that checks the checksum at its end, and never expands much in one step."""
    import zipfile

    # zipfile bounds what one read expands to only for deflate, and 4 kB of bzip2 can make 4 GB.
    if member.compress_type == zipfile.ZIP_BZIP2:
        with archive.open(_as_stored(member)) as file:
            yield from_bzip2(file)  # bzip2 has checksums of its own.
        return
    with archive.open(member) as file:
        if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            yield file
        else:
            yield buffered(partial(_short_read, file))


def _short_read(file: IO[bytes], size: int) -> bytes:
    with with_dictionary():
        return file.read(min(size, 4096))


@contextmanager
def open_at(offset: int, file: Any) -> Iterator[IO[bytes]]:
    """The member whose header is at this offset of the file."""
    for archive in archives(file):
        for member in archive.infolist():
            if member.header_offset == offset:
                with open_member(archive, member) as inner:
                    yield inner
                return
    raise damaged("it changed while it was read")
