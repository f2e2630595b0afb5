"""Holds a file against the archive's specification, as its own files bear it out."""

from collections.abc import Iterator

import numpy as np

from rocodec._errors import Error
from rocodec._formats.attributes import calendar_attributes
from rocodec._formats.netcdf import Dataset, Values
from rocodec._model import codes
from rocodec._model.carriers import L1, L2, is_band, rinex_carrier
from rocodec._notes import Finding

from . import origin
from .tables import PHASE, Layout

#: The calendar attributes may give the start of a sounding, or be in GPS time.
_MOST_SECONDS_APART = 300
_NO_DUCT = -1000


def check(dataset: Dataset) -> Iterator[Finding]:
    layout = Layout.of(dataset)
    yield from dataset.check(layout.table)
    try:
        found = dataset.fetch(layout.table)
    except Error:
        return  # The table's findings name the same fault.
    yield from _calendar(dataset, found, layout)
    yield from _coordinates(found, layout)
    yield from _carriers(found, layout)
    yield from _phases(found, layout) if layout.kind == PHASE else _ducts(found, layout)


def _calendar(dataset: Dataset, found: Values, layout: Layout) -> Iterator[Finding]:
    path = layout.table["time"].path
    if found["time"] is not None and "time" in found.empty:
        yield Finding("error", f"variable {path} has no value")
    try:
        stated = calendar_attributes(dataset)
        time = stated if "time" in found.empty else origin.read_time(dataset, found, layout)
    except Error as error:
        yield Finding("error", str(error))
        return
    if np.isnat(stated):
        return
    if abs(stated - time) > np.timedelta64(_MOST_SECONDS_APART, "s"):
        yield Finding("error", f"the attributes year to second say {stated}, but {path} is {time}")
    if found.held("doy") not in (None, day := origin.day_of_year(stated)):
        yield Finding("error", f"attribute doy is {found['doy']:g}, but the date is day {day}")


def _coordinates(found: Values, layout: Layout) -> Iterator[Finding]:
    for row in layout.table:
        is_coordinate = row.dimensions == (row.path.rpartition("/")[2],) and not row.is_text
        values = found[row.key]
        if is_coordinate and values is not None and (count := np.count_nonzero(np.isnan(values))):
            yield Finding("error", f"variable {row.path} is a coordinate, but has {count} fill(s)")


def _carriers(found: Values, layout: Layout) -> Iterator[Finding]:
    key = "frequency" if layout.kind == PHASE else "bending.frequency"
    transmitter = codes.transmitter_by_name(found["transmitter"] or "")
    sent = transmitter and [rinex_carrier(transmitter[0], code) for code in ("L1", "L2")]
    for frequency in () if found.get(key) is None else found[key].tolist():
        stated = f"variable {layout.table[key].path} has {frequency:g} Hz"
        if is_band(frequency):
            yield Finding("error", f"{stated}, which names a band and is no carrier")
        elif frequency < 1e9 or frequency > 3e9:
            yield Finding("error", f"{stated}, which is no carrier of a navigation satellite")
        elif sent and frequency in (L1, L2) and frequency not in sent:
            yield Finding("remark", f"{stated}, which {found['transmitter']} does not transmit")


def _ducts(found: Values, layout: Layout) -> Iterator[Finding]:
    for row in layout.table:
        if row.key.startswith("aws.duct") and (height := found.number(row.key)) < _NO_DUCT:
            yield Finding("error", f"variable {row.path} is {height:g}, expected -1000 or a height")


def _phases(found: Values, layout: Layout) -> Iterator[Finding]:
    for key, letter in (("code", "L"), ("snr_code", "S")):
        for code in (code for code in found[key] or () if not code.startswith(letter)):
            path = layout.table[key].path
            yield Finding("error", f"variable {path} has {code!r}, which must begin with {letter}")
    if back := np.count_nonzero(np.diff(found["seconds"]) <= 0):
        yield Finding("error", f"{back} sample(s) are not later than the one before")
