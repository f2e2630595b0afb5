"""The variables of an IODA file, with the names, types and attributes of JEDI's own converters."""

from typing import Any

import numpy as np

from rocodec._formats.netcdf import Row, Table

_FILLS = {"f4": 2.0**31, "i4": 2**31 - 1, "i8": 2**63 - 1}
_RADII = (6.2e6, 6.6e6)


def _row(
    path: str,
    dtype: str,
    units: str,
    longname: str = "",
    valid: tuple[float, float] | None = None,
    **attributes: Any,
) -> Row:
    """A variable of the group MetaData, unless `path` names another."""
    attributes["_FillValue"] = _FILLS[dtype]
    if longname:
        attributes["longname"] = longname
    if valid:
        attributes["valid_range"] = np.array(valid, dtype)
    whole = path if "/" in path else f"MetaData/{path}"
    return Row(whole, path, None, units, ("Location",), dtype, attributes=attributes)


TABLE = Table(
    [
        _row("latitude", "f4", "degree_north"),
        _row("longitude", "f4", "degree_east"),
        _row("dateTime", "i8", "seconds since 1970-01-01T00:00:00Z"),
        _row("timeOffset", "i4", "second", "time from the start of the occultation"),
        _row("sequenceNumber", "i4", "1", "number of the sounding in this file"),
        _row("satelliteConstellationRO", "i4", "1", "class of the transmitter; 401 is GPS"),
        _row("satelliteTransmitterId", "i4", "1", "number of the transmitter"),
        _row("satelliteIdentifier", "i4", "1", "WMO code of the receiving satellite"),
        _row("satelliteSubIdentifier", "i4", "1", "number of the receiver in its constellation"),
        _row("instrumentIdentifier", "i4", "1", "WMO code of the instrument"),
        _row("satelliteInstrument", "i4", "1", "WMO code of the instrument"),
        _row("qualityFlags", "i4", "", "WMO flag table 0 33 039"),
        _row(
            "satelliteAscendingFlag",
            "i4",
            "1",
            "whether the occultation is rising",
            (0, 1),
            flag_values=np.array([0, 1], "i4"),
            flag_meanings="descending ascending",
        ),
        _row("dataProviderOrigin", "i4", "1", "WMO code of the processing centre"),
        _row("height", "f4", "m", "height of the tangent point above the geoid"),
        _row("impactParameterRO", "f4", "m", "impact parameter", _RADII),
        _row("impactHeightRO", "f4", "m", "impact height above the geoid", (0, 200_000)),
        _row("sensorAzimuthAngle", "f4", "degree", "azimuth from GNSS to LEO", (0, 360)),
        _row("geoidUndulation", "f4", "m", "height of the geoid above WGS 84", (-200, 200)),
        _row("earthRadiusCurvature", "f4", "m", "local radius of curvature", _RADII),
        _row("ObsValue/atmosphericRefractivity", "f4", "N", "refractivity", (0, 500)),
        _row("ObsValue/bendingAngle", "f4", "radian", "corrected bending angle", (-0.001, 0.08)),
        _row("ObsError/atmosphericRefractivity", "f4", "N", "error of the refractivity"),
        _row("ObsError/bendingAngle", "f4", "radian", "error of the bending angle"),
        _row("PreQC/atmosphericRefractivity", "i4", "", "1 if unfit beyond what the flags say"),
        _row("PreQC/bendingAngle", "i4", "", "1 if unfit beyond what the flags say"),
    ],
    records="Location",
)
