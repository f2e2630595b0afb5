"""The stages that need nothing but their own chunk, and so can run in any process."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from rocodec._formats.bufr.rows import with_sender
from rocodec._model import codes
from rocodec._model.batch import Batch, digests
from rocodec._profiles import identity, thinning
from rocodec._profiles.selection import Selection

from ._chunks import Chunk, Work
from ._options import Overrides, Shape
from ._reading import Part, Reader, gathered

Stage: TypeAlias = Callable[[Chunk], Chunk]
#: What a job starts from: a unit to read, or a chunk that an earlier job made.
Item: TypeAlias = Work | Chunk

#: Clocks differ a little, so a limit on the age lets a sounding be this far in the future.
_AHEAD = np.timedelta64(10, "m")


@cache
def _keep_freed_memory() -> None:
    """Spares the system clearing fresh pages for every chunk.

    glibc hands large blocks back as soon as they are freed, until it has seen a still larger one
    freed. Other allocators take no notice of this.
    """
    np.empty(3 << 20)


class Job(NamedTuple):
    """All that a worker needs."""

    reader: Reader
    stages: Sequence[Stage]

    def chunks(self, items: Iterable[Item]) -> Iterator[Chunk]:
        """In this process."""
        _keep_freed_memory()
        parts: Iterator[Iterable[Part | Chunk]]
        parts = ([item] if isinstance(item, Chunk) else self.reader.parts(item) for item in items)
        flat: Iterator[Part | Chunk] = chain.from_iterable(parts)
        return map(self._staged, gathered(flat))

    def __call__(self, task: Sequence[Item]) -> list[Chunk | int]:
        """In a worker. A number is the index of a unit that holds too much to be sent back."""
        _keep_freed_memory()
        done = gathered(self._process(index, item) for index, item in enumerate(task))
        return [self._staged(own) if isinstance(own, Chunk) else own for own in done]

    def _process(self, index: int, item: Item) -> Part | Chunk | int:
        if isinstance(item, Chunk):
            return item
        part = next(self.reader.parts(item, in_worker=True))
        return index if part.is_cut else part

    def _staged(self, chunk: Chunk) -> Chunk:
        for stage in self.stages:
            if len(chunk) or chunk.others:
                chunk = stage(chunk)
        return chunk


@dataclass(eq=False, repr=False)
class Remember:
    """Notes what a catalogue and a journal know a row by, before anything is changed."""

    with_digests: bool
    with_keys: bool = True

    def __call__(self, chunk: Chunk) -> Chunk:
        if len(chunk) and self.with_keys and any(own.met is not None for own in chunk.accounts):
            chunk.read_keys = identity.keys_of(chunk.rows)
            for row, key in enumerate(chunk.read_keys):
                if (met := chunk.account_of(row).met) is not None:
                    met.append(key)
        if len(chunk) and self.with_digests:
            chunk.digests = digests(chunk.rows)
        return chunk


@dataclass(eq=False, repr=False)
class Override:
    codes: Overrides

    def __call__(self, chunk: Chunk) -> Chunk:
        own = self.codes
        if len(chunk) and own.header:
            chunk.batch = _with_header(chunk.rows, dict(own.header))
        if len(chunk) and (own.centre, own.sub_centre, own.data_category) != (None,) * 3:
            chunk.batch = with_sender(
                chunk.rows,
                centre=own.centre,
                sub_centre=own.sub_centre,
                data_category=own.data_category,
            )
        return chunk


def _with_header(batch: Batch, header: dict[str, int]) -> Batch:
    follow: dict[str, object] = {}
    if (code := header.get("satellite_id")) is not None:
        # A sub-identifier belongs to the code that it came with.
        is_other = (batch.satellite_id != code) & (batch.satellite_id != -1)
        follow["satellite_sub_id"] = np.where(is_other, -1, batch.satellite_sub_id)
        if (
            known := codes.satellite_by_code(code, header.get("satellite_sub_id"))
        ) and known.instrument is not None:
            has_none = batch.instrument_id == -1
            follow["instrument_id"] = np.where(has_none, known.instrument, batch.instrument_id)
    if (code := header.get("centre")) is not None:
        # A netCDF product has no sender of its own: it is sent by whoever processed it.
        envelope, centre = batch.envelope, codes.centre_by_code(code)
        moves = (envelope.edition == -1) & (batch.centre != code)
        moves &= (envelope.centre == -1) | (envelope.centre == batch.centre)
        follow["envelope"] = envelope._replace(
            centre=np.where(moves, code, envelope.centre),
            sub_centre=np.where(moves, centre.sub_centre if centre else 0, envelope.sub_centre),
        )
    return batch._replace(**follow | header)


@dataclass(eq=False, repr=False)
class Select:
    selections: tuple[Selection, ...]
    max_age: timedelta | None
    #: Whether the levels were read.
    has_levels: bool

    def __call__(self, chunk: Chunk) -> Chunk:
        if not len(chunk) or not (self.selections or self.max_age is not None):
            return chunk
        kept = np.ones(len(chunk), bool)
        for selection in self.selections:
            kept &= selection._rows(chunk.rows, levels=self.has_levels)
        if self.max_age is not None:
            now, time = np.datetime64("now", "ms"), chunk.rows.time
            is_ahead = kept & (time > now + _AHEAD)
            for row in np.flatnonzero(is_ahead).tolist():
                chunk.account_of(row).is_unfinished = True
            kept &= (time >= now - np.timedelta64(self.max_age)) & ~is_ahead
        return chunk.keep(kept.tolist(), "unselected")


def identify(chunk: Chunk) -> Chunk:
    """Takes the keys before thinning, which could leave a block with no values."""
    if len(chunk):
        chunk.keys = identity.keys_of(chunk.rows, chunk.labels)
    return chunk


@dataclass(eq=False, repr=False)
class Thin:
    shape: Shape

    def __call__(self, chunk: Chunk) -> Chunk:
        shape = self.shape
        if len(chunk) and (shape.corrected_only or shape.without_meteo):
            chunk.batch = thinning.drop_carriers_or_meteo(
                chunk.rows, corrected_only=shape.corrected_only, without_meteo=shape.without_meteo
            )
        if len(chunk) and shape.target is not None:
            chunk.batch, notes = thinning.thin_rows(chunk.rows, shape.target)
            chunk.note(notes)
        return chunk
