"""The stages that need nothing but their own chunk, and so can run in any process."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from rocodec._formats.bufr.rows import with_sender
from rocodec._model import codes
from rocodec._model.batch import Batch, digests
from rocodec._model.envelope import usual_sub_centre
from rocodec._model.labels import HEADING
from rocodec._model.timescales import MOST_AHEAD
from rocodec._profiles import identity, thinning

from ._chunks import DIGEST, KEY, KEY_AS_READ, Chunk, Item, Stage
from ._options import Choice, Overrides, Reduction
from ._reading import Reader


class Job(NamedTuple):
    """All that a worker needs."""

    reader: Reader
    stages: Sequence[Stage]

    def chunks(self, items: Iterable[Item]) -> Iterator[Chunk]:
        """Reads the items, and takes each chunk through the stages."""
        for chunk in self.reader.chunks(items):
            for stage in self.stages:
                if len(chunk):
                    stage(chunk)
            yield chunk

    def pickles(self, items: Iterable[Item]) -> Iterator[bytes]:
        """Gives the same chunks as a worker sends them."""
        return (pickle.dumps(chunk, pickle.HIGHEST_PROTOCOL) for chunk in self.chunks(items))


def remember_for_catalogue(chunk: Chunk) -> None:
    """Notes the keys by which a catalogue knows the rows, before any code is changed."""
    if any(account.found_keys is not None for account in chunk.accounts):
        chunk.label(KEY_AS_READ, keys := identity.keys_of(chunk.batch))
        for account, key in zip(chunk.owners(), keys, strict=True):
            if account.found_keys is not None:
                account.found_keys.append(key)


def remember_for_journal(chunk: Chunk) -> None:
    """Notes the digests by which a journal knows the rows, and which input holds each."""
    chunk.label(DIGEST, digests(chunk.batch))
    found = zip(chunk.batch.gnss_prn.tolist(), chunk.batch.time.view("i8").tolist(), strict=True)
    for account, sounding in zip(chunk.owners(), found, strict=True):
        account.held.append(sounding)


def override(overrides: Overrides, chunk: Chunk) -> None:
    """Replaces the codes of the header and of the sender."""
    if overrides.header:
        chunk.batch = _with_header(chunk.batch, dict(overrides.header))
    if (overrides.centre, overrides.sub_centre, overrides.data_category) != (None, None, None):
        chunk.batch = with_sender(
            chunk.batch,
            centre=overrides.centre,
            sub_centre=overrides.sub_centre,
            data_category=overrides.data_category,
        )


def _with_header(batch: Batch, header: dict[str, int]) -> Batch:
    """Sets some codes of every row, together with those that follow from them."""
    follow: dict[str, object] = {}
    if (code := header.get("satellite_id")) is not None:
        # A sub-identifier belongs to the code that it came with.
        is_other = (batch.satellite_id != code) & (batch.satellite_id != -1)
        follow["satellite_sub_id"] = np.where(is_other, -1, batch.satellite_sub_id)
        known = codes.satellite_by_code(code, header.get("satellite_sub_id"))
        if known and known.instrument is not None:
            has_none = batch.instrument_id == -1
            follow["instrument_id"] = np.where(has_none, known.instrument, batch.instrument_id)
    if (code := header.get("centre")) is not None:
        # A netCDF product has no sender of its own: it is sent by whoever processed it.
        envelope, usual = batch.envelope, usual_sub_centre(code)
        sub_centre = header.pop("sub_centre", usual)
        is_other = (batch.centre != code) | (sub_centre != usual)
        moves = (envelope.edition == -1) & is_other
        moves &= (envelope.centre == -1) | (envelope.centre == batch.centre)
        follow["envelope"] = envelope._replace(
            centre=np.where(moves, code, envelope.centre),
            sub_centre=np.where(moves, sub_centre, envelope.sub_centre),
        )
    return batch._replace(**follow | header)


def select(choice: Choice, has_levels: bool, chunk: Chunk) -> None:
    """Keeps the rows that pass every selection and the limit on the age."""
    if not choice.selections and choice.max_age is None:
        return
    kept = np.ones(len(chunk), bool)
    for selection in choice.selections:
        kept &= selection._rows(chunk.batch, levels=has_levels)
    if choice.max_age is not None:
        now, time = np.datetime64("now", "ms"), chunk.batch.time
        is_ahead = kept & (time > now + MOST_AHEAD)
        for account in compress(chunk.owners(), is_ahead):
            account.is_unfinished = True
        kept &= (time >= now - np.timedelta64(choice.max_age)) & ~is_ahead
    chunk.keep(kept.tolist(), "unselected")


def identify(chunk: Chunk) -> None:
    """Takes the keys. That is done before thinning, which could leave a block with no values."""
    chunk.label(KEY, identity.keys_of(chunk.batch, HEADING.of(chunk.batch)))


def reduce(reduction: Reduction, chunk: Chunk) -> None:
    """Leaves out the signals and blocks that are not wanted, and thins the levels."""
    if reduction.corrected_only or reduction.without_meteo:
        chunk.batch = thinning.drop_carriers_or_meteo(
            chunk.batch,
            corrected_only=reduction.corrected_only,
            without_meteo=reduction.without_meteo,
        )
    if reduction.target is not None:
        chunk.batch, notes = thinning.thin_rows(chunk.batch, reduction.target)
        chunk.hold(notes)
