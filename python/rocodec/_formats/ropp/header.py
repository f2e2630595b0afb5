"""Reads the header of a ROPP profile."""

import functools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._formats import zeros
from rocodec._formats.attributes import reference_frame
from rocodec._formats.header_codes import (
    LIMB_SOUNDING,
    START_OF_PHENOMENON,
    centre_codes,
    receiver_codes,
    transmitter_codes,
)
from rocodec._formats.netcdf import Dataset, Row, Values
from rocodec._model import timescales
from rocodec._model.coerce import NOT_A_TIME, Floats
from rocodec._model.envelope import Envelope
from rocodec._model.flags import QualityFlags
from rocodec._model.phase import Frame

from . import origin, tables
from .records import Record

#: What the header is read from.
ROWS = (
    *tables.ATTRIBUTES[4:-1],
    *tables.EXTRA_ATTRIBUTES,
    *tables.RECORD_ATTRIBUTES,
    *tables.IDS[1:],
    *tables.CALENDAR,
    tables.PCD,
    *tables.NUMBERS,
    tables.CENTRE,
    *tables.ORBITS,
    *tables.WMO_CODES,
    *tables.ENVELOPE,
    tables.PAIRED,
    tables.ANALYSED,
    *tables.FIRST_SAMPLES.values(),
    *(row for key, row in tables.EXACT.items() if not key.startswith("bending.")),
    tables.VERSION,
)
_NUMBERS, _CALENDAR, _CODES, _ENVELOPE = (
    [row.key for row in rows]
    for rows in (tables.NUMBERS, tables.CALENDAR, tables.WMO_CODES, tables.ENVELOPE)
)
_VECTORS = {row.key: row for row in (tables.CENTRE, *tables.ORBITS)}
_flags = functools.lru_cache(256)(QualityFlags.from_pcd)


def refuse_unfinished(record: Record) -> None:
    """Refuses a record of rocodec's that is cut short. Its last number is never 0."""
    if record.values.number(tables.VERSION.key) == 0:
        raise zeros.damaged("it ends in zeros")


def fields(record: Record) -> dict[str, Any]:
    """The fields of a profile, but for its blocks and its provenance."""
    refuse_unfinished(record)
    found: dict[str, Any] = dict(zip(_NUMBERS, record.values.numbers(_NUMBERS), strict=True))
    for key, row in _VECTORS.items():
        found[key] = _vector(record, key, row)
    pcd = record.values.number("quality")
    found["quality"] = _flags(int(pcd)) if 0 <= pcd <= tables.NO_FLAGS else None
    found["time"] = time(record)
    found |= _codes(record)
    return found


def _codes(record: Record) -> dict[str, Any]:
    """The codes, from the variables that rocodec adds, or else from ROPP's names."""
    dataset, values = record.dataset, record.values
    if None not in map(values.get, _CODES):
        codes = dict(zip(_CODES, map(_code, record.values.numbers(_CODES)), strict=True))
        category, sender, sub_centre = map(_code, values.numbers(_ENVELOPE))
        if (category, sender, sub_centre) != (None, None, None):
            codes["envelope"] = Envelope(
                data_category=category, centre=sender, sub_centre=sub_centre
            )
        return codes
    return {
        **receiver_codes(dataset, record.text("leo_id")),
        **transmitter_codes(dataset, record.text("gns_id")),
        **centre_codes(dataset, values["@processing_centre"] or ""),
        "product_type": LIMB_SOUNDING,
        "software_id": _software_id(values["@software_version"] or ""),
        "time_significance": START_OF_PHENOMENON,
    }


@functools.lru_cache(16)
def _software_id(version: str) -> int | None:
    number = re.search(r"\d{1,4}(\.\d+)?", version)
    return round(float(number[0]) * 1000) if number else None


def _code(code: float) -> Any:
    """The number as a code. One that is not whole is passed on, for the gate to refuse."""
    if code.is_integer():
        return int(code)
    return None if math.isnan(code) else code


def time(record: Record) -> np.datetime64:
    """The time in the calendar variables. `start_time` counts leap seconds only in new files."""
    *calendar, milliseconds = record.values.numbers(_CALENDAR)
    if all(map(math.isnan, calendar)):
        return NOT_A_TIME
    calendar[5] += milliseconds / 1000 if 0 <= milliseconds < 1000 else 0
    try:
        found = timescales.calendar_count(calendar, "year to second")
    except Error:
        found = None
    if found is None:
        listed = ", ".join(f"{field:g}" for field in calendar)
        record.dataset.notes.warn(
            f"profile {record.number_in_file} has no usable date, but {listed}"
        )
    return timescales.from_count(found)


def frame(dataset: Dataset, values: Values, row: Row) -> Frame:
    """The frame that a vector is in. The row has ROPP's default, which is what BUFR wants."""
    stated, usual = values[f"{row.path}@reference_frame"], row.attributes["reference_frame"]
    return usual if stated in (usual, None) else reference_frame(dataset, row.path, usual)


def first_samples(record: Record, found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The marks for those of the vectors that stand in for a missing reference orbit."""
    for place in tables.FIRST_SAMPLES:
        if found[place] is not None and record.values.held(place) is None:
            yield origin.first_sample(place, found[place])


def _vector(record: Record, place: str, row: Row) -> Floats | None:
    """The reference vector, or without one the first whole sample of level 1a.

    A vector in another frame is missing, since the file does not say how to turn it. Level 1a
    starts earlier, so it does not stand in for such a one.
    """
    values = record.values
    vector: Floats | None = values.held(place)
    if vector is None and row is not tables.CENTRE:
        kept: Floats | None = values.held(tables.FIRST_SAMPLES[place].key)
        if kept is not None:
            return kept
        row = tables.BY_NAME[row.path.removesuffix("_ref")]
        if row.path not in record.dataset:
            return None
        values = record.fetched(row.path)
        vector = _first_whole(values[row.path][record.index])
    if vector is None:
        return None
    stated, needed = frame(record.dataset, values, row), row.attributes["reference_frame"]
    if stated != needed:
        record.dataset.notes.warn(
            f"{row.path} is {stated}, but BUFR needs {needed}; {place} is missing"
        )
        return None
    return vector


def _first_whole(track: Floats) -> Floats | None:
    if not track.size:
        return None
    first = track[:, 0].copy()
    if 0 < sum(map(abs, first.tolist())) < math.inf:
        return first
    whole = np.isfinite(track).all(axis=0) & track.any(axis=0)
    return track[:, whole.argmax()].copy() if whole.any() else None


def channel(record: Record, band: str) -> float | None:
    """The carrier that ROPP 11 states for "L1" or "L2", if it does."""
    if (name := f"{band}_freq") not in record.dataset:
        return None
    samples = record.fetched(name)[name][record.index]
    stated = samples[:1] if len(samples) and samples[0] > 0 else samples[samples > 0]
    if not len(stated) or not 1e9 < stated[0] < 3e9:
        return None
    # It may have passed through single precision. Every GNSS carrier is a multiple of 500 Hz.
    return round(float(stated[0]) / 500) * 500.0
