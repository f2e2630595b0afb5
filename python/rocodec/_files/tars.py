"""Tar archives, read as streams. tarfile parses the headers.

Left alone, tarfile takes a header that it cannot read for the end of the archive, and trusts the
sizes that headers state. Only headers have checksums, so a change to a member's bytes is not seen.
"""

import re
from collections.abc import Generator, Iterator
from typing import IO, Any, NamedTuple, cast

from rocodec._errors import Error

from . import limits
from .patterns import is_named_tar
from .streams import STEP, Reader

BLOCK = 512

_ZEROS = bytes(BLOCK)
#: Writers pad an archive with zeros to a whole record, which has this size by default.
_RECORD = 20 * BLOCK
#: The sizes that are in use. Any size is allowed, but then any run of zeros could be padding.
_RECORDS = (_RECORD, 126 * BLOCK, *(BLOCK << power for power in range(5, 16)))
#: An archive ends in two blocks of zeros, of which the second may begin another record.
_MOST_PADDING = _RECORD + BLOCK
_CHECKSUM = re.compile(rb" *([0-7]{3,7})[\0 ]")


class Truncated(Error):
    """The archive ends too soon, which is no fault of the member that was being read."""


class Member(NamedTuple):
    name: str
    size: int
    #: Its bytes, until the next member is asked for. Links and devices have none.
    stream: Reader | None
    is_folder: bool
    is_sparse: bool


def is_header(block: bytes) -> bool:
    """Whether a block has a header's checksum. The oldest form has no magic number."""
    stated = _CHECKSUM.match(block, 148, 156)
    if stated is None or len(block) < BLOCK:
        return False
    return int(stated[1], 8) == sum(block[:148]) + 8 * ord(" ") + sum(block[156:BLOCK])


def is_tar(head: bytes, name: str) -> bool:
    if head[257:262] == b"ustar" or is_header(head):
        return True
    # The first header may be the damaged one. Every header ends in zeros, and so does a blank.
    if head[BLOCK - 12 : BLOCK] != _ZEROS[:12]:
        return False
    if head.startswith(_ZEROS):
        later = (head[start : start + BLOCK] for start in range(BLOCK, len(head), BLOCK))
        return is_named_tar(name) or any(map(is_header, later))
    return is_named_tar(name) and bool(_CHECKSUM.match(head, 148, 156))


def starts_blank(head: bytes) -> bool:
    """Whether the first block is zeros, so that `is_tar` needs a head with a second header."""
    return head.startswith(_ZEROS)


def _damaged(reason: object, kind: type[Error] = Error) -> Error:
    return kind(f"the tar archive is truncated or damaged: {reason}")


class _Tape:
    """A stream that seeks only forwards, and in which every read must be met in full."""

    def __init__(self, stream: Reader) -> None:
        self._stream, self._place, self._ahead = stream, 0, b""
        #: Where the headers that are being read begin.
        self.header_start: int | None = None

    def tell(self) -> int:
        return self._place

    def seekable(self) -> bool:
        return False

    def next_block(self) -> bytes:
        """The block that the next read will give. It is short at the end."""
        self._ahead = self._ahead or self._stream.read(BLOCK)
        return self._ahead

    def read(self, size: int) -> bytes:
        if self.header_start is not None:
            so_far = self._place + size - self.header_start
            limits.check(so_far, limits.TAR_HEADER, "bytes of tar header", so_far=True)
        if size < 0:
            raise ValueError("a size is negative")
        data, self._ahead = self._ahead[:size], self._ahead[size:]
        if len(data) < size:
            data += self._stream.read(size - len(data))
        if len(data) < size:
            raise _damaged("unexpected end of data", Truncated)
        self._place += size
        return data

    def seek(self, place: int) -> None:
        if place < self._place:
            raise _damaged("a header leads backwards", Truncated)
        while place > self._place:
            self.read(min(place - self._place, STEP))


class _Content:
    def __init__(self, tape: _Tape, size: int) -> None:
        self._tape, self._left = tape, size

    def read(self, size: int) -> bytes:
        size = min(size, self._left)
        self._left -= size
        return self._tape.read(size) if size else b""


def members(stream: Reader) -> Iterator[Member | Error]:
    """The members of archives that follow each other, and an error for each damaged stretch."""
    tape = _Tape(stream)
    start = 0  # This is where the present archive begins.
    while True:
        fault = yield from _run_of_members(tape)
        if fault is None:
            place = tape.tell()
            while tape.next_block() == _ZEROS:
                tape.read(BLOCK)
            is_end = _is_end(place - start, tape.tell() - start)
            if place and not tape.next_block().strip(b"\0"):
                if not is_end and tape.tell() - place > _MOST_PADDING:
                    yield _damaged(
                        f"found only zeros from byte {place:,} to the end, as in an unfinished "
                        f"download; {tape.tell() - place:,} are too many for the padding of a "
                        "usual blocking factor"
                    )
                return
            if place and is_end and is_header(tape.next_block()):
                start = tape.tell()
                continue
            fault = f"found zeros at byte {place:,}, expected a member's header"
        yield _damaged(fault)
        while not is_header(block := tape.next_block()):
            if len(block) < BLOCK:
                return
            tape.read(BLOCK)


def _is_end(first: int, last: int) -> bool:
    """Whether zeros between these offsets end an archive, or else stand where members were."""
    padded = (last % size == 0 and last - first <= size + BLOCK for size in _RECORDS)
    return last - first == 2 * BLOCK or (last - first > BLOCK and any(padded))


def _run_of_members(tape: _Tape) -> Generator[Member, None, str | None]:
    """Reads up to a block of zeros, or else to a fault, which it returns."""
    import tarfile

    archive: Any = None
    while tape.next_block() != _ZEROS:
        place = tape.header_start = tape.tell()
        try:
            archive = archive or tarfile.TarFile(fileobj=cast(IO[bytes], tape))
            member = archive.next()
        except (Error, MemoryError):
            raise
        except Exception as cause:
            return f"{cause} in the header at byte {place:,}"
        finally:
            tape.header_start = None
        if member is None or member.size < 0:
            return f"the header at byte {place:,} is not valid"
        # tarfile keeps both, and they would grow with the archive.
        archive.members.clear()
        archive.pax_headers.clear()
        content: Reader | None = None
        if member.isfile():
            is_plain = not member.issparse()
            content = _Content(tape, member.size) if is_plain else archive.extractfile(member)
        yield Member(member.name, member.size, content, member.isdir(), member.issparse())
        tape.seek(archive.offset)
    return None
