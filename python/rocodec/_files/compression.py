"""Reads gzip, bzip2, xz and zstd to the very end, so that every checksum is seen.

The libraries' own file classes stop in silence at a damaged stream that follows a whole one, or at
a zstd frame that is cut short. So their decompressors are driven from here.
"""

import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, TypeAlias

from rocodec import _extras
from rocodec._errors import Error

from .streams import STEP, Reader, joined

#: Opens the stream that some stored bytes are a packed form of.
Inflate: TypeAlias = Callable[[Reader], Any]

_INPUT = 64 << 10
#: zstandard cannot be told how much to give back. So many bytes expand to 32 MiB at most.
_ZSTD_INPUT = 1 << 10


class _Gzip:
    """zlib's decompressor, with the interface of those for bzip2 and xz."""

    def __init__(self) -> None:
        self._inner = zlib.decompressobj(zlib.MAX_WBITS | 16)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        found = self._inner.decompress(self._inner.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._inner.eof, self._inner.unused_data
        self.needs_input = len(found) < max_length
        return found


class _Zstd:
    """The same for zstandard."""

    def __init__(self) -> None:
        library = _extras.require("zstandard", "compression")
        self._inner = library.ZstdDecompressor().decompressobj()
        self._left = memoryview(b"")
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        left = memoryview(data) if data else self._left
        found, size = [], 0
        while left and size < max_length and not self._inner.eof:
            found.append(self._inner.decompress(left[:_ZSTD_INPUT]))
            left, size = left[_ZSTD_INPUT:], size + len(found[-1])
        self._left, self.eof, self.needs_input = left, self._inner.eof, not left
        if self.eof:
            self.unused_data = self._inner.unused_data + bytes(left)
        return b"".join(found)


def _bzip2() -> Any:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> Any:
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ)


#: A zstd file may begin with a frame that is to be skipped, as those of pzstd do.
_MAGIC = re.compile(rb"(\x1f\x8b)|(BZh\d)|(\xfd7zXZ\0)|(\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)")
_DECOMPRESSORS = (_Gzip, _bzip2, _xz, _Zstd)


def inflater(head: bytes) -> Inflate | None:
    """What opens a stream that starts with these six or more bytes, if it is compressed."""
    found = _MAGIC.match(head)
    return (
        partial(_inflated, _DECOMPRESSORS[found.lastindex - 1])
        if found and found.lastindex
        else None
    )


def from_bzip2(stream: Reader) -> IO[bytes]:
    return _inflated(_bzip2, stream)


def _inflated(decompressor: Callable[[], Any], stream: Reader) -> IO[bytes]:
    return joined(_chunks(decompressor, stream))


def _chunks(decompressor: Callable[[], Any], stream: Reader) -> Iterator[bytes]:
    """Unpacks streams that follow each other. Zeros may pad them, and anything else is damage."""
    data = stream.read(_INPUT)
    while True:
        one = decompressor()
        while not one.eof:
            if one.needs_input and not data and not (data := stream.read(_INPUT)):
                raise damaged("it ends in the middle of the data")
            with unpacking(), with_dictionary():
                chunk, data = one.decompress(data, STEP), b""
            yield chunk
        data = one.unused_data
        while not (data := data.lstrip(b"\0")):
            if not (data := stream.read(_INPUT)):
                return


def damaged(reason: object) -> Error:
    return Error(f"the compressed file is truncated or damaged: {reason}")


@contextmanager
def unpacking() -> Iterator[None]:
    """Turns what the libraries raise for damage into an Error. A fault of the system passes."""
    try:
        yield
    except Error:
        raise
    except Exception as cause:
        kinds = EOFError, OSError, zlib.error, RuntimeError, UnicodeError
        # Some are known by name, since a plain gzip file needs none of their modules.
        named = type(cause).__name__ in ("BadZipFile", "LZMAError", "ZstdError")
        if not (named or isinstance(cause, kinds)) or getattr(cause, "errno", None) is not None:
            raise
        raise damaged(cause) from None


@contextmanager
def with_dictionary() -> Iterator[None]:
    """Turns a lack of memory into an Error, since LZMA may ask for a dictionary of 4 GB."""
    try:
        yield
    except MemoryError:
        raise Error("the compressed file is damaged, or needs more memory than there is") from None
