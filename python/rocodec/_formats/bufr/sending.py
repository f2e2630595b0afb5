"""The options for writing BUFR."""

from typing import NamedTuple

from rocodec import _native
from rocodec._errors import Error
from rocodec._files.location import Location, Path

from . import bulletins
from .framing import Framing
from .sequence import Sequence

#: A bulletin's number follows the bytes that start it, and any FTP prefix before those.
_BULLETIN_START, _FTP_PREFIX = 4, 10


class Sending(NamedTuple):
    """How BUFR is written."""

    strict: bool = False
    gts: bool = False
    ftp: bool = False
    heading: str | None = None
    sequence_file: Location | None = None
    ncep: bool = False
    #: All the files of a run share it, so that their numbers go on from one to the next.
    framing: Framing = Framing()
    #: Whether section 1 has the nearest second, as ROPP writes it.
    round_second: bool = False
    #: Whether a warning names the values that BUFR has no field for. One who asks for BUFR by
    #: `encode` expects their loss, and they are then not even read.
    names_extras: bool = True

    @staticmethod
    def of(
        strict: bool = False,
        gts: bool = False,
        ftp: bool = False,
        heading: str | None = None,
        sequence_file: Path | None = None,
        ncep: bool = False,
    ) -> "Sending":
        """Checks the options of `encode`."""
        gts = bool(gts or ftp or heading or sequence_file)
        if gts and ncep:
            raise Error("NCEP's layout has no bulletins, so it does not go with the GTS options")
        if heading:
            bulletins.pattern(heading, None, None)
        numbers = Location.of(sequence_file) if sequence_file else None
        framing = Framing()
        if ftp:
            framing = Framing(_native.FTP_END, Sequence(numbers), _FTP_PREFIX + _BULLETIN_START)
        elif gts:
            framing = Framing(b"", Sequence(numbers), _BULLETIN_START)
        with framing.numbering():  # A file that cannot be used fails before the work is done.
            return Sending(
                strict, gts, ftp, heading or None, numbers, ncep, framing, names_extras=False
            )
