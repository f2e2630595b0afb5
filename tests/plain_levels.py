"""Thinning in NumPy, which the tests hold the core against. It is written to be plain, not fast."""

from collections import Counter, namedtuple

import numpy as np

from rocodec import Bending, Refractivity

ROUNDING, BUFR_STEP = 1e-6, 0.1 + 1e-6
Signal = namedtuple("Signal", ["frequency", "impact_parameter", "angle", "error"])


def longest_rising(heights):
    """The places of a longest rising subsequence, with the latest members, by trying every pair."""
    lengths = np.zeros(len(heights), int)
    for place, height in enumerate(heights):
        lengths[place] = 1 + lengths[:place][heights[:place] < height].max(initial=0)
    places, end = [], len(heights)
    for length in range(lengths.max(initial=0), 0, -1):
        places.append(end := np.flatnonzero(lengths[:end] == length)[-1])
    return set(places)


def rising_levels(height):
    levels = np.flatnonzero(np.isfinite(height))
    balance = np.sign(np.diff(height[levels])).sum()
    if balance < 0 or (balance == 0 and len(levels) and height[levels[0]] > height[levels[-1]]):
        levels = levels[::-1]
    longest, kept = longest_rising(height[levels]), []
    for place, level in reversed(list(enumerate(levels))):
        drop = height[kept[-1]] - height[level] if kept else np.inf
        step = height[kept[-2]] - height[kept[-1]] if len(kept) > 1 else 0
        if drop > 0 and (place in longest or drop <= 2 * step):
            kept.append(level)
    return np.array(kept[::-1], int)


class Brackets:
    def __init__(self, height, targets, reach=BUFR_STEP):
        self.height, self.targets = height, targets
        kept = rising_levels(height)
        self.found = self.near = np.zeros(len(targets), bool)
        self.low = self.high = self.nearest = np.zeros(len(targets), int)
        self.weight = np.zeros(len(targets))
        self.at_levels = self.keeps_all = False
        if not len(kept):
            return
        rising = height[kept]
        low = np.clip(np.searchsorted(rising, targets + ROUNDING) - 1, 0, len(kept) - 1)
        high = np.minimum(low + 1, len(kept) - 1)
        up, down, span = targets - rising[low], rising[high] - targets, rising[high] - rising[low]

        around = np.diff(rising[np.clip(low[:, None] + np.arange(-5, 7), 0, len(kept) - 1)])
        around.sort()
        # Past the profile's ends the intervals are 0, and do not count.
        median = around[np.arange(len(low)), np.minimum((10 + (around == 0).sum(axis=1)) // 2, 10)]
        holes = np.cumsum(~np.isfinite(height))
        inside = (up > ROUNDING) & (down > 0) & (holes[kept[low]] == holes[kept[high]])
        inside &= span <= np.maximum(5 * median, 100)

        self.near = np.minimum(abs(up), abs(down)) <= reach
        self.nearest = kept[np.where(abs(up) <= abs(down), low, high)]
        self.found = inside | self.near
        self.at_levels = 2 * self.near.sum() > self.found.sum()
        self.keeps_all = self.at_levels and self.near.sum() >= len(kept)
        between = inside & ~(self.near & self.at_levels)
        self.low, self.high = (np.where(between, kept[end], self.nearest) for end in (low, high))
        np.divide(up, span, self.weight, where=between)

    def _finish(self, values, result):
        result = np.where(self.near & np.isnan(result), values[self.nearest], result)
        return np.where(self.found, result, np.nan)

    def interpolated(self, values, log=False, ends=None):
        low, high = ends or (values[self.low], values[self.high])
        with np.errstate(all="ignore"):
            linear = low + self.weight * (high - low)
            exponential = low * (high / low) ** self.weight
        return self._finish(values, np.where(log & (low > 0) & (high > 0), exponential, linear))

    def least(self, values):
        return self._finish(values, np.minimum(values[self.low], values[self.high]))

    def circular(self, degrees, start):
        low, high = degrees[self.low], degrees[self.high]
        unwrapped = low + (high - low + 180) % 360 - 180
        return self._finish(degrees, (low + self.weight * (unwrapped - low) - start) % 360 + start)

    def measured(self, values, method, exponential=True):
        log = exponential and not method.endswith("LIN")
        if "SG" not in method or self.keeps_all:
            return self.interpolated(values, log)
        adaptive = method.startswith("A") and len(self.targets) > 1
        widths = np.gradient(self.targets) if adaptive else np.zeros(len(self.targets))
        ends = [
            np.array([self._smoothed(values, *pair, log) for pair in zip(end, widths, strict=True)])
            for end in (self.low, self.high)
        ]
        return self.interpolated(values, log, ends)

    def _smoothed(self, values, centre, width, log):
        """The value at one level of a polynomial that NumPy fits to the levels around it."""
        height, raw = self.height, values[centre]
        room = min(centre, len(height) - 1 - centre)
        if not room:
            return raw
        with np.errstate(all="ignore"):
            spacing = abs(height[centre + 1] - height[centre - 1]) / 2
            half = min(int(np.clip(np.nan_to_num(width / spacing / 2), 1, 50)), room)
            window = slice(centre - half, centre + half + 1)
            x, y = (height[window] - height[centre]) / (spacing * half), values[window]
        if not (np.isfinite([x, y]).all() and abs(x.mean()) <= 0.3 and abs(x).max() <= 3):
            return raw
        powers = np.vander(x, min(half, 2) + 1)
        if log and (y > 0).all():
            return np.exp(np.linalg.lstsq(powers, np.log(y), rcond=None)[0][-1])
        return np.linalg.lstsq(powers, y, rcond=None)[0][-1]


def signals_of(block):
    """Each signal as a whole profile.

    They keep their order if all levels agree on it, and else go by falling frequency.
    """
    profiles = {}
    for level, count in enumerate(block.signal_count):
        seen = Counter()
        for place in range(count):
            # A missing frequency comes first, and unlike NaN infinity equals itself.
            frequency = np.nan_to_num(block.frequency[level, place], nan=np.inf)
            seen[frequency] += 1
            key = -frequency, seen[frequency]
            if key not in profiles:
                profiles[key] = Signal(
                    block.frequency[level, place], *np.full((3, len(block)), np.nan)
                )
            for name in ("impact_parameter", "angle", "error"):
                getattr(profiles[key], name)[level] = getattr(block, name)[level, place]
    levels_agree = (block.frequency == block.frequency[:1]).all()
    return [profiles[key] for key in (profiles if levels_agree else sorted(profiles))]


def main_impact(signals):
    """The impact parameters of the corrected signal, or else of the first that has any."""
    placed = [signal for signal in signals if not np.isnan(signal.impact_parameter).all()]
    corrected = [signal for signal in placed if signal.frequency == 0]
    return (corrected or placed or signals)[0].impact_parameter


def bending(occ, heights, method):
    """The bending angles at some impact heights."""
    block, targets = occ.bending, heights + occ.radius_of_curvature
    signals, thinned = signals_of(block), []
    for frequency, impact, angle, error in signals:
        to = Brackets(impact, targets)
        where = np.where(to.near & to.at_levels, impact[to.nearest], targets)
        thinned.append(Signal(frequency, where, to.measured(angle, method), to.interpolated(error)))
    main, optimised = Brackets(main_impact(signals), targets), block.optimised_angle
    return Bending(
        **join_signals(thinned),
        latitude=main.interpolated(block.latitude),
        longitude=main.circular(block.longitude, -180),
        azimuth=main.circular(block.azimuth, 0),
        confidence=main.least(block.confidence),
        optimised_angle=None if optimised is None else main.measured(optimised, method),
    )


def refractivity(occ, heights, method):
    """Refractivity at the tangent points of some rays, where it has levels of its own."""
    block, radius = occ.refractivity, occ.radius_of_curvature
    geoid = radius + np.nan_to_num(occ.undulation)
    rays = (1 + 1e-6 * block.value) * (block.height + geoid)
    targets = Brackets(rays, heights + radius).interpolated(block.height)
    to = Brackets(block.height, targets, ROUNDING)
    return Refractivity(
        height=targets,
        value=to.measured(block.value, method),
        error=to.interpolated(block.error),
        confidence=to.least(block.confidence),
        geopotential_height=to.interpolated(block.geopotential_height),
        dry_temperature=to.measured(block.dry_temperature, method, exponential=False),
        dry_pressure=to.measured(block.dry_pressure, method),
    )


def join_signals(signals):
    """The signal arrays of a `Bending`."""
    shape = len(signals[0].angle), len(signals)
    joined = {name: np.empty(shape) for name in Signal._fields}
    for place, signal in enumerate(signals):
        for column, values in zip(joined.values(), signal, strict=True):
            column[:, place] = np.nan if values is None else values
    return joined
