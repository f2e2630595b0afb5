"""What goes around the messages of a BUFR file, and the numbering of its bulletins."""

from array import array
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass

from rocodec._files.output import is_stream, opened
from rocodec._files.sources import Path
from rocodec._formats.bufr.sequence import Sequence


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

    def numbered(self, message: bytes) -> bytes:
        if self.sequence is None:
            return message
        at = self.digits_at
        return b"%s%03d%s" % (message[:at], self.sequence._draw(), message[at + 3 :])

    def keep_numbers(self) -> None:
        """Called just before the bulletins appear. A kill then leaves a gap, and never a repeat."""
        if self.sequence:
            self.sequence._store()

    def whole(self, message: bytes) -> bytes:
        """A file of this one message."""
        return self.numbered(message) + self.end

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
                    data = b"".join(map(self.numbered, messages) if self.sequence else messages)
                    self.keep_numbers()
                out.write(data)
                out.flush()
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
                out.write(b"".join(messages))
            out.write(self.end)
            out.flush()
            if places:
                until_it_is_named.enter_context(self.numbering())
                for place in places:
                    out.seek(place)
                    out.write(b"%03d" % self.sequence._draw())
                self.keep_numbers()
