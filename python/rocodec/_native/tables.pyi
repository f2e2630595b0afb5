from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def delimited(
    columns: Sequence[NDArray[np.float64] | tuple[list[str], NDArray[np.int32]]], separator: str
) -> bytes: ...
