"""Cuts a stream of BUFR into pieces that can each be read alone, and reads one."""

import re
from collections.abc import Iterator
from typing import IO

from rocodec import _native
from rocodec._errors import Error
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit, describe
from rocodec._files.streams import Pipe
from rocodec._formats.options import ReadOptions
from rocodec._model.batch import BATCHES, Batch
from rocodec._model.labels import HEADING
from rocodec._notes import Notes

from .file_names import with_sub_identifiers

#: A piece has about this many bytes, so that memory stays flat however long the stream is. Smaller
#: pieces are slower, since each has a fixed cost of about as much as ten messages.
_PIECE = 2 << 20
#: The message that a block of bytes begins in the middle of nearly always ends within so many.
_SEAM = 1 << 16

_BUFR = re.compile(rb"(?s)BUFR...[\x02-\x04]")
#: A bulletin that says that there is nothing to send.
_NIL = re.compile(rb"[A-Z]{4}\d\d [A-Z]{4} \d{6}(?: [A-Z]{3})?\s+NIL\b")


def _whole_messages(left: bytes, block: bytes) -> tuple[int, bytes, bytes]:
    """Gives, of these bytes in turn, the number of whole messages, their bytes, and the rest."""
    first, end = _native.whole_messages(left + block[:_SEAM])
    if end <= len(left):
        first, end, left, block = 0, 0, b"", left + block
    others, end = _native.whole_messages(block, end - len(left))
    return first + others, left + memoryview(block)[:end], block[end:]


def cut(stream: IO[bytes] | Pipe, name: str) -> Iterator[Unit]:
    """Gives the pieces. From a pipe, a piece has the messages that have arrived, and no more."""
    # What has not been passed on is `left` and then `block`. They are joined as late as possible.
    left, block, messages, offset = b"", stream.read(_PIECE), 0, 0
    start = block[:2048]
    is_held_back = False
    while True:
        live = isinstance(stream, Pipe) and stream.is_idle()
        more = b"" if live else stream.read(_PIECE)
        if not (live or more):
            break
        size = len(left) + len(block)
        count, data, left = _whole_messages(left, block)
        if not count and size < _PIECE:
            data, left = b"", data + left
        # Bytes with no message in them may be the remains of one, which the decoder reports.
        if count or (messages and data) or (live and is_held_back):
            # A pipe that only trickles is as good as idle: its next full piece is far off.
            is_held_back = not (live or (isinstance(stream, Pipe) and size < _PIECE // 2))
            piece = Source(name, data=data)
            yield Unit(piece, (messages, offset), last=False, live=not is_held_back)
        block, messages, offset = more, messages + count, offset + len(data)
        if live and not (block := stream.read(_PIECE)):
            break
    data = left + block
    if not (messages or _BUFR.search(data) or _NIL.search(start)):
        raise Error(f"unknown product: found {describe(start)}, expected netCDF or BUFR")
    yield Unit(Source(name, data=data), (messages, offset))


def read(piece: Unit, options: ReadOptions, notes: Notes) -> list[Batch]:
    """Decodes a piece. A damaged message is a note, and the others are read."""
    found = BATCHES.decode(piece.source.data, piece.before or (0, 0), 1, True)
    for row, text in found.errors:
        notes.fail(text, row)
    for row, text in found.warnings:
        notes.warn(text, row)
    notes.counts.update(others=found.others, placeholders=found.placeholders)
    batch, headings = with_sub_identifiers(found.batch, notes.input), found.headings
    return [HEADING.put(batch, headings) if any(headings) else batch]
