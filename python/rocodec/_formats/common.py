"""The rules that the products' readers and writers share."""

import functools
import itertools
import math
import operator
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from rocodec._errors import CodeWarning, Error, OnlyPhases, located
from rocodec._model import codes, timescales
from rocodec._model.blocks import Bending, Meteo, Refractivity, Surface
from rocodec._model.coerce import Floats
from rocodec._model.envelope import Envelope
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Frame
from rocodec._model.provenance import Provenance
from rocodec._native import holds_value, level_confidence, side_by_side
from rocodec._profiles import levels
from rocodec._profiles.levels import Signal, bottom_up, has_values

from . import making, zeros
from .netcdf import Dataset, units
from .options import ReadOptions

LIMB_SOUNDING = 2  # code table 0 02 172
START_OF_PHENOMENON = 17  # code table 0 08 021
NOMINAL_TIME = 25

#: The least and the most seconds that BUFR's time increment holds.
_INCREMENTS = (-4.096, 258.046)

L1, L2, L5 = 1575.42e6, 1227.6e6, 1176.45e6
#: What stands for the first and the second carrier where only their bands are known.
BANDS = (1.5e9, 1.2e9)
CALENDAR = ("year", "month", "day", "hour", "minute", "second")

_METEO_VALUES = ("pressure", "temperature", "specific_humidity")

Block: TypeAlias = Literal["bending", "refractivity", "meteo"]
#: For each block: its main variable, its flag, and its coordinates.
_BLOCKS: dict[Block, tuple[str, QualityFlags, tuple[str, ...]]] = {
    "bending": ("angle", QualityFlags.BENDING_NON_NOMINAL, ("impact_parameter",)),
    "refractivity": ("value", QualityFlags.REFRACTIVITY_NON_NOMINAL, ("height",)),
    "meteo": ("temperature", QualityFlags.METEO_NON_NOMINAL, ("geopotential_height", "height")),
}
_STEPS = QualityFlags.PHASE_NON_NOMINAL.value | sum(flag.value for _, flag, _ in _BLOCKS.values())

#: The carriers of each constellation, by the digit of a RINEX observation code. Each GLONASS
#: satellite has its own carriers in bands 1 and 2, so there only the band is known.
_RINEX_CARRIERS = {
    "G": {"1": L1, "2": L2, "5": L5},
    "J": {"1": L1, "2": L2, "5": L5, "6": 1278.75e6},
    "E": {"1": L1, "5": L5, "6": 1278.75e6, "7": 1207.14e6, "8": 1191.795e6},
    "C": {"1": L1, "2": 1561.098e6, "5": L5, "6": 1268.52e6, "7": 1207.14e6, "8": 1191.795e6},
    "R": {"1": BANDS[0], "2": BANDS[1], "3": 1202.025e6, "4": 1600.995e6, "6": 1248.06e6},
}
_BY_CLASS = {codes.GNSS_CLASSES[letter]: own for letter, own in _RINEX_CARRIERS.items()}
#: The instrument of Metop-SG, which tracks L5 and never L2.
EPS_SG_INSTRUMENT = 234

#: The texts of a `Provenance`.
PROVENANCE = ("licence", "copyright", "references", "processing_version", "processing_date")
#: The key of `Provenance._carried` which says that the refractivity is partly a forecast.
ANALYSED = "refractivity.analysed"
ONLY_ANALYSED = Provenance(_carried={ANALYSED: 1.0})
_CARRIED_WORDS = {ANALYSED: "the mark that the refractivity is partly a forecast"}
#: BUFR table A: vertical soundings that are not from a satellite.
AIRBORNE = 2
SURFACE = tuple(f"surface.{name}" for name in Surface._names())


Options = ReadOptions


def _runs_downward(height: Floats | None, *, falls: bool = False) -> bool | None:
    """None if there are no two values to tell by. `falls` is for what falls with height."""
    if height is None or len(height) < 2:
        return None
    # The two ends nearly always have values, which spares the count.
    if not math.isfinite(height.item(0) + height.item(-1)) and np.isfinite(height).sum() < 2:
        return None
    return bottom_up(-height if falls else height) == slice(None, None, -1)


def _rays_run_downward(signals: list[Signal]) -> bool:
    """Without impact parameters, the angles give the order."""
    last = signals[-1]
    is_main = last.frequency == levels.CORRECTED and holds_value(last.impact_parameter)
    if is_main or has_values(impact := levels.main_impact(signals)):
        return bool(_runs_downward(last.impact_parameter if is_main else impact))
    told = (_runs_downward(signal.angle, falls=True) for signal in reversed(signals))
    return next((down for down in told if down is not None), False)


def bending(
    signals: list[Signal], overall: float, keep_order: bool = False, /, **columns: Any
) -> Bending:
    """A block of a product's signals and columns.

    They are float64, contiguous and of one length, as a table gives them, and are not checked
    again. `overall` is the profile's confidence, which the levels that hold a value get if they
    have none. With `keep_order` the levels stay as they are, as when a table has put them in order.
    """
    if len(signals) == 1:  # Its arrays serve as they are, with no copy.
        frequency, impact, angle, error = signals[0]
        columns["frequency"] = hertz = np.empty((len(angle), 1))
        hertz.fill(frequency)
        columns["impact_parameter"], columns["angle"] = impact[:, None], angle[:, None]
        columns["error"] = None if error is None else error[:, None]
    else:
        columns.update(zip(Signal._fields, side_by_side(signals), strict=True))
    if columns.get("confidence") is None:
        columns["confidence"] = level_confidence(overall, [signal.angle for signal in signals])
    return making.BENDING.make(columns, not keep_order and _rays_run_downward(signals))


def refractivity(overall: float, keep_order: bool = False, /, **columns: Any) -> Refractivity:
    if columns.get("confidence") is None:
        columns["confidence"] = level_confidence(overall, [columns["value"]])
    down = False if keep_order else _runs_downward(columns["height"])
    if down is None:
        down = _runs_downward(columns["value"], falls=True)
    return making.REFRACTIVITY.make(columns, bool(down))


def meteo(overall: float, keep_order: bool = False, /, **columns: Any) -> Meteo:
    """Background profiles have no heights, and there pressure gives the order."""
    if columns.get("confidence") is None:
        values = [own for name in _METEO_VALUES if (own := columns.get(name)) is not None]
        columns["confidence"] = level_confidence(overall, values) if values else None
    down = False if keep_order else _runs_downward(columns.get("geopotential_height"))
    if down is None:
        down = _runs_downward(columns.get("pressure"), falls=True)
    if down is None:
        down = _runs_downward(columns.get("height"))
    return making.METEO.make(columns, bool(down))


def or_missing(values: Floats | None, length: int) -> Floats:
    return np.full(length, np.nan) if values is None else values


def with_values(occ: Occultation, paths: Iterable[str]) -> set[str]:
    """Those of some attributes that are not wholly missing."""
    return {path for path in paths if has_values(operator.attrgetter(path)(occ))}


def only_phases() -> Error:
    return OnlyPhases(
        "this file holds excess phases only, and no profile; rocodec.read_phase reads it"
    )


def no_phases(needed: str) -> Error:
    return Error(f"this file holds no excess phases; read_phase needs {needed}")


def frame(dataset: Dataset, path: str, default: str) -> Frame:
    stated = dataset.text_attribute("reference_frame", path).upper() or default
    if stated not in ("ECF", "ECEF", "ECI"):
        raise Error(f"variable {path} has reference_frame {stated!r}, expected ECF or ECI")
    return "ECI" if stated == "ECI" else "ECF"


@functools.lru_cache(64)
def origin_of(spelling: str, path: str) -> tuple[float, int] | None:
    """The seconds in a step and the origin's count, from units such as "days since 2000-01-01"."""
    with located(f"variable {path}"):
        if (found := units.time_origin(spelling)) is None:
            return None
        return found[0], timescales.to_count(timescales.from_calendar(found[1], "its units"))


def time_origin(
    dataset: Dataset, path: str, default: np.datetime64, step: float = 1
) -> tuple[float, np.datetime64]:
    """The step and origin of a variable's units, or the given ones if they name no origin."""
    found = origin_of(dataset.text_attribute("units", path), path)
    return (step, default) if found is None else (found[0], timescales.from_count(found[1]))


def calendar_attributes(dataset: Dataset) -> np.datetime64:
    fields = [dataset.number_attribute(name) for name in CALENDAR]
    return timescales.from_calendar(fields, "the attributes year to second")


def flags(bits: Mapping[QualityFlags, bool | None]) -> QualityFlags | None:
    """BUFR cannot mark one flag as unknown, and a clear one would read as a statement."""
    if None in bits.values():
        return None
    return _summed_up(sum(itertools.compress(bits, bits.values())))


@functools.lru_cache(256)
def _summed_up(value: int) -> QualityFlags:
    # Section 4.5.2 of the BUFR specification: the first bit sums up those of the steps.
    return QualityFlags(value | QualityFlags.NON_NOMINAL.value if value & _STEPS else value)


def unknown_code(dataset: Dataset, field: str, name: str, option: str = "") -> dict[str, Any]:
    found = f"no WMO code is known for {name!r}" if name else "the file does not give it"
    remedy = f"{option} or " if option else ""
    advice = f"set it with {remedy}occ.replace({field}=...)"
    dataset.notes.warn(CodeWarning(f"{field} is missing, as {found}; {advice}", field))
    return {}


def receiver(dataset: Dataset, name: str) -> dict[str, Any]:
    satellite = codes.satellite_by_name(name)
    if satellite is None:
        return unknown_code(dataset, "satellite_id", name, "--satellite")
    return {
        "satellite_id": satellite.code,
        "satellite_sub_id": satellite.sub_id,
        "instrument_id": satellite.instrument,
    }


def transmitter(dataset: Dataset, name: str) -> dict[str, Any]:
    known = codes.transmitter_by_name(name)
    if known is None:
        return unknown_code(dataset, "gnss_class", name)
    return {"gnss_class": known[0], "gnss_prn": known[1]}


def processor(dataset: Dataset, name: str) -> dict[str, Any]:
    centre = codes.centre_by_name(name)
    if centre is None:
        return unknown_code(dataset, "centre", name, "--processing-centre")
    return {"centre": centre.code}


def is_band(frequency: float) -> bool:
    """A multiple of 100 MHz names a band, and must never be written as a carrier frequency."""
    return frequency > 0 and frequency % 1e8 == 0


def carrier_or_missing(frequency: float) -> float:
    """What a product's variable for a carrier frequency may hold."""
    return math.nan if is_band(frequency) else frequency


def band_of(frequency: float) -> float:
    """The band of a carrier, as BUFR writes it."""
    if frequency % 1e8 == 0 or not math.isfinite(frequency):
        return frequency
    return BANDS[0] if 1.5e9 <= frequency <= 1.62e9 else round(frequency / 1e8) * 1e8


def carriers(gnss_class: int | None, instrument_id: int | None = None) -> tuple[float, float]:
    """The frequencies of what a product only calls L1 and L2: carriers if known, and else bands.

    Galileo has one carrier in the upper band and several in the lower. BeiDou has several in
    both, and those of GLONASS differ from one satellite to the next.
    """
    if gnss_class in (codes.GNSS_CLASSES["G"], codes.GNSS_CLASSES["J"]):
        return L1, BANDS[1] if instrument_id == EPS_SG_INSTRUMENT else L2
    return L1 if gnss_class == codes.GNSS_CLASSES["E"] else BANDS[0], BANDS[1]


def rinex_carrier(gnss_class: int | None, code: str) -> float | None:
    """The frequency of a RINEX observation code such as "L5Q". None if there is no such signal."""
    code = code.strip().upper()
    if not (2 <= len(code) <= 3 and code[0] in "LCDS"):
        return None
    if gnss_class == codes.GNSS_CLASSES["C"] and code[1:] in ("1I", "1Q"):
        code = "L2I"  # RINEX 3.02 numbered BeiDou's B1I as band 1.
    return _BY_CLASS.get(gnss_class or 0, {}).get(code[1])


def provenance_lost(
    occ: Occultation, holds: Collection[str] = (), carried: tuple[str, ...] = ()
) -> set[str]:
    """What the source held beside the values, and a netCDF writer leaves out.

    `holds` has the fields of `Provenance` that the writer keeps, and "data_category" if it keeps
    that. `carried` has the beginnings of the keys of `Provenance._carried` that it puts back.
    """
    own = occ.provenance
    lost = {name for name in (*PROVENANCE, "methods") if name not in holds and getattr(own, name)}
    if occ.envelope.data_category == AIRBORNE and "data_category" not in holds:
        lost.add("the mark that the receiver is on an aircraft")
    # A key such as "aws._path" is one file's bookkeeping, and no data.
    others = (key for key in own._carried if not key.startswith(carried) and "._" not in key)
    return lost | {*own._left_out, *(_CARRIED_WORDS.get(key, key) for key in others)}


def occultation(dataset: Dataset, main: Block | None, /, **fields: Any) -> Occultation:
    """An occultation from a product's fields, under the rules that hold for every product.

    `main` is the block that the product exists for. It is None if no levels were read.
    """
    increment = fields.get("time_increment")
    if increment is not None and not _INCREMENTS[0] <= increment <= _INCREMENTS[1]:
        _to_reference_time(fields, float(increment))
    centre = codes.centre_by_code(fields.get("centre"))
    if centre and centre.sub_centre and fields.get("envelope") is None:
        fields["envelope"] = Envelope(centre=centre.code, sub_centre=centre.sub_centre)
    for name, (_, _, coordinates) in _BLOCKS.items():
        if (block := fields.get(name)) is None:
            continue
        is_placed = False
        for coordinate in coordinates:
            if (heights := getattr(block, coordinate)) is not None:
                is_placed = is_placed or holds_value(heights)
                # Two heights may round to 0 m, but no impact parameter comes near it.
                zeros.refuse_run(heights, f"{name}.{coordinate}", 1 if name == "bending" else 3)
        if not is_placed and main and _needs_heights(block, name, fields.get("quality")):
            what = "impact parameter" if name == "bending" else f"height for its {name}"
            _mark_empty(dataset, name, what, fields)
    if main is not None and not _has_main_values(fields.get(main), main):
        what = {"bending": "corrected bending angle", "meteo": "temperature"}.get(main, main)
        _mark_empty(dataset, main, what, fields)
    return making.occultation(fields)


def _to_reference_time(fields: dict[str, Any], increment: float) -> None:
    """Give the time of the geometry itself, since BUFR cannot hold so long an increment."""
    start = fields.get("time")
    if start is not None and not np.isnat(start) and abs(increment) < 86400:
        fields["time"] = timescales.after(start, increment, "the time increment")
        fields["time_significance"], fields["time_increment"] = NOMINAL_TIME, 0.0


def _has_main_values(block: Bending | Refractivity | Meteo | None, name: Block) -> bool:
    if not isinstance(block, Bending):
        return block is not None and holds_value(getattr(block, _BLOCKS[name][0]))
    # Most profiles have a corrected angle last on their middle level, which spares the search.
    angle, middle = block.angle, (len(block.angle) // 2, -1)
    if angle.size and block.frequency.item(middle) == 0 and not math.isnan(angle.item(middle)):
        return True
    return has_values(angle[block.frequency == 0])


def _needs_heights(block: Bending | Refractivity | Meteo, name: Block, quality: int | None) -> bool:
    """A block with values does, but a background's meteo may lie on pressures."""
    if isinstance(block, Meteo) and QualityFlags.BACKGROUND & (quality or 0):
        return has_values(block.temperature) and not has_values(block.pressure)
    return _has_main_values(block, name)


def _mark_empty(dataset: Dataset, main: Block, what: str, fields: dict[str, Any]) -> None:
    """Keep a profile whose main variable or coordinate holds nothing, but never as nominal."""
    dataset.notes.warn(f"the profile has no {what} on any level; it is kept, and is not nominal")
    quality = fields.get("quality")
    if quality is None or not quality & QualityFlags.NON_NOMINAL:
        fields["confidence"] = 0.0
        if quality is not None:
            fields["quality"] = quality | QualityFlags.NON_NOMINAL | _BLOCKS[main][1]
