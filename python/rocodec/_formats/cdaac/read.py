"""Reads UCAR's atmPrf, wetPrf and wetPf2."""

import math
import re
from collections.abc import Iterator

import numpy as np

from rocodec._errors import Error
from rocodec._files.members import without_query
from rocodec._formats import screen
from rocodec._formats.attributes import CALENDAR, with_dois
from rocodec._formats.batching import to_batch
from rocodec._formats.blocks import (
    BlockColumns,
    BlockName,
    bending_columns,
    meteo_columns,
    or_missing,
    refractivity_columns,
)
from rocodec._formats.gate import Fields, apply_rules
from rocodec._formats.header_codes import (
    LIMB_SOUNDING,
    START_OF_PHENOMENON,
    centre_codes,
    quality_flags,
    receiver_codes,
    transmitter_codes,
)
from rocodec._formats.netcdf import Dataset, Values
from rocodec._formats.options import ReadOptions
from rocodec._formats.phases import no_phases
from rocodec._model import timescales
from rocodec._model.batch import Batch
from rocodec._model.carriers import BANDS, rinex_carrier, usual_carriers
from rocodec._model.coerce import Floats
from rocodec._model.envelope import AIRBORNE, Envelope
from rocodec._model.flags import QualityFlags
from rocodec._model.phase import Phase
from rocodec._model.provenance import TEXTS, Provenance
from rocodec._native import far_and_near
from rocodec._profiles import physics
from rocodec._profiles.levels import CORRECTED, Signal
from rocodec._profiles.merging import BAD_DRY, BAD_MOIST

from . import kinds, tables

_AIRBORNE = Envelope(data_category=AIRBORNE)
_CALENDAR = [f"@{name}" for name in CALENDAR]
#: By what the attribute `bad` says.
_CONFIDENCE = {True: 0.0, False: 100.0, None: math.nan}
_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)[_ T](\d\d):(\d\d):(\d\d(?:\.\d*)?)")
_VERSION_IN_NAME = re.compile(r"_(\d{4}\.\d{4})_nc[^/]*$")


def read(dataset: Dataset, options: ReadOptions) -> Iterator[Batch]:
    kind = kinds.file_type(dataset)
    dry = kind == "atmPrf"
    with_levels = tables.TABLES if options.beyond_bufr else tables.FOR_BUFR
    table = (with_levels if options.levels else tables.HEADERS)[kind]
    try:
        values = screen.fetch(dataset, table)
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
    fields: Fields = {
        **receiver_codes(dataset, stamp[0]),
        **transmitter_codes(dataset, stamp[-1]),
        **centre_codes(dataset, values["centre"] or ""),
        "product_type": LIMB_SOUNDING,
        "time": time,
        "time_significance": START_OF_PHENOMENON,
        "time_increment": values["time_increment"],
        "quality": quality_flags(
            {
                BAD_DRY if dry else BAD_MOIST: bool(bad),
                QualityFlags.RISING: _choice(values, "irs", {-1: True, 1: False}),
                QualityFlags.OPEN_LOOP: values["@iol"] == 1,
            }
        ),
        "confidence": _CONFIDENCE[bad],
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
    main: BlockName | None = None
    if options.levels:
        if dry:
            fields["bending"] = _bending(dataset, values, fields, airborne)
            fields["refractivity"] = _refractivity(values, fields["confidence"])
        else:
            fields |= _moist(values, fields["confidence"])
        main = "bending" if dry else "meteo"
    apply_rules(dataset, fields, main)
    yield to_batch(dataset, [fields])


def read_phase(dataset: Dataset) -> Phase:
    kinds.file_type(dataset)
    raise no_phases("a phase product of EUMETSAT, ROM SAF or the AWS archive")


def _time(dataset: Dataset, values: Values) -> np.datetime64:
    """The start in UTC. `start_time`, the calendar attributes and `date` are all GPS time."""
    seconds = values.number("@start_time")
    start = timescales.count_after(timescales.GPS_EPOCH_COUNT, seconds, "attribute start_time")
    fields = values.numbers(_CALENDAR)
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
    value = values.number(f"@{name}")
    if not math.isnan(value) and value not in meanings:
        raise Error(f"attribute {name} is {value:g}, expected {' or '.join(map(str, meanings))}")
    return meanings.get(value)


def _provenance(dataset: Dataset, values: Values, dry: bool, airborne: bool) -> Provenance:
    texts = {name: values[f"provenance.{name}"] or None for name in TEXTS}
    # UCAR states the version only in the file's name, which counts if it is this sounding's.
    after_stamp = without_query(dataset.name).partition(values["@fileStamp"] or "/")[2]
    named = _VERSION_IN_NAME.search(after_stamp)
    if named and texts["processing_version"] is None:
        texts["processing_version"] = named[1]
    left_out = [] if dry else [what for name, what in tables.LEFT_OUT.items() if name in dataset]
    if airborne and "Opt_bend_ang" in dataset:
        left_out.append("the partial bending angle (Opt_bend_ang)")
    texts["references"] = with_dois(texts["references"], values["@doi"])
    inverter = values["@inverter"]
    methods = {"bangle": inverter, "refrac": inverter} if inverter else None
    return Provenance._of_product(texts, methods, left_out)


def _one_towards_receiver(azimuth: float) -> float:
    return azimuth + 180 if abs(azimuth) <= 180 else float(physics.wrap(azimuth + 180, 0))


def _towards_receiver(azimuth: Floats) -> Floats:
    """Turns azimuths round, since UCAR's point to the transmitter and BUFR's to the receiver."""
    turned = azimuth + 180
    # UCAR's own run from -180 to 180 degrees, so they need no wrapping.
    if turned.size and turned[turned.argmin()] >= 0 and turned[turned.argmax()] <= 360:
        return turned
    return physics.wrap(turned, 0)


def _carriers(dataset: Dataset, values: Values, fields: Fields) -> list[float]:
    gnss_class = fields.get("gnss_class")
    found = list(usual_carriers(gnss_class))
    for index, name in enumerate(("freq1", "freq2")):
        if code := values[f"@{name}"]:
            named = rinex_carrier(gnss_class, code)
            found[index] = BANDS[index] if named is None else named
            if named is None and gnss_class is not None:
                dataset.notes.warn(
                    f"attribute {name} is {code!r}, which is no signal of this transmitter; "
                    "only the band of that carrier is given"
                )
    return found


def _from_impact_height(values: Values) -> Floats:
    """Gives the impact parameters of a file that has only `Impact_height`.

    That counts from the geoid, but in older files from the ellipsoid. The levels tell which.
    """
    height: Floats | None = values["Impact_height"]
    if height is None:
        raise Error("variable Impact_parm is missing")
    radius, undulation = values.number("radius_of_curvature"), values.number("undulation")
    levels, refractivity = values["refractivity.height"], values["refractivity.value"]
    over_geoid = height + (radius + undulation)
    if len(levels) != len(height):
        return over_geoid
    of_levels = physics.impact_parameter(levels, refractivity, radius, undulation)
    over_ellipsoid, margin = height + radius, abs(undulation) / 2
    votes = [far_and_near(of_levels, rays, margin)[1] for rays in (over_geoid, over_ellipsoid)]
    return over_ellipsoid if votes[1] > max(votes[0], len(height) // 4) else over_geoid


def _bending(dataset: Dataset, values: Values, fields: Fields, airborne: bool) -> BlockColumns:
    impact = values["bending.impact_parameter"]
    if impact is None:
        impact = _from_impact_height(values)
    signals = [Signal(CORRECTED, impact, values["bending.angle"], values["bending.error"])]
    raw = [values.held("Bend_ang1"), values.held("Bend_ang2")]
    if any(angle is not None for angle in raw):
        signals[:0] = [
            Signal(frequency, impact, or_missing(angle, len(impact)))
            for frequency, angle in zip(_carriers(dataset, values, fields), raw, strict=True)
        ]
    return bending_columns(
        signals,
        fields["confidence"],
        latitude=values["bending.latitude"],
        longitude=values["bending.longitude"],
        azimuth=_towards_receiver(values["bending.azimuth"]),
        # From an aircraft, this variable is the bending below the receiver alone.
        optimised_angle=None if airborne else values.get("bending.optimised_angle"),
        confidence=values["bending.confidence"],
    )


def _refractivity(values: Values, confidence: float) -> BlockColumns:
    return refractivity_columns(
        confidence,
        height=values["refractivity.height"],
        value=values["refractivity.value"],
        error=values.get("refractivity.error"),
        dry_temperature=values.get("refractivity.dry_temperature"),
        dry_pressure=values.get("refractivity.dry_pressure"),
    )


def _moist(values: Values, confidence: float) -> Fields:
    height, pressure = values["meteo.height"], values["meteo.pressure"]
    geopotential = values.get("meteo.geopotential_height")
    if geopotential is None:
        geopotential = physics.geopotential_height(height, values["latitude"])
    blocks: Fields = {
        "meteo": meteo_columns(
            confidence,
            geopotential_height=geopotential,
            height=height,
            pressure=pressure,
            temperature=values["meteo.temperature"],
            specific_humidity=physics.specific_humidity(values["Vp"], pressure),
        )
    }
    # `Ref` and `ref` are partly a forecast, so only `Ref_obs` is read.
    if (observed := values["refractivity.value"]) is not None:
        blocks["refractivity"] = refractivity_columns(
            confidence, height=height.copy(), value=observed
        )
    return blocks
