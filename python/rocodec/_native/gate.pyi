from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

ALMOST_ZERO: float

class _Range(Protocol):
    @property
    def key(self) -> str: ...
    @property
    def possible(self) -> tuple[float, float]: ...
    @property
    def change(self) -> tuple[float, float]: ...
    @property
    def finds_zeros(self) -> bool: ...

class Survey:
    def __init__(self, ranges: Sequence[_Range]) -> None: ...
    def __call__(
        self, columns: Mapping[str, Any]
    ) -> tuple[list[tuple[str, NDArray[np.int64]]], list[str]]: ...

def has_zero_run(values: NDArray[np.float64]) -> bool: ...
def turn_upward(
    columns: Mapping[str, Any], deciding: Sequence[tuple[str, bool]], keys: Sequence[str]
) -> None: ...
