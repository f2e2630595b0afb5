"""Cuts a stream of BUFR into pieces that can each be read alone."""

import re
from collections.abc import Iterator
from typing import IO

from rocodec import _native
from rocodec._errors import Error
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit, describe

#: A piece has about this many bytes, so that memory stays flat however long the stream is.
_PIECE = 1 << 20

_BUFR = re.compile(rb"(?s)BUFR...[\x02-\x04]")


def cut(stream: IO[bytes], name: str) -> Iterator[Unit]:
    data, messages, offset = stream.read(_PIECE), 0, 0
    start = data[:2048]
    while more := stream.read(_PIECE):
        count, cut = _native.whole_messages(data)
        if count:
            yield Unit(Source(name, data=data[:cut]), (messages, offset), last=False)
        data, messages, offset = data[cut:] + more, messages + count, offset + cut
    if not messages and not _BUFR.search(data):
        raise Error(f"unknown product: found {describe(start)}, expected netCDF or BUFR")
    yield Unit(Source(name, data=data), (messages, offset))
