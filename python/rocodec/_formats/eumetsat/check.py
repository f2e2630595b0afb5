"""Holds a granule against the EPS-SG format specification.

What appendix B maps must be there. A subsetted granule lacks the rest, so that is only looked at
where it is present.
"""

import math
from collections.abc import Iterator

import numpy as np

from rocodec._errors import Error
from rocodec._formats.netcdf import Dataset, Table
from rocodec._model import codes, timescales
from rocodec._notes import Finding

from . import LEVEL_1B, OCCULTATION, blanks, read, tables

_SYSTEM = f"{OCCULTATION}/gnss_system"
#: The values that tables 3.5, 3.8 and 3.9 and appendix B allow.
_ALLOWED = {
    "@environment": (
        *("Operational", "Validation", "Integration & Verification", "Development"),
        *("Engineering", "Offline", "Support"),
    ),
    "@mission_type": ("Global", "Regional"),
    "@disposition_mode": ("Test", "Commissioning", "Operational", "Validation"),
    "status/processing@processing_mode": ("NRT", "Reprocessing", "STC", "NTC"),
    _SYSTEM: tuple(tables.SYSTEMS.values()),
}
#: Other missions have values of their own for these.
_ALLOWED_FOR_EPS_SG = {
    "@spacecraft": tuple(f"SG{kind}{number}" for kind in "AB" for number in "123"),
    "@instrument": ("RO_",),
    "@product_level": ("1B",),
}
#: Tools add their own lines to `history`, so it need only have one of these in it.
_HISTORIES = ("original generated product", "aggregated product", "sub-setted product")
#: Section 3.8: the overall flag is true only if all of these are.
_NEEDED_FOR_NOMINAL = (
    *("snr_l1_ok", "snr_l5_ok", "iono_corr_ok", "bangle_bias_ok", "bangle_sdev_ok"),
    *(f"impact{band}_{end}_ok" for band in ("", "_l1", "_l5") for end in ("top", "bot")),
)


def check(dataset: Dataset) -> Iterator[Finding]:
    if is_level_1b := read.file_type(dataset) == "level_1b":
        findings = list(dict.fromkeys(_check_variables(dataset)))
    else:
        findings = dataset.check(tables.for_phases())
    yield from findings
    yield from _check_listed(dataset, is_level_1b)
    if not findings:
        yield from _check_agreement(dataset)


def _text(dataset: Dataset, path: str) -> str:
    """Gives a text that is an attribute or a variable, or "" if there is none."""
    holder, is_attribute, name = path.partition("@")
    if is_attribute:
        return dataset.text_attribute(name, holder)
    if path in dataset and dataset.is_text(path):
        return dataset.text(path)
    return _text(dataset, tables.as_attribute(path))


def _check_listed(dataset: Dataset, is_level_1b: bool) -> Iterator[Finding]:
    """Holds the texts against the values that the specification lists, and the format's version."""
    spacecraft = _text(dataset, "@spacecraft")
    is_eps_sg = spacecraft.startswith("SG") and is_level_1b
    for path, allowed in (_ALLOWED | _ALLOWED_FOR_EPS_SG if is_eps_sg else _ALLOWED).items():
        if (found := _text(dataset, path)) and found.lower() not in map(str.lower, allowed):
            name = f"attribute {path.partition('@')[2]}" if "@" in path else f"variable {path}"
            yield Finding("error", f"{name} is {found!r}, expected {', '.join(allowed)}")
    history = _text(dataset, "@history")
    if is_eps_sg and history and not any(known in history for known in _HISTORIES):
        yield Finding(
            "remark", f"attribute history is {history!r}, expected {', '.join(_HISTORIES)}"
        )
    version = _text(dataset, tables.VERSION) or _text(dataset, "@format_version")
    if newer := read.newer_format(spacecraft, version):
        yield Finding("remark", newer)


def _check_variables(dataset: Dataset) -> Iterator[Finding]:
    """Holds the variables against the specification.

    Each profile has its own dimensions, so each is held against a table of its own.
    """
    kinds = [kind for kind in tables.KINDS.values() if f"{LEVEL_1B}/{kind}" in dataset]
    for kind in kinds or ["thinned"]:
        other = next(f"{LEVEL_1B}/{name}/" for name in tables.KINDS.values() if name != kind)
        # Only the shapes and kinds of these are looked at, since nothing depends on their units.
        rest = (row._replace(unit=None) for row in blanks.rows() if not row.path.startswith(other))
        rows = (*tables.for_reading(kind, levels=True), *rest)
        yield from dataset.check(Table(rows, lengths={"xyz": 3}))


def _check_agreement(dataset: Dataset) -> Iterator[Finding]:
    """Finds disagreement between the things that a granule states twice."""
    prn, again = _text(dataset, tables.PRN), _text(dataset, f"{OCCULTATION}/occultation_prn")
    transmitter = codes.transmitter_by_name(prn)
    if prn and transmitter is None:
        yield Finding("error", f"attribute satellite_prn is {prn!r}, expected the like of G20")
    elif prn and again and codes.transmitter_by_name(again) != transmitter:
        yield Finding("remark", f"satellite_prn is {prn}, but occultation_prn is {again}")
    classes = {name.lower(): code for code, name in tables.SYSTEMS.items()}
    system = _text(dataset, _SYSTEM)
    if transmitter and classes.get(system.lower(), transmitter[0]) != transmitter[0]:
        yield Finding("error", f"satellite_prn is {prn}, but gnss_system is {system}")

    def number(path: str) -> float:
        return dataset.number(path) if path in dataset else math.nan

    if number("quality/overall_quality_ok") in range(1, 255):
        failed = [name for name in _NEEDED_FOR_NOMINAL if number(f"quality/{name}") == 0]
        if failed:
            yield Finding("remark", f"overall_quality_ok is true, but not {', '.join(failed)}")

    utc, gps = (
        number(f"{OCCULTATION}/{scale}_georef_absdate") * 86400
        + number(f"{OCCULTATION}/{scale}_georef_abstime")
        for scale in ("utc", "gps")
    )
    try:
        time = timescales.after(tables.EPOCH, utc, tables.DATE)
    except Error:  # The reader reports this.
        return
    if not math.isnan(gps - utc) and dataset.text_attribute("units", tables.DATE) == tables.DAYS:
        leap = (timescales.utc_to_gps(time) - time) / np.timedelta64(1, "s")
        # A time inside a leap second is one second off.
        if abs(gps - utc - leap) > 1.001:
            text = f"the GPS reference time is {gps - utc:g} s after the UTC one, expected {leap:g}"
            yield Finding("remark", text)
