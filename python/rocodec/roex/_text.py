"""Encodings, and the columns of records whose text is not ASCII."""

import codecs
import functools
import re
from collections.abc import Callable, Collection, Sequence

from rocodec._errors import Error

from ._header import Record

LABEL_COLUMN = 60
#: The bytes that show a file's encoding and the ends of its lines.
HEAD = 4096
_WIDE = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _WIDE:
        if head.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in head[:4]]
    if zeros == [True, False] * 2:
        return "utf-16-be"
    return "utf-16-le" if zeros == [False, True] * 2 else None


def narrow(data: bytes, *, partial: bool = False) -> bytes:
    """The file in an encoding that extends ASCII, with a line feed in each line's end."""
    if encoding := wide_encoding(data):
        try:
            data = codecs.getincrementaldecoder(encoding)().decode(data, not partial).encode()
        except UnicodeError as cause:
            raise Error(
                f"the file starts as {encoding.upper()}, but is cut or damaged: {cause}"
            ) from None
    return data if b"\n" in data[:HEAD] else data.replace(b"\r", b"\n")


def is_narrow(head: bytes) -> bool:
    """Whether `narrow` leaves a file as it is, by its first `HEAD` bytes."""
    return b"\n" in head and not wide_encoding(head)


def is_roex(head: bytes) -> bool:
    """Whether a file that starts so is ROEX or any kind of RINEX."""
    return bool(re.search(rb"(?i)R(O|IN)?EX +VERS(ION)? */ *TYPE", head.replace(b"\0", b"")))


def guess_encoding(lines: Sequence[bytes]) -> str:
    """UTF-8, GBK or Latin-1. Only comments and names depend on it."""
    text = b"\n".join(lines)
    try:
        text.decode()
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    try:
        text.decode("gbk")
    except UnicodeDecodeError:
        return "latin-1"
    # Common Chinese characters are two high bytes. In a Latin word such a pair is rare, and has
    # letters beside it.
    chinese = re.search(
        rb"(?<![a-z\x80-\xff])(?:[\xa1-\xf7][\xa1-\xfe])+(?![a-z])|[\xa1-\xfe]{4}", text
    )
    return "gbk" if chinese else "latin-1"


@functools.lru_cache(512)
def key(label: str) -> str:
    """A label without its case and spacing."""
    return label.upper().replace(" ", "")


def _cells(text: str, width: Callable[[str], int]) -> list[str]:
    return [cell for character in text for cell in [character] + [""] * (width(character) - 1)]


def _joined(cells: Sequence[str]) -> str:
    return cells if isinstance(cells, str) else "".join(cells)


class Line:
    """A record, cut into columns by whichever count puts its label in place."""

    def __init__(self, number: int, raw: bytes, encoding: str, labels: Collection[str]) -> None:
        self.number = number
        try:
            text = raw.decode(encoding)
        except (UnicodeDecodeError, LookupError) as cause:
            raise Error(f"line {number}: the text is not {encoding}: {cause}") from None
        self._cells: Sequence[str] = text
        if not text.isascii():
            # Characters; bytes; and the bytes of GBK, for a file that an editor has converted.
            widths = (len, lambda c: len(c.encode(encoding)), lambda c: 1 if c < "\u0800" else 2)
            self._cells = max(
                (_cells(text, width) for width in widths), key=lambda c: _fit(c, labels)
            )
        self._end = LABEL_COLUMN
        self.label = _joined(self._cells[LABEL_COLUMN:]).strip()
        if key(self.label) not in labels and not (self.label and self._cells[self._end - 1] == " "):
            # A known label that has slipped from its column still says what the record is.
            for start in range(max(len(text) - 30, 0), len(text)):
                if key(text[start:]) in labels:
                    self._cells, self._end, self.label = text, start, text[start:].strip()
                    break

    def __getitem__(self, columns: slice) -> str:
        return _joined(self._cells[: self._end][columns])

    def record(self) -> Record:
        return Record("COMMENT" if key(self.label) == "COMMENT" else self.label, self[:].rstrip())


def _fit(cells: Sequence[str], labels: Collection[str]) -> tuple[bool, bool, bool, int]:
    """How well the label sits at its column. A shorter one may be only its last word."""
    label = "".join(cells[LABEL_COLUMN:])
    starts = label.isascii() and label[:1].strip() != ""
    apart = starts and cells[LABEL_COLUMN - 1] == " " and len(label) <= 20
    return key(label) in labels, apart, starts, len(label)


def format_record(label: str, *fields: tuple[str, int]) -> bytes:
    """Fields of given widths, counted in bytes if they fit so, and else in characters."""
    for text, width in (*fields, (label, 20)):
        if len(text) > width or re.search("[\n\r\0]", text):
            raise Error(f"{label}: {text!r} must be one line of at most {width} characters")
    if all(len(text.encode()) <= width for text, width in fields):
        content = b"".join(text.encode().ljust(width) for text, width in fields).ljust(LABEL_COLUMN)
    else:
        content = "".join(text.ljust(width) for text, width in fields).ljust(LABEL_COLUMN).encode()
    return content + label.encode()
