"""ROEX and RINEX files, which `rocodec.roex` reads."""

from rocodec._errors import Error
from rocodec._files.splitting import Unit
from rocodec._model.batch import Batch
from rocodec._notes import Description, Notes
from rocodec.roex._read import read_member
from rocodec.roex._text import is_roex

from . import headers
from .format import Format
from .options import ReadOptions


def _read(unit: Unit, options: ReadOptions, notes: Notes) -> list[Batch]:
    """Describes a file, or refuses it, since it holds no profile."""
    if not options.describes:
        raise Error(
            "this is ROEX or RINEX: raw phases hold no bending angles, and rocodec "
            "does no retrievals; rocodec.roex.read and rocodec info read it"
        )
    file = read_member(unit.source, notes)
    if options.checks:
        from . import raw_checks

        notes.findings += raw_checks.check(file)
    notes.descriptions.append(
        Description(headers.line(file), headers.header(file) | {"heading": None})
    )
    return []


FORMAT = Format(name="roex", recognises=is_roex, read=_read)
