"""Keeps bytes that can be read only once: in memory while they are few, and else on disk."""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import IO

from . import limits
from .streams import STEP, Reader, first_bytes

#: More bytes than this go to a temporary file.
_IN_MEMORY = 8 << 20
#: What unpacks to more than this is unpacked twice, so as not to fill the temporary folder.
_ON_DISK = 1 << 30


def check_whole(size: int, *, so_far: bool = False) -> None:
    what = "bytes to hold in memory (a plain file on disk may have more)"
    limits.check(size, limits.WHOLE_FILE, what, so_far=so_far)


def held(stream: Reader, size: int = -1) -> bytes:
    """The first `size` bytes, or all, of a stream whose length is not known."""
    content = io.BytesIO()
    while data := stream.read(STEP if size < 0 else min(STEP, size - content.tell())):
        check_whole(content.tell() + len(data), so_far=True)
        content.write(data)
    return content.getvalue()


class _Spool:
    """A file that moves from memory to disk as it grows. It has no name, so a kill leaves none."""

    def __init__(self) -> None:
        self.file: IO[bytes] = io.BytesIO()

    def write(self, data: bytes) -> None:
        try:
            if isinstance(self.file, io.BytesIO) and self.file.tell() + len(data) > _IN_MEMORY:
                import tempfile

                data = self.file.getvalue() + data
                self.file = tempfile.TemporaryFile()  # noqa: SIM115
            self.file.write(data)
            self.file.flush()
        except OSError as error:
            error.filename = "the temporary folder (set TMPDIR to use another)"
            raise

    def close(self) -> None:
        with suppress(OSError):
            self.file.close()


@contextmanager
def copied(stream: Reader) -> Iterator[IO[bytes]]:
    """All of a stream, in a file that can seek."""
    spool = _Spool()
    try:
        while data := stream.read(STEP):
            spool.write(data)
        spool.file.seek(0)
        yield spool.file
    finally:
        spool.close()


@contextmanager
def verified(
    stream: Reader, again: Callable[[], AbstractContextManager[IO[bytes]]]
) -> Iterator[Reader]:
    """The bytes of a stream that raises at its end if they were wrong, after it has got there.

    `again` opens the same bytes, for when there are too many to keep or the disk is full.
    """
    spool, size, kept = _Spool(), 0, True
    try:
        while data := stream.read(STEP):
            size += len(data)
            if kept:
                kept = False
                if size <= _ON_DISK:
                    with suppress(OSError):
                        spool.write(data)
                        kept = True
                if not kept:
                    spool.close()
        if kept:
            spool.file.seek(0)
            yield spool.file
        else:
            with again() as second:  # What was added to the file meanwhile is not verified.
                yield first_bytes(second, size)
    finally:
        spool.close()
