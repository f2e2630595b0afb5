"""The dataset as a netCDF-4 file or a Zarr store, some occultations at a time."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import IO, Any

import numpy as np

from rocodec import _extras
from rocodec._files import limits
from rocodec._formats.columns import narrow
from rocodec._formats.format import Lost
from rocodec._formats.losses import provenance_lost
from rocodec._formats.netcdf import Claims, Dataset, groups
from rocodec._formats.netcdf.write import Spool
from rocodec._formats.options import ReadOptions
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED

from . import MARK, QUIRKS, arrays, layout
from .table import (
    ATTRIBUTES,
    COORDINATES,
    EPOCHS,
    INDEXES,
    RECORD_ROWS,
    ROW,
    TABLE,
    TEXTS,
    TIME_UNITS,
)

#: About this many values are read, or copied to a Zarr store, at once.
_VALUES_AT_ONCE = 1 << 20
#: The global attributes in which other tools look for the terms of use.
_TERMS = {"licence": "license", "copyright": "copyright", "references": "references"}


def write(batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    """The lengths of the dimensions depend on all the occultations, so they wait in a spool."""
    terms: dict[str, set[str]] = {name: set() for name in _TERMS}
    levels = dict.fromkeys(BLOCKS, 0)
    with Spool(TABLE) as spool:
        # The empty batch gives a file with no occultation its variables.
        for batch in chain([Batch()], narrow(batches)):
            own = arrays.of_batch(batch)
            own["time"] = (batch.time - EPOCHS[TIME_UNITS]) / np.timedelta64(1, "ms")
            spool.append(own)
            for block in BLOCKS:
                levels[block] += int(getattr(batch, block).offsets[-1])
                padded = spool.lengths[ROW] * spool.lengths[f"{block}_level"]
                limits.check_padded(padded, levels[block], block)
            for origin in {id(origin): origin for origin in batch.provenance.tolist()}.values():
                holds, carried = (*TEXTS, "methods", "data_category"), (ANALYSED,)
                lost |= provenance_lost(Occultation(provenance=origin), holds, carried)
                for name, texts in terms.items():
                    if len(texts) < 2:
                        texts.add(getattr(origin, name) or "")
        indexes: dict[str, Any] = {name: np.arange(spool.lengths[name]) for name in INDEXES}
        attributes = ATTRIBUTES | {MARK: np.int32(ATTRIBUTES[MARK])}  # type: ignore[arg-type]
        attributes |= {
            _TERMS[n]: min(own) for n, own in terms.items() if len(own) == 1 and any(own)
        }
        more = {f"@{name}": value for name, value in attributes.items()}
        spool.netcdf4(out, indexes | {"xyz": list("xyz")}, more)


def store(batches: Iterable[Batch], path: str, lost: Lost) -> None:
    """Version 2 of Zarr, which has texts and which every reader knows, from a temporary cf file."""
    import tempfile

    xarray = _extras.require("xarray", "zarr")
    _extras.require("zarr", "zarr")
    with tempfile.TemporaryDirectory(dir=os.path.dirname(path) or None, prefix=".") as folder:
        with open(name := os.path.join(folder, "cf.nc"), "w+b") as out:
            write(batches, out, lost)
        with xarray.open_dataset(name, engine="h5netcdf", decode_times=False, cache=False) as whole:
            # Texts get the length of the longest, since `Dataset.where` fails on one occultation's
            # text if it has no fixed length.
            for text in [name for name, own in whole.data_vars.items() if own.dtype.kind in "OU"]:
                whole[text] = whole[text].load().astype(str)
            count = whole.sizes[ROW]
            widest = max(math.prod(own.shape[1:]) for own in whole.variables.values())
            step = max(_VALUES_AT_ONCE // 4 // widest, 1)
            for start in range(0, count or 1, step):
                part = _for_zarr(whole.isel({ROW: slice(start, start + step)}).load())
                part.to_zarr(path, zarr_format=2, **({"append_dim": ROW} if start else {}))


def _for_zarr(part: Any) -> Any:
    """The first part is one chunk."""
    for variable in part.variables.values():
        kept = ("dtype", "_FillValue") if variable.dtype.kind in "fi" else ()
        variable.encoding = {name: own for name, own in variable.encoding.items() if name in kept}
        variable.encoding["chunks"] = tuple(max(length, 1) for length in variable.shape)
    return part


def read(file: Dataset, options: ReadOptions) -> Iterator[Batch]:
    if _is_as_written(file):
        yield from _batches(file)
    elif len(batch := _through_xarray(file)):
        yield batch


def _is_as_written(file: Dataset) -> bool:
    """Whether the dimensions and units are as rocodec wrote them, so that xarray is not needed."""
    rows = [row for row in TABLE if row.path in file and row.path != "xyz"]
    return (
        all(name in file for name in ("time", *INDEXES))
        and all(file.dimensions(row.path)[: len(row.axes or ())] == row.axes for row in rows)
        and all(file.text_attribute("units", r.path) == r.units for r in rows if r.key != "time")
        and file.text_attribute("units", "time") in EPOCHS
        and file.text_attribute("calendar", "time") in ("", "standard", "proleptic_gregorian")
        and ("xyz" not in file or file.texts("xyz") == list("xyz"))
    )


def _batches(file: Dataset) -> Iterator[Batch]:
    layout.check_version(file.number_attribute(MARK))
    variables = [name for name in file.members("") if name not in (ROW, "letter")]
    layout.note_unknown(variables, file.notes)
    indexes = {name: file.numbers(name, shape=(None,)) for name in INDEXES}
    count = file.shape("time")[0]
    sizes = {ROW: count, "xyz": 3} | {name: len(index) for name, index in indexes.items()}
    each = _claimed(file, sizes) // max(count, 1) + 1
    units = file.text_attribute("units", "time")
    rows = (row._replace(units=units) if row.key == "time" else row for row in RECORD_ROWS)
    table = TABLE.with_rows(row for row in rows if row.path in file)
    step = max(_VALUES_AT_ONCE // each, 1)
    for start in range(0, count, step):
        fetched = dict(file.fetch(table, slice(start, min(start + step, count))))
        milliseconds = np.where(abs(fetched["time"]) < 1e17, fetched["time"].round(), np.nan)
        fetched["time"] = EPOCHS[units] + milliseconds.astype("m8[ms]")
        yield arrays.to_batch(fetched, indexes, file.notes, start)


def _through_xarray(file: Dataset) -> Batch:
    dataset = groups.groups(file, QUIRKS)["/"]
    _claimed(file, dataset.sizes)
    return layout.from_dataset(dataset, file.notes)


def _claimed(file: Dataset, sizes: Mapping[str, int]) -> int:
    """The number of values that reading goes through, if that is within the limits.

    A variable that lacks a dimension is repeated along it, so each counts at its full shape.
    """
    claims, total = Claims(file.claims.size), 0
    claims.occultations(sizes.get(ROW, 1))
    for row in RECORD_ROWS:
        # A block's levels are gone through even if the file has no values for them.
        if row.path in file or row.key in ("bending.angle", *COORDINATES[3:]):
            claims.add(row.path, shape := [sizes.get(axis, 1) for axis in row.dimensions or ()])
            total += math.prod(shape)
    return total
