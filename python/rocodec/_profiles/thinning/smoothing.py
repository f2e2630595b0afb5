"""Savitzky-Golay smoothing, fitted in height, since real levels are not evenly spaced."""

import numpy as np
from numpy.typing import NDArray

from rocodec._model.coerce import Floats
from rocodec._profiles.levels import Brackets

#: The most levels on each side of the one that is smoothed.
_MOST = 50


class Smoother:
    """Smooths the levels at the ends of some brackets, and no others.

    Three levels are fitted with a line, and more with a parabola. A level whose window is cut by
    an end, a gap or a missing value stays as it is.
    """

    def __init__(self, brackets: Brackets, targets: Floats, *, adaptive: bool) -> None:
        self._brackets = brackets
        height = brackets.height
        centres = np.concatenate([brackets.low, brackets.high])
        half: NDArray[np.intp] = np.ones(len(centres), np.intp)
        before, after = (height[np.clip(centres + step, 0, len(height) - 1)] for step in (-1, 1))
        spacing = abs(after - before) / 2
        with np.errstate(all="ignore"):
            if adaptive and len(targets) > 1:
                ratio = np.tile(np.gradient(targets), 2) / spacing
                half = np.clip(np.nan_to_num(ratio / 2), 1, _MOST).astype(np.intp)
            half = np.minimum(half, np.minimum(centres, len(height) - 1 - centres))
            # The windows lie end to end, since a few are far longer than the rest.
            sizes = 2 * half + 1
            self._starts = starts = np.cumsum(sizes) - sizes
            self._window = np.arange(sizes.sum()) + np.repeat(centres - half - starts, sizes)
            x = height[self._window] - np.repeat(height[centres], sizes)
            x /= np.repeat(spacing * half, sizes)
            square = x * x
            s1, s2, s3, s4 = map(self._sums, (x, square, square * x, square * square))
            terms = np.where(
                half > 1,
                [s2 * s4 - s3 * s3, s2 * s3 - s1 * s4, s1 * s3 - s2 * s2],
                [s2, -s1, np.zeros_like(s1)],
            )
            terms /= terms[0] * sizes + terms[1] * s1 + terms[2] * s2
            lopsided = abs(s1) > 0.3 * sizes
            terms[:, lopsided | (np.maximum.reduceat(square, starts) > 9)] = np.nan
            constant, linear, quadratic = np.repeat(terms, sizes, axis=1)
            self._weights = constant + linear * x + quadratic * square

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts)

    def ends(self, values: Floats, *, log: bool) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            smooth = self._sums(values[self._window] * self._weights)
            if log:  # A window with a value at or below zero has no finite sum.
                logarithm = self._sums(np.log(values)[self._window] * self._weights)
                smooth = np.where(np.isfinite(logarithm), np.exp(logarithm), smooth)
        raw = np.concatenate(self._brackets.ends(values))
        low, high = np.split(np.where(np.isfinite(smooth + raw), smooth, raw), 2)
        return low, high
