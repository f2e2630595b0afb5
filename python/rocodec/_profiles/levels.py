"""Operations on levels that readers, writers and thinning share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._model.blocks import Bending, occupied
from rocodec._model.coerce import Floats

CORRECTED = 0.0
#: An interval is a gap if it is this many times the median of those around it, and over 100 m.
_GAP_RATIO, _GAP_METRES = 5, 100


class Signal(NamedTuple):
    frequency: float
    impact_parameter: Floats
    angle: Floats
    error: Floats | None = None


def bottom_up(height: Floats) -> slice:
    """The slice that puts levels in rising order.

    It only ever reverses: real heights are not always monotonic, and sorting would hide that.
    """
    known = height[np.isfinite(height)]
    return slice(None, None, -1 if len(known) > 1 and known[0] > known[-1] else 1)


def take(columns: Mapping[str, Any], levels: Any) -> dict[str, Any]:
    """Some levels of the columns that are present, each in contiguous memory."""
    return {n: np.ascontiguousarray(c[levels]) for n, c in columns.items() if c is not None}


def has_values(values: Any) -> bool:
    return values is not None and not np.isnan(values).all()


def signals_of(bending: Bending) -> list[Signal]:
    """The signals as whole profiles, told apart by frequency and by their order within one."""
    frequency, mask = bending.frequency, occupied(bending.signal_count, bending.angle.shape[1])
    columns = bending.impact_parameter, bending.angle, bending.error
    if mask.all() and (frequency == frequency[:1]).all():
        return [Signal(f, *(c[:, i] for c in columns)) for i, f in enumerate(frequency[:1].ravel())]
    signals = []
    levels = np.arange(len(bending))
    for own in np.unique(frequency[mask])[::-1]:
        left = mask & (np.isnan(frequency) if np.isnan(own) else frequency == own)
        while left.any():
            found, place = left.any(axis=1), left.argmax(axis=1)
            signals.append(
                Signal(own, *(np.where(found, c[levels, place], np.nan) for c in columns))
            )
            left[levels, place] = False
    return signals


def join_signals(signals: list[Signal]) -> dict[str, Floats]:
    """The signal arrays of a `Bending`."""
    levels = len(signals[0].angle)
    missing = np.full(levels, np.nan)
    return {
        "frequency": np.tile([signal.frequency for signal in signals], (levels, 1)),
        "impact_parameter": np.column_stack([signal.impact_parameter for signal in signals]),
        "angle": np.column_stack([signal.angle for signal in signals]),
        "error": np.column_stack([missing if s.error is None else s.error for s in signals]),
    }


def main_impact(signals: list[Signal]) -> Floats:
    """The impact parameters that stand for the levels: the corrected signal's, if it has any."""
    ranked = sorted(
        signals, key=lambda s: (not has_values(s.impact_parameter), s.frequency != CORRECTED)
    )
    return ranked[0].impact_parameter


class Brackets:
    """For each target, the two levels around it. Nothing is extrapolated, and no gap is bridged.

    Where heights fold back, the branch above the fold counts.
    """

    def __init__(self, height: Floats, targets: Floats) -> None:
        self.height = height
        order = np.arange(len(height))[bottom_up(height)]
        ordered = np.where(np.isfinite(height[order]), height[order], np.inf)
        lowest_above = np.append(np.minimum.accumulate(ordered[::-1])[::-1][1:], np.inf)
        kept = np.flatnonzero(ordered < lowest_above[: len(ordered)])
        self.found: NDArray[np.bool_] = np.zeros(len(targets), bool)
        self.low = self.high = np.zeros(len(targets), np.intp)
        self.weight: Floats = np.zeros(len(targets))
        if not len(kept):
            return
        rising = ordered[kept]
        # A target within a micrometre of a level is that level, whatever lies beside it.
        low = np.clip(np.searchsorted(rising, targets + 1e-6) - 1, 0, len(kept) - 1)
        exact = abs(rising[low] - targets) <= 1e-6
        high = np.where(exact, low, np.minimum(low + 1, len(kept) - 1))
        span = rising[high] - rising[low]
        self.found = exact | ((rising[low] < targets) & (targets < rising[high]))

        holes = np.cumsum(np.isinf(ordered))
        around = np.diff(rising[np.clip(low[:, None] + np.arange(-5, 7), 0, len(kept) - 1)])
        around.sort()
        # Past the profile's ends the intervals are 0, and do not count.
        median = around[np.arange(len(low)), np.minimum((10 + (around == 0).sum(axis=1)) // 2, 10)]
        self.found &= holes[kept[low]] == holes[kept[high]]
        self.found &= span <= np.maximum(_GAP_RATIO * median, _GAP_METRES)
        self.low, self.high = order[kept[low]], order[kept[high]]
        np.divide(targets - rising[low], span, self.weight, where=self.found & ~exact)

    def ends(self, values: Floats) -> tuple[Floats, Floats]:
        if not len(values):
            return (np.full(len(self.found), np.nan),) * 2
        return np.where(self.found, values[self.low], np.nan), values[self.high]

    def between(self, low: Floats, high: Floats, *, log: bool = False) -> Floats:
        """With `log`, exponentially where both ends are above zero, and else linearly."""
        with np.errstate(all="ignore"):
            linear = low + self.weight * (high - low)
            if not log:
                return linear
            return np.where((low > 0) & (high > 0), low * (high / low) ** self.weight, linear)

    def linear(self, values: Floats) -> Floats:
        return self.between(*self.ends(values))

    def least(self, values: Floats) -> Floats:
        return np.minimum(*self.ends(values))

    def circular(self, degrees: Floats, start: float) -> Floats:
        """The short way round, to angles from `start` to `start` + 360."""
        low, high = self.ends(degrees)
        with np.errstate(invalid="ignore"):
            return (self.between(low, low + (high - low + 180) % 360 - 180) - start) % 360 + start

    def position(self, latitude: Floats, longitude: Floats, azimuth: Floats) -> dict[str, Floats]:
        return {
            "latitude": self.linear(latitude),
            "longitude": self.circular(longitude, -180),
            "azimuth": self.circular(azimuth, 0),
        }
