"""Writes CSV, TSV, JSON and JSON Lines."""

import gzip
import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rocodec import _native
from rocodec._formats import headers
from rocodec._formats.format import Lost
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._model.coerce import Floats

from . import frames
from .frames import Column


def _cell(column: Column, value: Any, separator: str) -> str:
    if column.kind == "text":
        plain = not {separator, '"', "\n", "\r"} & set(value)
        return str(value) if plain else '"{}"'.format(value.replace('"', '""'))
    if column.kind == "time":
        return "" if value == "NaT" else f"{value}Z"
    if column.kind == "number":
        return repr(value) if value == value else ""
    return "" if value == -1 else str(bool(value) if column.kind == "flag" else value)


def _cells(column: Column, separator: str) -> Floats | tuple[list[str], NDArray[np.int32]]:
    """The column as the core takes it. A value that many rows share is spelled once."""
    if column.kind == "number" and column.repeats is None:
        return column.values
    distinct, inverse = np.unique(column.values, return_inverse=True)
    if column.kind == "time":
        distinct = np.datetime_as_string(distinct, "us")
    texts = [_cell(column, value, separator) for value in distinct.tolist()]
    return texts, column.for_rows(inverse.astype(np.int32))


def delimited(
    batches: Iterable[Batch], out: IO[bytes], lost: Lost, *, block: str, separator: str
) -> None:
    out.write(f"{separator.join(frames.columns(Batch(), block))}\n".encode())
    for table in frames.tables_of(batches, block, lost):
        out.write(_native.delimited([_cells(own, separator) for own in table.values()], separator))


def _objects(batches: Iterable[Batch]) -> Iterator[bytes]:
    for occ in chain.from_iterable(batches):
        blocks = {name: headers.plain(getattr(occ, name)._values()) for name in BLOCKS}
        yield json.dumps(headers.header(occ) | blocks).encode()


def json_array(batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    out.write(b"[")
    for index, text in enumerate(_objects(batches)):
        out.write((b",\n" if index else b"\n") + text)
    out.write(b"\n]\n")


def json_lines(batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    for text in _objects(batches):
        out.write(text + b"\n")


def gzipped(
    write: Callable[[Iterable[Batch], Any, Lost], object],
    batches: Iterable[Batch],
    out: IO[bytes],
    lost: Lost,
) -> None:
    """The gzip header gets no name and no time, so that the bytes depend only on the data."""
    with gzip.GzipFile("", "wb", compresslevel=4, fileobj=out, mtime=0) as packed:
        write(batches, packed, lost)
