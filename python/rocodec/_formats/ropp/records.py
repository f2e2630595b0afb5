"""The records of a ROPP file, fetched a few at a time so that memory stays flat."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from rocodec._errors import Error
from rocodec._formats import zeros
from rocodec._formats.netcdf import STRING, Dataset, Row, Table, Values, each_record

from . import tables
from .tables import TABLE

#: The records that are fetched at once hold about this many bytes of the file, and are no more.
_BYTES_AT_ONCE, _RECORDS_AT_ONCE = 8 << 20, 200
_GRIDDED = ("temp", "press", "geop", "press_sfc")


def is_written_by_rocodec(dataset: Dataset) -> bool:
    """Whether rocodec wrote the file. Every release has written this variable."""
    return "wmo_time_significance" in dataset


def refuse_two_dimensions(dataset: Dataset) -> None:
    gridded = dataset.first(*_GRIDDED)
    if "lat_2d" in dataset or (gridded in dataset and "dim_horiz" in dataset.dimensions(gridded)):
        raise Error(
            "this is a two-dimensional ROPP file (it has dim_horiz), which holds a slice through "
            "a forecast, and no profile"
        )


def spans(dataset: Dataset) -> list[slice | None]:
    """The records to fetch together. None is all of them."""
    count = math.prod(dataset.shape("year"))
    dataset.counter.occultations(count)
    step = min(max(_BYTES_AT_ONCE * count // max(dataset.counter.size, 1), 1), _RECORDS_AT_ONCE)
    if count <= step:
        return [None]
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def table_of(*rows: Row, by_rocodec: bool = False) -> Table:
    """A table that also fetches the frame of each vector.

    rocodec never wrote the old markers, so in a file `by_rocodec` such a value is a true one.
    """
    frames = [
        Row(f"{row.path}@reference_frame", dtype=STRING)
        for row in rows
        if "reference_frame" in row.attributes
    ]
    if by_rocodec:
        rows = tuple(row._replace(markers=()) for row in rows)
    return TABLE.with_rows([*rows, *frames])


@functools.cache
def _table_of_one(name: str) -> Table:
    row = tables.BY_NAME[name]
    return table_of(row._replace(place=""))


class Record:
    """One profile of those that were fetched together. Its numbers have no record dimension."""

    def __init__(self, dataset: Dataset, span: slice | None, count: int) -> None:
        self.dataset, self._span, self.count = dataset, span, count
        self._more: dict[str, Values] = {}
        self.values: Values
        #: Its place among the `count` records that were fetched.
        self.index = 0

    @property
    def number_in_file(self) -> int:
        return (self._span.start if self._span else 0) + self.index + 1

    def text(self, key: str) -> str:
        texts, count = self.values[key], self.count
        if texts is None:
            raise Error(f"variable {key} is missing")
        if len(texts) != count:
            raise Error(f"variable {key} has {len(texts)} texts, but there are {count} profiles")
        return str(texts[self.index])

    def fetched(self, name: str) -> Values:
        """A long variable that is seldom needed, by its name, for all the records at hand."""
        if name not in self._more:
            table = _table_of_one(name)
            self._more[name] = self.dataset.fetch(table, self._span)
            if "xyz" in (table[name].dimensions or ()):  # A carrier of 0 is only unknown.
                zeros.refuse_at_end(self.dataset, table, self._more[name], [name])
        return self._more[name]


def each(dataset: Dataset, table: Table, by_rocodec: bool) -> Iterator[Record]:
    """The profiles in turn. The table must have the row "year"."""
    if not by_rocodec:
        refuse_two_dimensions(dataset)
        if abs((fill := dataset.number_attribute("_FillValue")) - tables.FILL) > 0:
            dataset.fills = (fill,)
    count = math.prod(dataset.shape("year"))
    if count == 1 and not by_rocodec:
        record = Record(dataset, None, 1)
        record.values = dataset.fetch(table, one_record=True)
        yield record
        return
    for span in spans(dataset):
        values = dataset.fetch(table, span)
        if by_rocodec:
            _restore_digits(values)
        record = Record(dataset, span, len(values["year"]))
        for index, of_record in enumerate(each_record(table, values)):
            record.index, record.values = index, of_record
            yield record


def _restore_digits(values: Values) -> None:
    """Takes each row in double precision from its twin, except where the row was edited since."""
    with np.errstate(over="ignore"):
        for key, twin in tables.EXACT.items():
            single, double = values.get(key), values.get(twin.key)
            if single is None or double is None:
                continue
            rounded = double.astype(np.float32).astype(np.float64)
            unedited = rounded.tobytes() == single.tobytes()
            values[key] = double if unedited else np.where(rounded == single, double, single)
