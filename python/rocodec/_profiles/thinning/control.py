"""Reads ROPP's thinning control files, and plain columns of heights."""

import re
from collections.abc import Iterable

from rocodec._errors import Error
from rocodec._files import limits

NUMBER = re.compile(r"(?ai)[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_SETTING = re.compile(r"(?i)(title|method|nlevels|hlevels)\s*=(.*)")


def read_control(content: Iterable[str]) -> tuple[str | None, int | list[float]]:
    """The method that the file states, if any, and its heights or else its count."""
    settings: dict[str, str] = {}
    heights: list[float] = []
    for number, line in enumerate(content, 1):
        limits.check(number, limits.CONTROL_LINES, "lines", so_far=True)
        text = re.split("[#!\x1a]", line)[0].strip()
        if setting := _SETTING.fullmatch(text):
            settings[setting[1].lower()] = setting[2].strip()
            text = setting[2].strip() if setting[1].lower() == "hlevels" else ""
        if text and not NUMBER.fullmatch(text):
            expected = "a height in metres"
            if not heights and "hlevels" not in settings:
                expected += ", Title=, Method=, Nlevels= or Hlevels="
            raise Error(f"line {number}: found {text[:40]!r}, expected {expected}")
        heights += [float(text)] if text else []
    method, count = settings.get("method") or None, settings.get("nlevels", "")
    if (method or "").upper() == "NONE":
        return method, 0
    if (method or "").upper() == "SAMPLE" and heights == [0]:
        heights = []  # ROPP's own files end in this placeholder.
    if not count and not heights:
        raise Error("found neither heights nor Nlevels=")
    if count and not re.fullmatch("[0-9]{1,9}", count):
        raise Error(f"Nlevels is {count!r}, expected a whole number")
    if heights and count and int(count) != len(heights):
        raise Error(f"Nlevels is {count}, but {len(heights)} heights follow")
    return method, heights or int(count)
