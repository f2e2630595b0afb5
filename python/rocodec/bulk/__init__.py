"""Runs over many inputs, in which one bad input does not stop the rest."""

from rocodec._profiles.selection import Selection

from ._calls import decode, encode
from ._index import index
from ._summary import Summary

__all__ = ["Selection", "Summary", "decode", "encode", "index"]
