"""Cuts a stream of BUFR into pieces that can each be read alone."""

import re
from collections.abc import Iterator
from typing import IO

from rocodec import _native
from rocodec._errors import Error
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit, describe
from rocodec._files.streams import Pipe

#: A piece has about this many bytes, so that memory stays flat however long the stream is.
_PIECE = 1 << 20

_BUFR = re.compile(rb"(?s)BUFR...[\x02-\x04]")
#: A bulletin that says that there is nothing to send.
_NIL = re.compile(rb"[A-Z]{4}\d\d [A-Z]{4} \d{6}(?: [A-Z]{3})?\s+NIL\b")


def cut(stream: IO[bytes] | Pipe, name: str) -> Iterator[Unit]:
    """From a pipe, a piece holds the messages that have arrived, and does not wait for more."""
    data, messages, offset = stream.read(_PIECE), 0, 0
    start = data[:2048]
    is_held_back = False
    while True:
        live = isinstance(stream, Pipe) and stream.is_idle()
        more = b"" if live else stream.read(_PIECE)
        if not (live or more):
            break
        count, end = _native.whole_messages(data)
        if not count and len(data) < _PIECE:
            end = 0
        # Bytes with no message in them may be the remains of one, which the decoder reports.
        if count or (messages and end) or (live and is_held_back):
            # A pipe that only trickles is as good as idle: its next full piece is far off.
            is_held_back = not (live or (isinstance(stream, Pipe) and len(data) < _PIECE // 2))
            piece = Source(name, data=data[:end])
            yield Unit(piece, (messages, offset), last=False, live=not is_held_back)
        data, messages, offset = data[end:] + more, messages + count, offset + end
        if live:
            if not (more := stream.read(_PIECE)):
                break
            data += more
    if not (messages or _BUFR.search(data) or _NIL.search(start)):
        raise Error(f"unknown product: found {describe(start)}, expected netCDF or BUFR")
    yield Unit(Source(name, data=data), (messages, offset))
