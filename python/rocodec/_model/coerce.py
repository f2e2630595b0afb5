"""Brings what users pass into the model's types, or says why it cannot."""

import math
import operator
from datetime import UTC, date, datetime
from typing import Any, SupportsFloat, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rocodec._errors import Error
from rocodec._times import parse_time

Floats: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = ArrayLike | None
Number: TypeAlias = SupportsFloat | None
Code: TypeAlias = SupportsIndex | None
Time: TypeAlias = np.datetime64 | date | str | None

NOT_A_TIME = np.datetime64("NaT", "ms")
_FLOAT = np.dtype(np.float64)


def floats(value: Any, name: str) -> Floats:
    """A float64 array with NaN for what is masked. One that is so already is not copied."""
    if type(value) is np.ndarray and value.dtype == _FLOAT:
        return value
    try:
        rows = value if isinstance(value, list | tuple) else [value]
        # `asarray` would drop the masks, even of the rows in a list.
        if any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, rows))):
            masked = np.ma.stack([np.ma.asarray(row) for row in rows])
            filled = np.where(np.ma.getmaskarray(masked), np.nan, floats(masked.data, name))
            return filled if rows is value else filled[0, ...]
        array = np.asarray(value)
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"found {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as cause:
        raise Error(f"{name} must be real numbers, in rows of equal length: {cause}") from None


def number(value: Any, name: str) -> float:
    if isinstance(value, float):
        return float(value)
    if value is None:
        return math.nan
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    array = floats(value, name)
    if array.size != 1:
        raise Error(f"{name} must be one number, but has shape {array.shape}")
    return float(array.item())


def code(value: Any, name: str) -> int | None:
    if value is None:
        return None
    if isinstance(value, int | np.integer) and abs(int(value)) < 2**53:
        return operator.index(value)
    found = number(value, name)
    if math.isnan(found):
        return None
    if not found.is_integer() or abs(found) >= 2**53:
        raise Error(f"{name} must be a whole number or None, but is {value!r}")
    return int(found)


def vector(value: Any, name: str) -> Floats:
    array = np.full(3, np.nan) if value is None else floats(value, name)
    if array.shape != (3,):
        raise Error(f"{name} must be three numbers (x, y, z), but has shape {array.shape}")
    return array


def exact_time(value: Any, name: str) -> np.datetime64:
    """A time in the unit that it was given in. A time with a zone becomes UTC."""
    if value is None or value != value:  # pandas has a NaT of its own
        return NOT_A_TIME
    if isinstance(value, np.ndarray) and value.shape == ():
        value = value[()]
    if isinstance(value, datetime) and value.tzinfo is not None:
        value = value.astimezone(UTC).replace(tzinfo=None)
    if not isinstance(value, np.datetime64 | date | str):
        raise Error(f"{name} must be a datetime64, a datetime or ISO 8601 text, but is {value!r}")
    if isinstance(value, str):
        value = parse_time(value, name)
    exact: np.datetime64 = np.datetime64(value)
    return exact


def time(value: Any, name: str) -> np.datetime64:
    """UTC, rounded to the nearest millisecond. A time without a zone is taken as UTC."""
    exact = exact_time(value, name)
    floor: np.datetime64 = exact.astype("datetime64[ms]")
    if np.datetime_data(exact.dtype)[0] in ("us", "ns"):
        return floor + np.timedelta64(int(exact - floor >= np.timedelta64(500, "us")), "ms")
    return floor
