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
    places_in_rows,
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
    #: For values that several rows share: how many rows each of them stands for.
    repeats: NDArray[np.int64] | None = None

    def spread(self) -> NDArray[Any]:
        """A value for each row, in memory that the batch does not share."""
        return self.values.copy() if self.repeats is None else self.values.repeat(self.repeats)

    def for_rows(self, items: NDArray[Any]) -> NDArray[Any]:
        """An item for each row, from an array that has one for each of the `values`."""
        return items if self.repeats is None else items.repeat(self.repeats)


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
    arrays, table = getattr(batch, block), {}
    for name in BLOCKS[block]._NAMES:
        if name not in BLOCKS[block]._SIGNALS:
            values = getattr(arrays, name)
            if values is None:
                values = np.full(count, np.nan)
            table[name] = Column("number", values, unit_of(f"{block}.{name}"))
    if block == "bending":
        table["signal_count"] = Column("count", arrays.signal_count)
        for name, values in arrays.corrected._asdict().items():
            table[name] = Column("number", values, unit_of(f"bending.{name}"))
    return table


def _signals(batch: Batch, counts: NDArray[np.int64]) -> dict[str, Column]:
    bending = batch.bending
    table = {
        n: Column("number", getattr(bending, n), unit_of(f"bending.{n}")) for n in SIGNAL_COLUMNS
    }
    for name in ("latitude", "longitude"):
        table[name] = Column("number", getattr(bending, name), unit_of(name), counts)
    return table


def row_offsets(batch: Batch, block: str) -> NDArray[np.int64]:
    """Gives the row of a table of levels or signals at which each occultation starts."""
    if block not in TABLES:
        raise Error(f"there is no table {block!r}; use one of {', '.join(TABLES)}")
    return batch.bending._signal_offsets if block == "signals" else getattr(batch, block).offsets


def columns(batch: Batch, block: str, first: int = 0) -> dict[str, Column]:
    """One of the `TABLES`, whose names do not depend on the data.

    The occultations are numbered from `first`.
    """
    header = _header(batch, first)
    if block == "header":
        return header
    offsets = row_offsets(batch, block)
    levels = places_in_rows(np.diff(row_offsets(batch, block.replace("signals", "bending"))))
    if block == "signals":
        counts = batch.bending.signal_count.astype(np.int64)
        of_block = {"level": Column("count", levels, repeats=counts)}
        of_block |= {"signal": Column("count", places_in_rows(counts))} | _signals(batch, counts)
    else:
        of_block = {"level": Column("count", levels)} | _levels(batch, block, len(levels))
    lengths = np.diff(offsets)

    def repeated(*names: str, prefix: str = "") -> dict[str, Column]:
        return {prefix + name: header[name]._replace(repeats=lengths) for name in names}

    table = repeated("occultation", "time", "satellite_id") | of_block
    if "impact_parameter" in of_block:
        height = of_block["impact_parameter"].values - batch.radius_of_curvature.repeat(lengths)
        table["impact_height"] = Column("number", height, "m")
    # Bending angles have a position of their own on each level.
    prefix = "occultation_" if "latitude" in of_block else ""
    table |= repeated("latitude", "longitude", prefix=prefix)
    table |= repeated("satellite_sub_id", "satellite_name", "gnss_name", "quality")
    return table | repeated(*(name for name, column in header.items() if column.kind == "flag"))


def to_pandas(batch: Batch, block: str) -> Any:
    pandas = _extras.require("pandas", "tables")
    table = {}
    for name, column in columns(batch, block).items():
        if column.kind == "text":
            # pandas converts each text once, however many rows share it.
            which = column.for_rows(np.arange(len(column.values)))
            table[name] = pandas.Series(column.values).array.take(which)
            continue
        values = table[name] = column.spread()
        if column.kind == "code":
            table[name] = pandas.arrays.IntegerArray(values, values == -1)
        elif column.kind == "flag":
            table[name] = pandas.arrays.BooleanArray(values == 1, values == -1)
    return pandas.DataFrame(table, copy=False)


def _arrow_texts(arrow: Any, column: Column) -> Any:
    texts = [text.encode() for text in column.values.tolist()]
    lengths = column.for_rows(np.array([len(text) for text in texts], np.int32))
    ends = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=ends[1:])
    if column.repeats is not None:
        texts = [text * count for text, count in zip(texts, column.repeats.tolist(), strict=True)]
    buffers = [None, arrow.py_buffer(ends), arrow.py_buffer(b"".join(texts))]
    return arrow.Array.from_buffers(arrow.string(), len(lengths), buffers)


def _arrow_array(arrow: Any, column: Column, zone: str | None) -> Any:
    """A column as an Arrow array.

    It is made from buffers, because Arrow's own conversion from NumPy imports pandas.
    """
    if column.kind == "text":
        return _arrow_texts(arrow, column)
    given = column.values
    count = len(given) if column.repeats is None else int(column.repeats.sum())

    def bits(truths: NDArray[np.bool_]) -> Any:
        if truths.all() or not truths.any():
            byte = 255 if truths.any() else 0
            return arrow.py_buffer(np.full((count + 7) // 8, byte, np.uint8))
        return arrow.py_buffer(np.packbits(column.for_rows(truths), bitorder="little"))

    if column.kind == "flag":
        kind, content = arrow.bool_(), bits(given == 1)
    else:
        values = np.ascontiguousarray(column.for_rows(given))
        if column.kind == "time":
            kind, content = arrow.timestamp("ms", zone), arrow.py_buffer(values.view(np.int64))
        else:
            kind, content = arrow.from_numpy_dtype(values.dtype), arrow.py_buffer(values)
    known = given == given if column.kind in ("number", "time") else given != -1
    return arrow.Array.from_buffers(kind, count, [None if known.all() else bits(known), content])


def arrow_table(table: dict[str, Column], zone: str | None) -> Any:
    """An Arrow table that shares the columns' memory.

    A field with a unit gives it in its metadata, as "units".
    """
    arrow = _extras.require("pyarrow", "tables")
    arrays = [_arrow_array(arrow, column, zone) for column in table.values()]
    fields = [
        arrow.field(name, array.type, metadata=column.unit and {"units": column.unit})
        for (name, column), array in zip(table.items(), arrays, strict=True)
    ]
    return arrow.Table.from_arrays(arrays, schema=arrow.schema(fields))


def to_arrow(batch: Batch, block: str) -> Any:
    """One of the `TABLES` as an Arrow table, in memory that the batch does not share.

    The times have no zone, so that they compare with NumPy's and with those of `to_pandas`.
    """
    copies = {
        name: column._replace(values=column.values.copy())
        for name, column in columns(batch, block).items()
    }
    return arrow_table(copies, None)
