"""Writes Parquet. A second thread encodes each row group while the next one is read."""

import io
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

import numpy as np

from rocodec import _extras
from rocodec._model.batch import Batch, concatenate

from . import frames
from .frames import Column
from .sink import TableSink

#: The endings of the columns that readers select rows by. Only those get statistics.
_SELECTED_BY = ("occultation", "time", "satellite_id", "latitude", "longitude")
#: Arrow waits for the GIL at each write to a Python object, so it gathers this many bytes for one.
_GATHERED_BYTES = 4 << 20
#: A row group has about this many levels, and an occultation counts as some more.
_LEVELS_IN_A_GROUP, _LEAST_LEVELS = 150_000, 100


def _seldom_changes(name: str, column: Column) -> bool:
    """Whether a dictionary pays. Among measurements, the search for repeats only takes time."""
    return name in ("confidence", "frequency") or (
        name != "level" and (column.kind != "number" or column.repeats is not None)
    )


def _encoder(sink: Any, empty: dict[str, Column]) -> Any:
    return _extras.require("pyarrow.parquet", "tables").ParquetWriter(
        sink,
        frames.arrow_table(empty, "UTC").schema,
        use_dictionary=[name for name in empty if _seldom_changes(name, empty[name])],
        write_statistics=[name for name in empty if name.endswith(_SELECTED_BY)],
        write_batch_size=1 << 16,
    )


class ParquetSink(TableSink):
    """Writes row groups whose bounds depend only on the rows, and not on their batches.

    Arrow writes to memory and never to the file itself, because its buffered stream can crash the
    process after a write has failed, as on a full disk.
    """

    def _start(self) -> None:
        super()._start()
        arrow, self._encoded = _extras.require("pyarrow", "tables"), io.BytesIO()
        stream = arrow.BufferedOutputStream(arrow.PythonFile(self._encoded, "w"), _GATHERED_BYTES)
        self._stream = self.resources.enter_context(stream)
        self._encoding = self.resources.enter_context(ExitStack())
        self._encoder = self._encoding.enter_context(_encoder(stream, self._table(Batch())))
        self._thread = self._encoding.enter_context(ThreadPoolExecutor(1))
        self._last_group: Future[None] | None = None
        #: The rows that wait for their group to fill, and their size in levels.
        self._waiting: list[Batch] = []
        self._size = 0

    def _write(self, batch: Batch) -> None:
        offsets = batch.bending.offsets + batch.refractivity.offsets + batch.meteo.offsets
        totals, start = self._size + np.cumsum(np.diff(offsets) + _LEAST_LEVELS), 0
        while (last := int(np.searchsorted(totals, _LEVELS_IN_A_GROUP))) < len(batch):
            self._waiting.append(batch[start : last + 1])
            self._write_group()
            start, totals = last + 1, totals - totals[last]
        if start < len(batch):
            self._waiting.append(batch[start:] if start else batch)
        self._size = int(totals[-1])

    def _write_group(self) -> None:
        group = frames.arrow_table(self._table(concatenate(self._waiting)), "UTC")
        self._waiting = []
        if self._last_group:
            self._last_group.result()
        content = self._take_encoded()
        self._last_group = self._thread.submit(self._encoder.write_table, group)
        self.out.write(content)

    def _take_encoded(self) -> bytes:
        content = self._encoded.getvalue()
        self._encoded.seek(0)
        self._encoded.truncate()
        return content

    def _finish(self) -> None:
        if self._waiting:
            self._write_group()
        if self._last_group:
            self._last_group.result()
        self._encoding.close()
        self._stream.flush()
        self.out.write(self._take_encoded())
