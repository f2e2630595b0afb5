"""The names of the AWS archive's variables, in versions 1.1 and 2.0."""

from typing import NamedTuple

FILL = -9.99e20
FILE_TYPE = "GNSS-RO-in-AWS-Open-Data-"


class Row(NamedTuple):
    """A variable's name in 1.1 ("" if it has none) and in 2.0, its unit here and in the file."""

    old: str
    new: str
    unit: str | None
    units: str
    dtype: str = "f8"


HEADER = {
    "time": Row("refTime", "time", None, "GPS seconds"),
    "longitude": Row("refLongitude", "reference_longitude", "degrees", "degrees east", "f4"),
    "latitude": Row("refLatitude", "reference_latitude", "degrees", "degrees north", "f4"),
    "setting": Row("setting", "setting", None, "none", "i1"),
}
#: In version 2.0 these are in the group pre_Abel.
BENDING = {
    "equatorial_radius": Row("equatorialRadius", "equatorial_radius", "m", "m"),
    "polar_radius": Row("polarRadius", "polar_radius", "m", "m"),
    "undulation": Row("undulation", "geoid_undulation", "m", "m"),
    "centre_of_curvature": Row("centerOfCurvature", "center_of_curvature", "m", "m"),
    "radius_of_curvature": Row("radiusOfCurvature", "radius_of_curvature", "m", "m"),
    "impact_parameter": Row("impactParameter", "impact_parameter", "m", "m"),
    "frequency": Row("carrierFrequency", "carrier_frequency", "Hz", "Hz"),
    "raw_angle": Row("rawBendingAngle", "raw_bending_angle", "rad", "radians"),
    "angle": Row("bendingAngle", "bending_angle", "rad", "radians"),
    "optimised_angle": Row("optimizedBendingAngle", "optimized_bending_angle", "rad", "radians"),
    "error": Row("", "bending_angle_uncertainty", "rad", "radians"),
}
#: In version 2.0 those of level 2a are in the group post_Abel.
LEVEL = {
    "height": Row("altitude", "altitude", "m", "m", "f4"),
    "geopotential_height": Row("geopotential", "geopotential", "gpm", "J/kg"),
    "longitude": Row("longitude", "longitude", "degrees", "degrees east", "f4"),
    "latitude": Row("latitude", "latitude", "degrees", "degrees north", "f4"),
    "azimuth": Row("orientation", "orientation", "degrees", "degrees", "f4"),
    "refractivity": Row("refractivity", "refractivity", "N-units", "N-units"),
    "dry_pressure": Row("dryPressure", "dry_pressure", "Pa", "Pa"),
    "dry_temperature": Row("dryTemperature", "dry_temperature", "K", "K"),
    "pressure": Row("pressure", "pressure", "Pa", "Pa", "f4"),
    "temperature": Row("temperature", "temperature", "K", "K", "f4"),
    "vapour_pressure": Row("waterVaporPressure", "water_vapor_partial_pressure", "Pa", "Pa", "f4"),
    "quality": Row("quality", "quality", None, "none", "f4"),
}
#: The model has no place for super-refraction, so these are written as not analysed.
DUCT = {
    "duct_impact_height": Row(
        "superRefractionImpactHeight", "superrefraction_impact_height", "m", "m"
    ),
    "duct_altitude": Row("superRefractionAltitude", "", "m", "m", "f4"),
}
PHASE = {
    "start": Row("startTime", "start_time", None, "GPS seconds"),
    "code": Row("phaseCode", "phase_observation_code", None, ""),
    "frequency": BENDING["frequency"],
    "excess_phase": Row("excessPhase", "excess_phase", "m", "m"),
    "snr": Row("snr", "snr", None, "V/V"),
    "leo": Row("positionLEO", "receiver_orbit", "m", "m"),
    "gnss": Row("positionGNSS", "transmitter_orbit", "m", "m"),
}
#: Global attributes, in 1.1 and in 2.0.
RECEIVER = ("leo", "receiver")
TRANSMITTER = ("occGnss", "transmitter")
CENTRE = ("processing_center", "institution")
WMO_CODES = {
    "satellite_id": "wmo_satellite_identifier",
    "satellite_sub_id": "wmo_satellite_sub_identifier",
    "instrument_id": "wmo_instrument_identifier",
    "centre": "wmo_originating_center_identifier",
}
