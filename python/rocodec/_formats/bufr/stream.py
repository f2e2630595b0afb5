"""Reads one piece of a stream of BUFR."""

from collections.abc import Iterator

from rocodec._errors import Error
from rocodec._files.splitting import Unit
from rocodec._formats.format import Message, Passed, Piece
from rocodec._model.batch import Batch

from .codec import MODEL


def read(piece: Unit) -> Iterator[Message | Passed | Exception]:
    items, *passed = MODEL.decode_piece(piece.source.data, piece.before or (0, 0))
    for item, heading in items:
        if isinstance(item, str):
            yield Error(f"{piece.source.name}: {item}")
        else:
            yield Message(item, heading)
    yield Passed(*passed)


def read_batch(piece: Unit) -> Piece:
    *items, passed = read(piece)
    assert isinstance(passed, Passed)
    messages = [item for item in items if isinstance(item, Message)]
    return Piece(
        Batch(message.occultation for message in messages),
        [message.heading for message in messages],
        [item for item in items if isinstance(item, Exception)],
        passed,
    )
