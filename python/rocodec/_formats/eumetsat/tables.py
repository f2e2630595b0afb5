"""The attributes and variables of a granule that have a place in the model.

They are those of appendix B of the EPS-SG format specification, and what says where the granule
came from. `blanks.py` has the others, which a written granule holds as missing.
"""

from functools import cache
from typing import Any

import numpy as np

from rocodec._formats.netcdf import STRING, Row, Table

from . import LEVEL_1B, OCCULTATION

EPOCH = np.datetime64("2000-01-01", "ms")
PRN = "data/transmitter/satellite@satellite_prn"
SYSTEMS = {401: "GPS", 402: "Glonass", 403: "Galileo", 404: "Beidou", 405: "QZSS"}
#: The group of each resolution that can be asked for.
KINDS = {"thinned": "thinned", "high": "high_resolution"}

# Table 3.3 has these units, and table 3.4 the missing values.
DAYS, SECONDS = "days since 2000-01-01", "seconds since 00:00:00.00"
SIMPLE_TIME = "seconds since 2000-01-01 00:00:00.00"
MISSING = {"f8": np.float64("nan"), "i4": np.int32(-(2**31)), "u1": np.uint8(255), STRING: ""}
_MODEL_UNITS = {
    **{unit: unit for unit in ("m", "m/s", "rad", "Hz", "degrees")},
    **dict.fromkeys(("degrees_north", "degrees_east"), "degrees"),
}
XYZ, Z, SIGNALS = ("xyz",), ("z",), ("signals",)


def variable(
    path: str,
    meaning: str,
    units: str = "",
    dimensions: tuple[str, ...] = (),
    dtype: str = "f8",
    **options: Any,
) -> Row:
    """A variable with the three attributes that section 3.4.2 gives to each."""
    attributes = {"long_name": meaning, "units": units, "missing_value": MISSING[dtype]}
    unit = _MODEL_UNITS.get(units)
    place = options.pop("place", "")
    return Row(path, place, unit, units, dimensions, dtype, attributes=attributes, **options)


def _attribute(path: str, meaning: str, place: str = "", **options: Any) -> Row:
    return Row(path, place, dtype=STRING, attributes={"long_name": meaning}, **options)


def as_attribute(path: str) -> str:
    """Gives the path that a variable of text has before format 13: an attribute of its group."""
    return "@".join(path.rsplit("/", 1))


def flag(name: str, meaning: str, *older: str) -> Row:
    # 255 stays the missing value, whatever type a later tool has stored the flag in.
    aliases = tuple(f"quality/{alias}" for alias in older)
    options = {"specified": True, "markers": (255.0,), "aliases": aliases}
    return variable(f"quality/{name}", meaning, "", (), "u1", **options)


def _geometry(name: str, place: str, meaning: str, units: str, *dimensions: str) -> Row:
    return variable(f"{OCCULTATION}/{name}", meaning, units, dimensions, place=place, required=True)


GEOMETRY = (
    _geometry("latitude", "latitude", "Reference latitude", "degrees_north"),
    _geometry("longitude", "longitude", "Reference longitude", "degrees_east"),
    _geometry("azimuth_north", "azimuth", "Azimuth from transmitter to receiver", "degrees"),
    _geometry("r_curve", "radius_of_curvature", "Radius of curvature", "m"),
    _geometry("r_curve_centre_fixed", "centre_of_curvature", "Centre of curvature", "m", *XYZ),
    _geometry("undulation", "undulation", "Geoid undulation", "m"),
    _geometry("position_rec_fixed", "leo_position", "Receiver position", "m", *XYZ),
    _geometry("velocity_rec", "leo_velocity", "Receiver velocity, inertial", "m/s", *XYZ),
    _geometry("position_gns_fixed", "gnss_position", "Transmitter position", "m", *XYZ),
    _geometry("velocity_gns", "gnss_velocity", "Transmitter velocity, inertial", "m/s", *XYZ),
)
DATE, TIME = f"{OCCULTATION}/utc_georef_absdate", f"{OCCULTATION}/utc_georef_abstime"
DIRECTION = f"{OCCULTATION}/occultation_type"
CREATED, CREATED_AS_TEXT = "status/processing/creation_time_utc", "status/processing@creation_time"
VERSION = "status/processing@format_version"
#: The variable that names each of the model's methods.
METHODS = {
    "pod": f"{OCCULTATION}/pod_method",
    "phase": f"{OCCULTATION}/phase_method",
    "bangle": f"{OCCULTATION}/retrieval_method",
}
HEADER = (
    _attribute("@spacecraft", "The receiver", specified=True),
    _attribute(VERSION, "A newer format gives a warning", aliases=("@format_version",)),
    _attribute(PRN, "The transmitter", required=True),
    variable(
        DATE, "Reference time, UTC: day", DAYS, (), "i4", required=True, quantity="source.count"
    ),
    variable(
        TIME,
        "Reference time, UTC: second of the day",
        SECONDS,
        required=True,
        quantity="source.second_of_day",
    ),
    *GEOMETRY,
    flag("overall_quality_ok", "The retrieval is nominal"),
    _attribute("@environment", "Near real time or offline", specified=True),
    variable(
        DIRECTION,
        "Rising or setting",
        dtype=STRING,
        specified=True,
        aliases=(as_attribute(DIRECTION),),
    ),
    flag("snr_l1_ok", "The first carrier is strong enough", "cl_snr_ca_ok"),
    flag("snr_l5_ok", "The second carrier is strong enough", "snr_l2_ok", "cl_snr_p2_ok"),
    flag("ol_data_used", "Open loop data were used"),
)
PROVENANCE = (
    _attribute("@references", "References", "provenance.references"),
    _attribute("@doi", "Added to the references", dimensions=None),
    _attribute("status/processing@processor_version", "Version", "provenance.processing_version"),
    variable(CREATED, "Time of processing, UTC", SIMPLE_TIME),
    _attribute(CREATED_AS_TEXT, "The same before format 13"),
    *(
        variable(
            path,
            f"Method for {step}",
            dtype=STRING,
            place=f"provenance.methods[{step!r}]",
            aliases=(as_attribute(path),),
        )
        for step, path in METHODS.items()
    ),
)
#: What a granule has no place for. rocodec writes these too, and the first marks its granules.
CODES = ("satellite_id", "satellite_sub_id", "instrument_id", "centre", "software_id")
MORE_FLAGS, CONFIDENCE = "@wmo_other_flags", "@wmo_percent_confidence"
ADDED = (
    *(Row(f"@wmo_{name}", name, dtype="i4", markers=(-1.0,)) for name in CODES),
    Row(MORE_FLAGS, dtype="i4", attributes={"long_name": "The flags that table B.1 does not map"}),
    Row(CONFIDENCE, attributes={"long_name": "The profile's confidence, if between 0 and 100"}),
    _attribute("@license", "Licence", "provenance.licence"),
    _attribute("@copyright", "Copyright", "provenance.copyright"),
    _attribute("@processing_date", "Date of processing", "provenance.processing_date"),
)

#: The angles in the model's order. GRAS and Sentinel-6 have the other names, the last of them
#: before format 13.
ANGLES = {
    "bangle_l1": ("first carrier", ("bangle_ca",)),
    "bangle_l5": ("second carrier", ("bangle_l2", "bangle_p2")),
    "bangle": ("ionosphere-corrected", ()),
}


def profile(kind: str) -> tuple[Row, ...]:
    """The rows of one resolution. Where a row has no one place, its key is its name."""
    group = f"{LEVEL_1B}/{kind}"

    def column(name: str, place: str, meaning: str, units: str, **options: Any) -> Row:
        options.setdefault("required", True)
        return variable(f"{group}/{name}", meaning, units, Z, place=place or name, **options)

    def angle(name: str, suffix: str, meaning: str) -> Row:
        signal, older = ANGLES[name]
        aliases = tuple(f"{group}/{alias}{suffix}" for alias in older)
        meaning = f"{meaning}, {signal}"
        quantity = "bending.error" if suffix else "bending.angle"
        return column(
            name + suffix,
            "",
            meaning,
            "rad",
            aliases=aliases,
            required=name + suffix == "bangle",
            specified=not suffix,
            quantity=quantity if name == "bangle" else f"{quantity}[{signal}]",
        )

    return (
        column("impact", "bending.impact_parameter", "Impact parameter", "m"),
        *(angle(name, "", "Bending angle") for name in ANGLES),
        *(angle(name, "_sdev", "Error of the bending angle") for name in ANGLES),
        column("lat_tp", "bending.latitude", "Tangent point latitude", "degrees_north"),
        column("lon_tp", "bending.longitude", "Tangent point longitude", "degrees_east"),
        column("azimuth_tp", "bending.azimuth", "Tangent point azimuth", "degrees"),
        variable(
            f"{group}/frequencies",
            "The two carriers",
            "Hz",
            SIGNALS,
            place="frequencies",
            quantity="bending.frequency",
        ),
    )


def profile_ok(kind: str) -> Row:
    return flag(f"{kind}_ok", "The profile is nominal")._replace(place="profile_ok")


def added_variables(kind: str) -> tuple[Row, ...]:
    """The variables that rocodec adds. A band stands for a carrier that is not known."""
    group = f"{LEVEL_1B}/{kind}"
    return (
        variable(
            f"{group}/frequency_bands", "The bands of the carriers", "Hz", SIGNALS, place="bands"
        ),
        variable(
            f"{group}/confidence", "Confidence in each level", "%", Z, place="bending.confidence"
        ),
    )


def _origin(path: str) -> Row:
    """The units of a time, whose origin may differ from the usual one."""
    return Row(f"{path}@units", dtype=STRING)


def _table(rows: tuple[Row, ...]) -> Table:
    return Table(rows, lengths={"xyz": 3}, upward={"z": ("bending.impact_parameter", "-bangle")})


@cache
def for_reading(kind: str, *, levels: bool, provenance: bool = True) -> Table:
    header: tuple[Row, ...] = (*HEADER, _origin(DATE), ADDED[0], profile_ok(kind))
    header += (*PROVENANCE, _origin(CREATED)) if provenance else ()
    return _table((*header, *profile(kind)) if levels else header)


@cache
def with_added_rows(table: Table, kind: str) -> Table:
    return _table((*table, *(row for row in for_added_rows(kind) if row.key not in table)))


@cache
def for_added_rows(kind: str) -> Table:
    return _table((*ADDED, *added_variables(kind)))


@cache
def for_phases() -> Table:
    """The header's rows with none required, since a granule of level 1a alone may lack any."""
    rows = for_reading("thinned", levels=False)
    return _table(tuple(row._replace(required=False, specified=False) for row in rows))
