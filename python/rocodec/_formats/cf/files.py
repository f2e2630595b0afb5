"""Reads the dataset from a netCDF-4 file, some occultations at a time."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from rocodec._formats.netcdf import Dataset, ValueCounter, groups
from rocodec._formats.options import ReadOptions
from rocodec._model import ranges
from rocodec._model.batch import Batch

from . import MARK, QUIRKS, arrays, layout
from .table import (
    COORDINATES,
    EPOCHS,
    INDEXES,
    RECORD_ROWS,
    ROW,
    TABLE,
)

#: About this many values are read at once.
_VALUES_AT_ONCE = 1 << 20


def read(file: Dataset, options: ReadOptions) -> Iterator[Batch]:
    if _is_as_written(file):
        yield from _batches(file)
    elif len(batch := _through_xarray(file)):
        yield batch


def _is_as_written(file: Dataset) -> bool:
    """Whether the dimensions and units are as rocodec wrote them, so that xarray is not needed."""
    rows = [row for row in TABLE if row.path in file and row.path != "xyz"]
    return (
        all(name in file for name in ("time", *INDEXES))
        and all(file.dimensions(row.path)[: len(row.axes or ())] == row.axes for row in rows)
        and all(file.text_attribute("units", r.path) == r.units for r in rows if r.key != "time")
        and file.text_attribute("units", "time") in EPOCHS
        and file.text_attribute("calendar", "time") in ("", "standard", "proleptic_gregorian")
        and ("xyz" not in file or file.texts("xyz") == list("xyz"))
    )


def _batches(file: Dataset) -> Iterator[Batch]:
    layout.check_version(file.number_attribute(MARK))
    variables = [name for name in file.members("") if name not in (ROW, "letter")]
    layout.note_unknown(variables, file.notes)
    indexes = {name: file.numbers(name, shape=(None,)) for name in INDEXES}
    count = file.shape("time")[0]
    sizes = {ROW: count, "xyz": 3} | {name: len(index) for name, index in indexes.items()}
    each = _count_values(file, sizes) // max(count, 1) + 1
    units = file.text_attribute("units", "time")
    rows = (row._replace(units=units) if row.key == "time" else row for row in RECORD_ROWS)
    table = TABLE.with_rows(row for row in rows if row.path in file)
    step = max(_VALUES_AT_ONCE // each, 1)
    for start in range(0, count, step):
        fetched = dict(file.fetch(table, slice(start, min(start + step, count))))
        counted = fetched["time"]
        for row in ranges.impossible_in(counted, "source.time").tolist():
            file.notes.row = row
            name = f"the time of occultation {start + row}"
            counted[row] = ranges.possible(counted.item(row), "source.time", name, file.notes)
        milliseconds = np.where(abs(counted) < 1e17, counted.round(), np.nan)
        fetched["time"] = EPOCHS[units] + milliseconds.astype("m8[ms]")
        yield arrays.to_batch(fetched, indexes, file.notes, start)


def _through_xarray(file: Dataset) -> Batch:
    dataset = groups.groups(file, QUIRKS)["/"]
    _count_values(file, dataset.sizes)
    return layout.from_dataset(dataset, file.notes)


def _count_values(file: Dataset, sizes: Mapping[str, int]) -> int:
    """The number of values that reading goes through, if that is within the limits.

    A variable that lacks a dimension is repeated along it, so each counts at its full shape.
    """
    counter, total = ValueCounter(file.counter.size), 0
    counter.occultations(sizes.get(ROW, 1))
    for row in RECORD_ROWS:
        # A block's levels are gone through even if the file has no values for them.
        if row.path in file or row.key in ("bending.angle", *COORDINATES[3:]):
            counter.add(row.path, shape := [sizes.get(axis, 1) for axis in row.dimensions or ()])
            total += math.prod(shape)
    return total
