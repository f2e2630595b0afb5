"""Refuses a download in progress, which has its whole length but zeros for what is to come."""

from collections.abc import Iterable

import numpy as np

from rocodec._errors import Error
from rocodec._model.coerce import Floats
from rocodec._native import zero_run

from .netcdf import Dataset, Table, Values

#: A little-endian number whose last byte is zeroed lies below this, and no true value does.
_ALMOST_ZERO = 1e-30


def damaged(found: str) -> Error:
    return Error(f"{found}, so the file is damaged or still being written; fetch it again")


def refuse_run(values: Floats | None, name: str, run: int = 3) -> None:
    """Refuses `run` levels in a row that are exactly 0."""
    if values is not None and zero_run(values) >= run:
        count = np.count_nonzero((values == 0).reshape(len(values), -1).any(axis=1))
        raise damaged(f"{name} is exactly 0 on {count} of {len(values)} levels")


def refuse_in_angles(degrees: Floats, name: str, reference: float | None) -> None:
    """Refuses zeros in the levels' places, unless the sounding's `reference` is near 0 too."""
    if reference is not None and 5 < abs(reference) < 355:
        refuse_run(degrees, name)


def refuse_at_end(dataset: Dataset, table: Table, values: Values, keys: Iterable[str]) -> None:
    """Refuses a file in which one of these rows ends in a zeroed number.

    One value may be 0 by rounding, so it counts only if the file itself ends in zeros.
    """
    for key in keys:
        if (found := values.get(key)) is None:
            continue
        if type(found) is float:
            last = found
        elif not found.size:
            continue
        elif values.reversed and not values.reversed.isdisjoint(table[key].dimensions or ()):
            last = found[0].item(-1)
        else:
            last = found.item(-1)
        if abs(last) < _ALMOST_ZERO and (last != 0 or dataset.ends_in_zeros(4)):
            raise damaged(f"variable {values.paths.get(key, table[key].path)} ends in {last:.3g}")
