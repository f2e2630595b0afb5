"""Bulletins for the WMO's Global Telecommunication System."""

from . import _native
from ._files.sources import Readable, Source
from ._files.splitting import Unit
from ._formats import reading
from ._formats.bufr import bulletins, codec
from ._formats.bufr.sequence import Sequence
from ._formats.options import ReadOptions
from ._model.labels import HEADING
from ._model.occultation import Occultation

__all__ = ["FTP_END", "Sequence", "area_letter", "bulletin", "heading", "read_headings"]

#: What ends a file of bulletins that have the FTP prefix.
FTP_END: bytes = _native.FTP_END


def area_letter(latitude: float, longitude: float) -> str:
    """A to L, or X where the position is missing."""
    return _native.area_letter(latitude, longitude)


def heading(occultation: Occultation, *, given: str | None = None) -> str:
    """A heading such as "IUTA14 EKMI 110327", from the position, the sender and the time.

    `given` may be an ICAO code ("KWBC"), the first two groups ("IEGX01 EUMC", where a ? stands for
    the area letter), or a whole heading.
    """
    occ = occultation
    sender = occ.centre if occ.envelope.centre is None else occ.envelope.centre
    pattern = bulletins.pattern(given, sender, occ.satellite_id)
    return bulletins.filled(pattern, occ.latitude, occ.longitude, str(occ.time.astype("M8[m]")))


_heading = heading


def bulletin(
    occultation: Occultation,
    *,
    sequence: int = 1,
    heading: str | None = None,
    ftp: bool = False,
    strict: bool = False,
) -> bytes:
    """One bulletin, which always holds edition 4.

    Args:
        occultation: What it is to hold.
        sequence: Its number, from 1 to 999. `Sequence` gives these in turn.
        heading: An ICAO code or a heading, as `given` is for the function `heading`.
        ftp: Whether to put the bulletin's length before it. End such a file with `FTP_END`.
        strict: Whether a value that BUFR cannot hold is an error, and not a warning.
    """
    occ = occultation
    if occ.envelope.edition == 3:
        occ = occ.replace(envelope=occ.envelope.replace(edition=4, section1_extra=None))
    message, text = codec.encode(occ, strict=strict), _heading(occ, given=heading)
    return _native.bulletin(message, text, sequence if 0 <= sequence <= 999 else 0, ftp)


def read_headings(source: Readable) -> list[str | None]:
    """The heading of each occultation in a BUFR file, in order. None where it came without one."""
    headings = []
    for batch, notes in reading.read_unit(Unit(Source.of(source)), ReadOptions()):
        notes.deliver()
        headings += HEADING.of(batch)
    return headings
