"""ROEX and RINEX files, which `rocodec.roex` reads."""

from rocodec import roex
from rocodec._errors import Error
from rocodec._files.sources import Source
from rocodec._notes import Notes
from rocodec.roex._read import read_member
from rocodec.roex._text import is_roex

from .format import FileReader, Format
from .options import ReadOptions


def _read(source: Source, options: ReadOptions) -> list[roex.File]:
    if not options.raw_phases:
        raise Error(
            "this is ROEX or RINEX: raw phases hold no bending angles, and rocodec "
            "does no retrievals; rocodec.roex.read and rocodec info read it"
        )
    file = read_member(source, notes := Notes(source.name))
    notes.deliver()
    return [file]


FORMAT = Format(name="roex", reader=FileReader(recognise=is_roex, read=_read))
