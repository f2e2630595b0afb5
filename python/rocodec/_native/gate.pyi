from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

ALMOST_ZERO: float

class Survey:
    def __init__(
        self, ranges: Sequence[tuple[str, float, float, tuple[float, float]]], *, finds_zeros: bool
    ) -> None: ...
    def __call__(
        self, columns: Mapping[str, Any]
    ) -> tuple[list[tuple[str, NDArray[np.int64]]], list[str]]: ...

def has_zero_run(values: NDArray[np.float64]) -> bool: ...
def turn_upward(
    columns: Mapping[str, Any], deciding: Sequence[tuple[str, bool]], keys: Sequence[str]
) -> None: ...
