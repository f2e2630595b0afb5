"""A batch as a table, for pandas, Arrow and the writers."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec import _extras
from rocodec._errors import Error
from rocodec._formats.columns import (
    HEADER_CODES,
    HEADER_NUMBERS,
    array_at,
    flags_of,
    flat_name,
    names_of,
    places,
    unit_of,
)
from rocodec._model.batch import TABLES, Batch
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS
from rocodec._model.occultation import VECTORS


class Column(NamedTuple):
    """A column of a table. A code or a flag is -1 where it is missing, and a count never is."""

    kind: Literal["number", "count", "code", "flag", "time", "text"]
    values: NDArray[Any]
    unit: str | None = None
    #: For a value that many rows share: the index in `values` of each row's own.
    rows: NDArray[np.int32] | None = None

    def spread(self) -> NDArray[Any]:
        """A value for each row, in memory that the batch does not share."""
        return self.values.copy() if self.rows is None else self.values.take(self.rows)


def _header(batch: Batch, first: int) -> dict[str, Column]:
    table = {
        "occultation": Column("count", np.arange(first, first + len(batch), dtype=np.int32)),
        "time": Column("time", batch.time),
    }
    table |= {name: Column("text", names) for name, names in names_of(batch).items()}
    table |= {flat_name(path): Column("code", array_at(batch, path)) for path in HEADER_CODES}
    for path in HEADER_NUMBERS:
        table[flat_name(path)] = Column("number", array_at(batch, path), unit_of(path))
    for name in VECTORS:
        for axis, values in zip("xyz", getattr(batch, name).T, strict=True):
            table[f"{name}_{axis}"] = Column("number", values, unit_of(name))
    for name in BLOCKS:
        table[f"{name}_levels"] = Column("count", np.diff(getattr(batch, name).offsets))
    return table | {name: Column("flag", flags) for name, flags in flags_of(batch).items()}


def _levels(batch: Batch, block: str, count: int) -> dict[str, Column]:
    own, table = getattr(batch, block), {}
    for name in BLOCKS[block]._names():
        if name not in BLOCKS[block]._SIGNALS:
            values = np.full(count, np.nan) if getattr(own, name) is None else getattr(own, name)
            table[name] = Column("number", values, unit_of(f"{block}.{name}"))
    if block == "bending":
        table["signal_count"] = Column("count", own.signal_count)
        for name, values in own.corrected._asdict().items():
            table[name] = Column("number", values, unit_of(f"bending.{name}"))
    return table


def _signals(batch: Batch, level_of: NDArray[np.int32]) -> dict[str, Column]:
    own = batch.bending
    table = {n: Column("number", getattr(own, n), unit_of(f"bending.{n}")) for n in SIGNAL_COLUMNS}
    for name in ("latitude", "longitude"):
        table[name] = Column("number", getattr(own, name), unit_of(name), level_of)
    return table


def columns(batch: Batch, block: str, first: int = 0) -> dict[str, Column]:
    """One of the `TABLES`, whose names do not depend on the data.

    The occultations are numbered from `first`.
    """
    if block not in TABLES:
        raise Error(f"there is no table {block!r}; use one of {', '.join(TABLES)}")
    header = _header(batch, first)
    if block == "header":
        return header
    rows, levels = places(np.diff(getattr(batch, block.replace("signals", "bending")).offsets))
    if block == "signals":
        level_of, signals = places(batch.bending.signal_count)
        rows = rows[level_of]
        own = {"level": Column("count", levels, rows=level_of), "signal": Column("count", signals)}
        own |= _signals(batch, level_of)
    else:
        own = {"level": Column("count", levels)} | _levels(batch, block, len(rows))

    def repeated(*names: str, prefix: str = "") -> dict[str, Column]:
        return {prefix + name: header[name]._replace(rows=rows) for name in names}

    table = repeated("occultation", "time", "satellite_id") | own
    if "impact_parameter" in own:
        height = own["impact_parameter"].values - batch.radius_of_curvature[rows]
        table["impact_height"] = Column("number", height, "m")
    # Bending angles have a position of their own on each level.
    table |= repeated("latitude", "longitude", prefix="occultation_" * ("latitude" in own))
    table |= repeated("satellite_sub_id", "satellite_name", "gnss_name", "quality")
    return table | repeated(*(name for name, column in header.items() if column.kind == "flag"))


def to_pandas(batch: Batch, block: str) -> Any:
    pandas = _extras.require("pandas", "tables")
    table = {}
    for name, column in columns(batch, block).items():
        values = table[name] = column.spread()
        if column.kind == "code":
            table[name] = pandas.arrays.IntegerArray(values, values == -1)
        elif column.kind == "flag":
            table[name] = pandas.arrays.BooleanArray(values == 1, values == -1)
        elif column.kind == "text" and column.rows is not None:
            table[name] = pandas.Series(column.values).array.take(column.rows)
    return pandas.DataFrame(table, copy=False)


def _arrow_array(arrow: Any, column: Column) -> Any:
    """It is made from buffers, because Arrow's own conversion from NumPy imports pandas."""

    def bits(truths: NDArray[np.bool_]) -> Any:
        return arrow.py_buffer(np.packbits(truths, bitorder="little"))

    if column.kind == "text":
        texts = [text.encode() for text in column.values.tolist()]
        ends = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        buffers = [None, arrow.py_buffer(ends), arrow.py_buffer(b"".join(texts))]
        array = arrow.Array.from_buffers(arrow.string(), len(texts), buffers)
        if column.rows is None:
            return array
        return array.take(_arrow_array(arrow, Column("count", column.rows)))
    values = column.spread()
    given = column.values
    known = given == given if column.kind in ("number", "time") else given != -1
    if column.kind == "flag":
        kind, content = arrow.bool_(), bits(values == 1)
    elif column.kind == "time":
        kind, content = arrow.timestamp("ms", "UTC"), arrow.py_buffer(values.view(np.int64))
    else:
        kind, content = arrow.from_numpy_dtype(values.dtype), arrow.py_buffer(values)
    validity = None if known.all() else bits(column._replace(values=known).spread())
    return arrow.Array.from_buffers(kind, len(values), [validity, content])


def arrow_table(table: dict[str, Column]) -> Any:
    """A field that has a unit gives it in its metadata, as "units"."""
    arrow = _extras.require("pyarrow", "tables")
    arrays = [_arrow_array(arrow, column) for column in table.values()]
    fields = [
        arrow.field(name, array.type, metadata=column.unit and {"units": column.unit})
        for (name, column), array in zip(table.items(), arrays, strict=True)
    ]
    return arrow.Table.from_arrays(arrays, schema=arrow.schema(fields))


def to_arrow(batch: Batch, block: str) -> Any:
    return arrow_table(columns(batch, block))
