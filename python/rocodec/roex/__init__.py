"""ROEX, the text in which sounders deliver raw phases, and RINEX 3 and 4 observation data."""

from ._file import File, Section, Track
from ._header import CodeList, Header, LeapSeconds, Record
from ._names import FileName
from ._observables import Observable, observable, unfold_phase
from ._read import read, read_header, read_many
from ._write import write

__all__ = [
    "CodeList",
    "File",
    "FileName",
    "Header",
    "LeapSeconds",
    "Observable",
    "Record",
    "Section",
    "Track",
    "observable",
    "read",
    "read_header",
    "read_many",
    "unfold_phase",
    "write",
]
