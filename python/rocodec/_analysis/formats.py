"""Writes CSV, Parquet, JSON and CF netCDF."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO

from .. import _extras, _summary
from .._batch import Batch
from .._blocks import BLOCKS
from .._occultation import Occultation
from . import cf, tables


def _batches(
    occs: Iterable[Occultation], block: str, lost: set[str]
) -> Iterator[tuple[int, Batch]]:
    """At least one, so that an empty table has its columns. Each comes with its first number."""
    stream, first = iter(occs), 0
    while len(batch := Batch(islice(stream, 200))) or not first:
        held = {"header": True} | {name: getattr(batch, name).offsets[-1] for name in BLOCKS}
        held["signals"] = (batch.bending.frequency != 0).any()
        others = [name for name, values in held.items() if values and name != block]
        lost.update(f"the table {name}" for name in others if len(batch))
        yield first, batch
        first += len(batch) or 1


def csv(occs: Iterable[Occultation], out: IO[bytes], lost: set[str], block: str) -> None:
    for first, batch in _batches(occs, block, lost):
        table = tables.to_pandas(batch, block)
        table["occultation"] += first
        stamp = "%Y-%m-%dT%H:%M:%S.%fZ"
        text = table.to_csv(index=False, header=not first, date_format=stamp, lineterminator="\n")
        out.write(text.encode())


def parquet(occs: Iterable[Occultation], out: IO[bytes], lost: set[str], block: str) -> None:
    module, arrow = (
        _extras.require("pyarrow.parquet", "tables"),
        _extras.require("pyarrow", "tables"),
    )
    with module.ParquetWriter(out, tables.to_arrow(Batch(), block).schema) as writer:
        for first, batch in _batches(occs, block, lost):
            table = tables.to_arrow(batch, block)
            numbers = arrow.array(table["occultation"].to_numpy() + first, arrow.int32())
            writer.write_table(table.set_column(0, "occultation", numbers))


def json_array(occs: Iterable[Occultation], out: IO[bytes], lost: set[str]) -> None:
    out.write(b"[")
    for index, occ in enumerate(occs):
        blocks = {name: _summary.plain(getattr(occ, name)._values()) for name in BLOCKS}
        out.write(b",\n"[not index :] + json.dumps(_summary.header(occ) | blocks).encode())
    out.write(b"\n]\n")


def netcdf(occs: Iterable[Occultation], out: IO[bytes], lost: set[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cf.to_dataset(Batch(occs)).to_netcdf(
            path := os.path.join(folder, "cf.nc"), engine="h5netcdf"
        )
        with open(path, "rb") as file:
            shutil.copyfileobj(file, out)
