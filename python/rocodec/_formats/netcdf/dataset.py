"""Variables and attributes as numbers in the model's units, whatever the container."""

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rocodec._files.sources import Source
from rocodec._model.coerce import Floats
from rocodec._native import NetcdfFile
from rocodec._notes import Finding, Notes

from .counter import ValueCounter
from .table import STRING, Marker, Row, Table, Values

if TYPE_CHECKING:
    from .hdf5 import Hdf5File


def _open_h5py(source: Source, counter: ValueCounter, counted: dict[str, int]) -> "Hdf5File":
    # Importing h5py takes as long as importing the rest, and most files do not need it.
    from .hdf5 import Hdf5File

    counter.adopt(counted)
    return Hdf5File(source, counter)


@functools.lru_cache(256)
def _table_of_one(
    path: str, unit: str | None, shape: tuple[int | None, ...] | None, dtype: str
) -> Table:
    """A table of one row, which is required unless it is an attribute."""
    axes = None if shape is None else tuple(map(str, range(len(shape))))
    lengths = {str(axis): length for axis, length in enumerate(shape or ()) if length is not None}
    row = Row(path, unit=unit, dimensions=axes, dtype=dtype, required="@" not in path)
    return Table([row], lengths=lengths)


def _ends(records: slice | None) -> tuple[int, int] | None:
    return None if records is None else (records.start or 0, records.stop)


class Dataset:
    """An open netCDF file. Paths are like "data/occultation/latitude"; "" is the root.

    The native code reads it for as long as it can. From the first thing that it does not support,
    h5py reads a netCDF-4 file. A classic file has no other reader, so there that is an error.
    Damage is an error in both.
    """

    def __init__(self, source: Source, *, is_classic: bool) -> None:
        """Opens a plain file on disk where it is, and reads any other into memory."""
        self.name = source.name
        self.source = source if source.path else Source(source.name, data=source.read())
        self.counter = ValueCounter(self.source.stored_size or 0)
        #: Values that mean missing throughout this file. Its reader sets them.
        self.fills: Sequence[Marker] = ()
        #: What its readers have to say. Whoever opened the file takes these.
        self.notes = Notes(self.name)
        self._is_classic = is_classic
        open_h5py = functools.partial(_open_h5py, self.source, self.counter)
        content = self.source.path or self.source.data
        self._file: NetcdfFile[Hdf5File] = NetcdfFile(content, self.counter.limits, open_h5py)

    def use_h5py(self) -> "Hdf5File":
        """Leave the rest of the reading of a netCDF-4 file to h5py."""
        return self._file.use_h5py()

    def close(self) -> None:
        self._file.close()

    def check_all(self) -> None:
        """Apply to the whole file the checks that reading applies, before a library reads it."""
        if self._is_classic:
            self._file.count_all()
        else:
            self.use_h5py().check_all()

    def ends_in_zeros(self, count: int) -> bool:
        """Whether the file's last `count` bytes are all 0."""
        with self.source.open() as stream:
            stream.seek(max(self.counter.size - count, 0))
            return stream.read(count) == bytes(count)

    def fetch(
        self, table: Table, records: slice | None = None, *, one_record: bool = False
    ) -> Values:
        """All the rows of a table: masked, unpacked and in the model's units.

        `records` takes a range of the rows that lie along the table's record dimension. With
        `one_record`, the file has only one, and its numbers come without that dimension.
        """
        found = Values()
        self._file.fetch(table.for_reading, found, self.fills, _ends(records), one_record)
        return found

    def check(self, table: Table, records: slice | None = None) -> list[Finding]:
        """Gives an error for each row that is demanded and absent, or that cannot be fetched."""
        faults = self._file.check(table.for_reading, self.fills, _ends(records))
        return [Finding("error", fault) for fault in faults]

    def __contains__(self, path: str) -> bool:
        """Whether there is such a variable or group. A dimension alone is neither."""
        return self._file.contains(path)

    def members(self, path: str) -> list[str]:
        """The names of the variables and groups in a group."""
        return self._file.members(path)

    def first(self, *paths: str) -> str:
        """The first of the paths that exists; else the first, for the error message."""
        for path in paths:
            if path in self:
                return path
        return paths[0]

    def shape(self, path: str) -> tuple[int, ...]:
        return tuple(self._file.shape(path))

    def dimensions(self, path: str) -> tuple[str, ...]:
        """The names of a variable's dimensions. A name is empty where the file states none."""
        return tuple(self._file.dimensions(path))

    def is_text(self, path: str) -> bool:
        return self._file.is_text(path)

    def _fetch_one(
        self, path: str, unit: str | None, shape: tuple[int | None, ...] | None, dtype: str
    ) -> Any:
        return self.fetch(_table_of_one(path, unit, shape, dtype))[path]

    def numbers(
        self, path: str, unit: str | None = None, *, shape: tuple[int | None, ...] | None = None
    ) -> Floats:
        """One variable, as `fetch` gives it. Where `shape` has None, any length will do."""
        return np.asarray(self._fetch_one(path, unit, shape, "f8"))

    def optional(self, path: str) -> Floats | None:
        return self.numbers(path) if path in self else None

    def number(self, path: str, unit: str | None = None) -> float:
        return float(self._fetch_one(path, unit, (), "f8"))

    def text(self, path: str) -> str:
        return str(self._fetch_one(path, None, (), STRING))

    def texts(self, path: str) -> list[str]:
        """A variable of several texts, each a string or a row of characters."""
        return list(self._fetch_one(path, None, None, STRING))

    def attribute(self, name: str, of: str = "") -> Floats | str | list[str] | None:
        """An attribute of the file, or of a variable or group, or None if there is none.

        It is an array of numbers, one text, or a list if it has several texts or none.
        """
        return self._file.attribute(of, name)

    def text_attribute(self, name: str, of: str = "") -> str:
        """The text, which is empty where there is no such attribute."""
        return self._file.attribute_text(of, name)

    def attribute_numbers(self, name: str, of: str = "") -> list[float]:
        """An attribute's numbers, unmasked, even if stored as text. An absent one has none."""
        return self._file.attribute_numbers(of, name)

    def number_attribute(self, name: str) -> float:
        """A global attribute's one number, which is NaN where there is no such attribute."""
        number = self._fetch_one(f"@{name}", None, (), "f8")
        return math.nan if number is None else float(number)
