"""Reads levels 2a and 2b: as the archive's documentation gives them, and versions 1.1 and 2.0."""

import math
from collections.abc import Iterator

import numpy as np

from rocodec._errors import Error
from rocodec._formats import screen
from rocodec._formats.attributes import reference_frame
from rocodec._formats.batching import to_batch
from rocodec._formats.blocks import (
    BlockName,
    bending_columns,
    meteo_columns,
    or_missing,
    refractivity_columns,
)
from rocodec._formats.gate import Fields, apply_rules
from rocodec._formats.header_codes import LIMB_SOUNDING, NOMINAL_TIME, START_OF_PHENOMENON
from rocodec._formats.netcdf import Dataset, Values
from rocodec._formats.options import ReadOptions
from rocodec._formats.phases import only_phases
from rocodec._model.batch import Batch
from rocodec._model.blocks import POSITION
from rocodec._model.coerce import Floats
from rocodec._model.provenance import ANALYSED, ONLY_ANALYSED, Provenance
from rocodec._profiles import physics
from rocodec._profiles.levels import CORRECTED, Brackets, Signal

from . import origin, quality, signal_frequencies
from .rays import Earth, paired
from .tables import MOIST, PHASE, Layout

_UCAR, _ROM_SAF = 60, 94
#: The scalars that the model has no place for, each with the value that need not be carried.
_SCALARS = {
    "aws.duct_impact_height": math.nan,
    "aws.duct_altitude": math.nan,
    "aws.equatorial_radius": physics.EQUATORIAL_RADIUS,
    "aws.polar_radius": physics.POLAR_RADIUS,
}
#: A file has a profile if one of these holds a value.
_VALUES = (
    "bending.angle",
    "raw_angle",
    "refractivity.value",
    "meteo.pressure",
    "meteo.temperature",
)


def read(dataset: Dataset, options: ReadOptions) -> Iterator[Batch]:
    layout = Layout.of(dataset)
    if layout.kind == PHASE:
        raise only_phases()
    table = layout.read if options.beyond_bufr else layout.for_bufr
    if not options.levels:
        table = layout.header
    found = screen.as_stored(dataset, table)
    screen.clean(dataset, table, found, is_rounded=_is_written_by_rocodec(found))
    screen.turn_upward(table, found)
    fields = {
        **origin.read_identity(dataset, found),
        **quality.read_header(found, layout.kind),
        "product_type": LIMB_SOUNDING,
        "time": origin.read_time(dataset, found, layout),
        "latitude": found["latitude"],
        "longitude": found["longitude"],
    }
    fields |= _meaning_of_time(found, fields)
    main = None
    if options.levels:
        is_moist = layout.kind == MOIST
        fields |= _moist(found, fields) if is_moist else _dry(dataset, found, layout, fields)
        main = _main_block(found, fields)
    if options.beyond_bufr:
        fields["provenance"] = _provenance(found, layout.kind, fields)
    elif _is_analysed(found, layout.kind, fields):
        fields["provenance"] = ONLY_ANALYSED
    apply_rules(dataset, fields, main)
    yield to_batch(dataset, [fields])


def _is_written_by_rocodec(found: Values) -> bool:
    """Whether a file says so, or has no attribute for the licence, as the first release's."""
    return found["licence"] is None or bool(found["converted_by"])


def _is_from_rom_saf(found: Values, fields: Fields) -> bool:
    """Whether the archive made the file from one of the ROM SAF's."""
    return fields.get("centre") == _ROM_SAF and not _is_written_by_rocodec(found)


def _meaning_of_time(found: Values, fields: Fields) -> Fields:
    if (stated := found.held("time_significance")) is not None:
        return {"time_significance": stated}
    if _is_from_rom_saf(found, fields):
        return {"time_significance": NOMINAL_TIME, "time_increment": 0.0}
    return {"time_significance": START_OF_PHENOMENON}


def _main_block(found: Values, fields: Fields) -> BlockName | None:
    """The block without whose values the profile is not nominal."""
    # rocodec writes whatever it is given, such as raw angles alone, and states the flags itself.
    if found["converted_by"] and any(key in found and key not in found.empty for key in _VALUES):
        return None
    if "meteo" in fields:
        return "meteo"
    return "bending" if "bending" in fields else "refractivity"


def _is_analysed(found: Values, kind: str, fields: Fields) -> bool:
    """Whether the refractivity is partly a forecast, as in level 2b of UCAR and the ROM SAF."""
    is_known_for_it = fields.get("centre") == _UCAR or _is_from_rom_saf(found, fields)
    analysed = found.held("analysed") or (kind == MOIST and is_known_for_it)
    return bool(analysed) and "refractivity" in fields


def _provenance(found: Values, kind: str, fields: Fields) -> Provenance:
    carried: dict[str, float | str] = {
        key: value
        for key, usual in _SCALARS.items()
        if key in found and key not in found.empty and not abs((value := found[key]) - usual) < 0.01
    }
    if all(found.held(f"{part}.confidence") is None for part in ("meteo", "refractivity", "ray")):
        carried[origin.bookkeeping_key(kind, "no_quality")] = 1.0
    if _is_analysed(found, kind, fields):
        carried[ANALYSED] = 1.0
    if "raw_angle" in found.empty and (stated := found.held("bending.frequency")) is not None:
        carried[signal_frequencies.CARRIED] = " ".join(map(repr, stated.tolist()))
    left_out = []
    if found.held("orientation") is not None:
        left_out.append("the orientation of level 2b")
    if "bending" not in fields and found.held("bending.latitude") is not None:
        left_out.append("the positions of refractivity levels that have no rays")
    return origin.read_provenance(found, kind, carried, left_out)


def _moist(found: Values, header: Fields) -> Fields:
    overall, confidence = header["confidence"], quality.read_levels(found.held("meteo.confidence"))
    height, geopotential = found.held("meteo.height"), found["meteo.geopotential_height"]
    pressure, value = found["meteo.pressure"], found.held("refractivity.value")
    if "meteo.geopotential_height" in found.empty or (height is None and value is not None):
        height, geopotential = physics.both_heights(height, geopotential, header["latitude"])
    blocks: Fields = {
        "meteo": meteo_columns(
            overall,
            geopotential_height=geopotential,
            height=height,
            pressure=pressure,
            temperature=found["meteo.temperature"],
            specific_humidity=physics.specific_humidity(found["vapour_pressure"], pressure),
            confidence=confidence,
        )
    }
    if value is not None:
        if found["refractivity.confidence"] is not None:
            confidence = quality.read_levels(found["refractivity.confidence"])
        # Each block gets arrays of its own, so that an edit to one leaves the other alone.
        blocks["refractivity"] = refractivity_columns(
            overall,
            height=height.copy(),
            value=value,
            confidence=None if confidence is None else confidence.copy(),
        )
    return blocks


def _dry(dataset: Dataset, found: Values, layout: Layout, header: Fields) -> Fields:
    centre = found.held("centre_of_curvature")
    path = layout.table["centre_of_curvature"].path
    if centre is not None and reference_frame(dataset, path, "ECF") == "ECI":
        centre = physics.earth_fixed(centre, header["longitude"])
    fields: Fields = {
        name: math.nan if name in found.empty else found[name]
        for name in ("radius_of_curvature", "undulation")
    }
    earth = Earth(fields["radius_of_curvature"], centre, header["latitude"], fields["undulation"])
    fields["centre_of_curvature"] = centre

    overall = header["confidence"]
    confidence = quality.read_levels(found.held("refractivity.confidence"))
    if not {"refractivity.height", "refractivity.value"} <= found.empty:
        extras = ("geopotential_height", "dry_pressure", "dry_temperature")
        fields["refractivity"] = refractivity_columns(
            overall,
            height=found["refractivity.height"],
            value=found["refractivity.value"],
            confidence=confidence,
            **{name: found.held(f"refractivity.{name}") for name in extras},
        )
    if len(found["bending.impact_parameter"]):
        fields["bending"] = bending_columns(
            _signals(found, layout),
            overall,
            optimised_angle=found.held("bending.optimised_angle"),
            **_on_rays(found, confidence, earth),
        )
    rays, levels = found.get("ray.index"), found.get("level.index")
    if rays is not None and levels is not None and {"bending", "refractivity"} <= fields.keys():
        blocks = paired(fields["bending"], rays, fields["refractivity"], levels)
        fields["bending"], fields["refractivity"] = blocks
    return fields


def _on_rays(found: Values, confidence: Floats | None, earth: Earth) -> dict[str, Floats | None]:
    """The position and confidence of each ray."""
    stated = {}
    if found["ray.confidence"] is not None:
        stated["confidence"] = quality.read_levels(found.held("ray.confidence"))
    if found.get("ray.latitude") is not None:
        return stated | {name: found[f"ray.{name}"] for name in POSITION}
    impact, height = found["bending.impact_parameter"], found["refractivity.height"]
    position = {name: or_missing(found[f"bending.{name}"], len(height)) for name in POSITION}
    refractivity = found["refractivity.value"]
    if earth.one_to_one(height, refractivity, impact):
        return {
            **position,
            "confidence": None if confidence is None else confidence.copy(),
        } | stated
    brackets = Brackets(earth.rays_through(height, refractivity), impact)
    least = None if confidence is None else brackets.least(confidence)
    return {**brackets.position(**position), "confidence": least} | stated


def _signals(found: Values, layout: Layout) -> list[Signal]:
    impact, raw = found["bending.impact_parameter"], found.held("raw_angle")
    corrected = Signal(CORRECTED, impact, found["bending.angle"], found.get("bending.error"))
    if raw is None:
        return [corrected]
    path = layout.table["bending.frequency"].path
    if found["bending.frequency"] is None:
        raise Error(f"variable {path} is missing")
    frequencies = signal_frequencies.read(found["bending.frequency"], found["bands"])
    if not np.all(frequencies):
        raise Error(f"variable {path} is 0, so a raw angle would be taken for the corrected one")
    highest_first = np.argsort(-frequencies, kind="stable")
    return [*(Signal(frequencies[i], impact, raw[:, i]) for i in highest_first), corrected]
