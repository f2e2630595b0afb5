"""A batch as a table, for pandas and Arrow."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec import _extras
from rocodec._errors import Error
from rocodec._formats.columns import (
    HEADER_CODES,
    HEADER_NUMBERS,
    array_at,
    flat_name,
    names_of,
    places,
)
from rocodec._model.batch import TABLES, Batch
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS
from rocodec._model.occultation import VECTORS

_CODES = frozenset(map(flat_name, HEADER_CODES))


def _header(batch: Batch) -> dict[str, NDArray[Any]]:
    table: dict[str, NDArray[Any]]
    table = {"occultation": np.arange(len(batch), dtype=np.int32), "time": batch.time.copy()}
    table |= names_of(batch)
    table |= {flat_name(p): array_at(batch, p).copy() for p in (*HEADER_CODES, *HEADER_NUMBERS)}
    for name in VECTORS:
        table |= {f"{name}_{a}": getattr(batch, name)[:, i].copy() for i, a in enumerate("xyz")}
    return table | {f"{name}_levels": np.diff(getattr(batch, name).offsets) for name in BLOCKS}


def columns(batch: Batch, block: str) -> dict[str, NDArray[Any]]:
    """Arrays that share no memory with the batch. The names do not depend on the data."""
    if block not in TABLES:
        raise Error(f"there is no table {block!r}; use one of {', '.join(TABLES)}")
    if block == "header":
        return _header(batch)
    kind = "bending" if block == "signals" else block
    own = getattr(batch, kind)
    lengths = np.diff(own.offsets)
    rows, levels = places(lengths)
    table = {
        "occultation": rows,
        "time": np.repeat(batch.time, lengths),
        "satellite_id": np.repeat(batch.satellite_id, lengths),
        "level": levels,
    }
    if block == "signals":
        level_of, signals = places(own.signal_count)
        table = {name: values[level_of] for name, values in table.items()} | {"signal": signals}
        return table | {name: getattr(own, name).copy() for name in SIGNAL_COLUMNS}
    for name in BLOCKS[kind]._names():
        if name not in BLOCKS[kind]._SIGNALS:
            values = getattr(own, name)
            table[name] = np.full(len(rows), np.nan) if values is None else values.copy()
    return table | (own.corrected._asdict() if block == "bending" else {})


def to_pandas(batch: Batch, block: str) -> Any:
    pandas = _extras.require("pandas", "tables")
    table = {
        name: pandas.arrays.IntegerArray(values, values == -1) if name in _CODES else values
        for name, values in columns(batch, block).items()
    }
    return pandas.DataFrame(table, copy=False)


def to_arrow(batch: Batch, block: str) -> Any:
    arrow = _extras.require("pyarrow", "tables")
    table = {
        name: arrow.array(values, mask=values == -1)
        if name in _CODES
        else arrow.array(values, from_pandas=True)
        for name, values in columns(batch, block).items()
    }
    return arrow.table(table)
