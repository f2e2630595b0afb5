"""What goes around the messages of a BUFR file, and the numbering of its bulletins."""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from .sequence import Sequence


class Framing(NamedTuple):
    """Frames and numbers messages. The default does neither, which suits any other format too."""

    #: What ends a file.
    end: bytes = b""
    #: Numbers the bulletins, which workers cannot do. It is None for anything else.
    sequence: Sequence | None = None
    #: Where in a bulletin the three digits of its number are.
    digits_at: int = 0

    def numbering(self) -> AbstractContextManager[None]:
        """Keeps other runs from taking a number in this block. A failure gives them all back."""
        return self.sequence._held() if self.sequence else nullcontext()

    def numbered(self, messages: list[bytes]) -> list[bytes | memoryview]:
        """Gives the messages their numbers, in parts, so that their bytes are not copied."""
        if self.sequence is None:
            return [*messages]
        at, draw = self.digits_at, self.sequence._draw
        parts: list[bytes | memoryview] = []
        for message in messages:
            parts += b"%s%03d" % (message[:at], draw()), memoryview(message)[at + 3 :]
        return parts

    def keep_numbers(self) -> None:
        """Stores the last number. Done before bulletins appear, a kill leaves only a gap."""
        if self.sequence:
            self.sequence._store()

    def whole(self, message: bytes) -> bytes:
        """Makes a file of this one message."""
        return b"".join([*self.numbered([message]), self.end])

    def holds(self, content: bytes, message: bytes) -> bool:
        """Whether a file is that of this message, whatever number it was given."""
        expected = message + self.end
        if self.sequence is None:
            return content == expected
        at = self.digits_at
        return content[:at] == expected[:at] and content[at + 3 :] == expected[at + 3 :]
