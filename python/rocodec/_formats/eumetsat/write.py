"""Writes an occultation as an EPS-SG level 1B granule, so that a centre can test its chain."""

import math
from functools import cache
from typing import Any

import numpy as np

from rocodec import names
from rocodec._errors import Error
from rocodec._formats.blocks import or_missing
from rocodec._formats.format import Lost
from rocodec._formats.header_codes import (
    NOMINAL_TIME,
    START_OF_PHENOMENON,
    quality_flags,
)
from rocodec._formats.losses import (
    product_type_lost,
    provenance_lost,
    transmitter_lost,
    with_values,
)
from rocodec._formats.netcdf import STRING, Table
from rocodec._formats.sink import Files, SingleSink, WriteOptions
from rocodec._model import codes, coerce, timescales
from rocodec._model.blocks import SURFACE
from rocodec._model.carriers import BETWEEN_BANDS, band_of, carrier_or_missing
from rocodec._model.coerce import NOT_A_TIME, Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import TEXTS
from rocodec._profiles.levels import (
    CORRECTED,
    Brackets,
    Signal,
    main_impact,
    signals_of,
)

from . import LEVEL_1B, OCCULTATION, blanks, tables
from .tables import MISSING

#: The flags that table B.1 maps.
_HELD_FLAGS = (
    QualityFlags.NON_NOMINAL
    | QualityFlags.OFFLINE
    | QualityFlags.RISING
    | QualityFlags.PHASE_NON_NOMINAL
    | QualityFlags.BENDING_NON_NOMINAL
    | QualityFlags.OPEN_LOOP
)
_NEVER_HELD = ("bending.optimised_angle", *SURFACE)
_TITLES = {
    "": "Radio occultation level 1B",
    "status": "Status",
    "status/processing": "Processing status",
    "data": "Science data",
    OCCULTATION: "Occultation meta data",
    "data/transmitter": "Transmitter data",
    "data/transmitter/satellite": "Transmitter meta data",
    LEVEL_1B: "Level 1b data",
    f"{LEVEL_1B}/high_resolution": "Bending angle profile",
    f"{LEVEL_1B}/thinned": "Bending angle profile",
    "quality": "Quality flags",
}


@cache
def _table() -> Table:
    """All rows, each under its path, since both profiles have the same places in the model."""
    rows = [*tables.HEADER, *tables.PROVENANCE, *tables.ADDED]
    for kind in tables.KINDS.values():
        of_profile = (*tables.profile(kind), *tables.added_variables(kind), tables.profile_ok(kind))
        rows += (row._replace(place="") for row in of_profile)
    return Table((*rows, *blanks.rows()), lengths={"xyz": 3, "signals": 2}, fill=math.nan)


class GranuleSink(SingleSink):
    noun = "granule"

    @staticmethod
    def files_of(occ: Occultation, options: WriteOptions, lost: Lost, *, only_one: bool) -> Files:
        return [_granule(occ, lost)]


def _granule(occ: Occultation, lost: Lost) -> tuple[str, bytes]:
    """Gives the name and the content of an occultation's file."""
    lost |= with_values(occ, _NEVER_HELD) | product_type_lost(occ) | transmitter_lost(occ)
    lost |= {block for block in ("refractivity", "meteo") if len(getattr(occ, block))}
    start, reference = _times(occ, lost)
    created = _created(occ)
    values: dict[str, Any] = {r.key: MISSING[r.dtype] for r in _table() if "@" not in r.path}
    values |= {row.key: getattr(occ, row.key) for row in tables.GEOMETRY}
    values |= _identity(occ) | _provenance(occ, created, lost)
    values |= _quality(occ, lost) | _profiles(occ, lost)
    for stem, time in ((f"{OCCULTATION}/%s_georef", reference), (f"{LEVEL_1B}/%s_start", start)):
        if not np.isnat(time):
            values |= _compound(stem % "utc", time)
            values |= _compound(stem % "gps", timescales.utc_to_gps(time))
    for row in _table():
        if row.dimensions and np.ndim(values[row.key]) == 0:
            length = _table().lengths.get(row.dimensions[0], len(occ.bending))
            values[row.key] = [""] * length if row.dtype == STRING else np.full(length, np.nan)
    name = _name(occ, start, reference, created)
    # Section 3.4.3: all text is stored as strings, and never as characters.
    content = _table().netcdf4_file(values, _attributes(occ, name, start), strings=True)
    return f"{name}.nc", content


def _times(occ: Occultation, lost: Lost) -> tuple[np.datetime64, np.datetime64]:
    """The start, if it is known, and the time that the geometry is valid for."""
    is_start = occ.time_significance == START_OF_PHENOMENON
    increment = occ.time_increment if abs(occ.time_increment) < 86400 else 0.0
    if occ.time_significance not in (None, NOMINAL_TIME):
        lost.add("time_significance")
    if occ.time_increment != 0 and not math.isnan(occ.time_increment):
        lost.add("time_increment, which is added to the time" if increment else "time_increment")
    reference = timescales.after(occ.time, increment, "the time increment")
    return occ.time if is_start else NOT_A_TIME, reference


def _compound(stem: str, time: np.datetime64) -> dict[str, Any]:
    days, milliseconds = divmod(int((time - tables.EPOCH) / np.timedelta64(1, "ms")), 86_400_000)
    return {f"{stem}_absdate": days, f"{stem}_abstime": milliseconds / 1000}


def _created(occ: Occultation) -> np.datetime64:
    """The producer's date of processing, if its words for it can be understood."""
    text = occ.provenance.processing_date or ""
    try:
        # Only a date counts: "now" would be understood too.
        return coerce.time(text, "processing_date") if text[:4].isdecimal() else NOT_A_TIME
    except Error:
        return NOT_A_TIME


def _identity(occ: Occultation) -> dict[str, Any]:
    satellite = codes.satellite_by_code(occ.satellite_id, occ.satellite_sub_id)
    return {
        **{name: -1 if (code := getattr(occ, name)) is None else code for name in tables.CODES},
        "@spacecraft": (satellite.eumetsat or satellite.name) if satellite else "",
        tables.PRN: occ.gnss_name or "",
        f"{OCCULTATION}/occultation_prn": occ.gnss_name or "",
        f"{OCCULTATION}/gnss_system": tables.SYSTEMS.get(occ.gnss_class or 0, ""),
    }


def _provenance(occ: Occultation, created: np.datetime64, lost: Lost) -> dict[str, Any]:
    provenance = occ.provenance
    lost |= provenance_lost(occ, holds=(*TEXTS, "methods"))
    lost |= {f"the {step} method" for step in provenance.methods if step not in tables.METHODS}
    values: dict[str, Any] = {f"provenance.{n}": getattr(provenance, n) for n in TEXTS}
    values |= {f"provenance.methods[{s!r}]": provenance.methods.get(s, "") for s in tables.METHODS}
    values["provenance.references"] = provenance.references or ""
    values[tables.CREATED] = float((created - tables.EPOCH) / np.timedelta64(1, "s"))
    return values


def _quality(occ: Occultation, lost: Lost) -> dict[str, Any]:
    """The variables that hold the flags and the confidence: table B.1 backwards."""
    quality = occ.quality
    values: dict[str, Any] = {"@environment": ""}
    nominal = {0.0: False, 100.0: True}.get(occ.confidence)
    if quality is not None:
        flags = quality_flags({quality: True}) or QualityFlags(0)
        nominal = nominal is not False and QualityFlags.NON_NOMINAL not in flags
        if QualityFlags.BACKGROUND in quality:
            # This is a granule's only way to keep a forecast from passing as an observation.
            nominal = False
            lost.add("that this is a background (the granule says that its quality is bad)")
        if quality & ~_HELD_FLAGS.value or nominal == (QualityFlags.NON_NOMINAL in quality):
            lost.add("quality, beyond the flags of a granule")
        phase_ok = int(QualityFlags.PHASE_NON_NOMINAL not in flags)
        bending_ok = int(QualityFlags.BENDING_NON_NOMINAL not in flags)
        values = {
            # Any environment but "Operational" and "Validation" means offline.
            "@environment": "Development" if QualityFlags.OFFLINE in flags else "Operational",
            tables.MORE_FLAGS: quality.value & ~_HELD_FLAGS.value & 0xFFFF or None,
            tables.DIRECTION: "rising" if QualityFlags.RISING in flags else "setting",
            "quality/snr_l1_ok": phase_ok,
            "quality/snr_l5_ok": phase_ok,
            "quality/ol_data_used": int(QualityFlags.OPEN_LOOP in flags),
            **{f"quality/{kind}_ok": bending_ok for kind in tables.KINDS.values()},
        }
    confidence = {None: math.nan, False: 0.0, True: 100.0}[nominal]
    if nominal is not None:
        values["quality/overall_quality_ok"] = int(nominal)
    if nominal:
        values["quality/overall_quality_flag"] = 0
    if 0 < occ.confidence < 100 and nominal is not False:
        values[tables.CONFIDENCE] = occ.confidence
    elif occ.confidence != confidence and not math.isnan(occ.confidence):
        lost.add("confidence")
    return values


def _by_name(occ: Occultation, lost: Lost) -> dict[str, Signal]:
    """The signals under the names of their variables."""
    found: dict[str, Signal] = {}
    for signal in signals_of(occ.bending):
        first, second, corrected = tables.ANGLES
        raw = first if signal.frequency > BETWEEN_BANDS else second
        name = corrected if signal.frequency == CORRECTED else raw
        if name in found or not signal.frequency >= 0:
            lost.add("signals beyond one carrier in each band and the corrected one")
        else:
            found[name] = signal
    return found


def _profiles(occ: Occultation, lost: Lost) -> dict[str, Any]:
    """The variables of both groups of levels, which each get the model's one profile."""
    bending, signals = occ.bending, _by_name(occ, lost)
    impact = main_impact(list(signals.values())) if signals else np.full(len(bending), np.nan)
    columns: dict[str, Floats] = {
        "impact": impact,
        "impact_height": impact - occ.radius_of_curvature,
        "lat_tp": bending.latitude,
        "lon_tp": bending.longitude,
        "azimuth_tp": bending.azimuth,
        "confidence": bending.confidence,
    }
    for name, (_, of_signal, angle, error) in signals.items():
        error = or_missing(error, len(bending))
        if (~(abs(of_signal - impact) <= 0.05) & ~np.isnan(of_signal)).any():
            lost.add("the carriers' own impact parameters (their angles are interpolated)")
            brackets = Brackets(of_signal, impact)
            angle, error = brackets.linear(angle), brackets.linear(error)
        columns |= {name: angle, f"{name}_sdev": error}
    raw = [signals[n].frequency if n in signals else math.nan for n in list(tables.ANGLES)[:2]]
    columns["frequencies"] = np.array([carrier_or_missing(f) for f in raw])
    columns["frequency_bands"] = np.array([band_of(f) for f in raw])
    groups = (f"{LEVEL_1B}/{kind}" for kind in tables.KINDS.values())
    return {f"{group}/{name}": column for group in groups for name, column in columns.items()}


def _name(
    occ: Occultation, start: np.datetime64, reference: np.datetime64, created: np.datetime64
) -> names.EumetsatFile:
    """The file's name (section 2.3). The reference time stands in for any that is unknown."""
    satellite = codes.satellite_by_code(occ.satellite_id, occ.satellite_sub_id)
    short = codes.ropp_name(occ.satellite_id, occ.satellite_sub_id)
    return names.EumetsatFile(
        spacecraft=(satellite and satellite.eumetsat) or short or "UNKN",
        product="RO_-1B-BND",
        created=reference if np.isnat(created) else created,
        mission_type="G",
        environment="D" if QualityFlags.OFFLINE & (occ.quality or 0) else "O",
        start=reference if np.isnat(start) else start,
        end=reference,
        disposition="T",
        processing="N",
        transmitter=occ.gnss_name or "U00",
    )


def _attributes(occ: Occultation, name: names.EumetsatFile, start: np.datetime64) -> dict[str, Any]:
    """The attributes of tables 3.5 and 3.8. An empty text is the missing value."""
    centre = codes.centre_by_code(occ.centre)
    return {
        **{f"{group}@title": title for group, title in _TITLES.items()},
        "@Conventions": "CF-1.7",
        "@metadata_conventions": "",
        "@product_name": str(name),
        "@summary": "Converted by rocodec. It is no product of the EPS-SG ground segment.",
        "@history": "sub-setted product",
        "@institution": centre.name if centre else "",
        "@keywords": "",
        "@instrument": "RO_",
        "@product_level": "1B",
        "@type": "BND",
        "@mission_type": "Global",
        "@disposition_mode": "Test",
        "@sensing_start_time_utc": "" if np.isnat(start) else str(start).replace("T", " "),
        "@sensing_end_time_utc": "",
        "@orbit_start": np.uint32(2**32 - 1),
        "@orbit_end": np.uint32(2**32 - 1),
        "status/processing@format_version": "13.0",
    }
