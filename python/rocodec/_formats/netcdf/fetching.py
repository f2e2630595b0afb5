"""Fetches a table one row at a time. This is the plain path, and it words every error."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error

from . import units
from .table import Marker, Row, Table, Values
from .values import as_floats, as_text, as_texts, shaped, unpack

if TYPE_CHECKING:
    from .dataset import Dataset


def described(path: str) -> str:
    """How an error names a variable or an attribute."""
    holder, at, name = path.partition("@")
    if not at:
        return f"variable {path}"
    return f"attribute {name} of {holder}" if holder else f"attribute {name}"


def missing(path: str) -> str:
    return f"{described(path)}{' of the file' * path.startswith('@')} is missing"


def locate(dataset: "Dataset", row: Row) -> str | None:
    """The first of the row's paths that the file has."""
    for path in (row.path, *row.aliases):
        holder, at, name = path.partition("@")
        if dataset.attribute(name, holder) is not None if at else path in dataset:
            return path
    return None


def fetch(dataset: "Dataset", table: Table) -> Values:
    found, lengths = Values(), dict(table.lengths)
    found.empty, found.paths, found.reversed = set(), {}, set()
    for row in table:
        path = locate(dataset, row)
        if path is None and row.required:
            raise Error(missing(row.path))
        if path not in (None, row.path):
            found.paths[row.key] = str(path)
        value = found[row.key] = path and fetch_row(dataset, table, row, path, lengths)
        if value is None or (not any(value) if row.is_text else np.isnan(value).all()):
            found.empty.add(row.key)
    for dimension, keys in table.upward.items():
        if _runs_downward(found, keys):
            found.reversed.add(dimension)
            for row in table:
                axes, value = row.axes or (), found[row.key]
                if dimension in axes and isinstance(value, np.ndarray):
                    found[row.key] = np.flip(value, axes.index(dimension)).copy()
    return found


def _runs_downward(found: Values, keys: tuple[str, ...]) -> bool:
    for key in keys:
        values = found.get(key.removeprefix("-"))
        if isinstance(values, np.ndarray) and len(known := values[np.isfinite(values)]) > 1:
            return bool(known[0] < known[-1] if key.startswith("-") else known[0] > known[-1])
    return False


def fetch_row(
    dataset: "Dataset", table: Table, row: Row, path: str, lengths: dict[str, int]
) -> Any:
    """One row that the file has at `path`. `lengths` gains the dimensions that it is first with."""
    holder, at, name = path.partition("@")
    stored, attributes = (dataset.attribute(name, holder), {}) if at else dataset.stored(path)
    try:
        if row.is_text:
            return as_text(stored) if row.axes == () else as_texts(stored)
        if at:
            stored = as_floats(stored)
            if not stored.size and (axes := row.axes) is not None:  # Blank text is no number.
                stored = np.full([lengths.get(axis, 0) for axis in axes], math.nan)
        elif stored.dtype.kind not in "fiub":
            raise Error("found text, expected numbers")
        if row.dimensions is not None:
            stored = _in_shape(stored, row.dimensions, table.records, lengths)
        markers: list[Marker] = [*dataset.fills, *table.markers, *row.markers]
        values = unpack(stored, attributes, markers)
        if row.unit is not None:
            spelling = units.stated(as_text(attributes.get("units", ""))) or row.units or row.unit
            values = units.convert(values, spelling, row.unit, difference=row.difference)
        return float(values) if row.dimensions == () else values
    except Error as error:
        raise Error(f"{described(path)}: {error}") from None


def _in_shape(
    stored: NDArray[Any], dimensions: tuple[str, ...], records: str | None, lengths: dict[str, int]
) -> NDArray[Any]:
    if dimensions[:1] == (records,) and stored.ndim == len(dimensions) - 1:
        stored = stored[np.newaxis]
    stored = shaped(stored, tuple(map(lengths.get, dimensions)))
    lengths.update(zip(dimensions, stored.shape, strict=True))
    return stored
