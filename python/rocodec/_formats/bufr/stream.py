"""Reads one piece of a stream of BUFR."""

from collections import deque
from collections.abc import Iterator

from rocodec._errors import DataWarning, Error, warn
from rocodec._files.splitting import Unit
from rocodec._formats.format import Message, Passed, Piece
from rocodec._model.batch import BATCHES

from .file_names import with_sub_identifier, with_sub_identifiers


def read(piece: Unit) -> Iterator[Message | Passed | Exception]:
    name = piece.source.name
    found = BATCHES.decode(piece.source.data, piece.before or (0, 0), 1, True)
    batch, errors, warnings = found.batch, deque(found.errors), dict(found.warnings)
    for row, heading in enumerate(found.headings):
        while errors and errors[0][0] == row:
            yield Error(f"{name}: {errors.popleft()[1]}")
        if row in warnings:
            warn(DataWarning(f"{name}: {warnings[row]}"))
        occultation = BATCHES.occultation(batch, row, copy=True)
        yield Message(with_sub_identifier(occultation, name), heading)
    for _, text in errors:
        yield Error(f"{name}: {text}")
    yield Passed(found.others, found.placeholders)


def read_batch(piece: Unit) -> Piece:
    name = piece.source.name
    found = BATCHES.decode(piece.source.data, piece.before or (0, 0), 1, True)
    for _, warning in found.warnings:
        warn(DataWarning(f"{name}: {warning}"))
    return Piece(
        with_sub_identifiers(found.batch, name),
        found.headings,
        [Error(f"{name}: {text}") for _, text in found.errors],
        Passed(found.others, found.placeholders),
    )
