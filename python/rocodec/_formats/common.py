"""The rules that the products' readers and writers share."""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rocodec._errors import CodeWarning, Error, OnlyPhases, located, warn
from rocodec._model import codes, timescales
from rocodec._model.blocks import Bending, Meteo, Refractivity
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Frame
from rocodec._profiles import levels
from rocodec._profiles.levels import Signal, bottom_up, has_values, take

from .netcdf import Dataset, units

LIMB_SOUNDING = 2  # code table 0 02 172
START_OF_PHENOMENON = 17  # code table 0 08 021
NOMINAL_TIME = 25

L1, L2, L5 = 1575.42e6, 1227.6e6, 1176.45e6
CALENDAR = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class Options:
    #: Which of a granule's two profiles to read.
    resolution: Literal["thinned", "high"] = "thinned"
    #: Without this, a reader may leave the blocks empty.
    levels: bool = True
    #: Whether a ROPP file or a granule keeps its own order of levels.
    keep_order: bool = False
    #: Whether a ROEX or RINEX file is read. Otherwise it is refused, since it holds no profile.
    raw_phases: bool = False

    def __post_init__(self) -> None:
        if self.resolution not in ("thinned", "high"):
            raise Error(f"resolution must be 'thinned' or 'high', but is {self.resolution!r}")


def _finish(
    columns: Mapping[str, Any], confidence: float, values: list[Floats], order: slice
) -> dict[str, Any]:
    """In order, with the profile's confidence on each level that holds a value, if it has none."""
    if columns.get("confidence") is None:
        empty = np.isnan(np.column_stack(values)).all(axis=1)
        columns = {**columns, "confidence": np.where(empty, np.nan, confidence)}
    return take(columns, order)


def _order(keep: bool, *heights: Floats | None) -> slice:
    """Bottom-up, by the first of the heights that has two values to compare."""
    usable = (h for h in heights if h is not None and np.count_nonzero(np.isfinite(h)) > 1)
    height = None if keep else next(usable, None)
    return slice(None) if height is None else bottom_up(height)


def bending(
    signals: list[Signal], overall: float, keep_order: bool = False, /, **columns: Any
) -> Bending:
    columns |= levels.join_signals(signals)
    order = _order(keep_order, levels.main_impact(signals))
    return Bending(**_finish(columns, overall, [columns["angle"]], order))


def refractivity(overall: float, keep_order: bool = False, /, **columns: Any) -> Refractivity:
    order = _order(keep_order, columns["height"], -columns["value"])
    return Refractivity(**_finish(columns, overall, [columns["value"]], order))


def meteo(overall: float, keep_order: bool = False, /, **columns: Any) -> Meteo:
    """Background profiles have no heights, and there pressure gives the order."""
    block = Meteo(**columns)
    order = _order(keep_order, block.geopotential_height, -block.pressure, block.height)
    values = [block.pressure, block.temperature, block.specific_humidity]
    return Meteo(**_finish(columns, overall, values, order))


def or_missing(values: Floats | None, length: int) -> Floats:
    return np.full(length, np.nan) if values is None else values


def in_file_units(values: Any, units_in_file: str, unit: str | None) -> Floats:
    """For units that differ from the model's by a factor alone."""
    factor = units.convert(np.ones(()), units_in_file, unit) if unit else 1
    return np.asarray(np.asarray(values, np.float64) / factor)


def with_values(occ: Occultation, paths: Iterable[str]) -> set[str]:
    """Those of some attributes that are not wholly missing."""
    return {path for path in paths if has_values(operator.attrgetter(path)(occ))}


def only_phases() -> Error:
    return OnlyPhases(
        "this file holds excess phases only, and no profile; rocodec.read_phase reads it"
    )


def no_phases(needed: str) -> Error:
    return Error(f"this file holds no excess phases; read_phase needs {needed}")


def frame(dataset: Dataset, path: str, default: str) -> Frame:
    stated = dataset.text_attribute("reference_frame", path).upper() or default
    if stated not in ("ECF", "ECEF", "ECI"):
        raise Error(f"variable {path} has reference_frame {stated!r}, expected ECF or ECI")
    return "ECI" if stated == "ECI" else "ECF"


def time_origin(
    dataset: Dataset, path: str, default: np.datetime64, step: float = 1
) -> tuple[float, np.datetime64]:
    """The seconds in a step and the origin, from units such as "days since 2000-01-01"."""
    with located(f"variable {path}"):
        found = units.time_origin(dataset.text_attribute("units", path))
        return (
            (found[0], timescales.from_calendar(found[1], "its units"))
            if found
            else (step, default)
        )


def calendar_attributes(dataset: Dataset) -> np.datetime64:
    fields = [dataset.number_attribute(name) for name in CALENDAR]
    return timescales.from_calendar(fields, "the attributes year to second")


def flags(bits: Mapping[QualityFlags, bool | None]) -> QualityFlags | None:
    """BUFR cannot mark one flag as unknown, and a clear one would read as a statement."""
    if None in bits.values():
        return None
    return QualityFlags(sum(flag for flag, is_set in bits.items() if is_set))


def unknown_code(dataset: Dataset, field: str, name: str, option: str = "") -> dict[str, Any]:
    found = f"no WMO code is known for {name!r}" if name else "the file does not give it"
    remedy = f"{option} or " if option else ""
    advice = f"set it with {remedy}occ.replace({field}=...)"
    warn(CodeWarning(f"{dataset.name}: {field} is missing, as {found}; {advice}", field))
    return {}


def receiver(dataset: Dataset, name: str) -> dict[str, Any]:
    satellite = codes.satellite_by_name(name)
    if satellite is None:
        return unknown_code(dataset, "satellite_id", name, "--satellite")
    return {
        "satellite_id": satellite.code,
        "satellite_sub_id": satellite.sub_id,
        "instrument_id": satellite.instrument,
    }


def transmitter(dataset: Dataset, name: str) -> dict[str, Any]:
    known = codes.transmitter_by_name(name)
    if known is None:
        return unknown_code(dataset, "gnss_class", name)
    return {"gnss_class": known[0], "gnss_prn": known[1]}


def processor(dataset: Dataset, name: str) -> dict[str, Any]:
    centre = codes.centre_by_name(name)
    if centre is None:
        return unknown_code(dataset, "centre", name, "--processing-centre")
    return {"centre": centre.code}
