"""Bulletins for the WMO's Global Telecommunication System."""

import re

from . import _native
from ._errors import Error
from ._files.sources import Readable, Source
from ._files.splitting import Unit
from ._formats import reading
from ._formats.bufr import codec, rows
from ._formats.bufr.sequence import Sequence
from ._formats.common import Options
from ._formats.format import Message
from ._model import codes
from ._model.batch import Batch, Notes
from ._model.occultation import Occultation
from ._model.timescales import to_digits

__all__ = ["FTP_END", "Sequence", "area_letter", "bulletin", "heading", "read_headings"]

#: What ends a file of bulletins that have the FTP prefix.
FTP_END: bytes = _native.FTP_END

#: Table 14 of the specification, by satellite.
_EUMETSAT = {4: "IEGX01 EUMC", 3: "IEGX01 EUMP"}


def area_letter(latitude: float, longitude: float) -> str:
    """A to L, or X where the position is missing."""
    return _native.area_letter(latitude, longitude)


def heading(occultation: Occultation, *, given: str | None = None) -> str:
    """A heading such as "IUTA14 EKMI 110327", from the position, the sender and the time.

    `given` may be an ICAO code ("KWBC"), the first two groups ("IEGX01 EUMC", where a ? stands for
    the area letter), or a whole heading.
    """
    occ = occultation
    if given is None:
        sender = occ.centre if occ.envelope.centre is None else occ.envelope.centre
        known = codes.centre_by_code(sender)
        given = _EUMETSAT.get(occ.satellite_id or 0) if sender == 254 else known and known.icao
        if not given:
            raise Error(f"no ICAO code is known for centre {sender}; set --centre or --heading")
    found = re.fullmatch(
        r"(?:([A-Z]{3}[A-Z?]\d\d) )?([A-Z]{4})( \d{6}(?: [A-Z]{3})?)?", given, re.ASCII
    )
    if found is None:
        raise Error(
            f"the heading {given!r} is not like 'KWBC', 'IUT?14 KWBC' or 'IUTA14 KWBC 110327'"
        )
    if not found[3] and occ.time != occ.time:
        raise Error("a heading needs the occultation's time, which is missing")
    kind = (found[1] or "IUT?14").replace("?", area_letter(occ.latitude, occ.longitude))
    return f"{kind} {found[2]}{found[3] or ' ' + to_digits(occ.time)[-8:-2]}"


_heading = heading


def bulletin(
    occultation: Occultation,
    *,
    sequence: int = 1,
    heading: str | None = None,
    ftp: bool = False,
    strict: bool = False,
) -> bytes:
    """One bulletin, which always holds edition 4. `heading` is as `given` for `heading()`."""
    message, text = _prepare(occultation, heading, strict)
    return _native.bulletin(message, text, sequence if 0 <= sequence <= 999 else 0, ftp)


def _prepare(occ: Occultation, given: str | None, strict: bool) -> tuple[bytes, str]:
    """A message and a heading that are known to make a bulletin."""
    if occ.envelope.edition == 3:
        occ = occ.replace(envelope=occ.envelope.replace(edition=4, section1_extra=None))
    message, text = codec.encode(occ, strict=strict), _heading(occ, given=given)
    _native.bulletin(message, text, 1, False)
    return message, text


def _prepare_rows(
    batch: Batch,
    given: str | None,
    old_headings: list[str | None] | None = None,
    *,
    strict: bool = False,
    round_second: bool = False,
) -> tuple[list[bytes | None], list[str | None], Notes]:
    """A message and a heading for each row, which are known to make a bulletin.

    Both are None for a row that failed. A correction stays marked as its old heading marked it.
    """
    envelope = batch.envelope._without(["edition", "section1_extra"], batch.envelope.edition == 3)
    messages, notes = rows.encode_rows(
        batch._replace(envelope=envelope), strict=strict, round_second=round_second
    )
    headings: list[str | None] = [None] * len(batch)
    for row, (occ, message) in enumerate(zip(batch, messages, strict=True)):
        if message is None:
            continue
        try:
            text, old = _heading(occ, given=given), old_headings and old_headings[row]
            text += old[18:] if old and old[19:21] == "CC" and len(text) == 18 else ""
            _native.bulletin(message, text, 1, False)
            headings[row] = text
        except Error as error:
            messages[row] = None
            notes.append((row, error))
    return messages, headings, notes


def read_headings(source: Readable) -> list[str | None]:
    """The heading of each occultation in a BUFR file, in order. None where it came without one."""
    headings = []
    for item in reading.contents(Unit(Source.of(source)), Options()):
        if isinstance(item, Exception):
            raise item
        if isinstance(item, Message):
            headings.append(item.heading)
    return headings
