"""BUFR for the rows of a batch, where one row's fault does not stop the others."""

import numpy as np

from rocodec._errors import Error
from rocodec._model.batch import Batch, Notes
from rocodec._model.envelope import OF_THE_SENDER

from . import codec


def encode_rows(
    batch: Batch, *, strict: bool = False, round_second: bool = False
) -> tuple[list[bytes | None], Notes]:
    """A message for each row, or None for a row that failed."""
    messages: list[bytes | None] = []
    notes: Notes = []
    for row, occ in enumerate(batch):
        try:
            message, faults = codec.MODEL.encode(occ)
            if faults:
                notes.append((row, codec.out_of_range(faults, strict, indexed=False)))
            messages.append(None if faults and strict else message)
        except Error as error:
            notes.append((row, error))
            messages.append(None)
    return messages, notes


def with_sender(
    batch: Batch,
    *,
    centre: int | None = None,
    sub_centre: int | None = None,
    data_category: int | None = None,
) -> Batch:
    """The batch with these codes in section 1. What is None stays as it is.

    A row whose sender changes loses what belonged to the old one: the sub-centre, the local
    numbers and the local bytes.
    """
    envelope = batch.envelope
    if centre is not None:
        changed = envelope._senders(batch.centre) != centre
        envelope = envelope._without(OF_THE_SENDER, changed)
    given = {"centre": centre, "sub_centre": sub_centre, "data_category": data_category}
    codes = {n: np.full(len(batch), c, np.int32) for n, c in given.items() if c is not None}
    return batch._replace(envelope=envelope._replace(**codes))
