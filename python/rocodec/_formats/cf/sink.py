"""Writes the dataset as a netCDF-4 file or a Zarr store, some occultations at a time."""

import math
import os
from typing import IO, Any

import numpy as np

from rocodec import _extras
from rocodec._files.location import Location
from rocodec._files.output import atomic_store
from rocodec._formats.columns import Padding, narrow
from rocodec._formats.losses import provenance_lost
from rocodec._formats.netcdf.many_records import RecordWriter
from rocodec._formats.sink import Sink
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED, TEXTS

from . import MARK, arrays
from .table import ATTRIBUTES, EPOCHS, INDEXES, ROW, TABLE, TIME_UNITS

#: A chunk of a Zarr store has about this many values.
_VALUES_IN_A_CHUNK = 1 << 18
#: The global attributes in which other tools look for the terms of use.
_TERMS = {"licence": "license", "copyright": "copyright", "references": "references"}


class CfSink(Sink):
    """Writes a cf file at the end, since the lengths of its dimensions depend on all the rows."""

    def _start(self) -> None:
        #: Up to two different texts for each of the terms. Only one that all share is global.
        self._terms: dict[str, set[str]] = {name: set() for name in _TERMS}
        self._padding = Padding()
        self._writer = self.resources.enter_context(RecordWriter(TABLE))
        self._append(Batch())  # This gives a file with no occultation its variables.

    def _write(self, batch: Batch) -> None:
        self._padding.add(batch)
        for part in narrow([batch]):
            self._append(part)

    def _append(self, batch: Batch) -> None:
        variables = arrays.of_batch(batch)
        variables["time"] = (batch.time - EPOCHS[TIME_UNITS]) / np.timedelta64(1, "ms")
        self._writer.append(variables)
        for origin in {id(origin): origin for origin in batch.provenance.tolist()}.values():
            holds, carried = (*TEXTS, "methods", "data_category"), (ANALYSED,)
            self.notes.lost |= provenance_lost(Occultation(provenance=origin), holds, carried)
            for name, texts in self._terms.items():
                if len(texts) < 2:
                    texts.add(getattr(origin, name) or "")

    def _finish(self) -> None:
        self._padding.check()
        lengths = self._writer.lengths
        indexes: dict[str, Any] = {name: np.arange(lengths[name]) for name in INDEXES}
        attributes = ATTRIBUTES | {MARK: np.int32(ATTRIBUTES[MARK])}  # type: ignore[arg-type]
        for name, texts in self._terms.items():
            if len(texts) == 1 and any(texts):
                attributes[_TERMS[name]] = min(texts)
        more = {f"@{name}": value for name, value in attributes.items()}
        self._writer.netcdf4(self.out, indexes | {"xyz": list("xyz")}, more)


class ZarrSink(CfSink):
    """Copies a temporary cf file to version 2 of Zarr, which has texts and every reader knows."""

    is_store = True

    def _open(self, output: Location | IO[bytes]) -> IO[bytes]:
        assert isinstance(output, Location)
        self._store = self.resources.enter_context(atomic_store(output))
        self._xarray = _extras.require("xarray", "zarr")
        _extras.require("zarr", "zarr")
        # The store's own temporary folder holds the file too, and goes with it.
        path = os.path.join(os.path.dirname(self._store), "cf.nc")
        return self.resources.enter_context(open(path, "w+b"))

    def _finish(self) -> None:
        super()._finish()
        self.out.close()
        options = {"engine": "h5netcdf", "decode_times": False, "cache": False}
        with self._xarray.open_dataset(self.out.name, **options) as whole:
            # Texts get the length of the longest, since `Dataset.where` fails on one occultation's
            # text if it has no fixed length.
            for name, variable in list(whole.data_vars.items()):
                if variable.dtype.kind in "OU":
                    whole[name] = variable.load().astype(str)
            widest = max(math.prod(variable.shape[1:]) for variable in whole.variables.values())
            step = max(_VALUES_IN_A_CHUNK // widest, 1)
            for start in range(0, whole.sizes[ROW] or 1, step):
                part = _as_one_chunk(whole.isel({ROW: slice(start, start + step)}).load())
                part.to_zarr(self._store, zarr_format=2, **({"append_dim": ROW} if start else {}))


def _as_one_chunk(part: Any) -> Any:
    """Sets the encoding by which the first part gives the store its chunks."""
    for variable in part.variables.values():
        kept = ("dtype", "_FillValue") if variable.dtype.kind in "fi" else ()
        variable.encoding = {
            name: variable.encoding[name] for name in kept if name in variable.encoding
        }
        variable.encoding["chunks"] = tuple(max(length, 1) for length in variable.shape)
    return part
