"""netCDF's default fills, for the arrays that h5py and xarray make."""

from typing import Any

import numpy as np


def default_fill(dtype: np.dtype[Any]) -> float:
    """What netCDF leaves in a number that was never written. No attribute need say so."""
    if dtype.kind == "f":
        return 9.969209968386869e36
    span: int = 256**dtype.itemsize
    inward = 1 if dtype.itemsize == 8 else 0
    return span - 1 - inward if dtype.kind == "u" else 1 + inward - span // 2
