"""Holds a ROPP file against the product format."""

from collections.abc import Iterator

import numpy as np

from rocodec._errors import Error
from rocodec._formats.attributes import time_origin
from rocodec._formats.netcdf import Dataset, Row
from rocodec._model import timescales
from rocodec._notes import Finding

from . import origin, records, tables
from .tables import TABLE

_VERSIONS = ("ROPP I/O V1.0", "ROPP I/O V1.1")
_EPOCH = np.datetime64("2000-01-01", "ms")
_TIMES = TABLE.with_rows(
    [*tables.CALENDAR, tables.START_TIME, tables.TIME, TABLE["time_increment"]]
)
#: New files count leap seconds in `start_time` and `time`, and old ones do not.
_MOST_SECONDS_APART = 30


def check(dataset: Dataset) -> Iterator[Finding]:
    """Holds a file against the specification.

    The header must be whole, and so must each level that the file has any of.
    """
    try:
        records.refuse_two_dimensions(dataset)
        spans = records.spans(dataset)
    except Error as error:
        yield Finding("error", str(error))
        return
    levels = [level for level in tables.LEVELS if any(row.path in dataset for row in level)]
    rows = [*tables.HEADER, *(row for level in levels for row in level)]
    errors = dataset.check(TABLE.with_rows([*tables.ATTRIBUTES, *rows]), spans[0])
    yield from errors
    present = [row for row in rows if row.path in dataset and not row.is_text]
    for row in present:
        if not dataset.text_attribute("units", row.path):
            yield Finding("error", f"variable {row.path} has no units, which ROPP's reader needs")
    if (version := dataset.text_attribute("format_version")) not in _VERSIONS:
        yield Finding("error", f"format_version is {version!r}, expected {_VERSIONS[-1]!r}")
    if not origin.is_ropp_date(date := dataset.text_attribute("processing_date")):
        yield Finding("error", f"processing_date is {date!r}, which ROPP cannot read as a date")
    if not errors:
        yield from _masked(dataset, present, spans)
        yield from _times(dataset, spans)


def _times(dataset: Dataset, spans: list[slice | None]) -> Iterator[Finding]:
    """Finds disagreement between a profile's times.

    The time is in a file three times over, and readers differ in which they take.
    """
    apart: dict[str, list[tuple[int, float]]] = {"start_time": [], "time": []}
    for span in spans:
        values = dataset.fetch(_TIMES, span)
        calendars = np.array([values[row.key] for row in tables.CALENDAR[:6]]).T.tolist()
        for index, calendar in enumerate(calendars):
            try:
                start = timescales.from_calendar(calendar, "year to second")
                origins = {name: time_origin(dataset, name, _EPOCH) for name in apart}
            except Error:  # The reader warns of a date that is none.
                continue
            for name, (step, since) in origins.items():
                expected = (start - since) / np.timedelta64(1, "s")
                expected += values["time_increment"][index] if name == "time" else 0
                if abs(gap := values[name][index] * step - expected) > _MOST_SECONDS_APART:
                    apart[name].append(((span.start if span else 0) + index + 1, gap))
    for name, found in apart.items():
        if found:
            profile, gap = found[0]
            stated = " and time_offset" if name == "time" else ""
            more = f", and so in {len(found) - 1:,} more" if len(found) > 1 else ""
            text = f"{name} is {gap:+,.0f} s from what year to second{stated} say"
            yield Finding("error", f"in profile {profile}, {text}{more}")


def _masked(dataset: Dataset, rows: list[Row], spans: list[slice | None]) -> Iterator[Finding]:
    """The values that other readers would take for missing, in the file's own units."""
    ranges = {row.path: dataset.attribute_numbers("valid_range", row.path) for row in rows}
    ranges = {name: ends for name, ends in ranges.items() if len(ends) == 2 and name != "pcd"}
    table = TABLE.with_rows(r._replace(place="", unit=None) for r in rows if r.path in ranges)
    counts = dict.fromkeys(ranges, 0)
    for span in spans:
        values = dataset.fetch(table, span)
        for name, (low, high) in ranges.items():
            counts[name] += int(np.count_nonzero((values[name] < low) | (values[name] > high)))
    for name, (low, high) in ranges.items():
        if counts[name]:
            outside = f"{counts[name]:,} value(s) outside its valid_range of {low:g} to {high:g}"
            yield Finding("remark", f"variable {name} has {outside}, which other readers mask")
