"""The mean and spread of the differences between pairs of profiles."""

import numpy as np
from numpy.typing import NDArray

from rocodec._model.coerce import Floats


def unit_of_difference(quantity: str) -> str:
    """Gives "K" for a temperature, and "%" for a quantity whose differences are relative."""
    return "K" if quantity.endswith("temperature") else "%"


class Differences:
    """The statistics of b - a for one quantity, at each of some heights. NaN is left out.

    Relative ones are in per cent of the mean of a. A mean of ratios would take noise in a for a
    bias.
    """

    def __init__(self, quantity: str, heights: int) -> None:
        self.unit = unit_of_difference(quantity)
        self.count: NDArray[np.int64] = np.zeros(heights, np.int64)
        self._mean, self._squares, self._sum_of_a = np.zeros((3, heights))

    def add(self, a: Floats, b: Floats) -> None:
        """Takes in a pair. Welford's update loses no digits if the spread is far below the mean."""
        with np.errstate(all="ignore"):
            values = b - a
        is_known = np.isfinite(values)
        values = np.where(is_known, values, self._mean)
        self.count += is_known
        self._sum_of_a += np.where(is_known, a, 0)
        step = values - self._mean
        self._mean += step / np.maximum(self.count, 1)
        self._squares += step * (values - self._mean)

    @property
    def mean(self) -> Floats:
        return self._in_unit(np.where(self.count > 0, self._mean, np.nan))

    @property
    def spread(self) -> Floats:
        """The standard deviation of the sample, which needs two values."""
        variance = self._squares / np.maximum(self.count - 1, 1)
        return self._in_unit(np.where(self.count > 1, np.sqrt(variance), np.nan))

    def _in_unit(self, values: Floats) -> Floats:
        """A share of a mean that is not above 0 says nothing, and so is missing."""
        if self.unit != "%":
            return values
        return 100 * values * self.count / np.where(self._sum_of_a > 0, self._sum_of_a, np.nan)
