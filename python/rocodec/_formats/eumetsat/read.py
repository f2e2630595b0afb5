"""Reads EUMETSAT's level 1B granules, after appendix B of the EPS-SG format specification."""

import math
import re
from collections.abc import Iterator

import numpy as np

from rocodec._errors import Error
from rocodec._formats import screen
from rocodec._formats.attributes import origin_of, with_dois
from rocodec._formats.batching import to_batch
from rocodec._formats.blocks import BlockColumns, bending_columns, or_missing
from rocodec._formats.gate import Fields, apply_rules
from rocodec._formats.header_codes import (
    LIMB_SOUNDING,
    NOMINAL_TIME,
    quality_flags,
    receiver_codes,
    transmitter_codes,
)
from rocodec._formats.netcdf import Dataset, Table, Values
from rocodec._formats.options import ReadOptions
from rocodec._formats.phases import only_phases
from rocodec._model import codes, timescales
from rocodec._model.batch import Batch
from rocodec._model.blocks import POSITION
from rocodec._model.carriers import BANDS, EPS_SG_INSTRUMENT, L1, L5, usual_carriers
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import TEXTS, Provenance
from rocodec._profiles.levels import CORRECTED, Signal

from . import LEVEL_1A, LEVEL_1B, OCCULTATION, tables

_CENTRE = 254
#: EPS-SG numbers its formats apart from the other missions.
_NEWEST_OF_EPS_SG, _NEWEST_OF_OTHERS = [13, 0], [14, 0]
_EPOCH = timescales.to_count(tables.EPOCH)
_GEOMETRY = [row.key for row in tables.GEOMETRY]
NEAR_REAL_TIME = ("operational", "validation")
#: The constellations whose signals in the L1 and L5 bands have the carriers of those names.
_L1_AND_L5 = {codes.GNSS_CLASSES[letter] for letter in "GEJ"}
#: The groups of a granule that the model may have no place for, and a writer names.
_LEFT_OUT = {
    LEVEL_1A: "level 1a",
    f"{LEVEL_1B}/thinned": "the thinned profile",
    f"{LEVEL_1B}/high_resolution": "the high-resolution profile",
    f"{LEVEL_1B}/ionosphere": "the ionospheric profiles",
}


def file_type(dataset: Dataset) -> str:
    if OCCULTATION not in dataset:
        version = dataset.text_attribute("format_version") or "0.8"
        raise Error(
            f"this is EUMETSAT's development layout of 2012 (format {version}), which is not "
            "read; a granule has the groups data/occultation and data/level_1b"
        )
    return "level_1b" if LEVEL_1B in dataset else "level_1a"


def read(dataset: Dataset, options: ReadOptions) -> Iterator[Batch]:
    if file_type(dataset) == "level_1a":
        raise only_phases()
    kind = tables.KINDS[options.resolution]
    table = tables.for_reading(kind, levels=options.levels, provenance=options.beyond_bufr)
    values = _fetch(dataset, table, kind, keep_order=options.keep_order)
    fields = _header(dataset, values)
    if options.beyond_bufr:
        fields["provenance"] = _provenance(dataset, values, kind)
    if options.levels:
        _refuse_other_resolution(dataset, values, kind)
        fields["bending"] = _bending(dataset, table, values, fields)
    apply_rules(dataset, fields, "bending" if options.levels else None)
    yield to_batch(dataset, [fields])


def phase_header(dataset: Dataset) -> Occultation:
    values = _fetch(dataset, tables.for_phases(), "thinned")
    provenance = _provenance(dataset, values, "thinned")
    fields: Fields = {**_header(dataset, values), "provenance": provenance}
    apply_rules(dataset, fields, None)
    return Occultation(**fields)


def _fetch(dataset: Dataset, table: Table, kind: str, *, keep_order: bool = False) -> Values:
    """Gives the table's values, with the rows that rocodec adds if it wrote the granule."""
    values = screen.as_stored(dataset, table)
    if values["satellite_id"] is not None:
        added = dataset.fetch(tables.for_added_rows(kind))
        values.update(added)
        values.empty = values.empty - added.keys() | added.empty
        table = tables.with_added_rows(table, kind)
    screen.clean(dataset, table, values, is_rounded=_is_written_by_rocodec(values))
    if not keep_order:
        screen.turn_upward(table, values)
    if newer := newer_format(values["@spacecraft"], values[tables.VERSION]):
        dataset.notes.warn(newer)
    return values


def newer_format(spacecraft: str | None, version: str | None) -> str | None:
    """Words the doubt about a granule in a later format than any that is known, if it is one."""
    known = _NEWEST_OF_EPS_SG if (spacecraft or "").startswith("SG") else _NEWEST_OF_OTHERS
    stated = [int(number) for number in re.findall(r"[0-9]{1,9}", version or "")]
    if stated[:2] <= known:
        return None
    return (
        f"format_version is {version}, and the newest that rocodec knows is {known[0]}.{known[1]}; "
        "what a variable means may have changed"
    )


def _is_written_by_rocodec(values: Values) -> bool:
    return "bands" in values


def _header(dataset: Dataset, values: Values) -> Fields:
    quality, confidence = _quality(values)
    return {
        **_identity(dataset, values),
        **{key: values[key] for key in _GEOMETRY},
        "product_type": LIMB_SOUNDING,
        "time": _time(values),
        "time_significance": NOMINAL_TIME,
        "time_increment": 0.0,
        "quality": quality,
        "confidence": confidence,
    }


def _identity(dataset: Dataset, values: Values) -> Fields:
    spacecraft, prn = values["@spacecraft"] or "", values[tables.PRN] or ""
    if _is_written_by_rocodec(values):
        stated = {name: values[name] for name in tables.CODES}
        return stated | (transmitter_codes(dataset, prn) if prn else {})
    instrument = EPS_SG_INSTRUMENT if spacecraft.startswith("SG") else None
    return {
        "centre": _CENTRE,
        "instrument_id": instrument,
        **receiver_codes(dataset, spacecraft),
        **transmitter_codes(dataset, prn),
    }


def _since(values: Values, path: str, step: float, seconds: float | None = 0) -> np.datetime64:
    """The time of a variable that counts steps since an origin, and then `seconds` more."""
    if values[path] is None or seconds is None:
        return np.datetime64("NaT", "ms")
    step, origin = origin_of(values[f"{path}@units"] or "", path) or (step, _EPOCH)
    return timescales.from_count(
        timescales.count_after(origin, values[path] * step + seconds, path)
    )


def _time(values: Values) -> np.datetime64:
    """The time from the days since an origin and the seconds since midnight (section 3.4.4)."""
    return _since(values, tables.DATE, 86400, values[tables.TIME])


def _provenance(dataset: Dataset, values: Values, kind: str) -> Provenance:
    texts = {name: values.get(f"provenance.{name}") or None for name in TEXTS}
    texts["references"] = with_dois(texts["references"], values["@doi"])
    texts["processing_date"] = texts["processing_date"] or values[tables.CREATED_AS_TEXT] or None
    if texts["processing_date"] is None:
        try:
            created = str(_since(values, tables.CREATED, 1))
        except Error as error:  # The sounding is sound without it.
            dataset.notes.warn(f"{error}; the date of processing is left out")
        else:
            texts["processing_date"] = None if created == "NaT" else created.replace("T", " ")
    methods = {step: values[f"provenance.methods[{step!r}]"] for step in tables.METHODS}
    # Both groups of a granule that rocodec wrote hold the same profile.
    others = (
        () if _is_written_by_rocodec(values) else (g for g in _LEFT_OUT if not g.endswith(kind))
    )
    return Provenance._of_product(
        texts,
        methods={step: name for step, name in methods.items() if name},
        left_out=[_LEFT_OUT[group] for group in others if group in dataset],
    )


def _flag(value: float | None, *, if_absent: bool | None = True) -> bool | None:
    """Reads a flag, which is None if it holds the missing value."""
    if value is None:
        return if_absent
    return None if math.isnan(value) else value != 0


def _failed(*checks: bool | None) -> bool | None:
    """Whether any check failed, or None if none did but one is unknown."""
    if False in checks:
        return True
    return None if None in checks else False


def _quality(values: Values) -> tuple[QualityFlags | None, float]:
    """The flags of table B.1, and the confidence."""
    environment = (
        NEAR_REAL_TIME[0] if values["@environment"] is None else values["@environment"]
    ).lower()
    direction = (values[tables.DIRECTION] or "").lower()
    if direction not in ("rising", "setting", ""):
        raise Error(f"{tables.DIRECTION} is {direction!r}, expected rising or setting")
    nominal = _flag(values["quality/overall_quality_ok"])
    phase = _failed(_flag(values["quality/snr_l1_ok"]), _flag(values["quality/snr_l5_ok"]))
    bending = _failed(_flag(values["profile_ok"]))
    quality = quality_flags(
        {
            QualityFlags.NON_NOMINAL: _failed(nominal),
            QualityFlags.OFFLINE: environment not in NEAR_REAL_TIME if environment else None,
            QualityFlags.RISING: direction == "rising" if direction else None,
            QualityFlags.PHASE_NON_NOMINAL: phase,
            QualityFlags.BENDING_NON_NOMINAL: bending,
            QualityFlags.OPEN_LOOP: _flag(values["quality/ol_data_used"], if_absent=False),
        }
    )
    if quality is not None and 0 < (more := values.get(tables.MORE_FLAGS) or 0) < 0x10000:
        quality |= int(more)
    if quality is None and (phase or bending):
        # With no flags, only the confidence can say that a step failed.
        return None, 0.0
    if nominal is not False and (stated := values.get(tables.CONFIDENCE)) is not None:
        return quality, stated
    if nominal is None or values["quality/overall_quality_ok"] is None:
        return quality, math.nan
    return quality, 100.0 if nominal else 0.0


def _carriers(values: Values, fields: Fields) -> list[float]:
    """The frequencies of the two raw angles. NaN is for one that rocodec had none for."""
    stated = values["frequencies"]
    stated = stated.tolist() if stated is not None and len(stated) == 2 else None
    if _is_written_by_rocodec(values) and stated and values["bands"] is not None:
        return [b if math.isnan(f) else f for f, b in zip(stated, values["bands"], strict=True)]
    if stated and stated[0] > 0 and stated[1] > 0:
        return sorted(stated, reverse=True)
    gnss_class = fields.get("gnss_class")
    if "bangle_l5" in values.paths:  # GRAS and Sentinel-6 have L2 in its place.
        return list(usual_carriers(gnss_class))
    return [L1, L5] if gnss_class in _L1_AND_L5 else list(BANDS)


def _refuse_other_resolution(dataset: Dataset, values: Values, kind: str) -> None:
    """Refuses to call a granule empty that has a profile, though not the one that is asked for."""
    if len(values["bending.impact_parameter"]) or f"{LEVEL_1B}/{kind}/impact" in dataset:
        return
    for resolution, other in tables.KINDS.items():
        if f"{LEVEL_1B}/{other}/impact" in dataset:
            raise Error(
                f"variable {LEVEL_1B}/{kind}/impact is missing; "
                f"the granule has only the resolution {resolution!r}"
            )


def _bending(dataset: Dataset, table: Table, values: Values, fields: Fields) -> BlockColumns:
    impact = values["bending.impact_parameter"]
    for name in tables.ANGLES:
        if values[name] is None and len(impact):
            dataset.notes.warn(f"variable {table[name].path} is missing, so that signal is empty")
    signals = [
        Signal(frequency, impact, or_missing(values[name], len(impact)), values[f"{name}_sdev"])
        for name, frequency in zip(
            tables.ANGLES, (*_carriers(values, fields), CORRECTED), strict=True
        )
        if not math.isnan(frequency)
    ]
    points = {name: values[f"bending.{name}"] for name in POSITION}
    if (confidence := values.get("bending.confidence")) is not None:
        if len(confidence) != len(impact):
            raise Error(f"confidence has {len(confidence)} levels, but impact has {len(impact)}")
        points["confidence"] = confidence
    return bending_columns(signals, fields["confidence"], **points)
