"""Small wrappers around streams of bytes."""

import io
from collections.abc import Callable
from typing import IO, Any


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
    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def buffered(read: Callable[[int], bytes]) -> IO[bytes]:
    """A stream that makes full reads of a function's short ones."""
    return io.BufferedReader(_Raw(read))


class Appending(io.BufferedIOBase):
    """An output that cannot seek.

    A file that the shell opened with >> lets a writer seek, but puts every write at its end.
    """

    def __init__(self, out: IO[bytes]) -> None:
        self._out, self._written = out, 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._out.write(data)
        self._written += (size := memoryview(data).nbytes)
        return size

    def tell(self) -> int:
        return self._written

    def flush(self) -> None:
        if not self._out.closed:
            self._out.flush()

    def __del__(self) -> None:
        """Leaves flushing to the owner of the output, who can report a failure."""
