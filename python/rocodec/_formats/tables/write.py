"""Writes CSV, Parquet and JSON."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

from rocodec import _extras
from rocodec._formats import headers
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS

from . import frames


def _numbered(batches: Iterable[Batch], block: str, lost: set[str]) -> Iterator[tuple[int, Batch]]:
    """At least one, so that an empty table has its columns. Each comes with its first number."""
    stream, first = filter(len, batches), 0
    while len(batch := next(stream, Batch())) or not first:
        held = {"header": True} | {name: getattr(batch, name).offsets[-1] for name in BLOCKS}
        held["signals"] = (batch.bending.frequency != 0).any()
        others = [name for name, values in held.items() if values and name != block]
        lost.update(f"the table {name}" for name in others if len(batch))
        yield first, batch
        first += len(batch) or 1


def csv(batches: Iterable[Batch], out: IO[bytes], lost: set[str], block: str) -> None:
    for first, batch in _numbered(batches, block, lost):
        table = frames.to_pandas(batch, block)
        table["occultation"] += first
        stamp = "%Y-%m-%dT%H:%M:%S.%fZ"
        text = table.to_csv(index=False, header=not first, date_format=stamp, lineterminator="\n")
        out.write(text.encode())


def parquet(batches: Iterable[Batch], out: IO[bytes], lost: set[str], block: str) -> None:
    module, arrow = (
        _extras.require("pyarrow.parquet", "tables"),
        _extras.require("pyarrow", "tables"),
    )
    with module.ParquetWriter(out, frames.to_arrow(Batch(), block).schema) as writer:
        for first, batch in _numbered(batches, block, lost):
            table = frames.to_arrow(batch, block)
            numbers = arrow.array(table["occultation"].to_numpy() + first, arrow.int32())
            writer.write_table(table.set_column(0, "occultation", numbers))


def json_array(batches: Iterable[Batch], out: IO[bytes], lost: set[str]) -> None:
    out.write(b"[")
    for index, occ in enumerate(chain.from_iterable(batches)):
        blocks = {name: headers.plain(getattr(occ, name)._values()) for name in BLOCKS}
        out.write(b",\n"[not index :] + json.dumps(headers.header(occ) | blocks).encode())
    out.write(b"\n]\n")
