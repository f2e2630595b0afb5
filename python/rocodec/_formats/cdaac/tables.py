"""The attributes and variables of UCAR's products. `specified` is what all real files have."""

from typing import Any

from rocodec._formats.attributes import CALENDAR
from rocodec._formats.netcdf import STRING, Row, Table

RAY, LEVEL = ("ray",), ("level",)
_COUNT: dict[str, Any] = {"quantity": "source.count"}


def _used(
    path: str,
    use: str,
    unit: str | None = None,
    units: str = "",
    dimensions: tuple[str, ...] | None = (),
    **options: Any,
) -> Row:
    """A row that has no place of its own in the model. The manual shows its use."""
    return Row(path, "", unit, units, dimensions, attributes={"long_name": use}, **options)


def _on_rays(path: str, quantity: str, use: str, unit: str = "rad", units: str = "rad") -> Row:
    return _used(path, use, unit, units, RAY, quantity=quantity)


def _text(path: str, place: str, *aliases: str) -> Row:
    return Row(path, place, dtype=STRING, aliases=aliases)


HEADER = (
    _used("@fileStamp", "The receiver and the transmitter.", dtype=STRING, required=True),
    _text("@center", "centre"),
    _used("@start_time", "The time, in GPS seconds.", quantity="source.time"),
    *(_used(f"@{name}", "The time, if `start_time` is absent.", **_COUNT) for name in CALENDAR),
    _used("@date", "The time, if all of those are absent.", dtype=STRING),
    Row("@occpt_offset", "time_increment", "s", "s"),
    _used("@bad", "1 if the profile was rejected, and else 0.", specified=True, **_COUNT),
    _used("@irs", "1 for a setting occultation, and -1 for a rising one.", **_COUNT),
    _used("@iol", "1 if open loop data were used."),
    Row("@lat", "latitude", "degrees", "deg", required=True),
    Row("@lon", "longitude", "degrees", "deg", required=True),
    Row("@azim", "azimuth", "degrees", "deg"),
    Row("@curv", "centre_of_curvature", "m", "km", ("xyz",)),
    _used(
        "@aircraftIdentifer",
        "Marks a receiver on an aircraft.",
        dtype=STRING,
        aliases=("@aircraftIdentifier",),
    ),
    _text("@license", "provenance.licence", "@licence"),
    _text("@copyright", "provenance.copyright"),
    _text("@references", "provenance.references"),
    _used("@doi", "Added to the references.", dtype=STRING, dimensions=None, aliases=("@DOI",)),
    _text("@processing_version", "provenance.processing_version", "@version"),
    _text("@processing_date", "provenance.processing_date", "@creation_time"),
    _used("@inverter", "The method for bending angle and refractivity.", dtype=STRING),
)
_RADIUS = Row("@rfict", "radius_of_curvature", "m", "km")
_UNDULATION = Row("@rgeoid", "undulation", "m", "km")

ATMPRF = (
    _RADIUS._replace(required=True),
    _UNDULATION._replace(required=True),
    _used("@freq1", "The RINEX code of the first carrier.", dtype=STRING),
    _used("@freq2", "The RINEX code of the second carrier.", dtype=STRING),
    Row("Impact_parm", "bending.impact_parameter", "m", "km", RAY),
    _on_rays(
        "Impact_height", "source.impact_height", "For a file without `Impact_parm`.", "m", "km"
    ),
    Row("Bend_ang", "bending.angle", "rad", "rad", RAY, required=True),
    Row("Bend_ang_stdv", "bending.error", "rad", "rad", RAY),
    _on_rays("Bend_ang1", "bending.angle[L1]", "The bending angle of the first carrier."),
    _on_rays("Bend_ang2", "bending.angle[L2]", "The bending angle of the second carrier."),
    Row("Opt_bend_ang", "bending.optimised_angle", "rad", "rad", RAY),
    Row("Bend_ang_conf", "bending.confidence", "%", "%", RAY),
    Row("Lat", "bending.latitude", "degrees", "deg", RAY, required=True),
    Row("Lon", "bending.longitude", "degrees", "deg", RAY, required=True),
    Row("Azim", "bending.azimuth", "degrees", "deg", RAY, required=True),
    Row("MSL_alt", "refractivity.height", "m", "km", LEVEL, required=True),
    Row("Ref", "refractivity.value", "N-units", "N", LEVEL, required=True),
    Row("Ref_stdv", "refractivity.error", "N-units", "N", LEVEL),
    Row("Temp", "refractivity.dry_temperature", "K", "C", LEVEL),
    Row("Pres", "refractivity.dry_pressure", "Pa", "mb", LEVEL),
)
MOIST = (
    _RADIUS,
    Row("MSL_alt", "meteo.height", "m", "km", LEVEL, required=True),
    Row("Pres", "meteo.pressure", "Pa", "mb", LEVEL, required=True),
    Row("Temp", "meteo.temperature", "K", "C", LEVEL, required=True),
    _used(
        "Vp",
        "Vapour pressure, for the specific humidity.",
        "Pa",
        "mb",
        LEVEL,
        required=True,
        quantity="source.vapour_pressure",
    ),
    Row("Ref_obs", "refractivity.value", "N-units", "N", LEVEL),
)
WETPRF = (*MOIST, _UNDULATION)
WETPF2 = (
    *MOIST,
    _UNDULATION._replace(units="m"),
    Row("gph", "meteo.geopotential_height", "gpm", "km", LEVEL, required=True),
)


def _table(rows: tuple[Row, ...], **upward: tuple[str, ...]) -> Table:
    witnesses = (
        Row(name, dimensions=None) for name in ("Opt_bend_ang", "OL_vec1", "Ref_obs", "ref")
    )
    return Table(
        (*HEADER, *rows), lengths={"xyz": 3}, markers=(-999.0,), upward=upward, witnesses=witnesses
    )


TABLES = {
    "atmPrf": _table(
        ATMPRF,
        ray=("bending.impact_parameter", "Impact_height", "-bending.angle"),
        level=("refractivity.height", "-refractivity.value"),
    ),
    "wetPrf": _table(WETPRF, level=("meteo.height", "-meteo.pressure")),
    "wetPf2": _table(WETPF2, level=("meteo.height", "-meteo.pressure")),
}
#: The same without the variables, for a reader that needs no levels.
HEADERS = {
    kind: table.with_rows(row for row in table if row.path[0] == "@")
    for kind, table in TABLES.items()
}
#: The same without what BUFR cannot hold, which is a quarter of an atmPrf's levels.
FOR_BUFR = {
    kind: table.with_rows(
        row
        for row in table
        if not row.key.startswith(
            ("provenance.", "@doi", "refractivity.dry_", "bending.optimised_")
        )
    )
    for kind, table in TABLES.items()
}

#: The variables of the moist products that the model has no place for, and a writer names.
LEFT_OUT = {
    "Ref": "the analysed refractivity (Ref)",
    "ref": "the analysed refractivity (ref)",
    "Lat": "the positions of the meteo levels",
    "lat": "the positions of the meteo levels",
    "temp_dry": "temp_dry",
    "pres_dry": "pres_dry",
}
