"""A product's table, which serves its reader, its writer, its checks and its page of the manual."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rocodec._native import NetcdfLayout, NetcdfTable

from . import units

#: A value that means missing, or the two ends of a range of them, in the file's units.
Marker: TypeAlias = float | tuple[float, float]

#: The types of a row that holds text: characters along its last dimension, and strings.
CHARACTERS, STRING = "S1", "str"


class Row(NamedTuple):
    """A variable or an attribute of a product."""

    #: "group/variable". An attribute is "group/variable@name", "group@name" or, if global, "@name".
    path: str
    #: The place in the model, such as "bending.angle". It is the row's key; without it, `path` is.
    place: str = ""
    #: The model's unit. With None, the values are neither converted nor are their units looked at.
    unit: str | None = None
    #: The file's units. They are written, and they are assumed where a file states none.
    units: str = ""
    #: The shape. Rows that name one dimension must agree in its length. None takes any shape.
    dimensions: tuple[str, ...] | None = ()
    #: The type that is written: one of NumPy's codes for numbers, `CHARACTERS` or `STRING`.
    #: A reader takes any type of number for any other, and either kind of text for the other.
    dtype: str = "f8"
    #: Whether the reader refuses a file that lacks it.
    required: bool = False
    #: Whether the specification demands it, so that `Dataset.check` reports a file that lacks it.
    specified: bool = False
    #: What is written beside `units`. A `_FillValue` is written with the variable's type.
    attributes: Mapping[str, Any] = MappingProxyType({})
    #: Whether the values are differences, such as errors, which take no offset between units.
    difference: bool = False
    #: What means missing in this row, beside the table's markers.
    markers: tuple[Marker, ...] = ()
    #: Other paths that a reader tries in turn, if the file lacks `path`.
    aliases: tuple[str, ...] = ()
    #: What the gate takes the values for, if `place` does not say: a path in `ranges.QUANTITIES`.
    #: Here and in `place`, a signal other than the corrected one is named in brackets.
    quantity: str = ""

    @property
    def key(self) -> str:
        return self.place or self.path

    @property
    def measures(self) -> str:
        """Gives the quantity that the row's numbers are. It is empty for text, and if unknown."""
        return "" if self.is_text else (self.quantity or self.place).removesuffix("[corrected]")

    @property
    def is_text(self) -> bool:
        return self.dtype in (CHARACTERS, STRING)

    @property
    def axes(self) -> tuple[str, ...] | None:
        """The dimensions of the values. Characters lose their last one when they become texts."""
        if self.dtype == CHARACTERS and self.dimensions:
            return self.dimensions[:-1]
        return self.dimensions

    def change(self, stated: str = "") -> tuple[float, float]:
        """The factor and then the offset that lead to the model's unit from those of a file."""
        if self.unit is None:
            return 1, 0
        factor, offset = units.change(units.stated(stated) or self.units or self.unit, self.unit)
        return factor, 0 if self.difference else offset


class Table:
    """Rows, and what holds for all of them. Make a table once, since it is compiled on first use.

    `lengths` gives the dimensions of fixed length. `markers` mean missing in every row, unless
    it is packed, and `fill` is what is written for a missing value where a row has no `_FillValue`.

    `upward` and `witnesses` are for the gate. `upward` gives, for each dimension of levels, the
    keys of rows that rise with height; a key after "-" is one that falls. `witnesses` are variables
    near the file's end that are never 0, and so tell an unfinished file from values that may be.

    `records` names the record dimension. It is unlimited in a classic file, and a reader gives it
    back to the variables of a file that was cut down to one record and lost it.
    """

    def __init__(
        self,
        rows: Iterable[Row],
        *,
        lengths: Mapping[str, int] | None = None,
        markers: Iterable[Marker] = (),
        fill: float | None = None,
        upward: Mapping[str, Iterable[str]] | None = None,
        witnesses: Iterable[Row] = (),
        records: str | None = None,
    ) -> None:
        self.rows = tuple(rows)
        self._by_key = {row.key: row for row in self.rows}
        if len(self._by_key) != len(self.rows):
            keys = [row.key for row in self.rows]
            raise ValueError(f"two rows have the key {max(keys, key=keys.count)!r}")
        self.lengths = dict(lengths or {})
        self.markers = tuple(markers)
        self.fill = fill
        self.upward = {dimension: tuple(keys) for dimension, keys in (upward or {}).items()}
        self.witnesses = tuple(witnesses)
        self.records = records

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, key: str) -> Row:
        return self._by_key[key]

    def __contains__(self, key: str) -> bool:
        return key in self._by_key

    def with_rows(self, rows: Iterable[Row]) -> "Table":
        """A table of other rows under the same rules."""
        return Table(
            rows,
            lengths=self.lengths,
            markers=self.markers,
            fill=self.fill,
            upward=self.upward,
            witnesses=self.witnesses,
            records=self.records,
        )

    @functools.cached_property
    def _numbers(self) -> dict[str, int]:
        """The number by which the native code knows each dimension."""
        used = (name for row in self.rows for name in row.dimensions or ())
        return {name: number for number, name in enumerate(dict.fromkeys(used))}

    def _dimensions(self) -> list[tuple[str, int | None]]:
        return [(name, self.lengths.get(name)) for name in self._numbers]

    @functools.cached_property
    def for_reading(self) -> NetcdfTable:
        rows, numbers, keys = self.rows, self._numbers, list(self._by_key)
        return NetcdfTable(
            keys,
            [
                (
                    [row.path, *row.aliases],
                    None if row.dimensions is None else [numbers[name] for name in row.dimensions],
                    row.dtype,
                    row.required,
                    row.specified,
                    row.unit is not None,
                    (*self.markers, *row.markers),
                )
                for row in rows
            ],
            self._dimensions(),
            numbers.get(self.records or ""),
            lambda index, stated: rows[index].change(stated),
        )

    @functools.cached_property
    def for_writing(self) -> NetcdfLayout:
        rows = []
        for row in self.rows:
            attributes = ({"units": row.units} if row.units else {}) | {**row.attributes}
            stated = {name: value for name, value in attributes.items() if value is not None}
            dimensions = [self._numbers[name] for name in row.dimensions or ()]
            rows.append((row.key, row.path, dimensions, row.dtype, row.change(), stated))
        records = self._numbers.get(self.records or "")
        return NetcdfLayout(rows, self._dimensions(), records, self.fill)

    def classic_file(self, values: Mapping[str, Any], more: Mapping[str, Any] = {}) -> bytes:
        """Makes a netCDF-3 file, in which `records` is the unlimited dimension.

        `values` has an entry, by key, for each row that is written. Numbers are in the model's
        unit. NaN is stored as the row's `_FillValue`, or else as the table's fill. One number or
        text stands for a whole variable, and so None is one that is all fill; an attribute with
        None is left out. `more` sets attributes for this file, by paths such as "lat@valid_range",
        in the types that they have. There None removes one.
        """
        return self.for_writing.write(True, dict(values), dict(more), {}, False)

    def netcdf4_file(
        self, values: Mapping[str, Any], more: Mapping[str, Any] = {}, *, strings: bool = False
    ) -> bytes:
        """Makes a netCDF-4 file likewise. With `strings`, text attributes are not characters.

        `records` is a dimension of the root. Any other lies in the group of the first variable that
        uses it. All have fixed lengths.
        """
        return self.for_writing.write(False, dict(values), dict(more), {}, strings)


class Values(dict[str, Any]):
    """What a file holds for each key of a table, or None where the file lacks the row.

    Numbers are a float if the row has no dimensions, and else a contiguous float64 array that the
    caller owns. They are in the model's unit, and NaN where they are missing. Text is a str if the
    row has no dimensions, and else a flat list of them.
    """

    __slots__ = ("empty", "paths")

    #: The keys of the rows that are absent, or in which every number is missing or text is blank.
    empty: set[str]
    #: The path of each row that was found under one of its aliases.
    paths: dict[str, str]

    def held(self, key: str) -> Any:
        """Gives a row's values, or None if it holds none or was not fetched."""
        return None if key in self.empty else self.get(key)

    def put(self, key: str, numbers: Any) -> None:
        """Replaces a row's numbers."""
        self[key] = numbers
        if np.isnan(numbers).all():
            self.empty.add(key)

    def source_of(self, row: Row) -> str:
        """Names the variable or attribute at which a row was found."""
        path = self.paths.get(row.key, row.path)
        return f"attribute {path.removeprefix('@')}" if "@" in path else f"variable {path}"

    def number(self, key: str) -> float:
        """Gives a row's one number, or NaN."""
        return math.nan if (value := self.get(key)) is None else value

    def numbers(self, keys: Iterable[str]) -> list[float]:
        return [math.nan if value is None else value for value in map(self.get, keys)]


def each_record(table: Table, found: Values) -> Iterator[Values]:
    """The fetched values of each record in turn. Texts, and rows with no records, stay whole."""
    columns = {}
    blanks: dict[str, list[bool]] = {}
    for row in table:
        values = found[row.key]
        if isinstance(values, np.ndarray) and (row.axes or ())[:1] == (table.records,):
            columns[row.key] = values.tolist() if values.ndim == 1 else values
            if row.key not in found.empty:
                blank = np.asarray(np.isnan(values).all(axis=tuple(range(1, values.ndim))))
                if blank.any():
                    blanks[row.key] = blank.tolist()
    for index, record_values in enumerate(zip(*columns.values(), strict=True)):
        record = Values(found)
        record.update(zip(columns, record_values, strict=True))
        record.empty = found.empty | {key for key, blank in blanks.items() if blank[index]}
        record.paths = found.paths
        yield record
