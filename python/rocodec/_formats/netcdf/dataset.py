"""Variables and attributes as numbers in the model's units, whatever the container."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import DataWarning, Error, warn
from rocodec._files.sources import Source
from rocodec._model.coerce import Floats

from . import units
from .claims import Claims

#: What netCDF leaves in a float that was never written. No attribute need say so.
_DEFAULT_FILL = 9.969209968386869e36
VALUE_ATTRIBUTES = ("units", "_FillValue", "missing_value", "scale_factor", "add_offset")


class Stored(NamedTuple):
    """A variable as it is in the file, with at least the `VALUE_ATTRIBUTES` that it has."""

    values: NDArray[Any]
    attributes: dict[str, Any]


def as_text(value: Any) -> str:
    """Text, be it stored with a fixed or a variable length, alone, in a list or as characters."""
    if isinstance(value, np.ndarray):
        value = value.tobytes() if value.dtype == "S1" else value.flat[0] if value.size else ""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return str(value).partition("\0")[0].strip()


def _as_floats(value: Any) -> Floats:
    """The numbers in an attribute. Some producers store them as text."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value.astype(np.float64, copy=False).ravel()
    try:
        return np.array(as_text(value).replace(",", " ").split(), np.float64)
    except ValueError:
        raise Error(f"found {as_text(value)!r}, expected a number") from None


class Dataset(ABC):
    """An open netCDF file. Paths are like "data/occultation/latitude"; "" is the root."""

    def __init__(self, source: Source) -> None:
        """Only a plain file on disk is left there."""
        self.name = source.name
        self.source = source if source.on_disk else Source(source.name, data=source.read())
        self.claims = Claims(self.source.stored_size or 0)
        #: Values that mean missing throughout this product. Its reader sets them.
        self.fills: Sequence[float] = ()

    @abstractmethod
    def __contains__(self, path: str) -> bool:
        """Whether there is such a variable or group."""

    @abstractmethod
    def _load(self, path: str) -> Stored:
        """A variable that exists, in memory that the caller may change."""

    @abstractmethod
    def _attribute(self, name: str, path: str) -> Any:
        """An attribute of a variable or group that exists, or None."""

    @abstractmethod
    def members(self, path: str) -> list[str]:
        """The names of the variables and groups in a group."""

    @abstractmethod
    def check_all(self) -> None:
        """Apply to the whole file the checks that reading applies, before a library reads it."""

    def preload(self, paths: Iterable[str]) -> None:  # noqa: B027 (only HDF5 gains by it)
        """Say which variables will be read next. Absent ones are ignored."""

    def close(self) -> None:  # noqa: B027 (only HDF5 holds anything)
        pass

    def warn(self, message: str) -> None:
        warn(DataWarning(f"{self.name}: {message}"))

    def first(self, *paths: str) -> str:
        """The first of the paths that exists; else the first, for the error message."""
        return next((path for path in paths if path in self), paths[0])

    def stored(self, path: str) -> Stored:
        if path not in self:
            raise Error(f"variable {path} is missing")
        return self._load(path)

    def numbers(
        self,
        path: str,
        unit: str | None = None,
        *,
        assumed: str | None = None,
        shape: tuple[int | None, ...] | None = None,
        difference: bool = False,
    ) -> Floats:
        """A variable, unpacked, in `unit`, with NaN where it is missing.

        Without a `units` attribute it is taken to be in `assumed`, or else in `unit`. Where `shape`
        has None, any length will do.
        """
        stored, attributes = self.stored(path)
        try:
            if stored.dtype.kind not in "fiub":
                raise Error("found text, expected numbers")
            if shape is not None:
                stored = _shaped(stored, shape)
            values = _unpack(stored, attributes, self.fills)
            if unit is None:
                return values
            spelling = as_text(attributes.get("units", "")).strip("-–")  # noqa: RUF001
            return units.convert(values, spelling or assumed or unit, unit, difference=difference)
        except Error as error:
            raise Error(f"variable {path}: {error}") from None

    def optional(self, path: str, unit: str | None = None, **options: Any) -> Floats | None:
        return self.numbers(path, unit, **options) if path in self else None

    def number(self, path: str, unit: str | None = None, *, assumed: str | None = None) -> float:
        return float(self.numbers(path, unit, assumed=assumed, shape=()))

    def text(self, path: str) -> str:
        return as_text(self.stored(path).values)

    def texts(self, path: str) -> list[str]:
        """A variable of several texts, each a string or a row of characters."""
        values = self.stored(path).values
        if values.dtype == "S1" and values.ndim and values.size:
            return list(map(as_text, values.reshape(-1, values.shape[-1])))
        return list(map(as_text, values.ravel()))

    def attribute(self, name: str, of: str = "") -> Any:
        """An attribute as it is stored, or None."""
        return self._attribute(name, of) if not of or of in self else None

    def text_attribute(self, name: str, of: str = "", *, required: bool = False) -> str:
        """The text, which is empty where an attribute is absent and not required."""
        value = self._required(name, of) if required else self.attribute(name, of)
        return "" if value is None else as_text(value)

    def numbers_attribute(self, name: str, count: int, *, required: bool = False) -> Floats:
        """A global attribute, with NaN where it is missing."""
        value = self._required(name, "") if required else self.attribute(name)
        try:
            values = np.empty(0) if value is None else _as_floats(value)
        except Error as error:
            raise Error(f"attribute {name}: {error}") from None
        if len(values) not in (0, count):
            raise Error(f"attribute {name} has {len(values)} values, expected {count}")
        return _unpack(values.copy(), {}, self.fills) if len(values) else np.full(count, math.nan)

    def number_attribute(self, name: str, *, required: bool = False) -> float:
        return float(self.numbers_attribute(name, 1, required=required)[0])

    def _required(self, name: str, of: str) -> Any:
        value = self.attribute(name, of)
        if value is None:
            raise Error(f"attribute {name} of {of or 'the file'} is missing")
        return value


def _shaped(values: NDArray[Any], shape: tuple[int | None, ...]) -> NDArray[Any]:
    if shape == () and values.size == 1:
        return values.reshape(())
    if values.ndim == len(shape) + 1 and len(values) == 1:  # saved again with a record dimension
        values = values[0]
    if values.ndim != len(shape) or any(
        length not in (None, found) for length, found in zip(shape, values.shape, strict=True)
    ):
        raise Error(f"found shape {values.shape}, expected {str(shape).replace('None', 'any')}")
    return values


def _unpack(stored: NDArray[Any], attributes: dict[str, Any], fills: Sequence[float]) -> Floats:
    """The values that `stored` stands for, perhaps in its own memory.

    `valid_range` is ignored: producers declare ranges that their good values exceed.
    """
    packed = "scale_factor" in attributes or "add_offset" in attributes
    markers = [] if packed else list(fills)
    for name in ("_FillValue", "missing_value"):
        if name in attributes:
            markers += _as_floats(attributes[name]).tolist()
    if stored.dtype.kind == "f":
        # A marker is compared as the variable would store it.
        markers.append(_DEFAULT_FILL)
        if stored.itemsize == 4:
            markers = [float(np.float32(marker)) for marker in markers if abs(marker) < 3e38]
    elif stored.dtype.kind != "b" and "_FillValue" not in attributes:
        span = 256**stored.itemsize
        # netCDF's default, and for plain integers EUMETSAT's marker too.
        signed = [1 - span // 2] if packed else [1 - span // 2, -span // 2]
        markers += [span - 1] if stored.dtype.kind == "u" else signed
    if stored.dtype == np.float32:
        with np.errstate(invalid="ignore"):  # a signalling NaN is missing like any other
            stored = stored.astype(np.float64)
    values = stored.astype(np.float64, copy=False)
    if values.size == 1:  # most of a header, and far quicker without NumPy
        if values.item() in markers:
            values.fill(math.nan)
    else:
        for marker in markers:
            if marker == marker:
                values[values == marker] = math.nan
    if packed:
        scale, offset = (
            _as_floats(attributes.get(*a)) for a in (("scale_factor", 1), ("add_offset", 0))
        )
        if scale.size != 1 or offset.size != 1:
            raise Error("scale_factor and add_offset must be one number each")
        values = np.asarray(values * scale[0] + offset[0])
    return values
