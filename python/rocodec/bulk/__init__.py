"""Runs over many inputs, in which one bad input does not stop the rest."""

from ._encode import encode
from ._index import index
from ._run import Summary
from ._work import Selection

__all__ = ["Selection", "Summary", "encode", "index"]
