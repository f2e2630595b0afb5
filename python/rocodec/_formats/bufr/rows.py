"""BUFR for the rows of a batch, where one row's fault does not stop the others."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from rocodec._model.batch import BATCHES, Batch, Codes
from rocodec._model.envelope import LOCAL, unsigned
from rocodec._notes import Notes

from . import faults


def encode_rows(
    batch: Batch,
    notes: Notes,
    *,
    strict: bool = False,
    round_second: bool = False,
    headings: Sequence[str | None] = (),
    ftp: bool = False,
) -> list[bytes | None]:
    """Makes a message for each row, or None for a row that failed.

    With `round_second`, section 1 has the nearest second, as ROPP writes it, unless the row's
    envelope has a time of its own. A row that has one of the `headings` must be of edition 4, and
    becomes a bulletin with the sequence number 1.
    """
    messages, failures, outside = BATCHES.encode_rows(batch, round_second, headings, ftp)
    for row, cause in failures:
        notes.fail(cause, row)
    for row, row_faults in groupby(outside, itemgetter(0)):
        notes.add(faults.out_of_range(list(row_faults), strict, indexed=False), row)
        if strict:
            messages[row] = None
    for row in faults.analysed_rows(batch):
        notes.warn(faults.ANALYSED, row)
    return messages


def senders(batch: Batch) -> Codes:
    """Who sends each message. Where the envelope does not say, it is who processed the data."""
    return np.where(batch.envelope.centre == -1, batch.centre, batch.envelope.centre)


def with_sender(
    batch: Batch,
    *,
    centre: int | None = None,
    sub_centre: int | None = None,
    data_category: int | None = None,
) -> Batch:
    """Puts these codes in section 1. What is None stays as it is.

    A row whose sender changes loses what belonged to the old one: its sub-centre becomes 0, and
    its local numbers and bytes go.
    """
    envelope = batch.envelope
    if centre is not None:
        changed = senders(batch) != centre
        kept = np.where(changed, np.int32(0), envelope.sub_centre)
        envelope = envelope._without(LOCAL, changed)._replace(sub_centre=kept)
    given = {"centre": centre, "sub_centre": sub_centre, "data_category": data_category}
    codes = {
        name: np.full(len(batch), unsigned(code, name), np.int32)
        for name, code in given.items()
        if code is not None
    }
    return batch._replace(envelope=envelope._replace(**codes))
