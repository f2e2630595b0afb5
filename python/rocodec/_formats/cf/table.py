"""The variables of rocodec's own layout. A row's place is its path in a `Batch`."""

import math
from typing import Any

import numpy as np

from rocodec._formats.columns import HEADER_CODES, HEADER_NUMBERS, flat_name, unit_of
from rocodec._formats.netcdf import CHARACTERS, STRING, Row, Table
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._model.flags import FLAG_NAMES, QualityFlags
from rocodec._model.occultation import VECTORS
from rocodec._model.provenance import ANALYSED, STEPS, TEXTS

from . import MARK

#: Version 2 added the derived variables and the provenance, and moved the epoch.
VERSION = 2
ROW = "occultation"
#: CF 1.8 has no 64-bit integers, and xarray multiplies a stored float up to nanoseconds. That is
#: exact only within 18 years of the epoch, which with this one means from late 2000 to early 2037.
TIME_UNITS = "milliseconds since 2019-01-01"
#: The epochs of this version and of version 1, by the units of the time.
EPOCHS = {
    units: np.datetime64(units.split()[-1], "ms")
    for units in (TIME_UNITS, "milliseconds since 1970-01-01")
}
ATTRIBUTES = {
    "Conventions": "CF-1.8",
    "featureType": "profile",
    "title": "GNSS radio occultation profiles",
    "history": "Converted by rocodec",
    MARK: VERSION,
}
#: The variables that say where and when, and not what was measured.
COORDINATES = ("time", "latitude", "longitude", "refractivity.height", "meteo.geopotential_height")
#: The texts of a `Provenance`. A dataset has only those that one of its occultations states.
PROVENANCE = (*TEXTS, *(f"{step}_method" for step in STEPS))
#: Most occultations are from satellites, so a dataset has this code only if one is not.
CATEGORY = "envelope.data_category"
#: The names, each with the first of the two codes that it follows from.
NAMES = {"satellite_name": "satellite_id", "gnss_name": "gnss_prn"}
#: The derived variables that have levels, each with the column of the corrected signal behind it.
DERIVED = {
    "corrected_angle": "bending.angle",
    "corrected_error": "bending.error",
    "impact_height": "bending.impact_parameter",
}

_STANDARD_NAMES = {
    "time": "time",
    "latitude": "latitude",
    "longitude": "longitude",
    "undulation": "geoid_height_above_reference_ellipsoid",
    "bending.latitude": "latitude",
    "bending.longitude": "longitude",
    "refractivity.height": "altitude",
    "refractivity.geopotential_height": "geopotential_height",
    "meteo.height": "altitude",
    "meteo.geopotential_height": "geopotential_height",
    "meteo.pressure": "air_pressure",
    "meteo.pressure_error": "air_pressure standard_error",
    "meteo.temperature": "air_temperature",
    "meteo.temperature_error": "air_temperature standard_error",
    "meteo.specific_humidity": "specific_humidity",
    "meteo.specific_humidity_error": "specific_humidity standard_error",
    "surface.pressure": "surface_air_pressure",
}
_LONG_NAMES = {
    "time": "time (UTC)",
    "refractivity.value": "refractivity in N-units",
    "corrected_angle": "ionosphere-corrected bending angle",
    "corrected_error": "error of the ionosphere-corrected bending angle",
    "impact_height": "corrected impact parameter less the radius of curvature",
    ANALYSED: "1 if the refractivity is partly a forecast",
    "satellite_name": "receiving satellite",
    "gnss_name": "transmitting satellite",
}


def _row(path: str, *dimensions: str, dtype: str = "f8", **more: Any) -> Row:
    attributes: dict[str, Any] = {"long_name": _LONG_NAMES.get(path)}
    attributes["long_name"] = attributes["long_name"] or flat_name(path).replace("_", " ")
    if path in _STANDARD_NAMES:
        attributes["standard_name"] = _STANDARD_NAMES[path]
    if path == "impact_height" or _STANDARD_NAMES.get(path) in ("altitude", "geopotential_height"):
        attributes["positive"] = "up"
    if path == "quality":
        attributes["flag_masks"] = np.array([flag.value for flag in QualityFlags], np.int32)
        attributes["flag_meanings"] = " ".join(str(flag.name).lower() for flag in QualityFlags)
    if path not in COORDINATES:
        heights = [
            path for path in COORDINATES[3:] if f"{path.partition('.')[0]}_level" in dimensions
        ]
        attributes["coordinates"] = " ".join(map(flat_name, (*COORDINATES[:3], *heights)))
    if dtype != STRING and not path.endswith(".levels"):
        attributes["_FillValue"] = math.nan if dtype == "f8" else -1
    units = TIME_UNITS if path == "time" else unit_of(path.removeprefix("unedited_")) or ""
    attributes |= more
    return Row(flat_name(path), path, None, units, (ROW, *dimensions), dtype, attributes=attributes)


def _model_rows() -> list[Row]:
    rows = [_row("time"), *(_row(path, dtype="i4") for path in (*HEADER_CODES, CATEGORY))]
    rows += [*map(_row, HEADER_NUMBERS), *(_row(path, "xyz") for path in VECTORS)]
    for block, kind in BLOCKS.items():
        rows.append(_row(f"{block}.levels", dtype="i4"))
        for name in kind._NAMES:
            level = f"{block}_level"
            dimensions = (level, "signal") if name in kind._SIGNALS else (level,)
            dtype = "i4" if name == "signal_count" else "f8"
            rows.append(_row(f"{block}.{name}", *dimensions, dtype=dtype))
    return rows


def _flag(name: str) -> Row:
    meaning = str(getattr(Batch, name).__doc__) if name != "nominal" else "Whether it is nominal."
    values = np.array([0, 1], np.int8)
    return _row(name, dtype="i1", comment=meaning, flag_values=values, flag_meanings="false true")


def _unedited(name: str, *dimensions: str, dtype: str = "f8") -> Row:
    long_name = f"{name} as first derived, by which rocodec tells what was edited"
    return _row(f"unedited_{name}", *dimensions, dtype=dtype, long_name=long_name)


def _index(name: str) -> Row:
    long_name = f"number of the {name.replace('_', ' ')}"
    return Row(name, dimensions=(name,), dtype="i4", attributes={"long_name": long_name})


#: What a batch holds.
MODEL = tuple(_model_rows())
#: The dimensions that are numbered, so that datasets of different lengths can be joined.
INDEXES = (*(f"{block}_level" for block in BLOCKS), "signal")
TABLE = Table(
    (
        *(_row(name, "bending_level") for name in DERIVED),
        *(_row(name, dtype=STRING) for name in NAMES),
        *map(_flag, FLAG_NAMES),
        *MODEL,
        *(_row(name, dtype=STRING) for name in PROVENANCE),
        _row(ANALYSED, dtype="i1"),
        *(_unedited(name, "bending_level") for name in DERIVED),
        _unedited("flags"),
        _unedited("names", dtype=STRING),
        *map(_index, INDEXES),
        # The CF conventions want a coordinate to be numbers, and allow characters as labels.
        Row(
            "xyz",
            dimensions=("xyz", "letter"),
            dtype=CHARACTERS,
            attributes={"long_name": "axis", "_Encoding": "utf-8"},
        ),
    ),
    lengths={"xyz": 3, "letter": 1},
    records=ROW,
)
#: The rows that have a value, or an array of them, for each occultation.
RECORD_ROWS = tuple(row for row in TABLE if (row.dimensions or ())[:1] == (ROW,))
