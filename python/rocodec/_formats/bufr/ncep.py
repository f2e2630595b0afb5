"""BUFR as GSI and JEDI's NCEP converter read it: tables, a placeholder, and then the soundings."""

import numpy as np
from numpy.typing import NDArray

from rocodec._model import timescales
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._model.envelope import LOCAL
from rocodec._native import LOCAL_FORM_BIT, PREFIX_BITS
from rocodec._notes import Notes

from .ncep_tables import CATEGORY, SUB_CATEGORY, placeholder, table_messages

#: Both systems hold at most this many levels in a block.
MOST_LEVELS = 500
#: A refractivity level belongs to a ray if the impact parameters agree within this many metres.
_SAME_RAY = 50.0
_NO_DATE = [2000, 1, 1, 0]

_CATEGORY = f"NCEP's readers take only data category {CATEGORY}, which replaces the sounding's"
_LEVELS = (
    "bending angle and refractivity have different levels, but GSI and JEDI pair them by index"
)


def preamble(time: np.datetime64 | None = None) -> bytes:
    """Makes what comes before the soundings. Both systems discard the first data message.

    The placeholder is dated with the hour of `time`. In NCEP's dumps that is the cycle's time.
    """
    date = [] if time is None else timescales.to_calendar(time)[:4]
    return table_messages() + placeholder(*(date if date and 0 < date[0] <= 9999 else _NO_DATE))


def prepare_rows(batch: Batch, notes: Notes) -> Batch:
    """Gives the rows envelopes that make them NCEP's type NC003010.

    A row whose note is an `Error` must not be written.
    """
    if (batch.satellite_sub_id != -1).any():
        notes.lost.add("the satellite's sub-identifier, which is left out")
    lengths = {name: np.diff(getattr(batch, name).offsets) for name in BLOCKS}
    failed = np.maximum.reduce(list(lengths.values())) > MOST_LEVELS
    for row in np.flatnonzero(failed).tolist():
        count, name = max((int(counts[row]), name) for name, counts in lengths.items())
        text = f"{name} has {count} levels, more than GSI and JEDI hold; use --thin {MOST_LEVELS}"
        notes.fail(text if name == "meteo" else f"{text} or --thin standard", row)

    envelope = batch.envelope
    warned = {
        _CATEGORY: (envelope.data_category != -1) & (envelope.data_category != CATEGORY),
        _LEVELS: _unpaired(batch, lengths["bending"], lengths["refractivity"]),
    }
    for text, rows in warned.items():
        for row in np.flatnonzero(rows & ~failed).tolist():
            notes.warn(text, row)

    # A descriptor before 3 10 026 would lose the message, and the mark of a local form would make
    # the encoder leave out the sub-category.
    origin = envelope._origin & [-1, ~(PREFIX_BITS | LOCAL_FORM_BIT)]
    envelope = envelope._without(LOCAL, envelope._origin[:, 1] & LOCAL_FORM_BIT != 0)._replace(
        data_category=np.full(len(batch), CATEGORY, np.int32),
        local_sub_category=np.full(len(batch), SUB_CATEGORY, np.int32),
        _origin=origin,
    )
    return batch._replace(satellite_sub_id=-1, envelope=envelope)


def _unpaired(
    batch: Batch, bending: NDArray[np.int64], refractivity: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """The rows that have both blocks, but not on the same rays."""
    same_count = bending == refractivity
    unpaired: NDArray[np.bool_] = ~same_count & (bending > 0) & (refractivity > 0)
    rows = np.repeat(np.flatnonzero(same_count), bending[same_count])
    if len(rows):
        levels, block = np.repeat(same_count, refractivity), batch.refractivity
        radius = block.height[levels] + (batch.radius_of_curvature + batch.undulation)[rows]
        impact = batch.bending.corrected.impact_parameter[np.repeat(same_count, bending)]
        unpaired[rows[abs((1 + 1e-6 * block.value[levels]) * radius - impact) > _SAME_RAY]] = True
    return unpaired
