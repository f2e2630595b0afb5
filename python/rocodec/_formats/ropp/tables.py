"""The variables of ROM SAF / ROPP netCDF: appendices C to E of the product format.

Names, types, attributes and order are those of a file from ROPP 11. That file has no levels 2b and
2c, so theirs come from the specification.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._formats.netcdf import CHARACTERS, STRING, Row, Table
from rocodec._formats.netcdf.table import Marker
from rocodec._model.provenance import STEPS

FILL = -99999000.0
RECORDS = "dim_unlim"
#: The `pcd` whose bit 16 says that the flags are missing.
NO_FLAGS = 0xFFFF

# Each marker is a range, since it may have passed through single precision or few digits.
_FILLS = (-1.0001e8, -9.9998e7)
_OLD_FILL = (-9999.91, -9999.89)
_OLD_FILL_IN_DEGREES = (math.degrees(-9999.9) - 1, math.degrees(-9999.9) + 1)


def _old_markers(name: str, units: str) -> tuple[Marker, ...]:
    """What else means missing in the files of earlier versions of ROPP."""
    if name.startswith(("r_", "v_", "phase_L")):
        return (-9999.9,)  # A true value may come close to it.
    if name.endswith("_qual"):
        return _OLD_FILL, -99.0
    if name.endswith("_sigma"):
        return _OLD_FILL, -999.0, (-999.91, -999.89)
    if name.startswith("geop"):
        return _OLD_FILL, (-999.91, -999.89)
    return (_OLD_FILL, _OLD_FILL_IN_DEGREES) if units.startswith("degrees") else (_OLD_FILL,)


#: The model's unit, the file's units, and the valid range in the file's units.
_Quantity = tuple[str | None, str, tuple[float, float] | None]


def _row(
    dimensions: tuple[str, ...],
    name: str,
    place: str,
    dtype: str,
    quantity: _Quantity,
    long_name: str,
    specified: bool = True,
) -> Row:
    unit, units, valid = quantity
    attributes: dict[str, Any] = {"long_name": long_name}
    if valid:
        attributes["valid_range"] = np.array(valid, "i4" if dtype == "i4" else "f8")
    if "xyz" in dimensions:
        attributes["reference_frame"] = "ECI" if "v_" in name else "ECF"
    # ROPP states its fill only for the whole file, where other readers do not look for it.
    attributes["_FillValue"] = FILL
    return Row(
        name,
        place,
        unit,
        units,
        (RECORDS, *dimensions),
        dtype,
        specified=specified,
        attributes=attributes,
        difference=name.endswith("_sigma"),
        markers=_old_markers(name, units),
    )


def _rows(dimensions: tuple[str, ...], *lines: Any, specified: bool = True) -> tuple[Row, ...]:
    return tuple(_row(dimensions, *line)._replace(specified=specified) for line in lines)


def _text(name: str, length: int, long_name: str, specified: bool = True) -> Row:
    dimensions, attributes = (RECORDS, f"dim_char{length:02}"), {"long_name": long_name}
    return Row(name, "", None, "", dimensions, CHARACTERS, False, specified, attributes)


def _attribute(name: str, place: str = "", specified: bool = True) -> Row:
    return Row(f"@{name}", place, dtype=STRING, specified=specified)


_GPM = "geopotential metres"
_PERCENT: _Quantity = ("%", "percent", (0, 100))
_LATITUDE: _Quantity = ("degrees", "degrees_north", (-90, 90))
_LONGITUDE: _Quantity = ("degrees", "degrees_east", (-180, 180))
_RADIUS: _Quantity = ("m", "metres", (6.2e6, 6.6e6))
_HEIGHT: _Quantity = ("m", "metres", (-1e3, 1.5e5))
_LEO: _Quantity = ("m", "metres", (-1e7, 1e7))
_GNSS: _Quantity = ("m", "metres", (-4.3e7, 4.3e7))
_VELOCITY: _Quantity = ("m/s", "metres / seconds", (-1e4, 1e4))
_ANGLE: _Quantity = ("rad", "radians", (-0.001, 0.1))
_ANGLE_ERROR: _Quantity = ("rad", "radians", (0, 0.01))
_TEMPERATURE: _Quantity = ("K", "kelvin", (150, 350))
_PRESSURE_ERROR: _Quantity = ("Pa", "hPa", (0, 5))
_SNR: _Quantity = (None, "volt / volt", (0, 5e4))
_PHASE: _Quantity = ("m", "metres", (-1e6, 1e6))
_HERTZ: _Quantity = ("Hz", "Hz", None)
_SINCE_2000: _Quantity = (None, "seconds since 2000-01-01 00:00:00", None)
_CODE: _Quantity = (None, "1", None)
_REFERENCE, _SIGMA = "for the reference coordinate", "Estimated error (1-sigma) for"

#: Each signal's ending in the names of variables, and its word in the places.
SIGNALS = {"_L1": "L1", "_L2": "L2", "": "corrected"}
_KINDS = {"_L1": "L1", "_L2": "L2", "": "generic", "_opt": "optimised"}


def signal_place(column: str, ending: str) -> str:
    """The place of one signal's values in a column of `Bending`."""
    return f"bending.{column}[{SIGNALS[ending]}]" if ending in SIGNALS else ""


# A row with no place is one that the model has no use for, or that the code fills by its name.
# fmt: off
ATTRIBUTES = (
    *map(_attribute, ("title", "institution", "Conventions", "format_version")),
    _attribute("processing_centre"),
    _attribute("processing_software", "provenance.processing_version", specified=False),
    _attribute("processing_date"),
    *(_attribute(f"{step}_method", f"provenance.methods[{step}]") for step in STEPS),
    _attribute("software_version"),
    Row("@_FillValue"),
)
IDS = (
    _text("occ_id", 40, "Occultation ID"),
    _text("gns_id", 4, "GNSS satellite ID"),
    _text("leo_id", 4, "LEO satellite ID"),
    _text("stn_id", 4, "Ground station ID"),
)
CALENDAR = _rows(
    (),
    ("year", "", "i4", (None, "years", (1995, 2099)), "Year"),
    ("month", "", "i4", (None, "months", (1, 12)), "Month"),
    ("day", "", "i4", (None, "days", (1, 31)), "Day"),
    ("hour", "", "i4", (None, "hours", (0, 23)), "Hour"),
    ("minute", "", "i4", (None, "minutes", (0, 59)), "Minute"),
    ("second", "", "i4", (None, "seconds", (0, 59)), "Second"),
    ("msec", "", "i4", (None, "milliseconds", (0, 999)), "Millisecond"),
)
START_TIME, TIME, PCD = _rows(
    (),
    ("start_time", "", "f8", _SINCE_2000, "Starting time for the occultation"),
    ("time", "", "f8", _SINCE_2000, "Reference time for the occultation"),
    ("pcd", "quality", "i4", (None, "bits", (0, 32767)), "Product Confidence Data"),
)
NUMBERS = _rows(
    (),
    ("overall_qual", "confidence", "f4", _PERCENT, "Overall quality"),
    ("time_offset", "time_increment", "f4", ("s", "seconds", (-10, 239.999)),
        "Time offset for georeferencing (since start of occ.)"),
    ("lat", "latitude", "f4", _LATITUDE, "Reference latitude for the occultation"),
    ("lon", "longitude", "f4", _LONGITUDE, "Reference longitude for the occultation"),
    ("undulation", "undulation", "f4", ("m", "metres", (-150, 150)),
        f"Geoid undulation {_REFERENCE}"),
    ("roc", "radius_of_curvature", "f8", _RADIUS, f"Radius of curvature {_REFERENCE}"),
    ("azimuth", "azimuth", "f4", ("degrees", "degrees_T", (0, 360)),
        f"GNSS->LEO line of sight angle (from True North) {_REFERENCE}"),
)
CENTRE = _row(
    ("xyz",), "r_coc", "centre_of_curvature", "f4", ("m", "metres", (-5e4, 5e4)),
    f"Centre of curvature {_REFERENCE}",
)
#: Only newer files have the reference orbit.
ORBITS = _rows(
    ("xyz",),
    ("r_leo_ref", "leo_position", "f4", _LEO, f"LEO position {_REFERENCE}"),
    ("v_leo_ref", "leo_velocity", "f4", _VELOCITY, f"LEO velocity {_REFERENCE}"),
    ("r_gns_ref", "gnss_position", "f4", _GNSS, f"GNS position {_REFERENCE}"),
    ("v_gns_ref", "gnss_velocity", "f4", _VELOCITY, f"GNS velocity {_REFERENCE}"),
    specified=False,
)
HEADER = (
    *IDS, START_TIME, *CALENDAR, PCD, NUMBERS[0], TIME, *NUMBERS[1:-1], CENTRE, NUMBERS[-1], *ORBITS
)

TRACKS = _rows(
    ("xyz", "dim_lev1a"),
    ("r_gns", "", "f8", _GNSS, "GNSS transmitter position"),
    ("v_gns", "", "f8", _VELOCITY, "GNSS transmitter velocity"),
    ("r_leo", "", "f8", _LEO, "LEO transmitter position"),
    ("v_leo", "", "f8", _VELOCITY, "LEO transmitter velocity"),
)
LEVEL_1A = (
    *_rows(
        ("dim_lev1a",),
        ("dtime", "", "f8", ("s", "seconds", (-1, 539.999)), "Time since start of occultation"),
        ("snr_L1ca", "", "f4", _SNR, "Signal-to-noise ratio (L1, C/A code)"),
        ("snr_L1p", "", "f4", _SNR, "Signal-to-noise ratio (L1, P code)"),
        ("snr_L2p", "", "f4", _SNR, "Signal-to-noise ratio (L2, P code)"),
        ("phase_L1", "", "f8", _PHASE, "Excess phase (L1)"),
        ("phase_L2", "", "f8", _PHASE, "Excess phase (L2)"),
    ),
    *TRACKS,
    _row(("dim_lev1a",), "phase_qual", "", "f4", _PERCENT, "Quality value for phase (and SNR)"),
)
#: ROPP 11 adds these to level 1a.
CHANNELS = _rows(
    ("dim_lev1a",),
    *((f"{band}_freq", "", "f8", _HERTZ, f"{band} channel frequency") for band in ("L1", "L2")),
    specified=False,
)
LEVEL_1B = _rows(
    ("dim_lev1b",),
    ("lat_tp", "bending.latitude", "f4", _LATITUDE, "Latitudes for tangent points"),
    ("lon_tp", "bending.longitude", "f4", _LONGITUDE, "Longitudes for tangent points"),
    ("azimuth_tp", "bending.azimuth", "f4", ("degrees", "degrees", (0, 360)),
        "GNSS->LEO line of sight angles (from True North) for tangent points"),
    *((f"impact{end}", signal_place("impact_parameter", end), "f8", _RADIUS,
        f"Impact parameter ({kind})") for end, kind in _KINDS.items()),
    *((f"bangle{end}", signal_place("angle", end) or "bending.optimised_angle", "f8", _ANGLE,
        f"Bending angle ({kind})") for end, kind in _KINDS.items()),
    *((f"bangle{end}_sigma", signal_place("error", end), "f8", _ANGLE_ERROR,
        f"{_SIGMA} bending angles ({kind})") for end, kind in _KINDS.items()),
    *((f"bangle{end}_qual", "" if end else "bending.confidence", "f4", _PERCENT,
        f"Bending angle quality value ({kind})") for end, kind in _KINDS.items()),
)
LEVEL_2A = _rows(
    ("dim_lev2a",),
    ("alt_refrac", "refractivity.height", "f4", _HEIGHT,
        "Geometric height above geoid for refractivity"),
    ("geop_refrac", "refractivity.geopotential_height", "f4", ("gpm", _GPM, (-1e3, 1.5e5)),
        "Geopotential height above geoid for refractivity"),
    ("refrac", "refractivity.value", "f8", ("N-units", "N-units", (0, 500)), "Refractivity"),
    ("refrac_sigma", "refractivity.error", "f8", ("N-units", "N-units", (0, 50)),
        f"{_SIGMA} refractivity"),
    ("refrac_qual", "refractivity.confidence", "f4", _PERCENT, "Quality value for refractivity"),
    ("dry_temp", "refractivity.dry_temperature", "f8", _TEMPERATURE, "Dry temperature"),
    ("dry_temp_sigma", "", "f8", ("K", "kelvin", (0, 50)), f"{_SIGMA} dry temperature"),
    ("dry_temp_qual", "", "f4", _PERCENT, "Quality value for dry temperature"),
)
LEVEL_2B = _rows(
    ("dim_lev2b",),
    ("geop", "meteo.geopotential_height", "f8", ("gpm", _GPM, (-1e3, 1e5)),
        "Geopotential height above geoid"),
    ("geop_sigma", "", "f8", ("gpm", _GPM, (0, 500)), f"{_SIGMA} geopotential height"),
    ("press", "meteo.pressure", "f8", ("Pa", "hPa", (1e-4, 1100)), "Pressure"),
    ("press_sigma", "meteo.pressure_error", "f8", _PRESSURE_ERROR, f"{_SIGMA} pressure"),
    ("temp", "meteo.temperature", "f8", _TEMPERATURE, "Temperature"),
    ("temp_sigma", "meteo.temperature_error", "f8", ("K", "kelvin", (0, 5)),
        f"{_SIGMA} temperature"),
    ("shum", "meteo.specific_humidity", "f8", ("kg/kg", "gram / kilogram", (0, 50)),
        "Specific humidity"),
    ("shum_sigma", "meteo.specific_humidity_error", "f8", ("kg/kg", "gram / kilogram", (0, 5)),
        f"{_SIGMA} specific humidity"),
    ("meteo_qual", "meteo.confidence", "f4", _PERCENT, "Quality value for meteorological data"),
)
LEVEL_2C = _rows(
    (),
    ("geop_sfc", "surface.geopotential_height", "f8", ("gpm", _GPM, (-1e3, 1e4)),
        "Surface geopotential height"),
    ("press_sfc", "surface.pressure", "f8", ("Pa", "hPa", (250, 1100)), "Surface pressure"),
    ("press_sfc_sigma", "surface.pressure_error", "f8", _PRESSURE_ERROR,
        f"{_SIGMA} surface pressure"),
    ("press_sfc_qual", "surface.confidence", "f4", _PERCENT, "Quality value for surface pressure"),
)
#: A file has all of a level or none of it.
LEVELS = (LEVEL_1A, LEVEL_1B, LEVEL_2A, LEVEL_2B, LEVEL_2C)

# The format allows extra variables. These are rocodec's, for what ROPP has no place for.
EXTRA_ATTRIBUTES = (
    *(_attribute(name, f"provenance.{name}", False)
        for name in ("licence", "copyright", "references")),
    _attribute("source_processing_date", specified=False),
)
#: The ROM SAF's climate records have these.
RECORD_ATTRIBUTES = tuple(
    _attribute(f"product_{name}", f"provenance.{name}", False) for name in ("doi", "version")
)
WMO_CODES = _rows(
    (),
    *((f"wmo_{name}", name, "i4", _CODE, f"{name} in BUFR") for name in (
        "satellite_id", "satellite_sub_id", "instrument_id", "centre", "product_type",
        "software_id", "gnss_class", "gnss_prn", "time_significance",
    )),
    specified=False,
)
#: The codes of section 1. A file has them only where they are not the usual ones.
ENVELOPE = _rows(
    (),
    ("wmo_data_category", "envelope.data_category", "i4", _CODE, "data_category in BUFR"),
    ("wmo_sender", "envelope.centre", "i4", _CODE, "The centre in section 1 of BUFR"),
    ("wmo_sub_centre", "envelope.sub_centre", "i4", _CODE, "The sub-centre in section 1 of BUFR"),
    specified=False,
)
PAIRED, ANALYSED = _rows(
    (),
    ("levels_are_paired", "", "i4", _CODE, "1 if levels 1b and 2a go together one to one"),
    ("refrac_is_analysed", "", "i4", _CODE, "1 if the refractivity is partly a forecast"),
    specified=False,
)
#: What BUFR gets where the reference orbit is missing, by the key of the row that it stands for.
FIRST_SAMPLES = {
    row.key: _row(
        ("xyz",), row.path.replace("_ref", "_first"), "", "f8", (row.unit, row.units, None),
        row.attributes["long_name"].replace(_REFERENCE, "at the first sample of level 1a"), False,
    )
    for row in ORBITS
}
FREQUENCIES = _rows(
    (),
    *((f"frequency{end}", signal_place("frequency", end), "f8", _HERTZ,
        f"Carrier frequency ({word})" if end else "0 if there is a corrected signal")
        for end, word in SIGNALS.items()),
    *((f"wmo_band{end}", "", "f8", _HERTZ, f"BUFR's name for the band, and no carrier ({word})")
        for end, word in SIGNALS.items() if end),
    specified=False,
)
EXTRA_LEVELS = (
    _row(("dim_lev2a",), "dry_press", "refractivity.dry_pressure", "f8", ("Pa", "hPa", (0, 1500)),
        "Dry pressure", False),
    _row(("dim_lev2b",), "alt_meteo", "meteo.height", "f8", _HEIGHT,
        "Geometric height above geoid", False),
)
SIGNAL_CODES = tuple(
    _text(f"{band}_code", 4, f"RINEX code of the signal in phase_{band}", False)
    for band in ("L1", "L2")
)
# fmt: on

#: Single precision is coarser than BUFR for these rows, so each has a twin in double precision.
EXACT = {
    row.key: row._replace(
        path=f"exact_{row.path}",
        place="",
        dtype="f8",
        specified=False,
        attributes={"long_name": f"{row.path} in double precision", "_FillValue": FILL},
    )
    for row in (*NUMBERS[2:4], CENTRE, *ORBITS, *LEVEL_1B[:2])
}
#: It ends each record and is never 0, so a record that ends in zeros is known to be incomplete.
VERSION = _row((), "rocodec_version", "", "i4", _CODE, "Version of the extra variables", False)
EXTRAS = (
    *(*WMO_CODES, *ENVELOPE, PAIRED, ANALYSED, *FIRST_SAMPLES.values()),
    *(*FREQUENCIES, *EXTRA_LEVELS, *EXACT.values(), VERSION),
)

TABLE = Table(
    (
        *ATTRIBUTES,
        *EXTRA_ATTRIBUTES,
        *HEADER,
        *LEVEL_1A,
        *CHANNELS,
        *SIGNAL_CODES,
        *(row for level in LEVELS[1:] for row in level),
        *EXTRAS,
    ),
    lengths={"xyz": 3, "dim_char04": 5, "dim_char40": 41},
    markers=(_FILLS,),
    fill=FILL,
    upward={
        "dim_lev1b": (
            *(signal_place("impact_parameter", ending) for ending in ("", "_L1", "_L2")),
            *("-" + signal_place("angle", ending) for ending in ("", "_L1", "_L2")),
        ),
        "dim_lev2a": ("refractivity.height", "-refractivity.value"),
        # A background has no heights, so its pressures give the order.
        "dim_lev2b": ("meteo.geopotential_height", "-meteo.pressure", "meteo.height"),
    },
    witnesses=[row for row in (*LEVEL_2A, *LEVEL_2B) if row.path in ("dry_temp", "temp")],
    records=RECORDS,
)
BY_NAME = {row.path: row for row in TABLE}


def absent(name: str, values: NDArray[Any]) -> NDArray[np.bool_]:
    """Where a variable holds ROPP's markers for missing data, which no attribute need state."""
    found = np.zeros(values.shape, bool)
    units = BY_NAME[name].units if name in BY_NAME else ""
    for marker in (_FILLS, *_old_markers(name, units)):
        low, high = marker if isinstance(marker, tuple) else (marker, marker)
        found |= (values >= low) & (values <= high)
    return found
