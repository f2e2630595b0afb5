"""Reads the AWS Open Data archive: as its documentation gives it, and versions 1.1 and 2.0."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._formats import common
from rocodec._formats.netcdf import Dataset
from rocodec._model import timescales
from rocodec._model.codes import AWS_LEVELS, satellite_by_name
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Orbit, Phase, PhaseSignal
from rocodec._profiles import physics
from rocodec._profiles.levels import CORRECTED, Brackets, Signal, bottom_up, has_values, take
from rocodec._profiles.merging import BAD_DRY, BAD_MOIST

from . import tables
from .rays import one_to_one, through
from .tables import Row

_MOIST = (
    "height",
    "geopotential_height",
    "pressure",
    "temperature",
    "vapour_pressure",
    "refractivity",
    "quality",
)


def recognise(dataset: Dataset) -> bool:
    return file_type(dataset) in AWS_LEVELS


def file_type(dataset: Dataset) -> str:
    if (stated := dataset.text_attribute("file_type")).startswith(tables.FILE_TYPE):
        return stated.removeprefix(tables.FILE_TYPE)
    level = dataset.text_attribute("ProcessingLevel").upper()
    known = (
        dataset.attribute("VersionID") is not None and dataset.attribute("transmitter") is not None
    )
    return next((kind for kind, own in AWS_LEVELS.items() if known and own == level), "")


class _Table:
    """The variables of one table, by the model's names."""

    def __init__(self, dataset: Dataset, rows: Mapping[str, Row], group: str = "") -> None:
        self.dataset, self._rows = dataset, rows
        self.new = dataset.attribute("file_type") is None
        prefix = f"{group}/" if group else ""
        self.paths = {
            key: prefix + row.new if self.new else row.old or row.new for key, row in rows.items()
        }

    def need(self, key: str, shape: tuple[int | None, ...] | None = ()) -> Floats:
        row = self._rows[key]
        return self.dataset.numbers(self.paths[key], row.unit, assumed=row.units, shape=shape)

    def get(self, key: str, shape: tuple[int | None, ...] = ()) -> Floats | None:
        """None where the variable is absent or all missing."""
        values = self.need(key, shape) if self.paths[key] in self.dataset else None
        return values if has_values(values) else None


def read(dataset: Dataset, options: common.Options) -> Iterator[Occultation]:
    kind = file_type(dataset)
    if kind == "calibratedPhase":
        raise common.only_phases()
    dataset.fills = (tables.FILL,)
    header = _Table(dataset, tables.HEADER)
    dataset.preload(path for key, path in header.paths.items() if key != "time")
    moist = kind == "atmosphericRetrieval"
    levels = _Table(dataset, tables.LEVEL, "" if moist else "post_Abel")
    quality, setting = levels.get("quality", (None,)), header.get("setting")
    bad = quality is not None and bool(np.nanmax(quality) == 0)
    occ = Occultation(
        **_identity(dataset, header.new),
        product_type=common.LIMB_SOUNDING,
        time=_time(dataset, header.paths["time"]),
        time_significance=common.START_OF_PHENOMENON,
        quality=common.flags(
            {
                BAD_MOIST if moist else BAD_DRY: bad,
                QualityFlags.RISING: None if setting not in (0, 1) else bool(setting == 0),
            }
        ),
        confidence=0 if bad else None,
        latitude=float(header.need("latitude")),
        longitude=float(header.need("longitude")),
    )
    if options.levels:
        occ = occ.replace(**_moist(levels)) if moist else _dry(levels, occ)
    yield occ


def _identity(dataset: Dataset, new: bool) -> dict[str, Any]:
    """A WMO code in the file wins over the names. There, 0 means unknown."""
    stated = {key: dataset.number_attribute(name) for key, name in tables.WMO_CODES.items()}
    codes: dict[str, Any] = {key: code for key, code in stated.items() if code > 0}
    name = dataset.text_attribute(tables.RECEIVER[new])
    named = satellite_by_name(name)
    if named and (named.code, codes.get("satellite_id")) == (
        786,
        821,
    ):  # the archive's slip for C/NOFS
        del codes["satellite_id"]
    if "satellite_id" not in codes or (named and named.code == codes["satellite_id"]):
        codes = common.receiver(dataset, name) | codes
    if "centre" not in codes:
        codes |= common.processor(dataset, dataset.text_attribute(tables.CENTRE[new]))
    return codes | common.transmitter(dataset, dataset.text_attribute(tables.TRANSMITTER[new]))


def _gps_seconds(dataset: Dataset, path: str) -> tuple[np.datetime64, float]:
    """It is GPS time, even where the units say UTC."""
    step, origin = common.time_origin(dataset, path, timescales.GPS_EPOCH)
    return origin, dataset.number(path) * step


def _time(dataset: Dataset, path: str) -> np.datetime64:
    time = timescales.gps_to_utc(timescales.after(*_gps_seconds(dataset, path), path))
    if np.isnat(time) and not np.isnat(time := common.calendar_attributes(dataset)):
        dataset.warn(
            f"{path} is missing; the calendar attributes are taken as UTC, but may be GPS time"
        )
    return time


def _confidence(levels: _Table, shape: tuple[int, ...]) -> Floats | None:
    """The archive documents 0 to 1, and declares a range that admits per cent."""
    quality = levels.get("quality", shape)
    return quality if quality is None or np.nanmax(quality) > 1 else (100 * quality).round(3)


def _moist(levels: _Table) -> dict[str, Any]:
    levels.dataset.preload(levels.paths[key] for key in _MOIST)
    pressure = levels.need("pressure", (None,))
    shape = pressure.shape
    height, confidence = levels.get("height", shape), _confidence(levels, shape)
    blocks: dict[str, Any] = {
        "meteo": common.meteo(
            math.nan,
            geopotential_height=levels.need("geopotential_height", shape),
            height=height,
            pressure=pressure,
            temperature=levels.need("temperature", shape),
            specific_humidity=physics.specific_humidity(
                levels.need("vapour_pressure", shape), pressure
            ),
            confidence=confidence,
        )
    }
    if (value := levels.get("refractivity", shape)) is not None and height is not None:
        blocks["refractivity"] = common.refractivity(
            math.nan, height=height, value=value, confidence=confidence
        )
    return blocks


def _dry(levels: _Table, header: Occultation) -> Occultation:
    dataset = levels.dataset
    rays = _Table(dataset, tables.BENDING, "pre_Abel")
    dataset.preload([*rays.paths.values(), *levels.paths.values()])
    centre = rays.get("centre_of_curvature", (3,))
    if (
        centre is not None
        and common.frame(dataset, rays.paths["centre_of_curvature"], "ECF") == "ECI"
    ):
        centre = physics.earth_fixed(centre, header.longitude)
    header = header.replace(
        centre_of_curvature=centre,
        radius_of_curvature=rays.get("radius_of_curvature"),
        undulation=rays.get("undulation"),
    )

    height = levels.need("height", (None,))
    columns = {
        key: levels.get(key, height.shape)
        for key in ("geopotential_height", "dry_pressure", "dry_temperature")
    }
    value, confidence = levels.need("refractivity", height.shape), _confidence(levels, height.shape)
    blocks: dict[str, Any] = {}
    if has_values(height) or has_values(value):
        blocks["refractivity"] = common.refractivity(
            math.nan, height=height, value=value, confidence=confidence, **columns
        )

    signals = _signals(rays)
    if len(impact := signals[-1].impact_parameter):
        given = {key: levels.get(key, height.shape) for key in ("latitude", "longitude", "azimuth")}
        given |= {"confidence": confidence, "impact": through(height, value, header)}
        on_levels = {key: common.or_missing(own, len(height)) for key, own in given.items()}
        blocks["bending"] = common.bending(
            signals,
            math.nan,
            optimised_angle=rays.get("optimised_angle", impact.shape),
            **_on_rays(take(on_levels, bottom_up(height)), impact, header),
        )
    return header.replace(**blocks)


def _on_rays(
    on_levels: dict[str, Floats], impact: Floats, header: Occultation
) -> dict[str, Floats]:
    """The levels' positions and confidence at each ray. "impact" says where the levels lie."""
    of_levels = on_levels.pop("impact")
    if one_to_one(of_levels, impact, header):
        return take(on_levels, bottom_up(impact))
    brackets = Brackets(of_levels, impact)
    confidence = brackets.least(on_levels.pop("confidence"))
    return brackets.position(**on_levels) | {"confidence": confidence}


def _signals(rays: _Table) -> list[Signal]:
    impact = rays.need("impact_parameter", (None,))
    corrected = Signal(
        CORRECTED, impact, rays.need("angle", impact.shape), rays.get("error", impact.shape)
    )
    raw = rays.get("raw_angle", (len(impact), None))
    if raw is None:
        return [corrected]
    frequencies = rays.need("frequency", raw.shape[1:])
    carriers = [
        Signal(frequency, impact, angle)
        for frequency, angle in zip(frequencies, raw.T, strict=True)
    ]
    return [*sorted(carriers, key=lambda signal: -signal.frequency), corrected]


def read_phase(dataset: Dataset) -> Phase:
    if file_type(dataset) != "calibratedPhase":
        raise common.no_phases("calibratedPhase")
    dataset.fills = (tables.FILL,)
    table = _Table(dataset, tables.PHASE)
    step, origin = common.time_origin(dataset, "time", timescales.GPS_EPOCH)
    seconds = dataset.numbers("time", shape=(None,)) * step
    # The documentation has GPS seconds here, and files have seconds after the start.
    if origin == timescales.GPS_EPOCH and not (seconds > 1e8).any():
        origin, start = _gps_seconds(dataset, table.paths["start"])
        origin = timescales.each_after(origin, np.array([start]))[0]
    frequencies = table.need("frequency", (None,))

    def by_time(key: str, columns: int) -> Floats:
        shape = len(seconds), columns
        return table.need(key, shape[::-1]).T if table.new else table.need(key, shape)

    def orbit(key: str) -> Orbit:
        return Orbit(
            position=by_time(key, 3), position_frame=common.frame(dataset, table.paths[key], "ECF")
        )

    codes = dataset.texts(table.paths["code"])
    if len(codes) != len(frequencies):
        raise Error(f"{table.paths['code']} has {len(codes)} codes for {len(frequencies)} signals")
    phases, ratios = by_time("excess_phase", len(codes)).T, by_time("snr", len(codes)).T
    return Phase(
        time=timescales.gps_to_utc(timescales.each_after(origin, seconds)),
        signals=tuple(
            PhaseSignal(code=code, frequency=frequency, excess_phase=phase, snr=snr)
            for code, frequency, phase, snr in zip(codes, frequencies, phases, ratios, strict=True)
        ),
        leo=orbit("leo"),
        gnss=orbit("gnss"),
    )
