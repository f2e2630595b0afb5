"""What breaks the BUFR specification or the model's rules, and what is only worth a remark.

Every check works on the columns of a batch. Only a finding costs a step in Python.
"""

import operator
from collections.abc import Sequence

import numpy as np

from rocodec._formats.bufr.codec import decode
from rocodec._formats.bufr.rows import encode_rows
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._notes import Finding, Notes

from . import header, levels, positions, ranges, units
from .columns import Found, where


def check(occultation: Occultation) -> list[Finding]:
    """What is wrong with an occultation, or unusual, as `rocodec check` would report it.

    Each finding has a `kind`, "error" or "remark", and a `text`. The usual slips in one's own
    arrays are found too: wrong units, missing frequencies, heights or positions, transposed
    signals, and levels or values from the top down. An empty list means that nothing was found.
    """
    if not isinstance(occultation, Occultation):
        raise TypeError(
            f"check takes one Occultation, not {type(occultation).__name__}; "
            "call it for each one of a Batch, or of read_all(path)"
        )
    return [finding for _, finding in rows(Batch([_as_written(occultation)]), [None])]


def _as_written(occ: Occultation) -> Occultation:
    """The occultation with the time in section 1 that encoding would give it.

    If the time of a decoded message was changed, its section 1 follows when it is encoded.
    """
    if occ.envelope.time is None:
        return occ
    (message,) = encode_rows(Batch([Occultation(time=occ.time, envelope=occ.envelope)]), Notes())
    if message is None or np.isnat(occ.time):
        return occ
    return occ.replace(envelope=occ.envelope.replace(time=decode(message).envelope.time))


def rows(batch: Batch, headings: Sequence[str | None]) -> list[tuple[int, Finding]]:
    """The findings, in the order of the rows. `headings` has each row's heading, or None."""
    with np.errstate(all="ignore"):
        return sorted(_findings(batch, headings), key=operator.itemgetter(0))


def _findings(batch: Batch, headings: Sequence[str | None]) -> Found:
    corrected = batch.bending.corrected
    yield from header.time(batch)
    yield from header.identity(batch)
    yield from levels.signals(batch, corrected)
    yield from levels.order(batch, corrected)
    yield from levels.coordinates(batch, corrected)
    yield from positions.check(batch, corrected)
    yield from levels.trends(batch, corrected)
    yield from header.flags(batch)
    yield from header.section1_time(batch)
    yield from header.category(batch)
    yield from header.bulletins(batch, headings)
    yield from header.code_tables(batch)
    yield from header.centre_of_curvature(batch)
    explained = set()
    for slip in units.slips(batch, corrected):
        for row, finding in where(slip.rows, slip.kind, f"{slip.path} seems to be {slip.advice}"):
            explained.add((row, slip.path))
            yield row, finding
            if slip.path == "bending.angle":  # The errors are in the same unit.
                explained.add((row, "bending.error"))
    yield from ranges.outside(batch, explained)
