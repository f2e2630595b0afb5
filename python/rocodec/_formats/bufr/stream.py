"""Reads one piece of a stream of BUFR."""

from collections.abc import Iterator

from rocodec._errors import DataWarning, Error, warn
from rocodec._files.splitting import Unit
from rocodec._formats.format import Message, Passed, Piece
from rocodec._model.batch import BATCHES
from rocodec._model.occultation import MODEL

from .file_names import with_sub_identifier, with_sub_identifiers


def read(piece: Unit) -> Iterator[Message | Passed | Exception]:
    name = piece.source.name
    items, *passed = MODEL.decode_piece(piece.source.data, piece.before or (0, 0))
    for item, heading, warning in items:
        if warning:
            warn(DataWarning(f"{name}: {warning}"))
        if isinstance(item, str):
            yield Error(f"{name}: {item}")
        else:
            yield Message(with_sub_identifier(item, name), heading)
    yield Passed(*passed)


def read_batch(piece: Unit) -> Piece:
    name = piece.source.name
    found = BATCHES.decode(piece.source.data, piece.before or (0, 0), 1, True)
    for warning in found.warnings:
        warn(DataWarning(f"{name}: {warning}"))
    return Piece(
        with_sub_identifiers(found.batch, name),
        found.headings,
        [Error(f"{name}: {text}") for text in found.errors],
        Passed(found.others, found.placeholders),
    )
