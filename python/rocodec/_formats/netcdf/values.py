"""Turns what a file stores into numbers and texts. The native fetch is held against these rules."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._model.coerce import Floats

from .table import Marker

#: An attribute's numbers, its one text, or its texts if it has several or none.
Attribute: TypeAlias = Floats | str | list[str] | None

#: What netCDF leaves in a float that was never written. No attribute need say so.
DEFAULT_FILL = 9.969209968386869e36


def as_text(value: Any) -> str:
    """Text, be it stored with a fixed or a variable length, alone, in a list or as characters."""
    if isinstance(value, list):
        value = value[0] if value else ""
    elif isinstance(value, np.ndarray):
        value = value.tobytes() if value.dtype == "S1" else value.flat[0] if value.size else ""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return str(value).partition("\0")[0].strip()


def as_texts(value: Any) -> list[str]:
    """Several texts, each of which is a string or a row of characters."""
    if not isinstance(value, np.ndarray):
        return value if isinstance(value, list) else [as_text(value)]
    if value.dtype == "S1" and value.ndim and value.size:
        return list(map(as_text, value.reshape(-1, value.shape[-1])))
    return list(map(as_text, value.ravel()))


def as_floats(value: Any) -> Floats:
    """The numbers in an attribute.

    Some producers store them as text, and some put a comma and a description after the number.
    """
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        with np.errstate(invalid="ignore"):  # A signalling NaN is missing like any other.
            return value.astype(np.float64).ravel()
    text = as_text(value)
    for numbers in (text.replace(",", " "), text.partition(",")[0]):
        try:
            return np.array(numbers.split(), np.float64)
        except ValueError:
            continue
    raise Error(f"found {text!r}, expected a number")


def fitted(found: tuple[int, ...], expected: tuple[int | None, ...]) -> tuple[int, ...]:
    """A stored shape in the form that is expected. Where that has None, any length will do."""
    if expected == () and math.prod(found) == 1:
        return ()
    # A tool that saves a file again may add a record dimension.
    if len(found) == len(expected) + 1 and found[0] == 1:
        found = found[1:]
    if len(found) != len(expected) or any(
        length not in (None, own) for length, own in zip(expected, found, strict=True)
    ):
        raise Error(f"found shape {found}, expected {str(expected).replace('None', 'any')}")
    return found


def default_fill(dtype: np.dtype[Any]) -> float:
    """What netCDF leaves in a number that was never written."""
    if dtype.kind == "f":
        return DEFAULT_FILL
    span: int = 256**dtype.itemsize
    inward = 1 if dtype.itemsize == 8 else 0
    return span - 1 - inward if dtype.kind == "u" else 1 + inward - span // 2


def unpack(stored: NDArray[Any], attributes: dict[str, Any], markers: Iterable[Marker]) -> Floats:
    """The values that `stored` stands for, perhaps in its own memory.

    `valid_range` is ignored: producers declare ranges that their good values exceed.
    """
    packed = "scale_factor" in attributes or "add_offset" in attributes
    is_unsigned = as_text(attributes.get("_Unsigned", "")).lower() == "true"
    given = [] if packed else list(markers)
    exact = [marker for marker in given if not isinstance(marker, tuple)]
    for name in ("_FillValue", "missing_value"):
        if name in attributes:
            exact += as_floats(attributes[name]).tolist()
    if stored.dtype.kind == "f":
        exact.append(DEFAULT_FILL)
        if stored.itemsize == 4:  # A marker is compared as the variable would store it.
            with np.errstate(over="ignore"):
                exact = np.array(exact, np.float32).tolist()
    elif stored.dtype.kind != "b" and "_FillValue" not in attributes:
        exact.append(default_fill(stored.dtype))
        # EUMETSAT marks a signed integer with the least value, which is next to netCDF's default.
        if stored.dtype.kind == "i" and not (packed or is_unsigned):
            exact.append(np.iinfo(stored.dtype).min)
    with np.errstate(invalid="ignore"):  # A signalling NaN is missing like any other.
        values = stored.astype(np.float64, copy=False)
    if is_unsigned and stored.dtype.kind == "i":
        # netCDF-3 has no unsigned types, so a signed one stands in, for the markers too.
        span = 256.0**stored.itemsize
        values = np.where(values < 0, values + span, values)
        exact = [marker + span * (marker < 0) for marker in exact]
    for marker in exact:
        values[values == float(marker)] = math.nan
    for low, high in (marker for marker in given if isinstance(marker, tuple)):
        values[(values >= low) & (values <= high)] = math.nan
    if packed:
        scale = as_floats(attributes.get("scale_factor", 1))
        offset = as_floats(attributes.get("add_offset", 0))
        if scale.size != 1 or offset.size != 1:
            raise Error("scale_factor and add_offset must be one number each")
        with np.errstate(all="ignore"):
            values = np.asarray(values * scale[0] + offset[0])
    return values
