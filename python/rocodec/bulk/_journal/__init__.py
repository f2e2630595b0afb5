"""The journal of an output folder, by which each sounding is written there exactly once."""

from .records import Journal, Record

__all__ = ["Journal", "Record"]
