"""Operations on levels that readers, writers and thinning share."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._files import limits
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS, Bending, occupied
from rocodec._model.coerce import Floats
from rocodec._native import LevelBrackets, LevelRows, heights_fall

CORRECTED = 0.0


class Signal(NamedTuple):
    frequency: float
    impact_parameter: Floats
    angle: Floats
    error: Floats | None = None


def bottom_up(height: Floats) -> slice:
    """The slice that puts levels in rising order.

    It only ever reverses: real heights are not always monotonic, and sorting would hide that.
    Most of the steps decide, so one wrong height at an end does not turn a profile over.
    """
    return slice(None, None, -1 if heights_fall(np.asarray(height, np.float64)) else 1)


def turned_upward(batch: Batch) -> Batch:
    """Gives the same rows, with each block reversed that runs from the top down."""
    heights = {
        "bending": batch.bending.corrected.impact_parameter,
        "refractivity": batch.refractivity.height,
        "meteo": batch.meteo.geopotential_height,
    }
    falling = {
        (row, block)
        for block, height in heights.items()
        for row, (start, stop) in enumerate(pairwise(getattr(batch, block).offsets.tolist()))
        if heights_fall(height[start:stop])
    }
    if not falling:
        return batch
    occs = list(batch)
    for row, name in falling:
        block = getattr(occs[row], name)
        turned = block.replace(**take(block._values(), slice(None, None, -1)))
        occs[row] = occs[row].replace(**{name: turned})
    return Batch(occs)


def take(columns: Mapping[str, Any], levels: Any) -> dict[str, Any]:
    """Some levels of the columns that are present, each in contiguous memory."""
    return {n: np.ascontiguousarray(c[levels]) for n, c in columns.items() if c is not None}


def has_values(values: Any) -> bool:
    if values is None or not (array := np.asarray(values)).size:
        return False
    # The middle of a profile nearly always has a value, which spares a look at the rest.
    return not (math.isnan(array.item(array.size // 2)) and np.isnan(array).all())


def signals_of(bending: Bending) -> list[Signal]:
    """The signals as whole profiles, told apart by frequency and by their order within one."""
    frequency, mask = bending.frequency, occupied(bending.signal_count, bending.angle.shape[1])
    columns = bending.impact_parameter, bending.angle, bending.error
    if mask.all() and (frequency == frequency[:1]).all():
        return [Signal(f, *(c[:, i] for c in columns)) for i, f in enumerate(frequency[:1].ravel())]
    limits.check_padded(
        _signal_count(frequency, mask) * len(bending), int(mask.sum()), "the signals"
    )
    signals = []
    levels = np.arange(len(bending))
    for hertz in np.unique(frequency[mask])[::-1]:
        left = mask & (np.isnan(frequency) if np.isnan(hertz) else frequency == hertz)
        while left.any():
            found, place = left.any(axis=1), left.argmax(axis=1)
            signals.append(
                Signal(hertz, *(np.where(found, c[levels, place], np.nan) for c in columns))
            )
            left[levels, place] = False
    return signals


def _signal_count(frequency: Floats, mask: NDArray[np.bool_]) -> int:
    """Counts each frequency as often as it occurs on the level that has it most."""
    distinct, which = np.unique(frequency[mask], return_inverse=True)
    pairs, repeats = np.unique(mask.nonzero()[0] * len(distinct) + which, return_counts=True)
    most = np.zeros(len(distinct), int)
    np.maximum.at(most, pairs % len(distinct), repeats)
    return int(most.sum())


def main_impact(signals: list[Signal]) -> Floats:
    """The impact parameters that stand for the levels: the corrected signal's, if it has any."""
    ranked = sorted(
        signals, key=lambda s: (not has_values(s.impact_parameter), s.frequency != CORRECTED)
    )
    return ranked[0].impact_parameter


class Brackets(LevelBrackets):
    """For each target, the two levels around it. Nothing is extrapolated, and no gap is bridged.

    `Brackets(heights, targets)` takes a profile that runs either way. Heights that are out of line
    are passed over, and where heights fold back, the branch above the fold counts. The methods
    `linear`, `exponential`, `least` and `circular` each bring a column to the targets.
    """

    def position(self, latitude: Floats, longitude: Floats, azimuth: Floats) -> dict[str, Floats]:
        return {
            "latitude": self.linear(latitude),
            "longitude": self.circular(longitude, -180),
            "azimuth": self.circular(azimuth, 0),
        }


def without_levels(batch: Batch, *blocks: str) -> Batch:
    """The same rows, with the named blocks empty."""
    emptied = {}
    for block in blocks:
        columns, extras = vars(getattr(batch, block)), BLOCKS[block]._EXTRAS
        empty = {n: None if n in extras else np.empty(0, c.dtype) for n, c in columns.items()}
        empty |= {n: np.zeros_like(c) for n, c in columns.items() if n.endswith("offsets")}
        emptied[block] = getattr(batch, block)._replace(**empty)
    return batch._replace(**emptied)


def level_rows(batch: Batch) -> LevelRows:
    """A batch's levels, as the core takes them."""
    blocks = vars(batch.bending), vars(batch.refractivity), vars(batch.meteo)
    return LevelRows(batch.radius_of_curvature, batch.undulation, *blocks)
