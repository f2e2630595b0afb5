"""Reads ROPP's thinning control files, and plain columns of heights."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from rocodec._errors import Error
from rocodec._files import limits

NUMBER = re.compile(r"(?ai)[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_SETTING = re.compile(r"(?i)(title|method|nlevels|hlevels)\s*=(.*)")
#: What starts a comment. A spreadsheet's "#N/A" does not: it stands where a height should be.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)|[!\x1a]")
#: The name of a column. It has no digit, so that a mistyped height is never taken for one.
_HEADING = re.compile(r"(?i)[^\d=]*(height|level|impact|altitude)[^\d=]*|[hz]")


class Control(NamedTuple):
    """What a control file says."""

    method: str | None
    nlevels: int | None
    heights: list[float]

    def levels(self, method: str | None) -> int | list[float]:
        """The count or the heights that `method` takes from the file."""
        if method == "NONE":
            return 0
        # ROPP samples by the count alone. Its files that list no height end in "Hlevels=0".
        if self.nlevels is not None and (
            method == "SAMPLE" or not self.heights or (self.heights == [0] and self.nlevels != 1)
        ):
            return self.nlevels
        if not self.heights:
            raise Error("found neither heights nor Nlevels=")
        if self.nlevels not in (None, len(self.heights)):
            raise Error(f"Nlevels is {self.nlevels}, but {len(self.heights)} heights follow")
        return self.heights


def read_control(content: Iterable[str]) -> Control:
    settings: dict[str, str] = {}
    heights: list[float] = []
    for number, line in enumerate(content, 1):
        limits.check(number, limits.CONTROL_LINES, "lines", so_far=True)
        text = _bare(_COMMENT.split(line)[0])
        if setting := _SETTING.fullmatch(text):
            key = setting[1].lower()
            settings[key] = _bare(setting[2])
            text = settings[key] if key == "hlevels" else ""
        if NUMBER.fullmatch(text):
            heights.append(float(text))
        elif text and not (heights or settings) and len(text) < 80 and _HEADING.fullmatch(text):
            if re.search(r"(?i)(?<![a-z])(km|kilomet)", text):
                raise Error(f"line {number}: found {text!r}, but the heights must be in metres")
        elif text:
            expected = "a height in metres"
            if not heights and "hlevels" not in settings:
                expected += ", Title=, Method=, Nlevels= or Hlevels="
            raise Error(f"line {number}: found {text[:40]!r}, expected {expected}")
    count = settings.get("nlevels")
    if count and not re.fullmatch("[0-9]{1,9}", count):
        raise Error(f"Nlevels is {count!r}, expected a whole number")
    return Control(settings.get("method") or None, int(count) if count else None, heights)


def _bare(text: str) -> str:
    """The text without the quotes and the empty columns that a spreadsheet adds."""
    return text.strip().rstrip(",; \t").strip("\"'").strip()
