"""Small wrappers around streams of bytes."""

import io
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, Protocol

#: How many bytes are copied at a time.
STEP = 1 << 20
#: The seconds for which bytes from a pipe wait for others, so that a quick writer fills a piece.
_PATIENCE = 0.05


class Reader(Protocol):
    """Gives fewer bytes than were asked for only at its end."""

    def read(self, size: int, /) -> bytes: ...


class Watched:
    """A stream that shows all that is read from it to `seen`, which may refuse it."""

    def __init__(self, stream: Reader, seen: Callable[[bytes], object]) -> None:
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


def joined(chunks: Iterator[bytes]) -> IO[bytes]:
    """A stream of these chunks."""
    current = io.BytesIO()

    def read(size: int) -> bytes:
        nonlocal current
        while not (data := current.read(size)) and (chunk := next(chunks, None)) is not None:
            current = io.BytesIO(chunk)
        return data

    return buffered(read)


def first_bytes(stream: Reader, size: int) -> IO[bytes]:
    """A stream that ends after so many bytes of another."""

    def read(most: int) -> bytes:
        nonlocal size
        data = stream.read(min(most, size)) if size else b""
        size -= len(data)
        return data

    return buffered(read)


class Rejoined:
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: Reader) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int) -> bytes:
        if not self._head:
            return self._rest.read(size)
        head, self._head = self._head[:size], self._head[size:]
        return head + self._rest.read(size - len(head))


class Pipe:
    """A pipe, socket or terminal. A read gives what has arrived, and is empty only at the end."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream: Any = stream
        self._unread, self._ended = b"", False

    @staticmethod
    def is_one(stream: IO[bytes]) -> bool:
        try:
            return not stream.seekable() and hasattr(stream, "read1") and stream.fileno() >= 0
        except OSError:
            return False

    def unread(self, data: bytes) -> None:
        self._unread = data + self._unread

    def read(self, size: int) -> bytes:
        found, self._unread = bytearray(self._unread[:size]), self._unread[size:]
        if not found:
            found += self._next(size)
        deadline = time.monotonic() + _PATIENCE
        while len(found) < size and not self._ended:
            if (left := deadline - time.monotonic()) < 0 or not self._is_ready(left):
                break
            found += self._next(size - len(found))
        return bytes(found)

    def is_idle(self) -> bool:
        """Whether the next read may have to wait."""
        return not (self._ended or self._unread or self._is_ready(_PATIENCE))

    def _next(self, size: int) -> bytes:
        data = b"" if self._ended else self._stream.read1(size)
        self._ended = not data
        return data

    def _is_ready(self, seconds: float) -> bool:
        import select

        try:
            return bool(select.select([self._stream], [], [], seconds)[0])
        except (OSError, ValueError):  # Windows cannot tell this of a pipe.
            return False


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
