"""What goes around the messages of a BUFR file, and the numbering of its bulletins."""

import io
import os
from array import array
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from typing import IO

from rocodec._files.output import is_stream, opened, start_storing
from rocodec._files.sources import Path
from rocodec._formats.bufr.sequence import Sequence

#: The most buffers that Linux and macOS take in one call of `writev`.
_BUFFERS = 1024
#: After a write of at least so many bytes, the system is asked to start storing them.
_WORTH_STORING = 1 << 19


def _write_all(out: IO[bytes], parts: list[bytes | memoryview]) -> int:
    """Writes and flushes the parts, if possible without joining them, and gives their size."""
    size = sum(map(len, parts))
    out.flush()
    if not (isinstance(out, io.BufferedRandom) and hasattr(os, "writev")):
        out.write(b"".join(parts))
        out.flush()
        return size
    for start in range(0, len(parts), _BUFFERS):
        some = parts[start : start + _BUFFERS]
        if (written := os.writev(out.fileno(), some)) < sum(map(len, some)):
            # An ordinary write finishes the rest, or raises the reason why it cannot be written.
            out.seek(0, os.SEEK_END)
            out.write(b"".join(some)[written:])
            out.flush()
    out.seek(0, os.SEEK_END)  # The file object learns where the writes have left the file.
    return size


def _start_storing(out: IO[bytes], size: int) -> None:
    """The disk takes the last bytes while the next are made."""
    if isinstance(out, io.BufferedRandom) and size >= _WORTH_STORING:
        start_storing(out, out.tell() - size, size)


@dataclass(frozen=True)
class Framing:
    end: bytes = b""
    #: Numbers the bulletins, which workers cannot do. It is None for anything else.
    sequence: Sequence | None = None
    #: Where in a bulletin the three digits of its number are.
    digits_at: int = 0

    def numbering(self) -> AbstractContextManager[None]:
        """No other run takes a number inside this block, and a failure gives them all back."""
        return self.sequence._held() if self.sequence else nullcontext()

    def _numbered(self, messages: list[bytes]) -> list[bytes | memoryview]:
        """The messages with their numbers, in parts, so that their bytes are not copied."""
        if self.sequence is None:
            return [*messages]
        at, draw = self.digits_at, self.sequence._draw
        parts: list[bytes | memoryview] = []
        for message in messages:
            parts += b"%s%03d" % (message[:at], draw()), memoryview(message)[at + 3 :]
        return parts

    def keep_numbers(self) -> None:
        """Called just before the bulletins appear. A kill then leaves a gap, and never a repeat."""
        if self.sequence:
            self.sequence._store()

    def whole(self, message: bytes) -> bytes:
        """A file of this one message."""
        return b"".join([*self._numbered([message]), self.end])

    def holds(self, content: bytes, message: bytes) -> bool:
        """Whether a file is that of this message, whatever number it was given."""
        expected = message + self.end
        if self.sequence is None:
            return content == expected
        at = self.digits_at
        return content[:at] == expected[:at] and content[at + 3 :] == expected[at + 3 :]

    def write(self, path: Path, groups: Iterable[list[bytes]]) -> None:
        """One file of all the messages."""
        if self.sequence and self.sequence._path and not is_stream(path):
            self._write_then_number(path, groups)
            return
        with opened(path) as out:
            for messages in groups:
                with self.numbering():
                    parts = self._numbered(messages)
                    self.keep_numbers()
                _start_storing(out, _write_all(out, parts))
            out.write(self.end)

    def _write_then_number(self, path: Path, groups: Iterable[list[bytes]]) -> None:
        """Numbers are taken only when the file is whole, so a run that fails uses up none."""
        assert self.sequence is not None
        places, size = array("q"), 0
        with ExitStack() as until_it_is_named, opened(path) as out:
            for messages in groups:
                for message in messages:
                    places.append(size + self.digits_at)
                    size += len(message)
                _write_all(out, [*messages])
            out.write(self.end)
            out.flush()
            if places:
                until_it_is_named.enter_context(self.numbering())
                for place in places:
                    out.seek(place)
                    out.write(b"%03d" % self.sequence._draw())
                self.keep_numbers()
