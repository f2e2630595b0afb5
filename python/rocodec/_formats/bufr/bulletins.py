"""The headings of bulletins, and the bulletins of a batch."""

import re

import numpy as np

from rocodec import _native
from rocodec._errors import Error
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.labels import HEADING
from rocodec._notes import Notes

from . import rows

_EUMETSAT = 254
#: Its headings by satellite, from table 14 of the specification. For the others ROPP has EUMS.
_EUMETSAT_HEADINGS = {4: "IEGX01 EUMC", 3: "IEGX01 EUMP"}
_GIVEN = re.compile(r"([A-Z]{3}[A-Z?]\d\d )?[A-Z]{4}( \d{6}( [A-Z]{3})?)?", re.ASCII)
#: The characters of a heading that has no indicator such as CCA.
_LENGTH = 18


def pattern(given: str | None, sender: int | None, satellite: int | None) -> str:
    """Gives a heading that may still have a ? for the area letter, and may still lack the time."""
    if given is None:
        known = codes.centre_by_code(sender)
        given = known.icao if known else ""
        if not given and sender == _EUMETSAT:
            given = _EUMETSAT_HEADINGS.get(satellite or 0, "EUMS")
        if not given:
            who = "a missing centre" if sender is None else f"centre {sender}"
            raise Error(
                f"no ICAO code is known for {who}; --heading sets one, as in "
                "--heading KWBC, and --centre sets the sender"
            )
    found = _GIVEN.fullmatch(given)
    if found is None:
        raise Error(
            f"the heading {given!r} is not like 'KWBC', 'IUT?14 KWBC' or 'IUTA14 KWBC 110327'"
        )
    return given if found[1] else f"IUT?14 {given}"


def filled(pattern: str, latitude: float, longitude: float, minute: str) -> str:
    """Completes a pattern. `minute` is the time as NumPy writes it, such as "2024-05-31T12:00"."""
    text = pattern.replace("?", _native.area_letter(latitude, longitude))
    if len(text) >= _LENGTH:
        return text
    if minute == "NaT":
        raise Error("a heading needs the occultation's time, which is missing")
    return f"{text} {minute[-8:-6]}{minute[-5:-3]}{minute[-2:]}"


def in_edition_4(batch: Batch) -> Batch:
    """Moves the rows of edition 3 to edition 4, which is what a bulletin holds."""
    envelope = batch.envelope
    if 3 not in envelope.edition.tolist():
        return batch
    return batch._replace(
        envelope=envelope._without(["edition", "section1_extra"], envelope.edition == 3)
    )


def headings_of(batch: Batch, given: str | None, notes: Notes) -> list[str | None]:
    """Gives each row's heading, or None and a note. A correction keeps its old heading's mark."""
    headings: list[str | None] = [None] * len(batch)
    old_headings = HEADING.of(batch)
    patterns: dict[tuple[int, int], str] = {}
    sources = zip(rows.senders(batch).tolist(), batch.satellite_id.tolist(), strict=True)
    minutes = np.datetime_as_string(batch.time, "m").tolist()
    places = zip(sources, batch.latitude.tolist(), batch.longitude.tolist(), minutes, strict=True)
    for row, (source, latitude, longitude, minute) in enumerate(places):
        try:
            if source not in patterns:
                patterns[source] = pattern(given, *(None if c == -1 else c for c in source))
            text = filled(patterns[source], latitude, longitude, minute)
        except Error as error:
            notes.fail(error, row)
            continue
        if (old := old_headings[row]) and old.startswith(" CC", _LENGTH) and len(text) == _LENGTH:
            text += old[_LENGTH:]
        headings[row] = text
    return headings
