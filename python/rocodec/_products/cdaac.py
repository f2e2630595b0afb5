"""UCAR's CDAAC profiles. They have no specification; the mapping follows real files."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _timescales
from .._blocks import Bending, Refractivity
from .._coerce import Floats
from .._errors import Error
from .._flags import QualityFlags
from .._netcdf import Dataset
from .._occultation import Occultation
from . import common

NAME = "UCAR atmPrf"

_KM = 1000.0
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")


def recognise(dataset: Dataset) -> bool:
    return "Bend_ang" in dataset or "Impact_parm" in dataset


def read(dataset: Dataset) -> Iterator[Occultation]:
    dataset.fills = (-999.0,)
    bad = _choice(dataset, "bad", {0: False, 1: True})
    confidence = math.nan if bad is None else 0.0 if bad else 100.0
    longitude = dataset.number_attribute("lon", required=True)
    yield Occultation(
        **_identity(dataset),
        product_type=common.LIMB_SOUNDING,
        time=_time(dataset),
        time_significance=common.START_OF_PHENOMENON,
        time_increment=dataset.number_attribute("occpt_offset"),
        quality=_quality(dataset, bad),
        confidence=confidence,
        latitude=dataset.number_attribute("lat", required=True),
        longitude=longitude,
        azimuth=_towards_receiver(dataset.number_attribute("azim")),
        undulation=dataset.number_attribute("rgeoid", required=True) * _KM,
        radius_of_curvature=dataset.number_attribute("rfict", required=True) * _KM,
        centre_of_curvature=_earth_fixed(dataset.numbers_attribute("curv", 3) * _KM, longitude),
        bending=_bending(dataset, confidence),
        refractivity=_refractivity(dataset, confidence),
    )


def _identity(dataset: Dataset) -> dict[str, Any]:
    """`fileStamp` is like C002.2007.274.03.02.G13."""
    stamp = dataset.text_attribute("fileStamp", required=True).split(".")
    return (
        common.receiver(dataset, stamp[0])
        | common.transmitter(dataset, stamp[-1])
        | common.processor(dataset, dataset.text_attribute("center"))
    )


def _time(dataset: Dataset) -> np.datetime64:
    """Both `start_time` and the calendar attributes are GPS time."""
    seconds = dataset.number_attribute("start_time")
    start = _timescales.after(_timescales.GPS_EPOCH, seconds, "attribute start_time")
    fields = [dataset.number_attribute(name, required=math.isnan(seconds)) for name in _CALENDAR]
    calendar = _timescales.from_calendar(fields, "the attributes year to second")
    if abs(start - calendar) > np.timedelta64(1, "s"):
        dataset.warn(
            f"start_time says {start} and the calendar attributes {calendar}; using the first"
        )
    return _timescales.gps_to_utc(calendar if np.isnat(start) else start)


def _choice(dataset: Dataset, name: str, meanings: dict[float, bool]) -> bool | None:
    value = dataset.number_attribute(name)
    if not math.isnan(value) and value not in meanings:
        raise Error(f"attribute {name} is {value:g}, expected {' or '.join(map(str, meanings))}")
    return meanings.get(value)


def _quality(dataset: Dataset, bad: bool | None) -> QualityFlags | None:
    return common.flags(
        {
            QualityFlags.NON_NOMINAL: bad,
            QualityFlags.RISING: _choice(dataset, "irs", {-1: True, 1: False}),
            QualityFlags.BENDING_NON_NOMINAL: bad,
            QualityFlags.REFRACTIVITY_NON_NOMINAL: bad,
            QualityFlags.OPEN_LOOP: dataset.number_attribute("iol") == 1,
        }
    )


def _towards_receiver(azimuth: Any) -> Any:
    """UCAR's azimuths point from the receiver to the transmitter, and BUFR's the other way."""
    return np.where(abs(azimuth) <= 360, np.mod(np.clip(azimuth, -360, 360) + 180, 360), azimuth)


def _earth_fixed(centre: Floats, longitude: float) -> list[float]:
    """`curv` is inertial. It lies on the ellipsoid's normal, so it has the sounding's longitude."""
    radius, angle = math.hypot(centre[0], centre[1]), math.radians(longitude)
    if not math.isfinite(angle):
        return [math.nan, math.nan, centre[2]]
    return [radius * math.cos(angle), radius * math.sin(angle), centre[2]]


def _bending(dataset: Dataset, confidence: float) -> Bending:
    impact = dataset.numbers("Impact_parm", "m", assumed="km", shape=(None,))
    shape = impact.shape
    corrected = common.Signal(
        common.CORRECTED,
        impact,
        dataset.numbers("Bend_ang", "rad", shape=shape),
        dataset.optional("Bend_ang_stdv", "rad", shape=shape),
    )
    return common.bending(
        [corrected],
        confidence,
        latitude=dataset.numbers("Lat", "degrees", shape=shape),
        longitude=dataset.numbers("Lon", "degrees", shape=shape),
        azimuth=_towards_receiver(dataset.numbers("Azim", "degrees", shape=shape)),
        optimised_angle=dataset.optional("Opt_bend_ang", "rad", shape=shape),
    )


def _refractivity(dataset: Dataset, confidence: float) -> Refractivity:
    height = dataset.numbers("MSL_alt", "m", assumed="km", shape=(None,))
    value = dataset.numbers("Ref", "N-units", shape=height.shape)
    columns = {
        "height": height,
        "value": value,
        "error": dataset.optional("Ref_stdv", "N-units", shape=height.shape),
        "confidence": common.level_confidence(confidence, value),
        "dry_temperature": dataset.optional("Temp", "K", assumed="C", shape=height.shape),
        "dry_pressure": dataset.optional("Pres", "Pa", assumed="mb", shape=height.shape),
    }
    return Refractivity(**common.take(columns, common.bottom_up(height)))
