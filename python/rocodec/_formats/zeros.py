"""Tells a download in progress, which has its whole length but zeros for what is to come."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._model.coerce import Floats
from rocodec._native import ALMOST_ZERO, has_zero_run

from .netcdf import Dataset, Row, Table, Values

#: A profile may start or end at a height of 0 m, but it does not stay there.
_HEIGHTS = {
    *("refractivity.height", "meteo.geopotential_height", "meteo.height"),
    "source.impact_height",
}
#: What a product needs, and is not 0 even where BUFR has rounded it.
_NEEDED = _HEIGHTS | {"bending.impact_parameter"}
#: What it needs besides, and is not 0 in a producer's file.
_NEEDED_VALUES = {
    *("bending.angle", "refractivity.value", "meteo.pressure", "meteo.temperature"),
    *("source.time", "radius_of_curvature", "surface.pressure", "bending.frequency"),
}
#: The places of the levels, which are not 0 unless the sounding's own is near that.
_PLACES = {f"bending.{name}": name for name in ("latitude", "longitude", "azimuth")}
#: How the other quantities begin that are never 0. A product can do without these.
_OPTIONAL = (
    *("bending.angle[", "bending.impact_parameter[", "bending.optimised_angle"),
    *("refractivity.dry_", "refractivity.geopotential_height"),
)
#: How the quantities end that a file stores after those, and that may truly be 0.
_MAY_BE_ZERO = ("error", "confidence", "humidity", "vapour_pressure", "setting")
#: The numbers of a header whose being 0 says nothing of the file.
UNREMARKABLE = {
    *("latitude", "longitude", "azimuth", "undulation", "confidence", "time_increment"),
    *("source.count", "source.second_of_day"),
}


def damaged(found: str) -> Error:
    return Error(f"{found}, so the file is damaged or still being written; fetch it again")


def judge(
    dataset: Dataset, table: Table, values: Values, keys: Iterable[str], *, is_rounded: bool
) -> list[str]:
    """Deals with the rows that end in a zero or have a run of them, and words what it removed.

    Zeros in what the product needs refuse the file. An optional variable that is all zeros is
    absent, and in one that is never 0, they are missing.
    """
    clauses, doubtful = [], []
    for row in map(table.__getitem__, keys):
        name, measures = values.source_of(row), row.measures
        found = values[row.key] - row.change()[1]  # A file's zeros may be degrees Celsius.
        is_needed = measures in _NEEDED or (measures in _NEEDED_VALUES and not is_rounded)
        if is_needed:
            _refuse(dataset, found, name, may_end_in_zero=measures in _HEIGHTS)
        elif is_rounded or _lies_near_zero(values, measures):
            continue
        elif _is_unused(found) and _can_be_absent(row):
            values.put(row.key, np.full_like(found, np.nan))
            doubtful.append(found)
        elif measures in _PLACES:
            _refuse(dataset, found, name)
        elif measures.startswith(_OPTIONAL):
            if has_zero_run(found) or _is_cut_off(dataset, found):
                is_zero = abs(found) < ALMOST_ZERO
                values.put(row.key, np.where(is_zero, np.nan, values[row.key]))
                count = np.count_nonzero(is_zero)
                clauses.append(f"{name} has {count:,} zero(s), as an unfinished download has")
        elif "." in measures and measures.endswith(_MAY_BE_ZERO):
            doubtful.append(found)
    if doubtful := [found for found in doubtful if abs(_last(found)) < ALMOST_ZERO]:
        _ask_witnesses(dataset, table, has_stopped=any(map(_has_stopped, doubtful)))
    return clauses


def _ask_witnesses(dataset: Dataset, table: Table, *, has_stopped: bool) -> None:
    """Refuses a file in which values that may be 0 end in zeros, and so does a witness.

    Variables that are all zeros may only be unused, so one of them must stop on its way.
    """
    present = [row.path for row in table.witnesses if row.path in dataset]
    if not (present and dataset.ends_in_zeros(1)):
        return
    count = dataset.shape(present[0])[0] if table.records else None
    values = dataset.fetch(_witnesses(table), slice(count - 1, count) if count else None)
    for row in table.witnesses:
        found = values[row.key]
        if found is not None and (has_stopped or _has_stopped(found)):
            _refuse_end(dataset, found, values.source_of(row))


@functools.lru_cache(64)
def _witnesses(table: Table) -> Table:
    # Only their stored numbers matter, whatever their units.
    return table.with_rows(row._replace(unit=None, required=False) for row in table.witnesses)


def _lies_near_zero(values: Values, measures: str) -> bool:
    """Whether this is a place of the levels, and the sounding's own is near 0 degrees."""
    degrees = abs(values.number(_PLACES.get(measures, "")))
    return degrees <= 5 or degrees >= 355


def _can_be_absent(row: Row) -> bool:
    """Whether a row may be all zeros for lack of values, as the vectors of a header always may."""
    is_in_header = "." not in row.measures
    return is_in_header or not (row.required or row.measures.endswith("confidence"))


def _is_unused(found: Any) -> bool:
    """Whether a variable has nothing but zeros, on several levels."""
    return np.ndim(found) > 0 and has_zero_run(found) and not (abs(found) > 0).any()


def _has_stopped(found: Any) -> bool:
    """Whether something that ends in a zero is one number, or has anything else before that."""
    return np.ndim(found) == 0 or bool(found.any())


def _last(found: Any) -> float:
    return np.asarray(found).item(-1) if np.size(found) else np.nan


def _is_cut_off(dataset: Dataset, found: Any) -> bool:
    """Whether the last number is zeroed. One may be 0 by rounding, if the file goes on."""
    last = _last(found)
    return abs(last) < ALMOST_ZERO and (last != 0 or dataset.ends_in_zeros(4))


def _refuse(dataset: Dataset, found: Any, name: str, *, may_end_in_zero: bool = False) -> None:
    if np.ndim(found):
        refuse_run(found, name)
    if not may_end_in_zero:
        _refuse_end(dataset, found, name)


def _refuse_end(dataset: Dataset, found: Any, name: str) -> None:
    if _is_cut_off(dataset, found):
        raise damaged(f"{name} ends in {_last(found):.3g}")


def refuse_run(values: Floats, name: str) -> None:
    """Refuses several levels in a row that are exactly 0."""
    if has_zero_run(values):
        count = np.count_nonzero((values == 0).reshape(len(values), -1).any(axis=1))
        raise damaged(f"{name} is exactly 0 on {count} of {len(values)} levels")


def refuse_at_end(dataset: Dataset, table: Table, values: Values, keys: Iterable[str]) -> None:
    """Refuses a file in which one of these rows ends in a zeroed number."""
    for key in keys:
        if values.get(key) is not None:
            _refuse_end(dataset, values[key], values.source_of(table[key]))
