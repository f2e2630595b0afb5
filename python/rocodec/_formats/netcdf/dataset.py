"""Variables and attributes as numbers in the model's units, whatever the container."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._files import limits
from rocodec._files.sources import Source
from rocodec._model.coerce import Floats
from rocodec._native import Declined, NetcdfFile
from rocodec._notes import Notes

from . import fetching
from .claims import Claims
from .table import Marker, Row, Table, Values
from .values import Attribute, as_text, as_texts

if TYPE_CHECKING:
    from .hdf5 import Hdf5File

VALUE_ATTRIBUTES = (
    "units",
    "_FillValue",
    "missing_value",
    "scale_factor",
    "add_offset",
    "_Unsigned",
)
_NO_RULES = Table(())


class Stored(NamedTuple):
    """A variable as it is in the file, with the `VALUE_ATTRIBUTES` that it has."""

    values: NDArray[Any]
    attributes: dict[str, Any]


class Dataset:
    """An open netCDF file. Paths are like "data/occultation/latitude"; "" is the root.

    The native code reads it for as long as it can. From the first thing that it declines, h5py
    reads a netCDF-4 file. A classic file has no other reader, so there that is an error.
    """

    def __init__(self, source: Source, *, is_classic: bool) -> None:
        """Only a plain file on disk is left there."""
        self.name = source.name
        self.source = source if source.on_disk else Source(source.name, data=source.read())
        self.claims = Claims(self.source.stored_size or 0)
        #: Values that mean missing throughout this file. Its reader sets them.
        self.fills: Sequence[Marker] = ()
        #: What its readers have to say. Whoever opened the file takes these.
        self.notes = Notes(self.name)
        self._is_classic = is_classic
        self._file: NetcdfFile | Hdf5File
        try:
            self._file = NetcdfFile(self.source.path or self.source.data, self.claims.limits)
        except Declined as cause:
            if (count := str(cause).removeprefix("variables: ")).isdigit():
                limits.check(int(count), limits.OBJECTS, "variables and groups")
            self._file = self._plain(cause)

    def _plain(self, cause: object) -> "Hdf5File":
        if self._is_classic:
            raise Error(f"the netCDF-3 file is truncated or damaged: {cause}") from None
        # Importing h5py takes as long as importing the rest, and most files do not need it.
        from .hdf5 import Hdf5File

        return Hdf5File(self.source, self.claims)

    def use_h5py(self, cause: object = "h5py cannot read it") -> "Hdf5File":
        """Leave the rest of the reading to the plain path."""
        if isinstance(native := self._file, NetcdfFile):
            self.claims.adopt(native.counted())
            self._file = plain = self._plain(cause)
            native.close()
            return plain
        return native

    def _ask(self, method: str, path: str, *arguments: Any) -> Any:
        try:
            return getattr(self._file, method)(path, *arguments)
        except Declined as cause:
            if self._is_classic and method == "read":
                self._claim(path)
            return getattr(self.use_h5py(cause), method)(path, *arguments)

    def _claim(self, *paths: str) -> None:
        """Counts variables of a classic file, and raises if they are beyond the limits."""
        assert isinstance(self._file, NetcdfFile)
        self.claims.adopt(self._file.counted())
        for path in paths:
            self.claims.add(path, self._file.shape(path), 1 if self._file.is_text(path) else 8)

    def close(self) -> None:
        self._file.close()

    def check_all(self) -> None:
        """Apply to the whole file the checks that reading applies, before a library reads it."""
        if self._is_classic:
            self._claim(*self.members(""))
        else:
            self.use_h5py().check_all()

    def ends_in_zeros(self, count: int) -> bool:
        """Whether the file's last `count` bytes are all 0."""
        with self.source.open() as stream:
            stream.seek(max(self.claims.size - count, 0))
            return stream.read(count) == bytes(count)

    def fetch(self, table: Table, records: slice | None = None) -> Values:
        """All the rows of a table: masked, unpacked, in the model's units and in order.

        `records` takes a range of the rows that lie along the table's record dimension.
        """
        part = None if records is None else (records.start or 0, records.stop)
        if isinstance(self._file, NetcdfFile):
            try:
                self._file.fetch(table.for_reading, found := Values(), self.fills, part)
                return found
            except Declined:
                pass
        return fetching.fetch(self, table, part)

    def fetch_record(self, table: Table) -> Values:
        """The same for a file of one record, whose numbers come without that dimension."""
        if isinstance(self._file, NetcdfFile):
            try:
                self._file.fetch(
                    table.for_reading, found := Values(), self.fills, None, one_record=True
                )
                return found
            except Declined:
                pass
        (record,) = fetching.each_record(table, fetching.fetch(self, table))
        return record

    def __contains__(self, path: str) -> bool:
        """Whether there is such a variable or group. A dimension alone is neither."""
        try:
            return self._file.contains(path)
        except Declined as cause:
            return self.use_h5py(cause).contains(path)

    def members(self, path: str) -> list[str]:
        """The names of the variables and groups in a group."""
        return self._ask("members", path)  # type: ignore[no-any-return]

    def first(self, *paths: str) -> str:
        """The first of the paths that exists; else the first, for the error message."""
        for path in paths:
            if path in self:
                return path
        return paths[0]

    def _ask_variable(self, method: str, path: str, *arguments: Any) -> Any:
        if path not in self:
            raise Error(f"variable {path} is missing")
        return self._ask(method, path, *arguments)

    def shape(self, path: str) -> tuple[int, ...]:
        return tuple(self._ask_variable("shape", path))

    def dimensions(self, path: str) -> tuple[str, ...]:
        """The names of a variable's dimensions. A name is empty where the file states none."""
        return tuple(self._ask_variable("dimensions", path))

    def stored(self, path: str, part: tuple[int, int] | None = None) -> Stored:
        """A variable, or the part of it from one index to another along its first dimension."""
        values = self._ask_variable("read", path, part)
        if not values.dtype.isnative:
            values = values.astype(values.dtype.newbyteorder("="))
        found = {name: self.attribute(name, path) for name in VALUE_ATTRIBUTES}
        return Stored(values, {name: own for name, own in found.items() if own is not None})

    def _row(self, row: Row, lengths: dict[str, int]) -> Any:
        return fetching.fetch_row(self, _NO_RULES, row, row.path, lengths, None)

    def numbers(
        self, path: str, unit: str | None = None, *, shape: tuple[int | None, ...] | None = None
    ) -> Floats:
        """One variable, as `fetch` gives it. Where `shape` has None, any length will do."""
        axes = None if shape is None else tuple(map(str, range(len(shape))))
        lengths = {str(axis): own for axis, own in enumerate(shape or ()) if own is not None}
        return np.asarray(self._row(Row(path, unit=unit, dimensions=axes), lengths))

    def optional(self, path: str) -> Floats | None:
        return self.numbers(path) if path in self else None

    def number(self, path: str, unit: str | None = None) -> float:
        return float(self.numbers(path, unit, shape=()))

    def text(self, path: str) -> str:
        return as_text(self.stored(path).values)

    def texts(self, path: str) -> list[str]:
        """A variable of several texts, each a string or a row of characters."""
        return as_texts(self.stored(path).values)

    def attribute(self, name: str, of: str = "") -> Attribute:
        """An attribute of the file, or of a variable or group, or None if there is none."""
        try:
            return self._file.attribute(of, name)
        except Declined as cause:
            return self.use_h5py(cause).attribute(of, name)

    def text_attribute(self, name: str, of: str = "") -> str:
        """The text, which is empty where there is no such attribute."""
        value = self.attribute(name, of)
        return "" if value is None else as_text(value)

    def number_attribute(self, name: str) -> float:
        """A global attribute's one number, which is NaN where there is no such attribute."""
        return math.nan if self.attribute(name) is None else float(self._row(Row(f"@{name}"), {}))
