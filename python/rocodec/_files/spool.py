"""Keeps bytes and values for a while: in memory while they are few, and else on disk."""

import io
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import IO, Any, Self

from . import limits
from .location import Location
from .streams import STEP, Reader, first_bytes

#: More bytes than this go to a temporary file.
_IN_MEMORY = 8 << 20
#: What unpacks to more than this is unpacked twice, so as not to fill the temporary folder.
_ON_DISK = 1 << 30


class Spool:
    """A file that moves from memory to disk as it grows. It has no name, so a kill leaves none."""

    def __init__(self, beside: Location | None = None, in_memory: int | None = None) -> None:
        """Makes one `beside` an output if it can, since the temporary folder may be in memory."""
        self.file: IO[bytes] = io.BytesIO()
        self._in_memory = in_memory or _IN_MEMORY
        self._folder: str | None = None
        if beside and beside.is_local and not beside.is_stream() and "TMPDIR" not in os.environ:
            folder = os.path.dirname(os.path.join(os.curdir, beside))
            self._folder = folder if os.access(folder, os.W_OK) else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with suppress(OSError):  # A full disk may have left bytes in the buffer.
            self.file.close()

    def write(self, data: bytes | memoryview) -> None:
        """Adds bytes at the end."""
        try:
            size = self.file.seek(0, os.SEEK_END) + memoryview(data).nbytes
            if isinstance(memory := self.file, io.BytesIO) and size > self._in_memory:
                import tempfile

                self.file = tempfile.TemporaryFile(prefix=".", dir=self._folder)  # noqa: SIM115
                self.file.write(memory.getbuffer())
            self.file.write(data)
            self.file.flush()
        except OSError as error:
            error.filename = "the temporary folder (set TMPDIR to use another)"
            if self._folder:
                error.filename = f"a temporary file in {self._folder}"
            raise

    def add(self, value: object) -> int:
        """Adds a value, and gives the place from which `get` brings it back."""
        place = self.file.seek(0, os.SEEK_END)
        pickle.dump(value, self, pickle.HIGHEST_PROTOCOL)
        return place

    def get(self, place: int) -> Any:
        """Gives back a value. No other process can have written it, since the file has no name."""
        self.file.seek(place)
        return pickle.load(self.file)

    def values(self) -> Iterator[Any]:
        """Gives back all the values, in the order in which they came."""
        place, end = 0, self.file.seek(0, os.SEEK_END)
        while place < end:
            value, place = self.get(place), self.file.tell()
            yield value


def check_whole(size: int, *, so_far: bool = False) -> None:
    """Refuses more bytes than one file may take in memory."""
    what = "bytes to hold in memory (a plain file on disk may have more)"
    limits.check(size, limits.WHOLE_FILE, what, so_far=so_far)


def held(stream: Reader, size: int = -1) -> bytes:
    """Reads the first `size` bytes, or all, of a stream whose length is not known."""
    content = io.BytesIO()
    while data := stream.read(STEP if size < 0 else min(STEP, size - content.tell())):
        check_whole(content.tell() + len(data), so_far=True)
        content.write(data)
    return content.getvalue()


@contextmanager
def copied(stream: Reader) -> Iterator[IO[bytes]]:
    """Gives all of a stream, in a file that can seek."""
    with Spool() as spool:
        while data := stream.read(STEP):
            spool.write(data)
        spool.file.seek(0)
        yield spool.file


@contextmanager
def verified(
    stream: Reader, again: Callable[[], AbstractContextManager[IO[bytes]]]
) -> Iterator[Reader]:
    """Gives the bytes of a stream that raises at its end if they were wrong, once it got there.

    `again` opens the same bytes, for when there are too many to keep or the disk is full.
    """
    size, is_kept = 0, True
    with Spool() as spool:
        while data := stream.read(STEP):
            size += len(data)
            is_kept = is_kept and size <= _ON_DISK
            try:
                if is_kept:
                    spool.write(data)
            except OSError:
                is_kept = False
            if not is_kept:
                spool.close()
        if is_kept:
            spool.file.seek(0)
            yield spool.file
        else:
            with again() as second:  # What was added to the file meanwhile is not verified.
                yield first_bytes(second, size)
