"""WMO BUFR, with or without the bulletins of the GTS around it."""

from typing import TYPE_CHECKING

from rocodec._formats.format import Format

from . import pieces

if TYPE_CHECKING:  # That module imports this one, for the options of BUFR.
    from rocodec._formats.sink import Sink


def _sink() -> type["Sink"]:
    from .sink import BufrSink

    return BufrSink


#: The ends of the names under which GSI and JEDI expect NCEP's layout.
NCEP_ENDINGS = (".bufr_d", "gpsrobufr")
FORMAT = Format(
    name="bufr",
    endings=("bufr", "bfr"),
    bare_endings=("_bufr", *NCEP_ENDINGS),
    file_types=("bufr",),
    read=pieces.read,
    sink=_sink,
)
