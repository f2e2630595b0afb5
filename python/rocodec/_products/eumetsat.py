"""EUMETSAT level 1B granules. The mapping is appendix B of the EPS-SG format specification."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _timescales
from .._blocks import Bending
from .._errors import Error, located
from .._flags import QualityFlags
from .._netcdf import Dataset, units
from .._occultation import Occultation
from . import common

NAME = "EUMETSAT level 1B"

_CENTRE = 254
_EPS_SG_INSTRUMENT = 234
_OCCULTATION = "data/occultation"
_NEAR_REAL_TIME = ("operational", "validation")

# Table B.2: the model's attribute, then the variable in data/occultation, its unit and shape.
_GEOMETRY = {
    "leo_position": ("position_rec_fixed", "m", (3,)),
    "leo_velocity": ("velocity_rec", "m/s", (3,)),
    "gnss_position": ("position_gns_fixed", "m", (3,)),
    "gnss_velocity": ("velocity_gns", "m/s", (3,)),
    "latitude": ("latitude", "degrees", ()),
    "longitude": ("longitude", "degrees", ()),
    "centre_of_curvature": ("r_curve_centre_fixed", "m", (3,)),
    "radius_of_curvature": ("r_curve", "m", ()),
    "azimuth": ("azimuth_north", "degrees", ()),
    "undulation": ("undulation", "m", ()),
}
_HEADER = ("utc_georef_absdate", "utc_georef_abstime", "occultation_type")
_FLAGS = ("overall_quality_ok", "snr_l1_ok", "snr_l5_ok", "thinned_ok", "ol_data_used")
_TANGENT_POINTS = {"latitude": "lat_tp", "longitude": "lon_tp", "azimuth": "azimuth_tp"}


def recognise(dataset: Dataset) -> bool:
    return _OCCULTATION in dataset and "data/level_1b" in dataset


def read(dataset: Dataset) -> Iterator[Occultation]:
    profile = "data/level_1b/thinned"
    dataset.preload(
        [f"{_OCCULTATION}/{name}" for name, _, _ in _GEOMETRY.values()]
        + [f"{_OCCULTATION}/{name}" for name in _HEADER]
        + [f"quality/{name}" for name in _FLAGS]
        + [f"{profile}/{name}" for name in (*_TANGENT_POINTS.values(), "impact", "frequencies")]
        + [f"{profile}/bangle{band}{kind}" for band in ("", "_l1", "_l5") for kind in ("", "_sdev")]
    )
    nominal = _flag(dataset, "overall_quality_ok")
    confidence = math.nan if nominal is None else 100.0 * nominal
    geometry: dict[str, Any] = {
        attribute: dataset.numbers(f"{_OCCULTATION}/{name}", unit, shape=shape)
        for attribute, (name, unit, shape) in _GEOMETRY.items()
    }
    yield Occultation(
        **_identity(dataset),
        centre=_CENTRE,
        product_type=common.LIMB_SOUNDING,
        time=_compound_time(dataset, f"{_OCCULTATION}/utc_georef"),
        time_significance=common.NOMINAL_TIME,
        time_increment=0,
        quality=_quality(dataset, nominal),
        confidence=confidence,
        **geometry,
        bending=_bending(dataset, profile, confidence),
    )


def _identity(dataset: Dataset) -> dict[str, Any]:
    spacecraft = dataset.text_attribute("spacecraft")
    prn = dataset.text_attribute("satellite_prn", "data/transmitter/satellite", required=True)
    instrument = {"instrument_id": _EPS_SG_INSTRUMENT} if spacecraft.startswith("SG") else {}
    return instrument | common.receiver(dataset, spacecraft) | common.transmitter(dataset, prn)


def _compound_time(dataset: Dataset, stem: str) -> np.datetime64:
    """Section 3.4.4: days since the date in their units, and seconds since midnight."""
    date = f"{stem}_absdate"
    with located(f"variable {date}"):
        origin = units.time_origin(dataset.text_attribute("units", date))
    step, fields = origin or (86400.0, [2000.0, 1.0, 1.0, 0.0, 0.0, 0.0])
    seconds = dataset.number(date) * step + dataset.number(f"{stem}_abstime")
    return _timescales.after(
        _timescales.from_calendar(fields, f"the units of {date}"), seconds, date
    )


def _flag(dataset: Dataset, name: str) -> bool | None:
    value = dataset.number(f"quality/{name}")
    # 255 is table 3.4's missing byte, whatever type a later tool has stored it in.
    return None if math.isnan(value) or value == 255 else value != 0


def _failed(*checks: bool | None) -> bool | None:
    return True if False in checks else None if None in checks else False


def _quality(dataset: Dataset, nominal: bool | None) -> QualityFlags | None:
    """Table B.1."""
    environment = dataset.text_attribute("environment", required=True).lower()
    direction = dataset.text(f"{_OCCULTATION}/occultation_type").lower()
    if direction not in ("rising", "setting", ""):
        raise Error(f"{_OCCULTATION}/occultation_type is {direction!r}, expected rising or setting")
    snr = _flag(dataset, "snr_l1_ok"), _flag(dataset, "snr_l5_ok")
    return common.flags(
        {
            QualityFlags.NON_NOMINAL: _failed(nominal),
            QualityFlags.OFFLINE: environment not in _NEAR_REAL_TIME,
            QualityFlags.RISING: direction == "rising" if direction else None,
            QualityFlags.PHASE_NON_NOMINAL: _failed(*snr),
            QualityFlags.BENDING_NON_NOMINAL: _failed(_flag(dataset, "thinned_ok")),
            QualityFlags.OPEN_LOOP: _flag(dataset, "ol_data_used"),
        }
    )


def _bending(dataset: Dataset, group: str, confidence: float) -> Bending:
    impact = dataset.numbers(f"{group}/impact", "m", shape=(None,))
    carriers = {"bangle_l1": common.L1, "bangle_l5": common.L5}
    stated = dataset.optional(f"{group}/frequencies", "Hz", shape=(2,))
    if stated is not None and np.isfinite(stated).all():
        carriers = dict(zip(carriers, sorted(stated, reverse=True), strict=True))
    signals = [
        common.Signal(
            frequency,
            impact,
            dataset.numbers(f"{group}/{name}", "rad", shape=impact.shape),
            dataset.optional(f"{group}/{name}_sdev", "rad", shape=impact.shape),
        )
        for name, frequency in (carriers | {"bangle": common.CORRECTED}).items()
    ]
    points = {
        attribute: dataset.numbers(f"{group}/{name}", "degrees", shape=impact.shape)
        for attribute, name in _TANGENT_POINTS.items()
    }
    return common.bending(signals, confidence, **points)
