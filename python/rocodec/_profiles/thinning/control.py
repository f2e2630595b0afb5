"""Reads ROPP's thinning control files, and tables that have a column of heights."""

import csv
import re
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

from rocodec._errors import Error
from rocodec._files import limits

NUMBER = re.compile(r"(?ai)[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_SETTING = re.compile(r"(?i)(title|method|nlevels|hlevels|sep)\s*=(.*)")
#: What starts a comment. A spreadsheet's "#N/A" does not: it stands where a height should be.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)|[!\x1a]")
_HEIGHT = re.compile(r"(?i).*(height|impact|altitude).*|(h|z|alt)([\W_]+k?m\W*)?")
_LEVEL = re.compile(r"(?i).*level.*")
_DECIMAL_COMMA = re.compile(r"^([+-]?\d+),(\d\d?)$")
_UNIT = re.compile(r"(?i)[(\[]?(k?m|met(re|er)s|-)[)\]]?")
#: Another unit than metres for the heights, and not as in "Levels up to 60 km".
_OTHER_UNIT = re.compile(r"(?i)(?<![a-z\d])(?<!\d )(km|kilomet|k?ft(?![a-z])|feet|hpa)")
#: Neither of these may pass for a title: a key or a height that was mistyped.
_LIKE_A_KEY = re.compile(r"(?i)=|^(method|[nh]levels)\b")
_LIKE_A_HEIGHT = re.compile(r"(?i)^\W*(\d|(nan|inf|null|none)\b)|\b\d+\.?$")
_WORD = re.compile(r"[^\W\d_]{3}")
_EXPECTED = "expected a height in metres, Title=, Method=, Nlevels=, Hlevels= or a # comment"


class _Row(NamedTuple):
    """A line of a table."""

    number: int
    text: str
    cells: list[str]

    def refused(self, reason: str) -> Error:
        return Error(f"line {self.number}: found {self.text[:40]!r}, {reason}")

    def is_words(self) -> bool:
        is_mistyped = _LIKE_A_KEY.search(self.text) or _LIKE_A_HEIGHT.search(self.text)
        return not is_mistyped and not any(map(NUMBER.fullmatch, self.cells))

    def places_of_heights(self) -> list[int]:
        """Where a heading has names for heights. Any other row has none."""
        for heading in (_HEIGHT, _LEVEL) if self.is_words() else ():
            if places := [i for i, name in enumerate(self.cells) if heading.fullmatch(name[:80])]:
                return places
        return []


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
    lines: dict[int, str] = {}
    for number, line in enumerate(content, 1):
        limits.check(number, limits.CONTROL_LINES, "lines", so_far=True)
        line = _COMMENT.split(line)[0].rstrip("\r\n")
        if setting := _SETTING.fullmatch(_bare(line)):
            key = setting[1].lower()
            settings[key] = _bare(setting[2])
            line = settings[key] if key == "hlevels" else ""
        if _bare(line):
            lines[number] = line
    heights = _heights(lines, may_have_title="hlevels" not in settings) if lines else []
    count = settings.get("nlevels")
    if count and not re.fullmatch("[0-9]{1,9}", count):
        raise Error(f"Nlevels is {count!r}, expected a whole number")
    return Control(settings.get("method") or None, int(count) if count else None, heights)


def _heights(lines: dict[int, str], *, may_have_title: bool) -> list[float]:
    """The heights in a table's numbered lines, below any title, heading and row of units."""
    # The rows show the delimiter, whether or not Excel's line "sep=" names it.
    delimiter = next((mark for mark in ";\t" if mark in lines[max(lines)].lstrip()), ",")
    rows = [_Row(number, _bare(line), _cells(line, delimiter)) for number, line in lines.items()]
    start = place = named = 0
    leading = list(takewhile(lambda row: not NUMBER.fullmatch(row.cells[0]), rows))
    if headings := [index for index, row in enumerate(leading) if row.places_of_heights()]:
        heading, start = rows[headings[-1]], headings[-1] + 1
        if len(rows[-1].cells) > 1:
            place, *others = heading.places_of_heights()
            if others:
                raise heading.refused("but only one column may be named as heights")
            # A column "level" may only number the rows, so it counts only without other numbers.
            if _HEIGHT.fullmatch(heading.cells[place]):
                named = sum(not _UNIT.fullmatch(name) for name in heading.cells)
            rows[start - 1] = heading._replace(text=heading.cells[place])
        if start < len(rows) and _UNIT.fullmatch(unit := _cell(rows[start], place)):
            rows[start] = rows[start]._replace(text=unit)
            start += 1
    elif may_have_title:
        start = len(list(takewhile(lambda row: row.is_words() and _WORD.search(row.text), rows)))
    for row in rows[:start]:
        if _OTHER_UNIT.search(row.text):
            raise row.refused("but the heights must be in metres")
        if _LIKE_A_KEY.search(row.text):
            raise row.refused(_EXPECTED)
    return [_height(row, place, named) for row in rows[start:]]


def _cells(line: str, delimiter: str) -> list[str]:
    """A line's cells. A comma in one is a decimal mark, unless it could part thousands."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter))
    except csv.Error:
        cells = [line]
    return [_DECIMAL_COMMA.sub(r"\1.\2", _bare(cell)) for cell in cells]


def _cell(row: _Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _height(row: _Row, place: int, named: int) -> float:
    """The number at a place in a row. Only the first `named` columns may have other numbers."""
    if place == 0 and NUMBER.fullmatch(row.text) and named <= 1:
        return float(row.text)
    if not NUMBER.fullmatch(height := _cell(row, place)):
        raise row.refused(_EXPECTED)
    # Another number may be the true height, or what follows a comma within this one.
    if any(NUMBER.fullmatch(c) for i, c in enumerate(row.cells) if i != place and i >= named):
        raise row.refused("expected a height such as 3000.5, or a heading such as level,height")
    return float(height)


def _bare(text: str) -> str:
    """The text without the quotes and the empty columns that a spreadsheet adds."""
    return text.strip().rstrip(",; \t").strip("\"'").strip()
