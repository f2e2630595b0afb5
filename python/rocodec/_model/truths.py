"""Booleans that can be missing."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


class Truths(np.ma.MaskedArray[Any, np.dtype[np.bool_]]):
    """A masked array that is False under its mask, even after `~`, `|` or a comparison.

    NumPy, pandas and xarray ignore the mask of an index. With a plain masked array,
    `latitude[~rising]` would therefore include the rows whose direction is unknown.
    """

    @classmethod
    def of(cls, values: NDArray[np.bool_], missing: NDArray[np.bool_]) -> Self:
        """A read-only array."""
        values = values & ~missing
        values.flags.writeable = missing.flags.writeable = False
        return cls(values, missing, fill_value=False)

    def __array_wrap__(self, *arguments: Any, **options: Any) -> Any:
        return _cleared(super().__array_wrap__(*arguments, **options))

    def __eq__(self, other: object) -> Any:
        return _cleared(super().__eq__(other))

    def __ne__(self, other: object) -> Any:
        return _cleared(super().__ne__(other))

    def __reduce__(self) -> Any:
        """Pickles a plain masked array, so that no private class is named."""
        return self.view(np.ma.MaskedArray).__reduce__()


def _cleared(result: Any) -> Any:
    if isinstance(result, Truths) and result.dtype == bool and result.flags.writeable:
        np.copyto(result.data, False, where=np.ma.getmaskarray(result))
    return result
