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

from . import fetching, units
from .claims import Claims
from .table import Marker, Table, Values
from .values import as_floats, as_text, as_texts, shaped, unpack

VALUE_ATTRIBUTES = ("units", "_FillValue", "missing_value", "scale_factor", "add_offset")


class Stored(NamedTuple):
    """A variable as it is in the file, with at least the `VALUE_ATTRIBUTES` that it has."""

    values: NDArray[Any]
    attributes: dict[str, Any]


class Dataset(ABC):
    """An open netCDF file. Paths are like "data/occultation/latitude"; "" is the root."""

    def __init__(self, source: Source) -> None:
        """Only a plain file on disk is left there."""
        self.name = source.name
        self.source = source if source.on_disk else Source(source.name, data=source.read())
        self.claims = Claims(self.source.stored_size or 0)
        #: Values that mean missing throughout this product. Its reader sets them.
        self.fills: Sequence[Marker] = ()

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

    def fetch(self, table: Table) -> Values:
        """All the rows of a table: masked, unpacked, in the model's units and in order."""
        return fetching.fetch(self, table)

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
                stored = shaped(stored, shape)
            values = unpack(stored, attributes, self.fills)
            if unit is None:
                return values
            spelling = units.stated(as_text(attributes.get("units", "")))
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
        return as_texts(self.stored(path).values)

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
            values = np.empty(0) if value is None else as_floats(value)
        except Error as error:
            raise Error(f"attribute {name}: {error}") from None
        if len(values) not in (0, count):
            raise Error(f"attribute {name} has {len(values)} values, expected {count}")
        return unpack(values.copy(), {}, self.fills) if len(values) else np.full(count, math.nan)

    def number_attribute(self, name: str, *, required: bool = False) -> float:
        return float(self.numbers_attribute(name, 1, required=required)[0])

    def _required(self, name: str, of: str) -> Any:
        value = self.attribute(name, of)
        if value is None:
            raise Error(f"attribute {name} of {of or 'the file'} is missing")
        return value
