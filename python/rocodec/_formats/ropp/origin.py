"""Between an occultation's provenance and the global attributes of a ROPP file."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from rocodec._formats.attributes import with_dois
from rocodec._formats.format import Lost
from rocodec._formats.losses import provenance_lost
from rocodec._formats.netcdf import Values
from rocodec._model import codes
from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED, STEPS, Provenance

from .tables import FILL

UNKNOWN = "UNKNOWN"
#: The key under which a provenance carries `stn_id`.
STATION = "ropp.stn_id"
_TEXTS = ("licence", "copyright", "references", "processing_version")
_HELD = (*_TEXTS, "processing_date", "methods", "data_category")
#: How producers spell a date, where they do not follow ISO 8601.
_DATE_FORMS = ("%d-%b-%y %H:%M", "%d-%b-%Y %H:%M", "%d-%b-%Y %H:%M:%S", "%a %b %d %H:%M:%S %Y")
#: ROPP's reader takes the fields of a date by their columns. It passes blanks, and stops on words.
_NO_DATE = " " * 23


def is_ropp_date(text: str) -> bool:
    return not text or bool(re.match(r"\d{4}\D\d\d\D\d\d(\D\d\d\D\d\d(\D\d\d(\.\d+)?)?)?$", text))


def ropp_date(text: str | None) -> str:
    """A date as ROPP spells it. Where there is none, or it cannot be understood, it is blank."""
    if not text:
        return _NO_DATE
    for form in (None, *_DATE_FORMS):
        with suppress(ValueError, OverflowError):
            date = datetime.strptime(text, form) if form else datetime.fromisoformat(text)
            date = date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
            return date.isoformat(" ", "milliseconds")
    return _NO_DATE


def first_sample(place: str, vector: Floats) -> tuple[str, str]:
    """The item of `Provenance._carried` which says that a vector is level 1a's first sample.

    It holds the vector itself, so that it says nothing of one that was put in its place.
    """
    return f"ropp._first.{place}", repr(vector.tolist())


def provenance(
    attributes: Values, left_out: Iterable[str], carried: dict[str, float | str]
) -> Provenance:
    def stated(key: str) -> str | None:
        text = attributes[key]
        return text if text and text.upper() != UNKNOWN else None

    texts = {name: stated(f"provenance.{name}") for name in _TEXTS}
    texts["references"] = with_dois(texts["references"], [stated("provenance.doi")])
    if version := stated("provenance.version"):
        software = texts["processing_version"]
        texts["processing_version"] = f"{software}, product {version}" if software else version
    # Some files run on, as in "DMI GRAS SAF; Copyright EUMETSAT".
    if not texts["copyright"]:
        found = re.search("(?i)copyright.*", attributes["@processing_centre"] or "")
        texts["copyright"] = found[0] if found else None
    methods = {step: how for step in STEPS if (how := stated(f"provenance.methods[{step}]"))}
    date = stated("@source_processing_date") or stated("@processing_date")
    return Provenance._of_product(texts | {"processing_date": date}, methods, left_out, carried)


def source_of(occ: Occultation) -> tuple[object, ...]:
    """A key that is equal for profiles that share their global attributes, while both exist."""
    return occ.centre, occ.software_id, id(occ.provenance)


class Shared:
    """Finds what all the profiles of a file have in common, since it has one of each attribute."""

    def __init__(self, lost: Lost) -> None:
        self._lost = lost
        self._values: dict[str, Any] = {}
        self._last: Occultation | None = None

    def add(self, occ: Occultation) -> None:
        origin = occ.provenance
        if self._last is not None and source_of(self._last) == source_of(occ):
            return
        self._last = occ
        self._lost |= provenance_lost(occ, _HELD, (STATION, ANALYSED))
        values = {name: getattr(origin, name) for name in (*_TEXTS, "processing_date")}
        values |= {f"{step}_method": origin.methods.get(step) for step in STEPS}
        for name, value in (values | {"centre": occ.centre, "software": occ.software_id}).items():
            if self._values.setdefault(name, value) != value:
                self._values[name] = None
                if name in values:  # The codes have variables of their own.
                    self._lost.add(f"{name}, which differs between the profiles")

    def attributes(self) -> dict[str, Any]:
        """The values of the global attributes, by their keys in the table."""
        shared = self._values.get
        centre, software = codes.centre_by_code(shared("centre")), shared("software")
        name = centre.ropp if centre and centre.ropp else UNKNOWN
        date = ropp_date(source_date := shared("processing_date"))
        return {
            "@title": "ROPP Radio Occultation data",
            "@institution": name,
            "@Conventions": "CF-1.0",
            "@format_version": "ROPP I/O V1.1",
            "@processing_centre": name,
            **{f"provenance.{name}": shared(name) for name in _TEXTS},
            "provenance.processing_version": shared("processing_version") or UNKNOWN,
            "@processing_date": date,
            "@source_processing_date": None if source_date == date else source_date,
            **{f"provenance.methods[{s}]": shared(f"{s}_method") or UNKNOWN for s in STEPS},
            "@software_version": UNKNOWN if software is None else f"V{software / 1000:06.3f}",
            "@_FillValue": FILL,
        }
