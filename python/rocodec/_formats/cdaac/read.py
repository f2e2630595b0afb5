"""Reads UCAR's atmPrf, wetPrf and wetPf2."""

import functools
import math
import operator
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._formats import common, zeros
from rocodec._formats.netcdf import Dataset, Table, Values
from rocodec._model import timescales
from rocodec._model.blocks import Bending
from rocodec._model.coerce import Floats
from rocodec._model.envelope import Envelope
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._model.provenance import Provenance
from rocodec._native import zero_run
from rocodec._profiles import physics
from rocodec._profiles.levels import CORRECTED, Signal
from rocodec._profiles.merging import BAD_DRY, BAD_MOIST

from . import kinds, tables

_AIRBORNE = Envelope(data_category=common.AIRBORNE)
_CALENDAR = operator.itemgetter(*(f"@{name}" for name in common.CALENDAR))
_REFRACTIVITY = {
    name: f"refractivity.{name}"
    for name in ("height", "value", "error", "dry_temperature", "dry_pressure")
}
_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)[_ T](\d\d):(\d\d):(\d\d(?:\.\d*)?)")
_VERSION_IN_NAME = re.compile(r"_(\d{4}\.\d{4})_nc[^/]*$")


def read(dataset: Dataset, options: common.Options) -> Iterator[Occultation]:
    kind = kinds.file_type(dataset)
    dry = kind == "atmPrf"
    with_levels = tables.TABLES if options.beyond_bufr else tables.FOR_BUFR
    table = (with_levels if options.levels else tables.HEADERS)[kind]
    try:
        values = dataset.fetch(table)
        time = _time(dataset, values)
    except Error:
        if all(dataset.attribute(name) is None for name in ("start_time", "year", "date")):
            kinds.refuse_failed(dataset)
        raise
    bad = _choice(values, "bad", {0: False, 1: True})
    airborne = values["@aircraftIdentifer"] is not None
    centre, azimuth = values["centre_of_curvature"], values["azimuth"]
    # The stamp is like C002.2007.274.03.02.G13.
    stamp = values["@fileStamp"].split(".")
    fields: dict[str, Any] = {
        **common.receiver(dataset, stamp[0]),
        **common.transmitter(dataset, stamp[-1]),
        **common.processor(dataset, values["centre"] or ""),
        "product_type": common.LIMB_SOUNDING,
        "time": time,
        "time_significance": common.START_OF_PHENOMENON,
        "time_increment": values["time_increment"],
        "quality": common.flags(
            {
                BAD_DRY if dry else BAD_MOIST: bad,
                QualityFlags.RISING: _choice(values, "irs", {-1: True, 1: False}),
                QualityFlags.OPEN_LOOP: values["@iol"] == 1,
            }
        ),
        "confidence": math.nan if bad is None else 0.0 if bad else 100.0,
        "latitude": values["latitude"],
        "longitude": values["longitude"],
        "azimuth": None if azimuth is None else _one_towards_receiver(azimuth),
        "undulation": values["undulation"],
        "radius_of_curvature": values["radius_of_curvature"],
        "envelope": _AIRBORNE if airborne else None,
    }
    if options.beyond_bufr:
        fields["provenance"] = _provenance(dataset, values, dry, airborne)
    if centre is not None:
        # `curv` is inertial.
        fields["centre_of_curvature"] = physics.earth_fixed(centre, values["longitude"])
    if not options.levels:
        yield common.occultation(dataset, None, **fields)
        return
    _refuse_unfinished(dataset, values, table)
    if dry:
        fields["bending"] = _bending(dataset, values, fields, airborne)
        columns = {name: values.get(key) for name, key in _REFRACTIVITY.items()}
        fields["refractivity"] = common.refractivity(fields["confidence"], True, **columns)
    else:
        fields |= _moist(values, fields["confidence"])
    yield common.occultation(dataset, "bending" if dry else "meteo", **fields)


def read_phase(dataset: Dataset) -> Phase:
    kinds.file_type(dataset)
    raise common.no_phases("a phase product of EUMETSAT, ROM SAF or the AWS archive")


def _number(values: Values, name: str) -> float:
    value: float | None = values[f"@{name}"]
    return math.nan if value is None else value


def _time(dataset: Dataset, values: Values) -> np.datetime64:
    """`start_time`, the calendar attributes and wetPf2's `date` are all GPS time."""
    seconds = _number(values, "start_time")
    start = timescales.count_after(timescales.GPS_EPOCH_COUNT, seconds, "attribute start_time")
    fields = [math.nan if own is None else own for own in _CALENDAR(values)]
    has_no_other = math.isnan(seconds) and not values["@date"]
    if has_no_other and math.isnan(fields[5]) and not math.isnan(sum(fields[:5])):
        dataset.notes.warn("the time has no second, so second 0 is taken")
        fields[5] = 0.0
    calendar = timescales.calendar_count(fields, "the attributes year to second")
    if start is not None:
        if calendar is not None and abs(start - calendar) > 1000:
            first, second = map(timescales.from_count, (start, calendar))
            dataset.notes.warn(
                f"start_time says {first} and the calendar attributes {second}; using the first"
            )
        return timescales.utc_of_gps_count(start)
    if calendar is None:
        if (found := _DATE.match(values["@date"] or "")) is None:
            raise Error("there is no time in attribute start_time, year to second, or date")
        fields = list(map(float, found.groups()))
        calendar = timescales.calendar_count(fields, "the fields of attribute date")
    return timescales.utc_of_gps_count(calendar)


def _choice(values: Values, name: str, meanings: dict[float, bool]) -> bool | None:
    value = _number(values, name)
    if not math.isnan(value) and value not in meanings:
        raise Error(f"attribute {name} is {value:g}, expected {' or '.join(map(str, meanings))}")
    return meanings.get(value)


def _provenance(dataset: Dataset, values: Values, dry: bool, airborne: bool) -> Provenance:
    texts = {name: values[f"provenance.{name}"] or None for name in common.PROVENANCE}
    # UCAR states the version only in the file's name, which counts if it is this sounding's.
    named = _VERSION_IN_NAME.search(dataset.name.partition(values["@fileStamp"] or "/")[2])
    if named and texts["processing_version"] is None:
        texts["processing_version"] = named[1]
    left_out = [] if dry else [what for name, what in tables.LEFT_OUT.items() if name in dataset]
    if airborne and "Opt_bend_ang" in dataset:
        left_out.append("the partial bending angle (Opt_bend_ang)")
    inverter = values["@inverter"]
    methods = {"bangle": inverter, "refrac": inverter} if inverter else None
    return Provenance(**texts, methods=methods, _left_out=left_out)


def _refuse_unfinished(dataset: Dataset, values: Values, table: Table) -> None:
    """A download in progress may have its whole length, with zeros for what has not come."""
    at_end = []
    for key, path in _columns(table):
        if (column := values[key]) is None or not zero_run(column):
            continue
        name = f"variable {values.paths.get(key, path)}"
        if path in ("Lat", "Lon", "Azim"):
            reference = values[key.removeprefix("bending.")]
            zeros.refuse_in_angles(column, name, reference)
            at_end += [key] if reference is not None and abs(reference) > 5 else []
        elif path in ("Bend_ang_stdv", "Ref_stdv", "Bend_ang_conf", "Vp"):
            # These may truly be 0, but what follows them in the file may not.
            for later in ("OL_vec1", "ref"):
                zeros.refuse_run(dataset.optional(later), f"variable {later}")
            at_end += [key] if path == "Vp" else []
        else:
            if path not in ("Bend_ang1", "Bend_ang2", "Opt_bend_ang"):
                zeros.refuse_run(column, name)
            at_end += [key] if path not in ("MSL_alt", "gph") else []
    zeros.refuse_at_end(dataset, table, values, at_end)


@functools.cache
def _columns(table: Table) -> list[tuple[str, str]]:
    """The key and the path of each row that has levels."""
    return [(row.key, row.path) for row in table if row.dimensions in (tables.RAY, tables.LEVEL)]


def _one_towards_receiver(azimuth: float) -> float:
    return azimuth + 180 if abs(azimuth) <= 180 else float(physics.wrap(azimuth + 180, 0))


def _towards_receiver(azimuth: Floats) -> Floats:
    """UCAR's azimuths point from the receiver to the transmitter, and BUFR's the other way."""
    turned = azimuth + 180
    # UCAR's own run from -180 to 180 degrees, so they need no wrapping.
    if turned.size and turned[turned.argmin()] >= 0 and turned[turned.argmax()] <= 360:
        return turned
    return physics.wrap(turned, 0)


def _carriers(dataset: Dataset, values: Values, fields: dict[str, Any]) -> list[float]:
    gnss_class = fields.get("gnss_class")
    found = list(common.carriers(gnss_class))
    for index, name in enumerate(("freq1", "freq2")):
        if code := values[f"@{name}"]:
            named = common.rinex_carrier(gnss_class, code)
            found[index] = common.BANDS[index] if named is None else named
            if named is None and gnss_class is not None:
                dataset.notes.warn(
                    f"attribute {name} is {code!r}, which is no signal of this transmitter; "
                    "only the band of that carrier is given"
                )
    return found


def _bending(dataset: Dataset, values: Values, fields: dict[str, Any], airborne: bool) -> Bending:
    impact = values["bending.impact_parameter"]
    if "bending.impact_parameter" in values.paths:  # The file has `Impact_height` in its place.
        impact += fields["radius_of_curvature"] + fields["undulation"]
    signals = [Signal(CORRECTED, impact, values["bending.angle"], values["bending.error"])]
    raw = [values.held("Bend_ang1"), values.held("Bend_ang2")]
    if any(angle is not None for angle in raw):
        signals[:0] = [
            Signal(frequency, impact, common.or_missing(angle, len(impact)))
            for frequency, angle in zip(_carriers(dataset, values, fields), raw, strict=True)
        ]
    return common.bending(
        signals,
        fields["confidence"],
        True,
        latitude=values["bending.latitude"],
        longitude=values["bending.longitude"],
        azimuth=_towards_receiver(values["bending.azimuth"]),
        # From an aircraft, this variable is the bending below the receiver alone.
        optimised_angle=None if airborne else values.get("bending.optimised_angle"),
        confidence=values["bending.confidence"],
    )


def _moist(values: Values, confidence: float) -> dict[str, Any]:
    height, pressure = values["meteo.height"], values["meteo.pressure"]
    geopotential = values.get("meteo.geopotential_height")
    if geopotential is None:
        geopotential = physics.geopotential_height(height, values["latitude"])
    blocks: dict[str, Any] = {
        "meteo": common.meteo(
            confidence,
            True,
            geopotential_height=geopotential,
            height=height,
            pressure=pressure,
            temperature=values["meteo.temperature"],
            specific_humidity=physics.specific_humidity(values["Vp"], pressure),
        )
    }
    # `Ref` and `ref` are partly a forecast, so only `Ref_obs` is read.
    if (observed := values["refractivity.value"]) is not None:
        blocks["refractivity"] = common.refractivity(
            confidence, True, height=height.copy(), value=observed
        )
    return blocks
