"""The times, frames and references that a netCDF product states in its attributes."""

import functools
from collections.abc import Iterable

import numpy as np

from rocodec._errors import Error, located
from rocodec._model import timescales
from rocodec._model.phase import Frame

from .netcdf import Dataset, units

CALENDAR = ("year", "month", "day", "hour", "minute", "second")


@functools.lru_cache(64)
def origin_of(spelling: str, path: str) -> tuple[float, int] | None:
    """The seconds in a step and the origin's count, from units such as "days since 2000-01-01"."""
    with located(f"variable {path}"):
        if (found := units.time_origin(spelling)) is None:
            return None
        return found[0], timescales.to_count(timescales.from_calendar(found[1], "its units"))


def time_origin(
    dataset: Dataset, path: str, default: np.datetime64, step: float = 1
) -> tuple[float, np.datetime64]:
    """The step and origin of a variable's units, or the given ones if they name no origin."""
    found = origin_of(dataset.text_attribute("units", path), path)
    return (step, default) if found is None else (found[0], timescales.from_count(found[1]))


def calendar_attributes(dataset: Dataset) -> np.datetime64:
    """The time in the global attributes year to second, or NaT if one is absent."""
    fields = [dataset.number_attribute(name) for name in CALENDAR]
    return timescales.from_calendar(fields, "the attributes year to second")


def with_dois(references: str | None, dois: Iterable[str | None] | None) -> str | None:
    """Gives the references, followed by each DOI that they do not have yet."""
    listed = [references] if references else []
    for doi in filter(None, dois or ()):
        if doi.lower() != "unknown" and not any(doi in known for known in listed):
            listed.append(doi)
    return ", ".join(listed) or None


def reference_frame(dataset: Dataset, path: str, default: str) -> Frame:
    """The frame in a variable's attribute `reference_frame`, or `default` if it has none."""
    stated = dataset.text_attribute("reference_frame", path).upper() or default
    if stated not in ("ECF", "ECEF", "ECI"):
        raise Error(f"variable {path} has reference_frame {stated!r}, expected ECF or ECI")
    return "ECI" if stated == "ECI" else "ECF"
