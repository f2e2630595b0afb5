"""Encodings, and the columns of records whose text is not ASCII."""

import codecs
import functools
import re
from collections.abc import Callable, Collection, Sequence

from rocodec._errors import Error

from ._header import Record

LABEL_COLUMN, _LABEL_WIDTH = 60, 20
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
    text = head.replace(b"\0", b"").upper()
    return b"VERS" in text and bool(re.search(rb"R(O|IN)?EX +VERS(ION)? */ *TYPE", text))


def guess_encoding(lines: Sequence[bytes]) -> str:
    """Guesses between UTF-8, GBK and Latin-1. Only comments and names depend on it."""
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
    """A label without its case and spacing. Some programs pad with NULs or no-break spaces."""
    return "".join(label.upper().replace("\0", "").split())


def _cells(text: str, width: Callable[[str], int]) -> list[str]:
    return [cell for character in text for cell in [character] + [""] * (width(character) - 1)]


class Line:
    """A record, cut into columns by whichever count puts its label in place."""

    __slots__ = ("_cells", "label", "number", "text")

    def __init__(self, number: int, raw: bytes, encoding: str, labels: Collection[str]) -> None:
        try:
            whole = raw.decode(encoding)
        except (UnicodeDecodeError, LookupError) as cause:
            raise Error(f"line {number}: the text is not {encoding}: {cause}") from None
        #: The text of each column before the label, unless each character has one column.
        self._cells: list[str] | None = None
        text, label = whole[:LABEL_COLUMN], whole[LABEL_COLUMN:].strip()
        if not whole.isascii():
            # Columns may count characters, bytes, or the bytes of GBK in a file that an editor has
            # converted from it.
            widths = (len, lambda c: len(c.encode(encoding)), lambda c: 1 if c < "\u0800" else 2)
            cells = max((_cells(whole, width) for width in widths), key=lambda c: _fit(c, labels))
            self._cells = cells[:LABEL_COLUMN]
            text, label = "".join(self._cells), "".join(cells[LABEL_COLUMN:]).strip()
        if key(label) not in labels and not (label and text.endswith(" ")):
            # A known label that has slipped from its column still says what the record is.
            for start in range(max(len(whole) - 30, 0), len(whole)):
                if key(whole[start:]) in labels:
                    self._cells, text, label = None, whole[:start], whole[start:].strip()
                    break
        if len(label) > _LABEL_WIDTH and key(label) not in labels:
            # Kept as an unknown record, it would lose its meaning, such as the time system.
            known, rest = label[:_LABEL_WIDTH].strip(), label[_LABEL_WIDTH:]
            if key(known) in labels and key(known) != "COMMENT":
                raise Error(f"line {number}, column 81: found {rest!r} after the label {known}")
        self.number, self.label, self.text = number, label, text.rstrip()

    def field(self, start: int, end: int) -> str:
        """The text in some columns, counted from 0, without the blanks around it."""
        if self._cells is None:
            return self.text[start:end].strip()
        return "".join(self._cells[start:end]).strip()

    def record(self) -> Record:
        return Record("COMMENT" if key(self.label) == "COMMENT" else self.label, self.text)


def _fit(cells: Sequence[str], labels: Collection[str]) -> tuple[bool, bool, bool, int]:
    """How well the label sits at its column. A shorter one may be only its last word."""
    label = "".join(cells[LABEL_COLUMN:])
    starts = label.isascii() and label[:1].strip() != ""
    apart = starts and cells[LABEL_COLUMN - 1] == " " and len(label) <= _LABEL_WIDTH
    return key(label) in labels, apart, starts, len(label)


def format_record(label: str, *fields: tuple[str, int]) -> bytes:
    """Fields of given widths, counted in bytes if they fit so, and else in characters."""
    content = "".join([text.ljust(width) for text, width in fields])
    if (
        len(content) > sum([width for _, width in fields])
        or len(label) > _LABEL_WIDTH
        or _breaks(content + label)
    ):
        text, width = next(
            f for f in (*fields, (label, _LABEL_WIDTH)) if len(f[0]) > f[1] or _breaks(f[0])
        )
        raise Error(f"{label}: {text!r} must be one line of at most {width} characters")
    if not content.isascii() and all(len(text.encode()) <= width for text, width in fields):
        in_bytes = b"".join(text.encode().ljust(width) for text, width in fields)
        return in_bytes.ljust(LABEL_COLUMN) + label.encode()
    return (content.ljust(LABEL_COLUMN) + label).encode()


def _breaks(text: str) -> bool:
    return "\n" in text or "\r" in text or "\0" in text
