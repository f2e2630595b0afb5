"""Runs over many inputs, in which one bad input does not stop the rest."""

from rocodec._profiles.selection import Selection

from ._books import Summary
from ._decode import decode
from ._encode import encode
from ._index import index

__all__ = ["Selection", "Summary", "decode", "encode", "index"]
