"""Compressed streams and zip archives, read within the limits."""

import copy
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from rocodec._errors import Error

from . import limits
from .patterns import is_hidden
from .streams import Watched, buffered

ZIP = b"PK\x03\x04"

_STEP = 1 << 20


def check_whole(size: int, *, so_far: bool = False) -> None:
    what = "bytes to hold in memory (a plain file on disk may have more)"
    limits.check(size, limits.WHOLE_FILE, what, so_far=so_far)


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
    limits.check(len(member), limits.MEMBER_NAME, "characters in a member's name")
    steps = (step for step in member.replace("\0", "%00").split("/") if step not in ("", "."))
    return "/".join([archive, *("%2E%2E" if step == ".." else step for step in steps)])


def zip_archive(file: IO[bytes]) -> Any:
    """zipfile parses the whole directory, whatever count it states, so its entries are counted."""
    import zipfile

    watched: Any = Watched(
        file, lambda data: limits.check(data.count(b"PK\x01\x02"), limits.MEMBERS, "members")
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
            yield buffered(partial(_short_read, file))


def _short_read(file: IO[bytes], size: int) -> bytes:
    try:
        return file.read(min(size, 4096))
    except MemoryError:  # LZMA states the size of its dictionary, which may be 4 GB
        raise Error("the compressed file is damaged, or needs more memory than there is") from None


@contextmanager
def from_zip(member: Any, file: IO[bytes]) -> Iterator[IO[bytes]]:
    with zip_archive(file) as archive, zip_member(archive, member) as inner:
        yield inner
