"""Reads for the xarray engine and for plots, which take raw phases as well as profiles."""

from collections.abc import Iterable, Iterator

from rocodec import roex
from rocodec._errors import located
from rocodec._files.splitting import Unit
from rocodec._formats import raw_phases, reading, registry
from rocodec._formats.options import ReadOptions
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec.roex._read import read_member


def profiles_or_phases(
    units: Iterable[Unit], options: ReadOptions
) -> Iterator[Occultation | roex.File]:
    """Gives the occultations, and each ROEX or RINEX file as a whole."""
    for part in (part for unit in units for part in reading.parts_of(unit)):
        if registry.format_of(part.head) is raw_phases.FORMAT:
            with located(part.source.name):
                file = read_member(part.source, notes := Notes(part.source.name))
            notes.deliver()
            yield file
        else:
            yield from reading.occultations([part], options)
