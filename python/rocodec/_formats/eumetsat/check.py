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

#: The values that table 3.5 and appendix B allow.
_ALLOWED = {
    "environment": (
        *("Operational", "Validation", "Integration & Verification", "Development"),
        *("Engineering", "Offline", "Support"),
    ),
    "mission_type": ("Global", "Regional"),
    "disposition_mode": ("Test", "Commissioning", "Operational", "Validation"),
}
#: Section 3.8: the overall flag is true only if all of these are.
_NEEDED_FOR_NOMINAL = (
    *("snr_l1_ok", "snr_l5_ok", "iono_corr_ok", "bangle_bias_ok", "bangle_sdev_ok"),
    *(f"impact{band}_{end}_ok" for band in ("", "_l1", "_l5") for end in ("top", "bot")),
)


def check(dataset: Dataset) -> Iterator[Finding]:
    if read.file_type(dataset) == "level_1a":
        findings = dataset.check(tables.for_phases())
    else:
        findings = list(dict.fromkeys(_check_variables(dataset)))
    yield from findings
    for name, allowed in _ALLOWED.items():
        found = dataset.text_attribute(name)
        if found and found.lower() not in map(str.lower, allowed):
            yield Finding("error", f"attribute {name} is {found!r}, expected {', '.join(allowed)}")
    if not findings:
        yield from _check_agreement(dataset)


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
    holder, _, name = tables.PRN.partition("@")
    prn, path = dataset.text_attribute(name, holder), f"{OCCULTATION}/occultation_prn"
    again = dataset.text(path) if path in dataset else ""
    if prn and codes.transmitter_by_name(prn) is None:
        yield Finding("error", f"attribute satellite_prn is {prn!r}, expected the like of G20")
    elif prn and again and codes.transmitter_by_name(again) != codes.transmitter_by_name(prn):
        yield Finding("remark", f"satellite_prn is {prn}, but occultation_prn is {again}")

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
