"""The variables and attributes of the AWS archive's files, in versions 1.1 and 2.0."""

import enum
import functools
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from rocodec._formats.netcdf import CHARACTERS, STRING, Dataset, Row, Table
from rocodec._model.blocks import POSITION
from rocodec._model.provenance import STEPS

from . import NAMES, kind_and_version

FILL = -9.99e20
PHASE, DRY, MOIST = "calibratedPhase", "refractivityRetrieval", "atmosphericRetrieval"


class Use(enum.Flag):
    """How an entry serves. Everything is written, if the writer has a value for it."""

    WRITTEN = 0
    READ = enum.auto()
    #: The specification and the archive's own files have it, so `check` reports its absence.
    SPECIFIED = enum.auto()
    #: The reader refuses a file without it.
    REQUIRED = enum.auto()
    #: The archive does not have it. rocodec adds it, to keep what would be lost.
    ADDED = enum.auto()


_READ, _ONLY_SPECIFIED = Use.READ, Use.SPECIFIED
_SPECIFIED, _ADDED = Use.READ | Use.SPECIFIED, Use.READ | Use.ADDED
_REQUIRED = _SPECIFIED | Use.REQUIRED


class Entry(NamedTuple):
    """A variable or an attribute in both versions. A name is empty where a version lacks it."""

    name_in_1: str
    name_in_2: str
    #: The place in the model. One that begins with "aws." is a key of `Provenance._carried`.
    place: str
    use: Use
    #: The units in version 1.1.
    units: str = ""
    #: The dimensions, by their names in version 1.1. None is an attribute of any length.
    dimensions: tuple[str, ...] | None = ()
    #: The type, or those of the two versions.
    dtype: str | tuple[str, str] = "f8"
    description: str = ""
    #: The name that the CF conventions give to the quantity.
    standard_name: str = ""


_RAY, _LEVEL, _SIGNAL = ("impact",), ("level",), ("signal",)
_SAMPLE, _ORBIT, _CODE = ("time", "signal"), ("time", "xyz"), ("signal", "obscode")
_QUALITY = "Confidence in the retrieval, from 0 (rejected) to 1 (good)"
_DUCT = "of the highest duct; -1000 if none was found, and missing if none was looked for"

# fmt: off
_HEADER = (
    Entry("refTime", "time", "time", _REQUIRED, "GPS seconds", (), "f8",
          "Time of the sounding, in GPS time", "time"),
    Entry("refLongitude", "reference_longitude", "longitude", _REQUIRED, "degrees east", (), "f4",
          "Nominal longitude of the sounding", "longitude"),
    Entry("refLatitude", "reference_latitude", "latitude", _REQUIRED, "degrees north", (), "f4",
          "Nominal latitude of the sounding", "latitude"),
    Entry("setting", "setting", "setting", _READ, "none", (), "i1",
          "1 if the transmitter sets, and 0 if it rises"),
)
_FREQUENCY = Entry("carrierFrequency", "carrier_frequency", "bending.frequency", _SPECIFIED, "Hz",
                   _SIGNAL, "f8", "Carrier of each signal; missing where only its band is known")
_POSITION = (
    Entry("longitude", "longitude", "bending.longitude", _SPECIFIED, "degrees east", _LEVEL, "f4",
          "Longitude of the tangent point", "longitude"),
    Entry("latitude", "latitude", "bending.latitude", _SPECIFIED, "degrees north", _LEVEL, "f4",
          "Latitude of the tangent point", "latitude"),
    Entry("orientation", "orientation", "bending.azimuth", _SPECIFIED, "degrees", _LEVEL, "f4",
          "Bearing of the ray towards the receiver, clockwise from north"),
)
_ALTITUDE = Entry("altitude", "altitude", "refractivity.height", _REQUIRED, "m", _LEVEL, "f4",
                  "Height above the geoid", "altitude")
_GEOPOTENTIAL = Entry("geopotential", "geopotential", "refractivity.geopotential_height",
                      _SPECIFIED, "J/kg", _LEVEL, "f8",
                      "Geopotential height times 9.80665 m/s2", "geopotential")
_REFRACTIVITY = Entry("refractivity", "refractivity", "refractivity.value", _REQUIRED, "N-units",
                      _LEVEL, "f8", "Refractivity, in N-units")
_CONFIDENCE = Entry("quality", "quality", "refractivity.confidence", _READ, "none", _LEVEL, "f4",
                    _QUALITY)
_INDEX = Entry("", "level_index", "level.index", _ADDED, "none", _LEVEL, "i4",
               "Number from the bottom, which a ray shares with the level that it is paired with")
_DUCTS = (
    Entry("superRefractionImpactHeight", "superrefraction_impact_height", "aws.duct_impact_height",
          _READ, "m", (), "f8", f"Impact height {_DUCT}"),
    Entry("superRefractionAltitude", "superrefraction_altitude", "aws.duct_altitude",
          _READ, "m", (), "f4", f"Altitude {_DUCT}"),
)

_PRE_ABEL = (
    Entry("equatorialRadius", "equatorial_radius", "aws.equatorial_radius", _SPECIFIED, "m", (),
          "f8", "Equatorial radius of the ellipsoid"),
    Entry("polarRadius", "polar_radius", "aws.polar_radius", _SPECIFIED, "m", (), "f8",
          "Polar radius of the ellipsoid"),
    Entry("undulation", "geoid_undulation", "undulation", _SPECIFIED, "m", (), "f8",
          "Height of the geoid above the ellipsoid"),
    Entry("centerOfCurvature", "center_of_curvature", "centre_of_curvature", _SPECIFIED, "m",
          ("xyz",), "f8", "Local centre of curvature"),
    Entry("radiusOfCurvature", "radius_of_curvature", "radius_of_curvature", _READ, "m", (), "f8",
          "Local radius of curvature"),
    Entry("impactParameter", "impact_parameter", "bending.impact_parameter", _REQUIRED, "m", _RAY,
          "f8", "Impact parameter of the ray"),
    _FREQUENCY,
    Entry("rawBendingAngle", "raw_bending_angle", "raw_angle", _SPECIFIED, "radians",
          ("impact", "signal"), "f8", "Bending angle of each signal, with the ionosphere in it"),
    Entry("bendingAngle", "bending_angle", "bending.angle", _REQUIRED, "radians", _RAY, "f8",
          "Bending angle, corrected for the ionosphere and not optimised"),
    Entry("optimizedBendingAngle", "optimized_bending_angle", "bending.optimised_angle", _SPECIFIED,
          "radians", _RAY, "f8", "Corrected bending angle, blended with a climatology"),
    Entry("", "bending_angle_uncertainty", "bending.error", _READ, "radians", _RAY, "f8",
          "Error of the corrected bending angle"),
    Entry("", "cartesian", "cartesian", Use.WRITTEN, "none", ("xyz",), CHARACTERS,
          "Name of each axis"),
    Entry("", "signal", "signal", Use.WRITTEN, "none", _SIGNAL, "i1", "Number of each signal"),
    *(
        entry._replace(name_in_1="", place=f"ray.{place}", use=_ADDED, dimensions=_RAY)
        for entry in _POSITION
        for place in [entry.place.partition(".")[2]]
    ),
    _CONFIDENCE._replace(name_in_1="impactQuality", place="ray.confidence", use=_ADDED,
                         dimensions=_RAY),
    _INDEX._replace(place="ray.index", dimensions=_RAY),
)
_POST_ABEL = (
    _ALTITUDE,
    *_POSITION,
    _GEOPOTENTIAL,
    _REFRACTIVITY,
    Entry("dryPressure", "dry_pressure", "refractivity.dry_pressure", _SPECIFIED, "Pa", _LEVEL,
          "f8", "Pressure that gives the refractivity if the air is dry"),
    Entry("dryTemperature", "dry_temperature", "refractivity.dry_temperature", _READ, "K", _LEVEL,
          "f8", "Temperature that gives the refractivity if the air is dry"),
    _CONFIDENCE,
    _INDEX,
    *_DUCTS,
)
_MOIST = (
    _GEOPOTENTIAL._replace(place="meteo.geopotential_height", use=_REQUIRED, dtype=("f4", "f8")),
    _ALTITUDE._replace(place="meteo.height", use=_SPECIFIED),
    _POSITION[2]._replace(place="orientation", use=_READ),
    _REFRACTIVITY._replace(use=_SPECIFIED, dtype=("f4", "f8")),
    Entry("pressure", "pressure", "meteo.pressure", _REQUIRED, "Pa", _LEVEL, "f4",
          "Retrieved pressure", "air_pressure"),
    Entry("temperature", "temperature", "meteo.temperature", _REQUIRED, "K", _LEVEL, "f4",
          "Retrieved temperature", "air_temperature"),
    Entry("waterVaporPressure", "water_vapor_partial_pressure", "vapour_pressure", _REQUIRED, "Pa",
          _LEVEL, "f4", "Retrieved pressure of water vapour",
          "water_vapor_partial_pressure_in_air"),
    _CONFIDENCE._replace(place="meteo.confidence"),
    _CONFIDENCE._replace(name_in_1="refractivityQuality", name_in_2="refractivity_quality",
                         use=_ADDED),
    *_DUCTS,
)

_START = Entry("startTime", "start_time", "time", _SPECIFIED, "GPS seconds", (), "f8",
               "Time of the first sample, in GPS time")
_PHASES = (
    Entry("endTime", "end_time", "end", _READ, "GPS seconds", (), "f8",
          "Time of the last sample, in GPS time"),
    Entry("time", "time", "seconds", _REQUIRED, "seconds", ("time",), "f8",
          "Time of each sample, counted from the first"),
    _FREQUENCY._replace(place="frequency", use=_REQUIRED),
    Entry("phaseCode", "phase_observation_code", "code", _REQUIRED, "", _CODE, CHARACTERS,
          "RINEX code of each phase"),
    Entry("snrCode", "snr_observation_code", "snr_code", _ONLY_SPECIFIED, "", _CODE, CHARACTERS,
          "RINEX code of each signal-to-noise ratio"),
    Entry("navBitsPresent", "", "navigation_bits", Use.WRITTEN, "none", _SIGNAL, "i1",
          "Whether the navigation bits are still in the phase"),
    Entry("snr", "snr", "snr", _REQUIRED, "V/V", _SAMPLE, "f8", "Signal-to-noise ratio in 1 Hz"),
    Entry("excessPhase", "excess_phase", "excess_phase", _REQUIRED, "m", _SAMPLE, "f8",
          "Optical path, less that in a vacuum"),
    Entry("rangeModel", "pseudorange_model", "range_model", _ONLY_SPECIFIED, "m", _SAMPLE, "f8",
          "Pseudorange that open-loop tracking assumed"),
    Entry("phaseModel", "phase_model", "phase_model", _ONLY_SPECIFIED, "m", _SAMPLE, "f8",
          "Phase that open-loop tracking assumed"),
    Entry("positionLEO", "receiver_orbit", "leo", _REQUIRED, "m", _ORBIT, "f8",
          "Position of the receiver"),
    Entry("positionGNSS", "transmitter_orbit", "gnss", _REQUIRED, "m", _ORBIT, "f8",
          "Position of the transmitter when it sent the signal"),
)
# fmt: on


def _attribute(name_in_1: str, name_in_2: str, place: str, use: Use, dtype: str = STRING) -> Entry:
    paths = [f"@{name}" if name else "" for name in (name_in_1, name_in_2)]
    return Entry(paths[0], paths[1], place, use, dtype=dtype)


def _list(name_in_1: str, name_in_2: str, place: str, use: Use, dtype: str = STRING) -> Entry:
    return _attribute(name_in_1, name_in_2, place, use, dtype)._replace(dimensions=None)


def _same(name: str, place: str, use: Use, dtype: str = STRING) -> Entry:
    return _attribute(name, name, place, use, dtype)


#: The attributes that hold the WMO's codes. Version 2.0 has them, and rocodec adds them to 1.1.
WMO_CODES = {
    "satellite_id": "wmo_satellite_identifier",
    "satellite_sub_id": "wmo_satellite_sub_identifier",
    "instrument_id": "wmo_instrument_identifier",
    "centre": "wmo_originating_center_identifier",
}
#: Attributes of version 2.0 that describe one file, and are put back as they were found.
FILE_NOTES = ("IdentifierProductDOIAuthority", "IdentifierProductDOI", "DataSetQuality", "history")
RANGE = ("RangeBeginningDate", "RangeBeginningTime", "RangeEndingDate", "RangeEndingTime")
_DESCRIPTIVE = ("title", "ShortName", "LongName", "Format", "Conventions", "source", "comment")

_ATTRIBUTES = (
    _attribute("file_type", "ProcessingLevel", "kind", _ONLY_SPECIFIED),
    _attribute("AWSversion", "VersionID", "version", Use.WRITTEN),
    *(_attribute("", name, name, Use.WRITTEN) for name in (*_DESCRIPTIVE, "GranuleID", *RANGE)),
    *(_attribute("", name, name, _READ) for name in (*FILE_NOTES, "ProductionDateTime")),
    *(_same(name, name, _ONLY_SPECIFIED, "i4") for name in ("year", "month", "day", "hour")),
    _same("minute", "minute", _ONLY_SPECIFIED, "i4"),
    _same("second", "second", _ONLY_SPECIFIED, "f8"),
    _same("doy", "doy", _ONLY_SPECIFIED, "i4"),
    _same("mission", "mission", _SPECIFIED),
    _attribute("leo", "receiver", "receiver", _SPECIFIED),
    _attribute("occGnss", "transmitter", "transmitter", _SPECIFIED),
    _attribute("processing_center", "institution", "centre_name", _SPECIFIED),
    _attribute(
        "processing_center_version", "institution_version", "processing_version", _SPECIFIED
    ),
    _attribute("processing_center_path", "institution_path", "path", _SPECIFIED),
    _same("data_use_license", "licence", _SPECIFIED),
    _list("references", "references", "references", _SPECIFIED),
    *(_same(name, place, _READ, "i4") for place, name in WMO_CODES.items()),
    _same("wmo_originating_center_sub_identifier", "sub_centre", _READ, "i4"),
    _same("converted_by", "converted_by", _ADDED),
    _same("copyright", "copyright", _ADDED),
    _same("processing_date", "processing_date", _ADDED),
    *(_same(f"{step}_method", f"methods.{step}", _ADDED) for step in STEPS),
    _same("wmo_quality_flags", "quality", _ADDED, "i4"),
    _same("wmo_percent_confidence", "confidence", _ADDED, "f8"),
    _same("wmo_time_significance", "time_significance", _ADDED, "i4"),
    _same("refractivity_is_analysed", "analysed", _ADDED, "i4"),
    _list("carrier_band", "carrier_band", "bands", _ADDED, "f8"),
)
#: Version 1.1 keeps the references for these two steps apart from the rest.
REFERENCES = ("optimization_references", "ionospheric_references")

#: For each type of file: its header, and the rest by the group that it has in version 2.0.
ENTRIES: Mapping[str, tuple[tuple[Entry, ...], Mapping[str, tuple[Entry, ...]]]] = {
    PHASE: (
        (
            *_ATTRIBUTES,
            *(_attribute(name, "", name, _ONLY_SPECIFIED) for name in ("refGnss", "refStation")),
            _START,
        ),
        {"": _PHASES},
    ),
    DRY: (
        (*_ATTRIBUTES, *(_list(name, "", name, _SPECIFIED) for name in REFERENCES), *_HEADER),
        {"pre_Abel": _PRE_ABEL, "post_Abel": _POST_ABEL},
    ),
    MOIST: ((*_ATTRIBUTES, _same("prior", "aws.prior", _READ), *_HEADER), {"": _MOIST}),
}

#: For the units of version 1.1: the model's unit, and the spelling in version 2.0.
_UNITS: Mapping[str, tuple[str | None, str]] = {
    "": (None, ""),
    "none": (None, "1"),
    "GPS seconds": (None, "seconds since 1980-01-06 00:00:00 UTC"),
    "seconds": (None, "seconds"),
    "V/V": (None, "V/V"),
    "degrees east": ("degrees", "degrees_east"),
    "degrees north": ("degrees", "degrees_north"),
    "degrees": ("degrees", "degrees"),
    "radians": ("rad", "radians"),
    "m": ("m", "meter"),
    "J/kg": ("gpm", "J/kg"),
    "N-units": ("N-units", "1"),
    "Hz": ("Hz", "Hz"),
    "Pa": ("Pa", "Pa"),
    "K": ("K", "K"),
}
#: The beginnings of the keys that a run to BUFR has no use for.
_BEYOND_BUFR = (
    *("aws.", "methods.", "processing_", "refractivity.dry_", "refractivity.geopotential_height"),
    *("bending.optimised_angle", "orientation", "mission", "path", "copyright", "references"),
    *(*REFERENCES, *FILE_NOTES, "ProductionDateTime"),
)
#: The rows that a file of version 1.1 stores last before `setting`, which may truly be 0.
_WITNESSES = ("refractivity.value", "refractivity.dry_pressure", "vapour_pressure")
_QUANTITIES = {
    "raw_angle": "bending.angle[carriers]",
    **{name: f"source.{name}" for name in ("time", "setting", "vapour_pressure")},
    **{f"ray.{name}": f"bending.{name}" for name in (*POSITION, "confidence")},
}
_EARTH_FIXED = ("centre_of_curvature", "leo", "gnss")


class Layout(NamedTuple):
    """One type of file in one version."""

    kind: str
    #: Otherwise the version is 1.1.
    is_version_2: bool

    @staticmethod
    def of(dataset: Dataset) -> "Layout":
        return Layout(*kind_and_version(dataset))

    @property
    def format(self) -> str:
        return NAMES[1] if self.is_version_2 else NAMES[0]

    @property
    def table(self) -> Table:
        """Every row, for the writer and the checks."""
        return _tables(self)[0]

    @property
    def read(self) -> Table:
        """The rows that the reader needs."""
        return _tables(self)[1]

    @property
    def header(self) -> Table:
        """The rows that the reader needs if it leaves out the levels."""
        return _tables(self)[2]

    @property
    def for_bufr(self) -> Table:
        """The rows that the reader needs for what BUFR holds."""
        return _tables(self)[3]

    def dimension(self, name: str) -> str:
        """This version's name for a dimension of version 1.1."""
        level = "altitude" if self.kind == DRY else "geopotential"
        renamed = {"impact": "impact_parameter", "xyz": "cartesian", "level": level}
        return renamed.get(name, name) if self.is_version_2 else name


def _attributes_of(
    entry: Entry, is_version_2: bool, dtype: str, is_coordinate: bool
) -> dict[str, object]:
    attributes: dict[str, object] = {}
    if is_version_2 and entry.standard_name:
        attributes["standard_name"] = entry.standard_name
    elif is_version_2:
        attributes["long_name"] = entry.name_in_2.replace("_", " ")
    attributes["comment" if is_version_2 else "description"] = entry.description
    if entry.place in _EARTH_FIXED:
        attributes["reference_frame"] = "ECEF"
    if entry.name_in_2 == "quality" and is_version_2:
        attributes["valid_range"] = np.array([-0.1, 100.1], "f4")
    if is_coordinate and entry.dimensions in (_RAY, _LEVEL):
        attributes |= {"axis": "Z", "positive": "up"}
    elif dtype != CHARACTERS and entry.place != "seconds":
        attributes["_FillValue"] = {"i1": -128, "i4": -1}.get(dtype, FILL)
    return attributes


def _rows(layout: Layout, group: str, entries: tuple[Entry, ...]) -> Iterator[tuple[Use, Row]]:
    is_version_2 = layout.is_version_2
    for entry in entries:
        if not (name := entry.name_in_2 if is_version_2 else entry.name_in_1):
            continue
        dtype = entry.dtype
        if not isinstance(dtype, str):
            dtype = dtype[1] if is_version_2 else dtype[0]
        dimensions = entry.dimensions and tuple(map(layout.dimension, entry.dimensions))
        if is_version_2 and entry.dimensions in (_SAMPLE, _ORBIT):
            dimensions = dimensions and dimensions[::-1]
        unit, spelling = _UNITS[entry.units]
        attributes = (
            {} if "@" in name else _attributes_of(entry, is_version_2, dtype, dimensions == (name,))
        )
        row = Row(
            f"{group}/{name}" if is_version_2 and group else name,
            entry.place,
            unit,
            spelling if is_version_2 else entry.units,
            dimensions,
            dtype,
            required=Use.REQUIRED in entry.use,
            specified=Use.SPECIFIED in entry.use,
            attributes=MappingProxyType(attributes),
            quantity=_QUANTITIES.get(entry.place, ""),
        )
        yield entry.use, row


@functools.cache
def _tables(layout: Layout) -> tuple[Table, ...]:
    header_entries, groups = ENTRIES[layout.kind]
    header = list(_rows(layout, "", header_entries))
    rest = [pair for group, entries in groups.items() for pair in _rows(layout, group, entries)]
    upward = {
        PHASE: {},
        DRY: {
            "impact": ["bending.impact_parameter", "-bending.angle"],
            "level": ["refractivity.height", "-refractivity.value"],
        },
        MOIST: {"level": ["meteo.geopotential_height", "-meteo.pressure", "meteo.height"]},
    }[layout.kind]
    whole = Table(
        (row for _, row in header + rest),
        lengths={layout.dimension("xyz"): 3, "obscode": 3},
        markers=[FILL],
        fill=FILL,
        upward={layout.dimension(name): keys for name, keys in upward.items()},
        witnesses=[row for _, row in rest if row.key in _WITNESSES],
    )
    # A rejected profile is told by the quality of its levels, so the header needs that too.
    header_rows = [row for use, row in header if Use.READ in use]
    quality = [row for _, row in rest if row.key.endswith(".confidence")]
    read = header_rows + [row for use, row in rest if Use.READ in use]
    return (
        whole,
        whole.with_rows(read),
        whole.with_rows(header_rows + quality),
        whole.with_rows(row for row in read if not row.key.startswith(_BEYOND_BUFR)),
    )
