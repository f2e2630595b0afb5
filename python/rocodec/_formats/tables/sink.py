"""Writes CSV, TSV, JSON and JSON Lines, and has what Parquet shares with them."""

import gzip
import json
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rocodec import _native
from rocodec._files.location import Location
from rocodec._formats import headers
from rocodec._formats.sink import Sink, WriteOptions
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._model.coerce import Floats
from rocodec._notes import Notes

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


class TableSink(Sink):
    """Writes one of a batch's tables. The occultations are numbered through the whole file."""

    is_table = True

    @classmethod
    def prepare(cls, batch: Batch, options: WriteOptions, notes: Notes) -> None:
        if (block := _block(options)) == "header":
            return
        offsets = frames.row_offsets(batch, block)
        if left_out := np.flatnonzero(offsets[1:] == offsets[:-1]).tolist():
            notes.left_out += left_out
            notes.lost.add(f"occultations that have no row in the table {block}")

    def _start(self) -> None:
        self._numbered = 0

    def _table(self, batch: Batch) -> dict[str, Column]:
        """Gives the next batch's table, and notes the others that it has rows for."""
        block, lost = _block(self.options), self.notes.lost
        held = {name: getattr(batch, name).offsets[-1] for name in BLOCKS} | {"header": len(batch)}
        held["signals"] = "the table signals" in lost or (batch.bending.frequency != 0).any()
        lost.update(f"the table {name}" for name, rows in held.items() if rows and name != block)
        first, self._numbered = self._numbered, self._numbered + len(batch)
        return frames.columns(batch, block, first)


def _block(options: WriteOptions) -> str:
    return options.block or "bending"


class _TextSink(Sink):
    """Writes to `text`, which is compressed if the format's name says so."""

    def _open(self, output: Location | IO[bytes]) -> IO[bytes]:
        self.text: Any = (out := super()._open(output))
        if self.options.format.endswith(".gz"):
            # With no name and no time in the header, the bytes depend only on the data.
            packed = gzip.GzipFile("", "wb", compresslevel=4, fileobj=out, mtime=0)
            self.text = self.resources.enter_context(packed)
        return out


class DelimitedSink(_TextSink, TableSink):
    def _start(self) -> None:
        super()._start()
        self._separator = "\t" if self.options.format.startswith("tsv") else ","
        self.text.write(f"{self._separator.join(self._table(Batch()))}\n".encode())

    def _write(self, batch: Batch) -> None:
        cells = [_cells(column, self._separator) for column in self._table(batch).values()]
        self.text.write(_native.delimited(cells, self._separator))


def _objects(batch: Batch) -> Iterator[bytes]:
    for occ in batch:
        blocks = {name: headers.plain(getattr(occ, name)._values()) for name in BLOCKS}
        yield json.dumps(headers.header(occ) | blocks).encode()


class JsonArraySink(_TextSink):
    def _start(self) -> None:
        self.text.write(b"[")
        self._separator = b"\n"

    def _write(self, batch: Batch) -> None:
        for text in _objects(batch):
            self.text.write(self._separator + text)
            self._separator = b",\n"

    def _finish(self) -> None:
        self.text.write(b"\n]\n")


class JsonLinesSink(_TextSink):
    def _write(self, batch: Batch) -> None:
        for text in _objects(batch):
            self.text.write(text + b"\n")
