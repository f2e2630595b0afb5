"""GPS time and UTC."""

import math
import re
from datetime import datetime
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error

from .coerce import NOT_A_TIME

_Times = TypeVar("_Times", np.datetime64, NDArray[np.datetime64])

GPS_EPOCH = np.datetime64("1980-01-06", "ms")

#: The UTC months at whose start GPS time gained one more second on UTC (IERS Bulletin C).
LEAP_SECONDS = np.array(
    """
    1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07
    1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01
    """.split(),  # noqa: SIM905 (reads as a table)
    "datetime64[s]",
)
_LEAP_SECONDS_IN_GPS_TIME = LEAP_SECONDS + np.arange(1, len(LEAP_SECONDS) + 1).astype("m8[s]")


def _passed(table: NDArray[np.datetime64], time: Any) -> Any:
    return np.searchsorted(table, time.astype("datetime64[s]"), side="right").astype("m8[s]")


def gps_to_utc(time: _Times) -> _Times:
    """A time inside a leap second runs on into the next day, since NumPy has no second 60."""
    utc: _Times = time - _passed(_LEAP_SECONDS_IN_GPS_TIME, time)
    return utc


def utc_to_gps(time: _Times) -> _Times:
    gps: _Times = time + _passed(LEAP_SECONDS, time)
    return gps


def after(epoch: np.datetime64, seconds: float, name: str) -> np.datetime64:
    """The time `seconds` after `epoch`, to the nearest millisecond. NaN gives NaT."""
    if math.isnan(seconds):
        return NOT_A_TIME
    if abs(seconds) > 1e11:
        raise Error(f"{name} is {seconds:g} seconds from {epoch}, which is no plausible time")
    return epoch + np.timedelta64(round(seconds * 1000), "ms")


def from_calendar(fields: list[float], name: str) -> np.datetime64:
    """The time of year, month, day, hour, minute and second. NaT if any of them is NaN."""
    if any(map(math.isnan, fields)):
        return NOT_A_TIME
    *whole, second = fields
    try:
        if not (0 <= second < 61 and all(field.is_integer() for field in whole)):
            raise ValueError
        year, month, day, hour, minute = map(int, whole)
        start = np.datetime64(datetime(year, month, day, hour, minute), "ms")
    except (ValueError, OverflowError):
        raise Error(f"{name} are {', '.join(f'{f:g}' for f in fields)}, which is no time") from None
    return after(start, second, name)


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
