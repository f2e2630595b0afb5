"""Times and durations, in the ways that users type them."""

import math
import re
from datetime import date, timedelta
from typing import TypeAlias

import numpy as np

from ._errors import Error

Duration: TypeAlias = timedelta | np.timedelta64 | str | float

_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?!\d)",
    r"(?P<year>\d{4})[-/.](?P<ordinal>\d{3})(?!\d)",
    r"(?P<year>\d{4})-?W(?P<week>\d\d)(?:-?(?P<weekday>\d))?(?!\d)",
    # The hour may follow at once, as in 2018041500, but always with both its digits.
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=(?:\d\d)*(?!\d))",
    r"(?P<year>\d{4})(?P<ordinal>\d{3})(?!\d)",
    r"(?P<year>\d{4})(?:[-/](?P<month>\d\d))?$",
)
_ZONE = r" *(?:Z|UTC|GMT|(?P<sign>[-+])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d))?)?"
_CLOCKS = (
    # UCAR's file names and rocodec's catalogue go on with the separator of the date.
    r"(?P<mark>[-.])(?P<clock>\d\d(?:(?P=mark)\d\d){0,2})",
    r"(?:(?:[T_]| *)(?P<clock>\d\d?(?::\d\d){0,2}|(?:\d\d){2,3})(?:[.,](?P<part>\d+))?)?",
)
_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **dict.fromkeys(("w", "week", "weeks"), 7 * 86400.0),
    "ms": 0.001,
}
_SECOND = 10**9
_TERM = r"(\d+(?:\.\d+)?|\.\d+) *([a-z]+) *"


def parse_time(text: str, name: str) -> np.datetime64:
    """Reads a time, which is in UTC unless it gives a zone. An empty text and "NaT" give NaT."""
    spelled = text.strip().upper()
    if spelled in ("", "NAT", "NOW", "TODAY"):
        return np.datetime64(spelled.lower() or "NaT", "s")
    try:
        for pattern in _DATES:
            if found := re.match(pattern, spelled, re.ASCII):
                return _at(_day(found.groupdict()), spelled[found.end() :])
    except (ValueError, OverflowError):
        pass
    raise Error(
        f"{name} must be ISO 8601, like 2024-05-31T12:00:00, or like 2024053112, 2024/05/31 or "
        f"2024.152, but is {text!r}"
    )


def _day(texts: dict[str, str | None]) -> date:
    fields = {name: int(text) for name, text in texts.items() if text}
    year = fields["year"]
    if "week" in fields:
        return date.fromisocalendar(year, fields["week"], fields.get("weekday", 1))
    if "ordinal" not in fields:
        return date(year, fields.get("month", 1), fields.get("day", 1))
    day = date(year, 1, 1) + timedelta(fields["ordinal"] - 1)
    if day.year != year:
        raise ValueError("the year has no such day")
    return day


def _at(day: date, text: str) -> np.datetime64:
    matches = (re.fullmatch(clock + _ZONE, text, re.ASCII) for clock in _CLOCKS)
    if (found := next(filter(None, matches), None)) is None:
        raise ValueError("this is no time of day")
    fields = [int(digits) for digits in re.findall(r"\d\d?", found["clock"] or "0")]
    nanoseconds = _SECOND * sum(n * step for n, step in zip(fields, (3600, 60, 1), strict=False))
    # In ISO 8601 a fraction belongs to the last field that is given.
    if part := found.groupdict().get("part"):
        nanoseconds += int(part[:18]) * _SECOND * 60 ** (3 - len(fields)) // 10 ** len(part[:18])
    hour, minute, second = (*fields, 0, 0)[:3]
    if minute > 59 or second > 60 or (hour > 23 and nanoseconds != 86400 * _SECOND):
        raise ValueError("this is no time of day")
    if found["sign"]:
        if int(found["hours"]) > 23:
            raise ValueError("this is no zone")
        minutes = int(found["hours"]) * 60 + int(found["minutes"] or 0)
        ahead_of_utc = minutes if found["sign"] == "+" else -minutes
        nanoseconds -= ahead_of_utc * 60 * _SECOND
    if not nanoseconds % _SECOND:
        return np.datetime64(day, "s") + np.timedelta64(nanoseconds // _SECOND, "s")
    # Nanoseconds reach only from 1678 to 2262.
    if nanoseconds % 1000 and 1678 < day.year < 2262:
        return np.datetime64(day, "ns") + np.timedelta64(nanoseconds, "ns")
    return np.datetime64(day, "us") + np.timedelta64(nanoseconds // 1000, "us")


def duration(value: Duration, name: str, unit: str = "h") -> timedelta:
    """Reads 90min, 3H, 1h30m, 23:50 (hours and minutes) or PT6H. A plain number is in `unit`."""
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        has_fixed_length = np.datetime_data(value.dtype)[0] not in ("Y", "M", "generic")
        seconds = float(value / np.timedelta64(1, "s")) if has_fixed_length else math.nan
    else:
        seconds = _seconds(str(value).strip().lower(), unit)
    if not 0 <= seconds < 1e11:
        raise Error(f"{name} must be a duration, like 90min, 3h, 1h30m or 23:50, but is {value!r}")
    return timedelta(seconds=seconds)


def _seconds(text: str, unit: str) -> float:
    if found := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", text):
        return float(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)
    # A plain number with a leading zero, such as 0600, is meant as something else.
    if re.fullmatch(r"(?!0\d\d)[\d.]+", text):
        text += unit
    # In ISO 8601 an M before the T counts months, which have no fixed length.
    elif found := re.fullmatch(r"p([\d.wd]*)(?:t([\d.hms]+))?", text):
        text = found[1] + (found[2] or "")
    if not re.fullmatch(f"(?:{_TERM})+", text):
        return math.nan
    return sum(float(n) * _SECONDS_IN.get(word, math.nan) for n, word in re.findall(_TERM, text))
