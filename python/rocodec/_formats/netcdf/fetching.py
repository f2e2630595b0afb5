"""Fetches a table one row at a time. This is the plain path, and it words every error."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from rocodec._errors import Error

from .table import STRING, Row, Table, Values
from .values import as_floats, as_text, as_texts, fitted, unpack

if TYPE_CHECKING:
    from .dataset import Dataset

#: The first record that is wanted and the one after the last, or None for all.
Part: TypeAlias = tuple[int, int] | None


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


def fetch(dataset: "Dataset", table: Table, part: Part = None) -> Values:
    found, lengths = Values(), dict(table.lengths)
    found.empty, found.paths, found.reversed = set(), {}, set()
    for row in table:
        path = locate(dataset, row)
        if path is None and row.required:
            raise Error(missing(row.path))
        if path not in (None, row.path):
            found.paths[row.key] = str(path)
        value = found[row.key] = path and fetch_row(dataset, table, row, path, lengths, part)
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
                blanks |= {row.key: blank.tolist()} if blank.any() else {}
    for index, own in enumerate(zip(*columns.values(), strict=True)):
        record = Values(found)
        record.update(zip(columns, own, strict=True))
        record.empty = found.empty | {key for key, blank in blanks.items() if blank[index]}
        record.paths, record.reversed = found.paths, found.reversed
        yield record


def _runs_downward(found: Values, keys: tuple[str, ...]) -> bool:
    for key in keys:
        values = found.get(key.removeprefix("-"))
        if isinstance(values, np.ndarray) and len(known := values[np.isfinite(values)]) > 1:
            return bool(known[0] < known[-1] if key.startswith("-") else known[0] > known[-1])
    return False


def fetch_row(
    dataset: "Dataset", table: Table, row: Row, path: str, lengths: dict[str, int], part: Part
) -> Any:
    """One row that the file has at `path`. `lengths` gains the dimensions that it is first with."""
    holder, at, name = path.partition("@")
    axes = row.axes
    wanted = slice(*part) if part and axes and axes[0] == table.records else None
    stored: Any
    attributes: dict[str, Any]
    shape: tuple[int, ...] = ()
    is_cut = False
    if at:
        stored, attributes = dataset.attribute(name, holder), {}
    else:
        # A variable that has lost or gained a dimension is read whole, and cut afterwards.
        shape = dataset.shape(path)
        is_cut = wanted is not None and len(shape) == len(row.dimensions or ())
        stored, attributes = dataset.stored(path, part if is_cut else None)
    try:
        if row.is_text:
            if is_cut and row.dtype == STRING and stored.dtype == "S1" and len(shape) == 1:
                stored, is_cut = dataset.stored(path).values, False  # It is one row of characters.
            texts = as_text(stored) if axes == () else as_texts(stored)
            return texts[wanted] if wanted and not is_cut else texts
        if at:
            stored = as_floats(stored)
            if not stored.size and axes is not None:  # Blank text is no number.
                stored = np.full([lengths.get(axis, 0) for axis in axes], math.nan)
            shape = stored.shape
        elif stored.dtype.kind not in "fiub":
            raise Error("found text, expected numbers")
        if axes is not None:
            if not at and len(set(long := [n for n in shape if n > 1])) < len(long):
                _refuse_transposed(dataset.dimensions(path), axes)
            shape = _in_shape(shape, axes, table.records, lengths)
            stored = stored if is_cut else stored.reshape(shape)[wanted or ...]
        values = unpack(stored, attributes, [*dataset.fills, *table.markers, *row.markers])
        factor, offset = row.change(as_text(attributes.get("units", "")))
        with np.errstate(all="ignore"):  # A signalling NaN is missing like any other.
            values *= factor
            if offset:
                values += offset
        return float(values) if axes == () else values
    except Error as error:
        raise Error(f"{described(path)}: {error}") from None


def _refuse_transposed(found: tuple[str, ...], expected: tuple[str, ...]) -> None:
    """Where two dimensions have one length, only their names can show that they are swapped."""
    for index, name in enumerate(found if len(found) == len(expected) else ()):
        if name in expected and expected[index] != name:
            raise Error(f"found the dimensions {found}, expected {expected}")


def _in_shape(
    stored: tuple[int, ...], axes: tuple[str, ...], records: str | None, lengths: dict[str, int]
) -> tuple[int, ...]:
    if axes[:1] == (records,) and len(stored) == len(axes) - 1:
        stored = (1, *stored)
    shape = fitted(stored, tuple(map(lengths.get, axes)))
    lengths.update(zip(axes, shape, strict=True))
    return shape
