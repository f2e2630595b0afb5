"""EUMETSAT level 1B granules. The mapping is appendix B of the EPS-SG format specification."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rocodec._errors import Error
from rocodec._formats import common
from rocodec._formats.netcdf import Dataset
from rocodec._model import timescales
from rocodec._model.blocks import Bending
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Orbit, Phase, PhaseSignal
from rocodec._profiles.levels import CORRECTED, Signal

_EPOCH = np.datetime64("2000-01-01", "ms")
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
_TANGENT_POINTS = {"latitude": "lat_tp", "longitude": "lon_tp", "azimuth": "azimuth_tp"}


class _Names(NamedTuple):
    """What an instrument and format version call their two carriers."""

    angles: tuple[str, str]
    snr_flags: tuple[str, str]
    frequencies: tuple[float, float]


_DIALECTS = (
    _Names(("bangle_l1", "bangle_l5"), ("snr_l1_ok", "snr_l5_ok"), (common.L1, common.L5)),
    # GRAS and Sentinel-6, and then both before format 13
    _Names(("bangle_l1", "bangle_l2"), ("snr_l1_ok", "snr_l2_ok"), (common.L1, common.L2)),
    _Names(("bangle_ca", "bangle_p2"), ("cl_snr_ca_ok", "cl_snr_p2_ok"), (common.L1, common.L2)),
)


def recognise(dataset: Dataset) -> bool:
    return _OCCULTATION in dataset and ("data/level_1b" in dataset or "data/level_1a" in dataset)


def file_type(dataset: Dataset) -> str:
    return "level_1b"


def read(dataset: Dataset, options: common.Options) -> Iterator[Occultation]:
    if "data/level_1b" not in dataset:
        raise common.only_phases()
    kind = "high_resolution" if options.resolution == "high" else "thinned"
    profile = f"data/level_1b/{kind}"
    names = next(
        (own for own in _DIALECTS if f"{profile}/{own.angles[1]}" in dataset), _DIALECTS[0]
    )
    angles = [name + suffix for name in (*names.angles, "bangle") for suffix in ("", "_sdev")]
    columns = (
        (*_TANGENT_POINTS.values(), "impact", "frequencies", *angles) if options.levels else ()
    )
    dataset.preload(
        [f"{_OCCULTATION}/{name}" for name, _, _ in _GEOMETRY.values()]
        + [f"{_OCCULTATION}/{name}" for name in _HEADER]
        + [
            f"quality/{name}"
            for name in ("overall_quality_ok", "ol_data_used", f"{kind}_ok", *names.snr_flags)
        ]
        + [f"{profile}/{name}" for name in columns]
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
        time=_time(dataset, f"{_OCCULTATION}/utc_georef"),
        time_significance=common.NOMINAL_TIME,
        time_increment=0,
        quality=_quality(dataset, nominal, names, kind),
        confidence=confidence,
        **geometry,
        bending=_bending(dataset, profile, names, confidence, options) if options.levels else None,
    )


def _identity(dataset: Dataset) -> dict[str, Any]:
    spacecraft = dataset.text_attribute("spacecraft")
    prn = dataset.text_attribute("satellite_prn", "data/transmitter/satellite", required=True)
    instrument = {"instrument_id": _EPS_SG_INSTRUMENT} if spacecraft.startswith("SG") else {}
    return instrument | common.receiver(dataset, spacecraft) | common.transmitter(dataset, prn)


def _compound(
    dataset: Dataset, stem: str, shape: tuple[None, ...] = ()
) -> tuple[np.datetime64, Floats, Floats]:
    """Section 3.4.4: an origin, the seconds from it to midnight, and the seconds since then."""
    date = f"{stem}_absdate"
    step, origin = common.time_origin(dataset, date, _EPOCH, 86400)
    return (
        origin,
        dataset.numbers(date, shape=shape) * step,
        dataset.numbers(f"{stem}_abstime", shape=shape),
    )


def _time(dataset: Dataset, stem: str) -> np.datetime64:
    origin, midnight, seconds = _compound(dataset, stem)
    return timescales.after(origin, float(midnight + seconds), f"{stem}_absdate")


def _flag(dataset: Dataset, name: str) -> bool | None:
    value = dataset.number(f"quality/{name}")
    # 255 is table 3.4's missing byte, whatever type a later tool has stored it in.
    return None if math.isnan(value) or value == 255 else value != 0


def _failed(*checks: bool | None) -> bool | None:
    return True if False in checks else None if None in checks else False


def _quality(
    dataset: Dataset, nominal: bool | None, names: _Names, kind: str
) -> QualityFlags | None:
    """Table B.1."""
    environment = dataset.text_attribute("environment", required=True).lower()
    path = f"{_OCCULTATION}/occultation_type"
    older = "" if path in dataset else dataset.text_attribute("occultation_type", _OCCULTATION)
    direction = (older or dataset.text(path)).lower()
    if direction not in ("rising", "setting", ""):
        raise Error(f"{path} is {direction!r}, expected rising or setting")
    snr = [_flag(dataset, name) for name in names.snr_flags]
    return common.flags(
        {
            QualityFlags.NON_NOMINAL: _failed(nominal),
            QualityFlags.OFFLINE: environment not in _NEAR_REAL_TIME if environment else None,
            QualityFlags.RISING: direction == "rising" if direction else None,
            QualityFlags.PHASE_NON_NOMINAL: _failed(*snr),
            QualityFlags.BENDING_NON_NOMINAL: _failed(_flag(dataset, f"{kind}_ok")),
            QualityFlags.OPEN_LOOP: _flag(dataset, "ol_data_used"),
        }
    )


def _bending(
    dataset: Dataset, group: str, names: _Names, confidence: float, options: common.Options
) -> Bending:
    impact = dataset.numbers(f"{group}/impact", "m", shape=(None,))
    carriers = dict(zip(names.angles, names.frequencies, strict=True))
    stated = dataset.optional(f"{group}/frequencies", "Hz", shape=(None,))
    if stated is not None and len(stated) == 2 and np.isfinite(stated).all():
        carriers = dict(zip(carriers, sorted(stated, reverse=True), strict=True))
    signals = [
        Signal(
            frequency,
            impact,
            dataset.numbers(f"{group}/{name}", "rad", shape=impact.shape),
            dataset.optional(f"{group}/{name}_sdev", "rad", shape=impact.shape),
        )
        for name, frequency in (carriers | {"bangle": CORRECTED}).items()
    ]
    points = {
        attribute: dataset.numbers(f"{group}/{name}", "degrees", shape=impact.shape)
        for attribute, name in _TANGENT_POINTS.items()
    }
    return common.bending(signals, confidence, options.keep_order, **points)


def read_phase(dataset: Dataset) -> Phase:
    """Tables 3.22 and 3.23. Each carrier has its own epochs, and the record has those of all."""
    combined = "data/level_1a/combined"
    groups = [f"{combined}/{name}" for name in dataset.members(combined)]
    epochs = {}
    for group in (group for group in groups if f"{group}/signal" in dataset):
        epochs[group] = timescales.each_compound(*_compound(dataset, f"{group}/gps", (None,)))
    if not epochs:
        raise common.no_phases(f"the groups in {combined}")
    time = np.unique(np.concatenate(list(epochs.values())))

    def column(
        group: str, name: str, unit: str | None, *width: int, onto: Floats | None = None
    ) -> Floats:
        onto = np.full((len(time), *width), np.nan) if onto is None else onto
        values = dataset.numbers(f"{group}/{name}", unit, shape=(len(epochs[group]), *width))
        onto[np.searchsorted(time, epochs[group])] = values
        return onto

    frequencies = {group: dataset.number(f"{group}/frequency", "Hz") for group in epochs}
    signals = []
    for group in (groups := sorted(epochs, key=frequencies.__getitem__, reverse=True)):
        code = dataset.text(f"{group}/signal").lower()[-2:]
        phase, snr = column(group, f"exphase_{code}", "m"), column(group, f"snr_{code}", None)
        signals.append(
            PhaseSignal(
                code=f"L{code.upper()}", frequency=frequencies[group], excess_phase=phase, snr=snr
            )
        )

    def orbit(body: str) -> Orbit:
        position, velocity = np.full((2, len(time), 3), np.nan)
        for group in reversed(groups):
            column(group, f"r_{body}", "m", 3, onto=position)
            column(group, f"v_{body}", "m/s", 3, onto=velocity)
        return Orbit(
            position=position, position_frame="ECI", velocity=velocity, velocity_frame="ECI"
        )

    return Phase(
        time=timescales.gps_to_utc(time),
        signals=tuple(signals),
        leo=orbit("receiver"),
        gnss=orbit("transmitter"),
    )
