"""The rules for a sounding whose fields a reader has gathered from what `screen.py` let pass."""

import functools
import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rocodec._model import coerce, timescales
from rocodec._model.envelope import Envelope, usual_sub_centre
from rocodec._model.fitting import MOST_CODE
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import CODES
from rocodec._profiles.levels import CORRECTED, has_values

from .blocks import BlockColumns, BlockName
from .header_codes import NOMINAL_TIME
from .netcdf import Dataset

#: One sounding as a reader gathers it, under the names and in the types that `Occultation` has,
#: except that each block of levels is `BlockColumns`. What is absent or None is missing.
Fields: TypeAlias = dict[str, Any]

#: The least and the most seconds that BUFR's time increment holds.
_INCREMENTS = (-4.096, 258.046)


class _Block(NamedTuple):
    #: What a warning calls the block's main variable, and what it calls the coordinate.
    values_in_words: str
    coordinate_in_words: str
    #: The columns that can say where the levels are.
    coordinates: tuple[str, ...]
    flag: QualityFlags


_BLOCKS: dict[BlockName, _Block] = {
    "bending": _Block(
        values_in_words="corrected bending angle",
        coordinate_in_words="impact parameter",
        coordinates=("impact_parameter",),
        flag=QualityFlags.BENDING_NON_NOMINAL,
    ),
    "refractivity": _Block(
        values_in_words="refractivity",
        coordinate_in_words="height for its refractivity",
        coordinates=("height",),
        flag=QualityFlags.REFRACTIVITY_NON_NOMINAL,
    ),
    "meteo": _Block(
        values_in_words="temperature",
        coordinate_in_words="height for its meteo",
        coordinates=("geopotential_height", "height"),
        flag=QualityFlags.METEO_NON_NOMINAL,
    ),
}


def apply_rules(dataset: Dataset, fields: Fields, main: BlockName | None) -> None:
    """Amends a sounding's fields in place under the rules for every product, or refuses them.

    `main` is the block that the product exists for. It is None if no levels were read.
    """
    increment = fields.get("time_increment")
    if increment is not None and (increment < _INCREMENTS[0] or increment > _INCREMENTS[1]):
        _to_reference_time(fields, float(increment))
    centre = fields.get("centre")
    if centre and fields.get("envelope") is None and (sub_centre := usual_sub_centre(centre)):
        fields["envelope"] = _sent_by(centre, sub_centre)
    for name, rules in _BLOCKS.items():
        if (block := fields.get(name)) is None:
            continue
        is_placed = any(has_values(block.get(coordinate)) for coordinate in rules.coordinates)
        if not is_placed and main and _needs_heights(block, name, fields.get("quality")):
            _mark_empty(dataset, fields, rules.coordinate_in_words, rules.flag)
    if main is not None and not _has_main_values(fields.get(main), main):
        _mark_empty(dataset, fields, _BLOCKS[main].values_in_words, _BLOCKS[main].flag)
    _make_codes_whole(fields)


def _make_codes_whole(fields: Fields) -> None:
    """Turns each code into an integer or None, and refuses one that has a fraction."""
    for name in CODES:
        code = fields.get(name)
        if code is not None and not (isinstance(code, int) and 0 <= code <= MOST_CODE):
            fields[name] = coerce.code(code, name)


@functools.lru_cache(16)
def _sent_by(centre: int, sub_centre: int) -> Envelope:
    return Envelope(centre=centre, sub_centre=sub_centre)


def _to_reference_time(fields: Fields, increment: float) -> None:
    """Gives the time of the geometry itself, since BUFR cannot hold so long an increment."""
    start = fields.get("time")
    if start is not None and not np.isnat(start):
        fields["time"] = timescales.after(start, increment, "the time increment")
        fields["time_significance"], fields["time_increment"] = NOMINAL_TIME, 0.0


def _has_main_values(block: BlockColumns | None, name: BlockName) -> bool:
    if block is None:
        return False
    if name != "bending":
        return has_values(block.get("value" if name == "refractivity" else "temperature"))
    angle, frequency = block["angle"], block["frequency"]
    # Most profiles have a corrected angle last on their middle level, which spares the search.
    middle = len(angle) // 2, -1
    if angle.size and frequency.item(middle) == CORRECTED and not math.isnan(angle.item(middle)):
        return True
    return has_values(angle[frequency == CORRECTED])


def _needs_heights(block: BlockColumns, name: BlockName, quality: int | None) -> bool:
    """Whether the block has values to place. A background's meteo may lie on pressures."""
    if name == "meteo" and QualityFlags.BACKGROUND & (quality or 0):
        return has_values(block.get("temperature")) and not has_values(block.get("pressure"))
    return _has_main_values(block, name)


def _mark_empty(dataset: Dataset, fields: Fields, what: str, flag: QualityFlags) -> None:
    """Marks as not nominal a profile whose main variable or coordinate holds nothing."""
    dataset.notes.warn(f"the profile has no {what} on any level; it is kept, and is not nominal")
    quality = fields.get("quality")
    if quality is None or not quality & QualityFlags.NON_NOMINAL:
        fields["confidence"] = 0.0
        if quality is not None:
            fields["quality"] = quality | QualityFlags.NON_NOMINAL | flag
