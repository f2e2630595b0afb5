"""GPS time and UTC."""

import bisect
import math
import re
from datetime import date, datetime
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error

from .coerce import NOT_A_TIME

_Times = TypeVar("_Times", np.datetime64, NDArray[np.datetime64])

GPS_EPOCH = np.datetime64("1980-01-06", "ms")
#: Clocks differ a little, but the GTS rejects a sounding that is further in the future than this
#: (section 5 of the BUFR specification).
MOST_AHEAD = np.timedelta64(10, "m")

#: The UTC months at whose start GPS time gained one more second on UTC (IERS Bulletin C).
LEAP_SECONDS = np.array(
    """
    1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07
    1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01
    """.split(),  # noqa: SIM905 (reads as a table)
    "datetime64[s]",
)
#: The IERS has ruled out any other leap second before this day.
LEAP_SECONDS_KNOWN_UNTIL = np.datetime64("2026-06-28", "s")
_LEAP_SECONDS_IN_GPS_TIME = LEAP_SECONDS + np.arange(1, len(LEAP_SECONDS) + 1).astype("m8[s]")
_LEAPS_IN_MILLISECONDS: list[int] = (_LEAP_SECONDS_IN_GPS_TIME.astype(np.int64) * 1000).tolist()
_FIRST_DAY = date(1970, 1, 1).toordinal()
#: One time as the milliseconds since 1970, or None if it is missing. A reader reckons in these,
#: since each step with a NumPy scalar takes many times as long.
Count: TypeAlias = int | None


def to_count(time: np.datetime64) -> int:
    """The count of a time that is not NaT."""
    return int(time.astype("M8[ms]").astype(np.int64))


def from_count(count: Count) -> np.datetime64:
    return NOT_A_TIME if count is None else np.datetime64(count, "ms")


GPS_EPOCH_COUNT = to_count(GPS_EPOCH)


def utc_of_gps_count(count: Count) -> np.datetime64:
    """The same as `gps_to_utc`, for one time."""
    if count is None:
        return NOT_A_TIME
    return from_count(count - 1000 * bisect.bisect(_LEAPS_IN_MILLISECONDS, count))


def _passed(table: NDArray[np.datetime64], time: Any) -> Any:
    return np.searchsorted(table, time.astype("datetime64[s]"), side="right").astype("m8[s]")


def gps_to_utc(time: _Times) -> _Times:
    """The UTC of GPS times.

    A time inside a leap second runs on into the next day, since NumPy has no second 60.
    """
    utc: _Times = time - _passed(_LEAP_SECONDS_IN_GPS_TIME, time)
    return utc


def utc_to_gps(time: _Times) -> _Times:
    gps: _Times = time + _passed(LEAP_SECONDS, time)
    return gps


def count_after(epoch: int, seconds: float, name: str) -> Count:
    """The time `seconds` after `epoch`, to the nearest millisecond."""
    if math.isnan(seconds):
        return None
    if abs(seconds) > 1e11:
        since = from_count(epoch)
        raise Error(f"{name} is {seconds:g} seconds from {since}, which is no plausible time")
    return epoch + round(seconds * 1000)


def after(epoch: np.datetime64, seconds: float, name: str) -> np.datetime64:
    """The same for a NumPy time. NaN or NaT gives NaT."""
    return (
        NOT_A_TIME if np.isnat(epoch) else from_count(count_after(to_count(epoch), seconds, name))
    )


def calendar_count(fields: list[float], name: str) -> Count:
    """The time of year, month, day, hour, minute and second. None if any of them is NaN."""
    if any(map(math.isnan, fields)):
        return None
    *whole, second = fields
    try:
        year, month, day, hour, minute = numbers = list(map(int, whole))
        if not (0 <= second < 61 and numbers == whole):
            raise ValueError
        days = datetime(year, month, day, hour, minute).toordinal() - _FIRST_DAY
    except (ValueError, OverflowError):
        raise Error(f"{name} are {', '.join(f'{f:g}' for f in fields)}, which is no time") from None
    return ((days * 24 + hour) * 60 + minute) * 60_000 + round(second * 1000)


def from_calendar(fields: list[float], name: str) -> np.datetime64:
    """The same as a NumPy time."""
    return from_count(calendar_count(fields, name))


def from_digits(digits: str, name: str) -> np.datetime64:
    """The time of yyyymmddhhmmss, as file names have it. The seconds may be left out."""
    fields = [digits[:4], *(digits[at : at + 2] or "0" for at in range(4, 14, 2))]
    return from_calendar(list(map(float, fields)), f"the digits in {name!r}")


def to_digits(time: np.datetime64) -> str:
    """yyyymmddhhmmss, or zeros for NaT."""
    return "".join(filter(str.isdigit, str(time.astype("M8[s]")))) or "0" * 14


def to_calendar(time: np.datetime64) -> list[int]:
    """Year, month, day, hour, minute, second and millisecond. Empty for NaT."""
    return list(map(int, re.findall(r"(?:^-)?\d+", str(time.astype("M8[ms]")))))


def each_after(epoch: np.datetime64, seconds: NDArray[np.float64]) -> NDArray[np.datetime64]:
    """Times in nanoseconds. Whole seconds are added apart, so that no digit is lost."""
    known = abs(seconds) < 4e9
    fraction, whole = np.modf(np.where(known, seconds, 0))
    times = (
        epoch.astype("M8[ns]") + whole.astype("m8[s]") + (fraction * 1e9).round().astype("m8[ns]")
    )
    return np.where(known, times, np.datetime64("NaT", "ns"))


def each_compound(
    epoch: np.datetime64, midnight: NDArray[np.float64], seconds: NDArray[np.float64]
) -> NDArray[np.datetime64]:
    """The seconds from `epoch` to midnight and those since then, added with no digit lost."""
    zero = np.datetime64(0, "ns")
    return each_after(epoch, midnight) + (each_after(zero, seconds) - zero)
