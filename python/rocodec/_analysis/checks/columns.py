"""What the checks share: findings by row, and sums over each row's levels."""

from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rocodec._model.batch import Offsets
from rocodec._model.coerce import Floats
from rocodec._notes import Finding

Found: TypeAlias = Iterator[tuple[int, Finding]]
Mask: TypeAlias = NDArray[np.bool_]
Kind: TypeAlias = Literal["error", "remark"]


def where(rows: Mask, kind: Kind | Mask, text: str | Callable[[int], str]) -> Found:
    """A finding for each chosen row. `kind` may be a mask of the rows for which it is an error."""
    for row in rows.nonzero()[0].tolist():
        is_error = kind == "error" if isinstance(kind, str) else kind[row]
        message = text if isinstance(text, str) else text(row)
        yield row, Finding("error" if is_error else "remark", message)


def least(values: Floats, offsets: Offsets) -> Floats:
    """Each row's least value, or NaN if it has none."""
    return _reduced(np.fmin, values, offsets)


def most(values: Floats, offsets: Offsets) -> Floats:
    return _reduced(np.fmax, values, offsets)


def _reduced(function: np.ufunc, values: Floats, offsets: Offsets) -> Floats:
    filled = offsets[1:] > offsets[:-1]
    if filled.all():
        return function.reduceat(values, offsets[:-1])
    found = np.full(len(offsets) - 1, np.nan)
    found[filled] = function.reduceat(values, offsets[:-1][filled])
    return found
