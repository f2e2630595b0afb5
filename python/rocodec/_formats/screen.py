"""The first half of the gate: what holds for a product's values before anything is made of them.

An unfinished file is refused, impossible values become missing, and the levels are put in order.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rocodec._errors import Error
from rocodec._model import ranges
from rocodec._native import Survey
from rocodec._native import turn_upward as turn

from . import zeros
from .netcdf import Dataset, Row, Table, Values


class _Levels(NamedTuple):
    """One dimension of levels."""

    #: The keys that decide the order, each with whether its values fall with height.
    deciding: list[tuple[str, bool]]
    keys: list[str]


def fetch(dataset: Dataset, table: Table) -> Values:
    """Gives the values of a producer's file of one sounding, as they pass this half of the gate."""
    values = as_stored(dataset, table)
    clean(dataset, table, values)
    turn_upward(table, values)
    return values


def as_stored(dataset: Dataset, table: Table) -> Values:
    """Fetches a table. A block of which the file has no variable has no levels."""
    try:
        return dataset.fetch(table)
    except Error:
        blocks = ([table[key] for key in levels.keys] for levels in _levels(table))
        absent = {row.key for rows in blocks if not _has_any(dataset, rows) for row in rows}
        if not absent:
            raise
    values = dataset.fetch(table.with_rows(row for row in table if row.key not in absent))
    values.update({key: np.empty(0) if table[key].required else None for key in absent})
    values.empty |= absent
    return values


def _has_any(dataset: Dataset, rows: Iterable[Row]) -> bool:
    return any(path in dataset for row in rows for path in (row.path, *row.aliases))


def clean(
    dataset: Dataset, table: Table, values: Values, *, is_rounded: bool = False, place: str = ""
) -> None:
    """Makes one sounding's impossible values missing, or refuses it as unfinished.

    `is_rounded` is for a file that rocodec wrote, in which BUFR may have rounded values to 0.
    `place` starts the warning, and tells the soundings of a file apart.
    """
    survey = _survey(table)
    impossible, zeroed = survey(values)
    clauses = []
    if zeroed:
        clauses = zeros.judge(dataset, table, values, zeroed, is_rounded=is_rounded)
        impossible, _ = survey(values)
    for key, indices in impossible:
        row = table[key]
        name = values.source_of(row)
        if not row.measures.startswith("source."):
            name = f"{row.measures} ({name})"
        clauses.append(ranges.describe(name, _path(row), values[key], indices))
        values.put(key, ranges.without(values[key], indices))
    if clauses:
        dataset.notes.warn(ranges.warning(clauses, place), dataset.notes.row)


def turn_upward(table: Table, values: Values) -> None:
    """Reverses each block that runs from the top down by most of its steps. Nothing is sorted."""
    for deciding, keys in _levels(table):
        turn(values, deciding, keys)


def _path(row: Row) -> str:
    return row.measures.partition("[")[0]


@functools.lru_cache(64)
def _survey(table: Table) -> Survey:
    sought = []
    for row in table:
        if row.quantity or _path(row) in ranges.QUANTITIES:
            possible = ranges.QUANTITIES[_path(row)].possible
            finds_zeros = row.measures not in zeros.UNREMARKABLE
            sought.append(ranges.Sought(row.key, possible, row.change(), finds_zeros))
    return Survey(sought)


@functools.lru_cache(64)
def _levels(table: Table) -> list[_Levels]:
    found = []
    for dimension, signed in table.upward.items():
        deciding = [(key.removeprefix("-"), key.startswith("-")) for key in signed]
        along = (row for row in table if dimension in (row.dimensions or ()) and not row.is_text)
        found.append(_Levels(deciding, [row.key for row in along]))
    return found
