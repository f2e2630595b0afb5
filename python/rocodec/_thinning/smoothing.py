"""Savitzky-Golay smoothing, fitted in height, since real levels are not evenly spaced."""

import numpy as np
from numpy.typing import NDArray

from .._coerce import Floats
from .._levels import Brackets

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
            steps = np.arange(-half.max(), half.max() + 1)
            inside = abs(steps) <= half[:, None]
            # Outside its own window, a row repeats its centre, and gives that no weight.
            self._window = centres[:, None] + steps * inside
            x = (height[self._window] - height[centres, None]) / (spacing * half)[:, None]
            square = x * x
            s0, s1, s2, s3, s4 = (
                t.sum(axis=1, keepdims=True)
                for t in (inside, x, square, square * x, square * square)
            )
            parabola = (s2 * s4 - s3 * s3) + (s2 * s3 - s1 * s4) * x + (s1 * s3 - s2 * s2) * square
            weights = np.where(half[:, None] > 1, parabola, s2 - s1 * x) * inside
            self._weights = weights / weights.sum(axis=1, keepdims=True)
            lopsided = abs(s1[:, 0]) > 0.3 * s0[:, 0]
            self._weights[lopsided | (abs(x).max(axis=1) > 3)] = np.nan

    def ends(self, values: Floats, *, log: bool) -> tuple[Floats, Floats]:
        window = values[self._window]
        with np.errstate(all="ignore"):
            smooth = np.einsum("ij,ij->i", window, self._weights)
            if log:
                exponential = np.exp(np.einsum("ij,ij->i", np.log(window), self._weights))
                smooth = np.where((window > 0).all(axis=1), exponential, smooth)
        raw = np.concatenate(self._brackets.ends(values))
        low, high = np.split(np.where(np.isfinite(smooth + raw), smooth, raw), 2)
        return low, high
