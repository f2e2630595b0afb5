"""Writes the AWS archive's level 2a and 2b files, in version 1.1 or 2.0."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rocodec import names
from rocodec._formats import common
from rocodec._formats.netcdf.write import Variable, netcdf4
from rocodec._model import codes, timescales
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import VECTORS, Occultation
from rocodec._profiles import physics
from rocodec._profiles.levels import (
    CORRECTED,
    Brackets,
    bottom_up,
    has_values,
    main_impact,
    signals_of,
    take,
)

from . import tables
from .rays import one_to_one, through
from .tables import Row

_DRY, _MOIST = "refractivityRetrieval", "atmosphericRetrieval"
_NEW_UNITS = {
    "GPS seconds": "seconds since 1980-01-06 00:00:00 UTC",
    "degrees east": "degrees_east",
    "degrees north": "degrees_north",
    "m": "meter",
    "N-units": "1",
    "none": "1",
}
_NEVER_HELD = (
    *("software_id", "time_increment", "confidence", "azimuth"),
    *set(VECTORS) - {"centre_of_curvature"},
    *("refractivity.error", "refractivity.dry_temperature"),
    *(f"meteo.{name}_error" for name in ("pressure", "temperature", "specific_humidity")),
    *(
        f"surface.{name}"
        for name in ("geopotential_height", "pressure", "pressure_error", "confidence")
    ),
)


def files(
    occ: Occultation, format: str, lost: set[str], *, only_one: bool = False
) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file. What they cannot hold is added to `lost`."""
    new = format == "aws-2.0"
    lost |= common.with_values(occ, _NEVER_HELD)
    if (occ.quality or 0) & ~int(QualityFlags.RISING):
        lost.add("quality, beyond rising or setting")
    if occ.time_significance not in (None, common.START_OF_PHENOMENON):
        lost.add("time_significance")
    if occ.product_type not in (None, common.LIMB_SOUNDING):
        lost.add("product_type")
    if occ.gnss_name is None and (occ.gnss_class, occ.gnss_prn) != (None, None):
        lost.add("gnss_class and gnss_prn, where they make no name such as G13")
    lost |= {f"{key} 0, which means unknown" for key in tables.WMO_CODES if getattr(occ, key) == 0}
    shared = occ.meteo.height is not None and np.array_equal(
        occ.meteo.height, occ.refractivity.height, True
    )
    dry = bool(len(occ.bending) or not len(occ.meteo) or (len(occ.refractivity) and not shared))
    if dry:
        yield _file(occ, _DRY, format, _dry(occ, new, lost))
    else:
        lost |= common.with_values(
            occ,
            [
                "undulation",
                "radius_of_curvature",
                "centre_of_curvature",
                "refractivity.dry_pressure",
            ],
        )
        for name in ("geopotential_height", "confidence"):
            own, written = getattr(occ.refractivity, name), getattr(occ.meteo, name)
            if has_values(own) and not np.array_equal(own, written, True):
                lost.add(f"refractivity.{name}")
    if len(occ.meteo) and dry and only_one:
        lost.add("meteo, which has a file of its own when the output is a folder")
    elif len(occ.meteo):
        yield _file(occ, _MOIST, format, {"": _moist(occ, new, shared, lost)})


def _variables(
    rows: Mapping[str, Row], new: bool, **columns: tuple[tuple[str, ...], Any]
) -> dict[str, Variable]:
    variables = {}
    for key, (dimensions, given) in columns.items():
        row = rows[key]
        values = common.in_file_units(given, row.units, row.unit)
        fill = np.dtype(row.dtype).type(-128 if row.dtype == "i1" else tables.FILL)
        attributes = {
            "long_name": key.replace("_", " "),
            "units": _NEW_UNITS.get(row.units, row.units) if new else row.units,
            "_FillValue": fill,
        } | ({"reference_frame": "ECEF"} if key == "centre_of_curvature" else {})
        stored = np.where(np.isnan(values), fill, values).astype(row.dtype)
        variables[row.new if new else row.old] = Variable(dimensions, stored, attributes)
    return variables


def _file(
    occ: Occultation, kind: str, format: str, groups: dict[str, dict[str, Variable]]
) -> tuple[str, bytes]:
    new = format == "aws-2.0"
    satellite, centre = (
        codes.satellite_by_code(occ.satellite_id),
        codes.centre_by_code(occ.centre),
    )
    name = names.AwsFile(
        type=kind,
        mission=(satellite and satellite.aws_mission) or "unknown",
        centre=centre.aws if centre else "unknown",
        version="unknown" if occ.software_id is None else str(occ.software_id),
        id=names.AwsId.of(occ),
        format=format,
    )
    attributes: dict[str, Any] = {"file_type": tables.FILE_TYPE + kind, "AWSversion": "1.1"}
    if new:
        attributes = {
            "VersionID": "2.0",
            "ProcessingLevel": codes.AWS_LEVELS[kind],
            "Conventions": "CF-1.10",
        }
        attributes |= {"Format": "NetCDF4", "GranuleID": str(name).removesuffix(".nc4")}
    if calendar := timescales.to_calendar(occ.time):
        attributes |= dict(zip(common.CALENDAR, np.array(calendar[:5], np.int32), strict=False))
        day = (occ.time.astype("M8[D]") - occ.time.astype("M8[Y]")).astype(np.int32)
        attributes |= {
            "second": np.float32(calendar[5] + calendar[6] / 1000),
            "doy": day + np.int32(1),
        }
    attributes |= {
        "mission": name.mission,
        tables.RECEIVER[new]: name.id.receiver,
        tables.TRANSMITTER[new]: name.id.transmitter,
        tables.CENTRE[new]: name.centre,
        f"{tables.CENTRE[new]}_version": name.version,
        **{
            own: np.int32((getattr(occ, key) or 0) % 2**31) for key, own in tables.WMO_CODES.items()
        },
    }
    header = _variables(
        tables.HEADER,
        new,
        time=(
            (),
            (timescales.utc_to_gps(occ.time) - timescales.GPS_EPOCH) / np.timedelta64(1, "s"),
        ),
        longitude=((), physics.wrap(occ.longitude, -180)),
        latitude=((), occ.latitude),
        setting=((), np.nan if occ.quality is None else QualityFlags.RISING not in occ.quality),
    )
    return str(name), netcdf4(attributes, groups | {"": header | groups.get("", {})})


def _moist(
    occ: Occultation, new: bool, with_refractivity: bool, lost: set[str]
) -> dict[str, Variable]:
    block, levels = occ.meteo, len(occ.meteo)
    if (~np.isnan(block.specific_humidity) & ~(block.pressure > 0)).any():
        lost.add("meteo.specific_humidity where there is no pressure")
    columns = {
        "geopotential_height": block.geopotential_height,
        "height": block.height,
        "refractivity": occ.refractivity.value if with_refractivity else None,
        "pressure": block.pressure,
        "temperature": block.temperature,
        "vapour_pressure": physics.vapour_pressure(block.specific_humidity, block.pressure),
        "quality": block.confidence / 100,
    }
    order, axis = (
        bottom_up(block.geopotential_height),
        ("geopotential" if new else "level",),
    )
    variables = _variables(
        tables.LEVEL,
        new,
        **{k: (axis, common.or_missing(v, levels)[order]) for k, v in columns.items()},
    )
    return (
        variables if new else variables | _variables(tables.DUCT, new, duct_altitude=((), np.nan))
    )


def _dry(occ: Occultation, new: bool, lost: set[str]) -> dict[str, dict[str, Variable]]:
    count = len(occ.bending)
    signals = signals_of(occ.bending)
    impact = main_impact(signals) if signals else np.full(count, np.nan)
    carriers = [signal for signal in signals if signal.frequency != CORRECTED]
    corrected = [signal for signal in signals if signal.frequency == CORRECTED]
    if len(corrected) > 1:
        lost.add("a second corrected signal")
    raw = []
    for signal in carriers:
        if (~(abs(signal.impact_parameter - impact) <= 0.05) & ~np.isnan(signal.angle)).any():
            lost.add("the carriers' own impact parameters (their angles are interpolated)")
            raw.append(Brackets(signal.impact_parameter, impact).linear(signal.angle))
        else:
            raw.append(signal.angle)
    if any(has_values(signal.error) for signal in (carriers if new else signals)):
        lost.add("the carriers' bending.error" if new else "bending.error")

    down = np.arange(count)[bottom_up(impact)][::-1]
    axis = ("impact_parameter" if new else "impact",)
    angle, error = corrected[0][2:] if corrected else (None, None)
    rays = _variables(
        tables.BENDING,
        new,
        equatorial_radius=((), physics.EQUATORIAL_RADIUS),
        polar_radius=((), physics.POLAR_RADIUS),
        undulation=((), occ.undulation),
        centre_of_curvature=(("cartesian" if new else "xyz",), occ.centre_of_curvature),
        radius_of_curvature=((), occ.radius_of_curvature),
        impact_parameter=(axis, impact[down]),
        frequency=(("signal",), [signal.frequency for signal in carriers] or [np.nan] * 2),
        raw_angle=((*axis, "signal"), np.column_stack(raw or [np.full(count, np.nan)] * 2)[down]),
        angle=(axis, common.or_missing(angle, count)[down]),
        optimised_angle=(axis, common.or_missing(occ.bending.optimised_angle, count)[down]),
        **({"error": (axis, common.or_missing(error, count)[down])} if new else {}),
    )
    axis = ("altitude" if new else "level",)
    levels = _variables(
        tables.LEVEL, new, **{k: (axis, v) for k, v in _on_levels(occ, impact, lost).items()}
    )
    levels |= _variables(tables.DUCT, new, duct_impact_height=((), np.nan))
    if not new:
        return {"": rays | levels}
    labels = {
        "cartesian": np.frombuffer(b"xyz", "S1"),
        "signal": np.arange(len(carriers) or 2, dtype="i1"),
    }
    rays |= {name: Variable((name,), values, {"units": "1"}) for name, values in labels.items()}
    return {"pre_Abel": rays, "post_Abel": levels}


def _on_levels(occ: Occultation, impact: Floats, lost: set[str]) -> dict[str, Floats]:
    """Refractivity, with the rays' positions. Without it, the levels hold only those."""
    bending, block = occ.bending, occ.refractivity
    own = {
        "height": block.height,
        "geopotential_height": block.geopotential_height,
        "refractivity": block.value,
        "dry_pressure": block.dry_pressure,
        "quality": block.confidence / 100,
    }
    count = len(block) or len(bending)
    columns = {
        k: common.or_missing(v if len(block) else None, count)[bottom_up(block.height)]
        for k, v in own.items()
    }
    position = {
        "latitude": bending.latitude,
        "longitude": bending.longitude,
        "azimuth": bending.azimuth,
    }
    rising = bottom_up(impact)
    if not len(block):
        columns["quality"] = bending.confidence[rising] / 100
    elif has_values(bending.confidence) and not np.array_equal(
        bending.confidence, block.confidence, True
    ):
        lost.add("bending.confidence")
    rays = through(columns["height"], columns["refractivity"], occ)
    if one_to_one(rays, impact, occ):
        position = take(position, rising)
    else:
        if any(map(has_values, position.values())):
            lost.add("the bending levels' own positions (they are interpolated)")
        position = Brackets(impact, rays).position(**position)
    position["longitude"] = physics.wrap(position["longitude"], -180)
    return columns | position
