"""Writes Parquet. A second thread encodes each batch while the next one is read."""

import io
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

from rocodec import _extras
from rocodec._formats.format import Lost
from rocodec._model.batch import Batch

from . import frames
from .frames import Column

#: The endings of the columns that readers select rows by. Only those get statistics.
_SELECTED_BY = ("occultation", "time", "satellite_id", "latitude", "longitude")
#: Arrow waits for the GIL at each write to a Python object, so it gathers this many bytes for one.
_GATHERED_BYTES = 4 << 20


def _seldom_changes(name: str, column: Column) -> bool:
    """Whether a dictionary pays. Among measurements, the search for repeats only takes time."""
    return name in ("confidence", "frequency") or (
        name != "level" and (column.kind != "number" or column.repeats is not None)
    )


def _encoder(sink: Any, block: str) -> Any:
    empty = frames.columns(Batch(), block)
    return _extras.require("pyarrow.parquet", "tables").ParquetWriter(
        sink,
        frames.arrow_table(empty, "UTC").schema,
        use_dictionary=[name for name, own in empty.items() if _seldom_changes(name, own)],
        write_statistics=[name for name in empty if name.endswith(_SELECTED_BY)],
        write_batch_size=1 << 16,
    )


def write(batches: Iterable[Batch], out: IO[bytes], lost: Lost, *, block: str) -> None:
    """Each batch is a row group.

    Arrow writes to memory and never to `out` itself, because its buffered stream can crash the
    process after a write has failed, as on a full disk.
    """
    arrow, encoded = _extras.require("pyarrow", "tables"), io.BytesIO()

    def taken() -> bytes:
        content = encoded.getvalue()
        encoded.seek(0)
        encoded.truncate()
        return content

    with arrow.BufferedOutputStream(arrow.PythonFile(encoded, "w"), _GATHERED_BYTES) as sink:
        with _encoder(sink, block) as encoder, ThreadPoolExecutor(1) as thread:
            encoding = None
            for table in frames.tables_of(batches, block, lost):
                ready = frames.arrow_table(table, "UTC")
                if encoding:
                    encoding.result()
                content = taken()
                encoding = thread.submit(encoder.write_table, ready)
                out.write(content)
            if encoding:
                encoding.result()
        sink.flush()
        out.write(taken())
