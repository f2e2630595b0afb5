"""IODA, the observation files of JEDI. They are written, and never read."""

from rocodec._formats.format import Format
from rocodec._formats.sink import Sink


def _sink() -> type[Sink]:
    from .sink import IodaSink

    return IodaSink


FORMAT = Format(name="ioda", sink=_sink)
