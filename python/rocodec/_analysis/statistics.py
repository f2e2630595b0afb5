"""The mean and spread of the relative differences between pairs of profiles."""

import numpy as np
from numpy.typing import NDArray

from rocodec._model.coerce import Floats


class Differences:
    """The statistics of (b - a) / a in per cent, for each place in arrays of one shape.

    NaN is left out.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count: NDArray[np.int64] = np.zeros(shape, np.int64)
        self._mean, self._squares = np.zeros(shape), np.zeros(shape)

    def add(self, a: Floats, b: Floats) -> None:
        """Takes in a pair. Welford's update loses no digits if the spread is far below the mean."""
        with np.errstate(all="ignore"):
            values = 100 * (b - a) / a
        is_known = np.isfinite(values)
        values = np.where(is_known, values, self._mean)
        self.count += is_known
        step = values - self._mean
        self._mean += step / np.maximum(self.count, 1)
        self._squares += step * (values - self._mean)

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def spread(self) -> Floats:
        """The standard deviation of the sample, which needs two values."""
        variance = self._squares / np.maximum(self.count - 1, 1)
        return np.where(self.count > 1, np.sqrt(variance), np.nan)
