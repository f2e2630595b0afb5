"""Writes the AWS archive's level 2a and 2b files, in version 1.1 or 2.0."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._formats.blocks import or_missing
from rocodec._formats.format import Lost
from rocodec._formats.header_codes import START_OF_PHENOMENON
from rocodec._formats.losses import product_type_lost, with_values
from rocodec._formats.sink import Files, SingleSink, WriteOptions
from rocodec._model import timescales
from rocodec._model.blocks import POSITION, SURFACE
from rocodec._model.carriers import carrier_or_missing
from rocodec._model.coerce import Floats
from rocodec._model.occultation import VECTORS, Occultation
from rocodec._model.provenance import ANALYSED
from rocodec._profiles import physics
from rocodec._profiles.levels import (
    CORRECTED,
    Brackets,
    Signal,
    bottom_up,
    has_values,
    main_impact,
    signals_of,
)

from . import VERSION_2, origin, quality, signal_frequencies
from .rays import Earth
from .tables import DRY, MOIST, Layout

Columns = dict[str, Floats]

_NEVER_HELD = (
    *("software_id", "time_increment", "azimuth"),
    *sorted(set(VECTORS) - {"centre_of_curvature"}),
    *("refractivity.error", "refractivity.dry_temperature"),
    *(f"meteo.{name}_error" for name in ("pressure", "temperature", "specific_humidity")),
    *SURFACE,
)
_ONLY_IN_2A = ("undulation", "radius_of_curvature", "centre_of_curvature")
_ELLIPSOID = {
    "aws.equatorial_radius": physics.EQUATORIAL_RADIUS,
    "aws.polar_radius": physics.POLAR_RADIUS,
}
_DUCTS = ("aws.duct_impact_height", "aws.duct_altitude")
#: The variable for a duct that the archive's own files always have, if only as a fill value.
_USUAL_DUCT = {(DRY, False): _DUCTS[0], (DRY, True): _DUCTS[0], (MOIST, False): _DUCTS[1]}


class AwsSink(SingleSink):
    @staticmethod
    def files_of(occ: Occultation, options: WriteOptions, lost: Lost, *, only_one: bool) -> Files:
        return list(_files(occ, options.format == VERSION_2.name, only_one, lost))


def _files(
    occ: Occultation, is_version_2: bool, only_one: bool, lost: Lost
) -> Iterator[tuple[str, bytes]]:
    """Gives the name and content of the files of level 2a and 2b, as far as they are needed."""
    lost |= with_values(occ, _NEVER_HELD) | product_type_lost(occ)
    shared = occ.meteo.height is not None and np.array_equal(
        occ.meteo.height, occ.refractivity.height, True
    )
    dry = bool(len(occ.bending) or not len(occ.meteo) or (len(occ.refractivity) and not shared))
    moist = len(occ.meteo) and not (dry and only_one)
    if dry:
        yield _file(occ, Layout(DRY, is_version_2), _dry(occ, is_version_2, lost), lost)
    else:
        lost |= _lost_without_2a(occ)
    if moist:
        yield _file(occ, Layout(MOIST, is_version_2), _moist(occ, is_version_2, shared, lost), lost)
    elif len(occ.meteo):
        lost.add("meteo, which has a file of its own when the output is a folder")


def _lost_without_2a(occ: Occultation) -> Lost:
    lost = with_values(occ, [*_ONLY_IN_2A, "refractivity.dry_pressure"])
    values = occ.refractivity.geopotential_height
    if values is not None and _differs(values, occ.meteo.geopotential_height):
        lost.add("refractivity.geopotential_height")
    return lost


def _differs(values: Floats, written: Floats) -> bool:
    """Whether one of `values` is not in `written`, at the same index."""
    if len(values) != len(written):
        return has_values(values)
    return bool(((values != written) & ~np.isnan(values)).any())


def _file(
    occ: Occultation, layout: Layout, variables: dict[str, Any], lost: Lost
) -> tuple[str, bytes]:
    name, carried = origin.file_name(occ, layout), occ.provenance._carried
    usual_time = occ.time_significance in (None, START_OF_PHENOMENON)
    values = {
        **origin.written(occ, layout, name, lost),
        **quality.written_header(occ, lost),
        "time": (timescales.utc_to_gps(occ.time) - timescales.GPS_EPOCH) / np.timedelta64(1, "s"),
        "time_significance": None if usual_time else (occ.time_significance or 0) % 2**31,
        "longitude": physics.wrap(occ.longitude, -180),
        "latitude": occ.latitude,
        "analysed": 1 if ANALYSED in carried else None,
        **{
            key: carried.get(key)
            for key in _DUCTS
            if key in carried or key == _USUAL_DUCT.get(layout)
        },
    }
    return str(name), layout.table.netcdf4_file(values | variables)


def _with_coordinate(columns: Columns, key: str, words: str, lost: Lost) -> NDArray[np.bool_]:
    """The levels that have a value of the coordinate `key`. Version 2.0 can hold no others."""
    kept = np.isfinite(columns[key])
    if not kept.all():
        data = (column for name, column in columns.items() if not name.endswith("confidence"))
        if any(has_values(column[~kept]) for column in data):
            lost.add(f"the levels of {words}")
    return kept


def _some(columns: Columns, levels: NDArray[np.bool_] | slice) -> Columns:
    if not isinstance(levels, slice) and levels.all():
        return columns
    return {key: column[levels] for key, column in columns.items()}


def _moist(
    occ: Occultation, is_version_2: bool, with_refractivity: bool, lost: Lost
) -> dict[str, Any]:
    block = occ.meteo
    if (~np.isnan(block.specific_humidity) & ~(block.pressure > 0)).any():
        lost.add("meteo.specific_humidity where there is no pressure")
    height, geopotential = physics.both_heights(
        block.height, block.geopotential_height, occ.latitude
    )
    refractivity = occ.refractivity.value if with_refractivity else None
    columns = {
        "meteo.geopotential_height": geopotential,
        "meteo.height": height,
        "refractivity.value": or_missing(refractivity, len(block)),
        "meteo.pressure": block.pressure,
        "meteo.temperature": block.temperature,
        "vapour_pressure": physics.vapour_pressure(block.specific_humidity, block.pressure),
        "meteo.confidence": quality.written_levels(occ, MOIST, "meteo", lost),
    }
    if with_refractivity:
        confidence = quality.written_levels(occ, MOIST, "refractivity", lost)
        if _differs(confidence, columns["meteo.confidence"]):
            columns["refractivity.confidence"] = confidence
    columns = _some(columns, bottom_up(geopotential))
    if is_version_2:
        words = "meteo that have no geopotential height"
        columns = _some(
            columns, _with_coordinate(columns, "meteo.geopotential_height", words, lost)
        )
    return {**columns, "aws.prior": occ.provenance._carried.get("aws.prior", origin.UNKNOWN)}


def _dry(occ: Occultation, is_version_2: bool, lost: Lost) -> dict[str, Any]:
    signals = signals_of(occ.bending)
    raw = [signal for signal in signals if signal.frequency != CORRECTED]
    rays, at_rays = _rays(occ, signals, is_version_2, lost)
    levels, same = _levels(occ, rays["bending.impact_parameter"], at_rays, lost)
    if is_version_2:
        are_paired = len(occ.bending) == len(occ.refractivity)
        rays, levels = _without_fills(rays, at_rays, levels, same, are_paired, lost)
    elif not same and any(has_values(at_rays[name]) for name in POSITION):
        lost.add("the bending levels' own positions (they are interpolated)")
    if not is_version_2 and _confidence_differs(at_rays, levels, same):
        rays["ray.confidence"] = at_rays["confidence"]
    frequencies, bands = signal_frequencies.written([signal.frequency for signal in raw])
    if not raw:
        stated = str(occ.provenance._carried.get(signal_frequencies.CARRIED, "nan nan"))
        frequencies = np.array([carrier_or_missing(float(f)) for f in stated.split()])
        rays["raw_angle"] = np.full((len(rays["bending.angle"]), len(frequencies)), np.nan)
    return {
        **{key: occ.provenance._carried.get(key, usual) for key, usual in _ELLIPSOID.items()},
        **{name: getattr(occ, name) for name in _ONLY_IN_2A},
        "bending.frequency": frequencies,
        "bands": bands,
        **({"cartesian": "xyz", "signal": np.arange(len(frequencies))} if is_version_2 else {}),
        **_some(rays, slice(None, None, -1)),
        **levels,
    }


def _confidence_differs(at_rays: Columns, levels: Columns, same: bool) -> bool:
    """Whether the rays have a confidence that the levels do not give back."""
    confidence = at_rays["confidence"]
    return (
        _differs(confidence, levels["refractivity.confidence"]) if same else has_values(confidence)
    )


def _without_fills(
    rays: Columns, at_rays: Columns, levels: Columns, same: bool, are_paired: bool, lost: Lost
) -> tuple[Columns, Columns]:
    """The rays and the levels that have a coordinate.

    The rays get positions of their own wherever those of the levels would not give them back.
    GSI and JEDI pair the two by index, so where that pairing would be lost, both are numbered.
    """
    with_positions = rays | {f"ray.{name}": column for name, column in at_rays.items()}
    words = "bending that have no impact parameter"
    kept_rays = _with_coordinate(with_positions, "bending.impact_parameter", words, lost)
    # The positions on the levels are copies, so they are not lost with a level.
    data = {key: column for key, column in levels.items() if not key.startswith("bending.")}
    words = "refractivity that have no altitude"
    kept_levels = _with_coordinate(data, "refractivity.height", words, lost)
    same = same and np.array_equal(kept_rays, kept_levels)
    needed = _confidence_differs(at_rays, levels, same) or (
        not same and any(has_values(at_rays[name]) for name in POSITION)
    )
    rays = with_positions if needed else rays
    if are_paired and (kept_rays != kept_levels).any() and kept_rays.any() and kept_levels.any():
        index = np.arange(len(kept_rays), dtype=np.float64)
        rays, levels = rays | {"ray.index": index}, levels | {"level.index": index}
    return _some(rays, kept_rays), _some(levels, kept_levels)


def _rays(
    occ: Occultation, signals: list[Signal], is_version_2: bool, lost: Lost
) -> tuple[Columns, Columns]:
    """The angles, and each ray's position and quality. Both run from the bottom up."""
    block, count = occ.bending, len(occ.bending)
    impact = main_impact(signals) if signals else np.full(count, np.nan)
    raw = [signal for signal in signals if signal.frequency != CORRECTED]
    corrected = [signal for signal in signals if signal.frequency == CORRECTED]
    if len(corrected) > 1:
        lost.add("a second corrected signal")
    if any(has_values(signal.error) for signal in (raw if is_version_2 else signals)):
        lost.add("the carriers' bending.error" if is_version_2 else "bending.error")
    angle, error = corrected[0][2:] if corrected else (None, None)
    angles = [_at(impact, signal, lost) for signal in raw]
    rays = {
        "bending.impact_parameter": impact,
        **({"raw_angle": np.column_stack(angles)} if raw else {}),
        "bending.angle": or_missing(angle, count),
        "bending.optimised_angle": or_missing(block.optimised_angle, count),
    }
    if is_version_2:
        rays["bending.error"] = or_missing(error, count)
    at_rays = {
        "latitude": block.latitude,
        "longitude": physics.wrap(block.longitude, -180),
        "azimuth": block.azimuth,
        "confidence": quality.written_levels(occ, DRY, "bending", lost),
    }
    order = bottom_up(impact)
    return _some(rays, order), _some(at_rays, order)


def _at(impact: Floats, signal: Signal, lost: Lost) -> Floats:
    """A carrier's angles at the one set of impact parameters that the file has."""
    if (~(abs(signal.impact_parameter - impact) <= 0.05) & ~np.isnan(signal.angle)).any():
        lost.add("the carriers' own impact parameters (their angles are interpolated)")
        return Brackets(signal.impact_parameter, impact).linear(signal.angle)
    return signal.angle


def _levels(occ: Occultation, impact: Floats, at_rays: Columns, lost: Lost) -> tuple[Columns, bool]:
    """Refractivity with the rays' positions, and whether the levels are the rays, one to one.

    Without refractivity there is a level for each ray, which holds only its position and quality.
    """
    block = occ.refractivity
    if len(block):
        height, geopotential = physics.both_heights(
            block.height, block.geopotential_height, occ.latitude
        )
        value, pressure = block.value, or_missing(block.dry_pressure, len(block))
        confidence = quality.written_levels(occ, DRY, "refractivity", lost)
    else:
        height = geopotential = value = pressure = np.full(len(impact), np.nan)
        confidence = at_rays["confidence"]
    levels = {
        "refractivity.height": height,
        "refractivity.geopotential_height": geopotential,
        "refractivity.value": value,
        "refractivity.dry_pressure": pressure,
        "refractivity.confidence": confidence,
    }
    levels = _some(levels, bottom_up(height))
    earth = Earth(occ.radius_of_curvature, occ.centre_of_curvature, occ.latitude, occ.undulation)
    height, value = levels["refractivity.height"], levels["refractivity.value"]
    position = {name: at_rays[name] for name in POSITION}
    if not (same := earth.one_to_one(height, value, impact)):
        position = Brackets(impact, earth.rays_through(height, value)).position(**position)
    return levels | {f"bending.{name}": column for name, column in position.items()}, same
