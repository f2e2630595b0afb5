"""netCDF files, made in memory from a plain description."""

import io
from collections.abc import Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._native import write_classic

from . import units
from .table import CHARACTERS, STRING, Row, Table
from .values import DEFAULT_FILL


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: Mapping[str, Any]


def _lengths(variables: Mapping[str, Variable]) -> dict[str, int]:
    return {
        d: n for v in variables.values() for d, n in zip(v.dimensions, v.values.shape, strict=True)
    }


def _classic_attributes(attributes: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(n, v if isinstance(v, str) else np.ravel(v).tolist()) for n, v in attributes.items()]


def classic(
    attributes: Mapping[str, Any], variables: Mapping[str, Variable], records: str
) -> bytes:
    """netCDF-3 classic, of float64, int32 and characters. The dimension `records` is unlimited."""
    lengths = _lengths(variables)
    return write_classic(
        [(name, None if name == records else length) for name, length in lengths.items()],
        _classic_attributes(attributes),
        [
            (
                name,
                list(map(list(lengths).index, dimensions)),
                values.tobytes() if values.dtype == "S1" else values.ravel(),
                _classic_attributes(own),
            )
            for name, (dimensions, values, own) in variables.items()
        ],
    )


def netcdf4(attributes: Mapping[str, Any], groups: Mapping[str, Mapping[str, Variable]]) -> bytes:
    """netCDF-4. The group "" is the root."""
    import h5netcdf

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as root:
        _set(root, attributes)
        for path, variables in groups.items():
            group = root.create_group(path) if path else root
            group.dimensions = _lengths(variables)
            for name, (dimensions, values, own) in variables.items():
                made = group.create_variable(
                    name, dimensions, values.dtype, fillvalue=own.get("_FillValue")
                )
                if values.size:
                    made[...] = values
                _set(made, {key: value for key, value in own.items() if key != "_FillValue"})
    return buffer.getvalue()


def _set(holder: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        # As characters, which every netCDF interface reads, and not as strings.
        holder.attrs[name] = (
            np.bytes_(value.encode()) if isinstance(value, str) and value else value
        )


def _stored(table: Table, row: Row, given: Any, shape: list[int], fill: Any) -> NDArray[Any]:
    if row.dtype == CHARACTERS:
        texts = np.char.encode(np.asarray("" if given is None else given, str))
        texts = np.broadcast_to(texts.astype(f"S{shape[-1]}"), shape[:-1])
        return np.frombuffer(texts.tobytes(), "S1").reshape(shape)
    if row.dtype == STRING:
        import h5py

        return np.array(np.broadcast_to("" if given is None else given, shape), h5py.string_dtype())
    values = np.broadcast_to(np.asarray(np.nan if given is None else given), shape)
    if row.unit and row.units:
        factor, offset = units.change(row.units, row.unit)
        values = (values - (0 if row.difference else offset)) / factor
    return np.where(np.isnan(values), fill, values).astype(row.dtype)


def _contents(
    table: Table, values: Mapping[str, Any], more: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], dict[str, Variable]]:
    rows = [row for row in table if row.key in values]
    lengths = dict(table.lengths)
    attributes: dict[str, dict[str, Any]] = {"": {}}
    for row in rows:
        if "@" not in row.path:
            lengths |= zip(row.axes or (), np.shape(values[row.key]), strict=False)
            attributes[row.path] = ({"units": row.units} if row.units else {}) | {**row.attributes}
    given = {}
    for row in rows:
        if "@" in row.path and (value := values[row.key]) is not None:
            given[row.path] = value if row.is_text else np.asarray(value, row.dtype)
    for path, value in (given | {**more}).items():
        holder, _, name = path.partition("@")
        attributes.setdefault(holder, {})[name] = value
    variables = {}
    for row in (row for row in rows if "@" not in row.path):
        own = {n: v for n, v in attributes.pop(row.path).items() if v is not None}
        if "_FillValue" in own:
            own["_FillValue"] = np.dtype(row.dtype).type(own["_FillValue"])
        fill = own.get("_FillValue", DEFAULT_FILL if table.fill is None else table.fill)
        shape = [lengths[name] for name in row.dimensions or ()]
        stored = _stored(table, row, values[row.key], shape, fill)
        variables[row.path] = Variable(row.dimensions or (), stored, own)
    return attributes, variables


def classic_file(table: Table, values: Mapping[str, Any], more: Mapping[str, Any] = {}) -> bytes:
    """A classic file of the rows whose keys are in `values`."""
    attributes, variables = _contents(table, values, more)
    return classic(attributes[""], variables, table.records or "")


def netcdf4_file(table: Table, values: Mapping[str, Any], more: Mapping[str, Any] = {}) -> bytes:
    """A netCDF-4 file of the rows whose keys are in `values`."""
    import h5netcdf

    attributes, variables = _contents(table, values, more)
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as root:
        for path, (dimensions, stored, own) in variables.items():
            folder, _, name = path.rpartition("/")
            group = root if not folder else root.get(folder) or root.create_group(folder)
            for dimension, length in zip(dimensions, stored.shape, strict=True):
                if dimension not in root.dimensions and dimension not in group.dimensions:
                    group.dimensions[dimension] = length
            made = group.create_variable(
                name, dimensions, stored.dtype, fillvalue=own.get("_FillValue")
            )
            if stored.size:
                made[...] = stored
            _set(made, {key: value for key, value in own.items() if key != "_FillValue"})
        for folder, own in attributes.items():
            _set(root if not folder else root.get(folder) or root.create_group(folder), own)
    return buffer.getvalue()


class Spool:
    """Collects the parts of one file along the table's `records`, and pads them to one shape."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._parts: list[tuple[int, Mapping[str, Any]]] = []
        #: The records so far, and the greatest length of each other dimension.
        self.lengths: dict[str, int] = {str(table.records): 0, **table.lengths}

    def __enter__(self) -> "Spool":
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.clear()

    def append(self, values: Mapping[str, Any]) -> None:
        own: dict[str, int] = {}
        for key, value in values.items():
            own |= zip(self._table[key].axes or (), np.shape(value), strict=False)
        start = self.lengths[records := str(self._table.records)]
        self.lengths |= {name: max(n, self.lengths.get(name, 0)) for name, n in own.items()}
        self.lengths[records] = start + own[records]
        self._parts.append((start, values))

    def _joined(self) -> dict[str, Any]:
        joined: dict[str, Any] = {}
        for start, values in self._parts:
            for key, value in values.items():
                row = self._table[key]
                if key not in joined:
                    shape = [self.lengths[name] for name in row.axes or ()]
                    joined[key] = (
                        np.full(shape, "", object) if row.is_text else np.full(shape, np.nan)
                    )
                if value is not None:
                    joined[key][start:][tuple(map(slice, np.shape(value)))] = value
        return joined

    def classic(
        self, out: IO[bytes], values: Mapping[str, Any] = {}, more: Mapping[str, Any] = {}
    ) -> None:
        out.write(classic_file(self._table, self._joined() | {**values}, more))

    def netcdf4(
        self, out: IO[bytes], values: Mapping[str, Any] = {}, more: Mapping[str, Any] = {}
    ) -> None:
        out.write(netcdf4_file(self._table, self._joined() | {**values}, more))
