"""The variables of ROM SAF / ROPP netCDF: appendices C to E of the product format."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

FILL = -99999000.0


class Row(NamedTuple):
    """A variable, the model's attribute and unit, and the file's units and valid range."""

    name: str
    attribute: str
    unit: str
    units: str
    valid: tuple[float, float]


_GPM, _PERCENT = "geopotential metres", ("%", "percent", (0, 100))
_LATITUDE = ("degrees", "degrees_north", (-90, 90))
_LONGITUDE = ("degrees", "degrees_east", (-180, 180))
_AZIMUTH = ("degrees", "degrees_T", (0, 360))
_RADIUS = ("m", "metres", (6.2e6, 6.6e6))
_VELOCITY = ("m/s", "metres / second", (-1e4, 1e4))
_ANGLE = ("rad", "radians", (-0.001, 0.1))
_HUMIDITY = ("kg/kg", "gram / kilogram")

HEADER = (
    Row("overall_qual", "confidence", *_PERCENT),
    Row("time_offset", "time_increment", "s", "seconds", (-10, 239.999)),
    Row("lat", "latitude", *_LATITUDE),
    Row("lon", "longitude", *_LONGITUDE),
    Row("undulation", "undulation", "m", "metres", (-150, 150)),
    Row("roc", "radius_of_curvature", *_RADIUS),
    Row("azimuth", "azimuth", *_AZIMUTH),
)
CENTRE = Row("r_coc", "centre_of_curvature", "m", "metres", (-5e4, 5e4))
#: By the names of level 1a. The header's have `_ref` added.
ORBITS = (
    Row("r_leo", "leo_position", "m", "metres", (-1e7, 1e7)),
    Row("v_leo", "leo_velocity", *_VELOCITY),
    Row("r_gns", "gnss_position", "m", "metres", (-4.3e7, 4.3e7)),
    Row("v_gns", "gnss_velocity", *_VELOCITY),
)
LEVEL_1B = (
    Row("lat_tp", "latitude", *_LATITUDE),
    Row("lon_tp", "longitude", *_LONGITUDE),
    Row("azimuth_tp", "azimuth", *_AZIMUTH),
    Row("bangle_opt", "optimised_angle", *_ANGLE),
)
#: With "_L1", "_L2" or nothing in the braces.
SIGNAL = (
    Row("impact{}", "impact_parameter", *_RADIUS),
    Row("bangle{}", "angle", *_ANGLE),
    Row("bangle{}_sigma", "error", "rad", "radians", (0, 0.01)),
    Row("bangle{}_qual", "confidence", *_PERCENT),
)
LEVEL_2A = (
    Row("alt_refrac", "height", "m", "metres", (-1e3, 1.5e5)),
    Row("geop_refrac", "geopotential_height", "gpm", _GPM, (-1e3, 1.5e5)),
    Row("refrac", "value", "N-units", "N-units", (0, 500)),
    Row("refrac_sigma", "error", "N-units", "N-units", (0, 10)),
    Row("refrac_qual", "confidence", *_PERCENT),
    Row("dry_temp", "dry_temperature", "K", "kelvin", (150, 350)),
)
LEVEL_2B = (
    Row("geop", "geopotential_height", "gpm", _GPM, (-1e3, 1e5)),
    Row("press", "pressure", "Pa", "hPa", (1e-4, 1100)),
    Row("press_sigma", "pressure_error", "Pa", "hPa", (0, 5)),
    Row("temp", "temperature", "K", "kelvin", (150, 350)),
    Row("temp_sigma", "temperature_error", "K", "kelvin", (0, 5)),
    Row("shum", "specific_humidity", *_HUMIDITY, (0, 50)),
    Row("shum_sigma", "specific_humidity_error", *_HUMIDITY, (0, 5)),
    Row("meteo_qual", "confidence", *_PERCENT),
)
LEVEL_2C = (
    Row("geop_sfc", "geopotential_height", "gpm", _GPM, (-1e3, 1e4)),
    Row("press_sfc", "pressure", "Pa", "hPa", (250, 1100)),
    Row("press_sfc_sigma", "pressure_error", "Pa", "hPa", (0, 5)),
    Row("press_sfc_qual", "confidence", *_PERCENT),
)
#: The model has no place for these. ROPP's levels have them, so they are written as missing.
UNREAD_2A = (
    Row("dry_temp_sigma", "dry_temperature_error", "K", "kelvin", (0, 50)),
    Row("dry_temp_qual", "dry_temperature_confidence", *_PERCENT),
)
UNREAD_2B = (Row("geop_sigma", "geopotential_height_error", "gpm", _GPM, (0, 500)),)
CALENDAR = {
    "year": (1995, 2099),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 23),
    "minute": (0, 59),
    "second": (0, 59),
    "msec": (0, 999),
}

# rocodec's extra variables, for what ROPP has no place for.
#: Each is the attribute with "wmo_" in front.
WMO_CODES = (
    "satellite_id",
    "satellite_sub_id",
    "instrument_id",
    "centre",
    "product_type",
    "software_id",
    "gnss_class",
    "gnss_prn",
    "time_significance",
)
FREQUENCY = Row("frequency{}", "frequency", "Hz", "Hz", (0, 1.3e10))
EXTRA_2A = (Row("dry_press", "dry_pressure", "Pa", "hPa", (0, 1500)),)
EXTRA_2B = (Row("alt_meteo", "height", "m", "metres", (-1e3, 1.5e5)),)


def frame_of(row: Row) -> str:
    """The frame that BUFR wants, which is also ROPP's default."""
    return "ECI" if row.name.startswith("v_") else "ECF"


def absent(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Where the values are ROPP's markers for missing data, which no attribute need state."""
    return np.asarray((values > -1.0001e8) & (values < -9.9998e7) | (abs(values + 9999.9) < 1e-2))
