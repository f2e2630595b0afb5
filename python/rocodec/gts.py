"""Bulletins for the WMO's Global Telecommunication System."""

import re

import numpy as np

from . import _native
from ._errors import Error
from ._files.sources import Readable, Source
from ._files.splitting import Unit
from ._formats import reading
from ._formats.bufr import codec, rows
from ._formats.bufr.sequence import Sequence
from ._formats.format import Message
from ._formats.options import ReadOptions
from ._model import codes
from ._model.batch import Batch
from ._model.occultation import Occultation
from ._notes import Notes

__all__ = ["FTP_END", "Sequence", "area_letter", "bulletin", "heading", "read_headings"]

#: What ends a file of bulletins that have the FTP prefix.
FTP_END: bytes = _native.FTP_END

#: Table 14 of the specification, by satellite.
_EUMETSAT = {4: "IEGX01 EUMC", 3: "IEGX01 EUMP"}
_GIVEN = re.compile(r"([A-Z]{3}[A-Z?]\d\d )?[A-Z]{4}( \d{6}( [A-Z]{3})?)?", re.ASCII)
#: The characters of a heading that has no indicator such as CCA.
_LENGTH = 18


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
    pattern = _pattern(given, sender, occ.satellite_id)
    return _filled(pattern, occ.latitude, occ.longitude, str(occ.time.astype("M8[m]")))


def _pattern(given: str | None, sender: int | None, satellite: int | None) -> str:
    """A heading that may still have a ? for the area letter, and may still lack the time."""
    if given is None:
        known = codes.centre_by_code(sender)
        given = _EUMETSAT.get(satellite or 0) if sender == 254 else known and known.icao
        if not given:
            who = "a missing centre" if sender is None else f"centre {sender}"
            which = f" and satellite {satellite}" if sender == 254 else ""
            raise Error(
                f"no ICAO code is known for {who}{which}; --heading sets one, as in "
                "--heading KWBC, and --centre sets the sender"
            )
    found = _GIVEN.fullmatch(given)
    if found is None:
        raise Error(
            f"the heading {given!r} is not like 'KWBC', 'IUT?14 KWBC' or 'IUTA14 KWBC 110327'"
        )
    return given if found[1] else f"IUT?14 {given}"


def _filled(pattern: str, latitude: float, longitude: float, minute: str) -> str:
    """`minute` is the time as NumPy writes it, such as "2024-05-31T12:00"."""
    text = pattern.replace("?", _native.area_letter(latitude, longitude))
    if len(text) >= _LENGTH:
        return text
    if minute == "NaT":
        raise Error("a heading needs the occultation's time, which is missing")
    return f"{text} {minute[-8:-6]}{minute[-5:-3]}{minute[-2:]}"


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


def _bulletins(
    batch: Batch,
    given: str | None,
    old_headings: list[str | None] | None = None,
    *,
    ftp: bool = False,
    strict: bool = False,
    round_second: bool = False,
) -> tuple[list[bytes | None], Notes]:
    """A bulletin with the sequence number 1 for each row, or None for a row that failed."""
    envelope = batch.envelope
    if 3 in envelope.edition.tolist():
        newer = envelope._without(["edition", "section1_extra"], envelope.edition == 3)
        batch = batch._replace(envelope=newer)
    headings, failures = _headings(batch, given, old_headings)
    bulletins, notes = rows.encode_rows(
        batch, strict=strict, round_second=round_second, headings=headings, ftp=ftp
    )
    for row, error in failures.items():
        if bulletins[row] is not None:
            bulletins[row] = None
            notes.fail(error, row)
    return bulletins, notes


def _headings(
    batch: Batch, given: str | None, old_headings: list[str | None] | None
) -> tuple[list[str | None], dict[int, Error]]:
    """Each row's heading, or None and a note. A correction keeps the mark of its old heading."""
    headings: list[str | None] = [None] * len(batch)
    failures = {}
    patterns: dict[tuple[int, int], str] = {}
    sources = zip(rows.senders(batch).tolist(), batch.satellite_id.tolist(), strict=True)
    minutes = np.datetime_as_string(batch.time, "m").tolist()
    places = zip(sources, batch.latitude.tolist(), batch.longitude.tolist(), minutes, strict=True)
    for row, (source, latitude, longitude, minute) in enumerate(places):
        try:
            if source not in patterns:
                patterns[source] = _pattern(given, *(None if c == -1 else c for c in source))
            text = _filled(patterns[source], latitude, longitude, minute)
        except Error as error:
            failures[row] = error
            continue
        old = old_headings and old_headings[row]
        if old and old.startswith(" CC", _LENGTH) and len(text) == _LENGTH:
            text += old[_LENGTH:]
        headings[row] = text
    return headings, failures


def read_headings(source: Readable) -> list[str | None]:
    """The heading of each occultation in a BUFR file, in order. None where it came without one."""
    headings = []
    for item in reading.contents(Unit(Source.of(source)), ReadOptions()):
        if isinstance(item, Exception):
            raise item
        if isinstance(item, Message):
            headings.append(item.heading)
    return headings
