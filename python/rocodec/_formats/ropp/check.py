"""Holds a ROPP file against the product format."""

from collections import Counter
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
#: The ranges that appendices C and E give to variables that are not read.
_NOT_READ = [
    Row(name, dimensions=(tables.RECORDS, *levels), attributes={"valid_range": ends})
    for name, ends, *levels in (
        ("bg_year", (1995, 2099)),
        ("bg_month", (1, 12)),
        ("bg_day", (1, 31)),
        ("bg_hour", (0, 23)),
        ("bg_minute", (0, 59)),
        ("bg_fcperiod", (0, 24)),
        ("level_coeff_a", (0, 2000), "dim_lev2d"),
        ("level_coeff_b", (0, 2), "dim_lev2d"),
    )
]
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
        yield from _outside(dataset, present, spans)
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


def _outside(dataset: Dataset, rows: list[Row], spans: list[slice | None]) -> Iterator[Finding]:
    """Finds the values outside a variable's own `valid_range`, or else outside the format's."""
    rows = [*rows, *(row for row in _NOT_READ if row.path in dataset)]
    stated, usual = {}, {}
    for row in (row for row in rows if row.path != "pcd" and not dataset.is_text(row.path)):
        if len(ends := dataset.attribute_numbers("valid_range", row.path)) == 2:
            stated[row.path] = ends
        has_usual_units = row.change(dataset.text_attribute("units", row.path)) == row.change()
        if "valid_range" in row.attributes and has_usual_units:
            usual[row.path] = list(row.attributes["valid_range"])
    table = TABLE.with_rows(
        row._replace(place="", unit=None) for row in rows if row.path in stated.keys() | usual
    )
    masked, unusual = Counter[str](), Counter[str]()
    for span in spans:
        values = dataset.fetch(table, span)
        for counts, ranges in ((masked, stated), (unusual, usual)):
            for name, (low, high) in ranges.items():
                counts[name] += int(np.count_nonzero((values[name] < low) | (values[name] > high)))
    for name in dict.fromkeys([*+unusual, *+masked]):
        if count := masked[name]:
            low, high = stated[name]
            outside = f"its valid_range of {low:g} to {high:g}, which other readers mask"
        else:
            count, (low, high) = unusual[name], usual[name]
            outside = f"the format's range of {low:g} to {high:g}"
        yield Finding("remark", f"variable {name} has {count:,} value(s) outside {outside}")
