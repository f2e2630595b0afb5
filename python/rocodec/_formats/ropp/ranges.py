"""The `valid_range` of the variables that are written."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._formats.netcdf import units

from .tables import TABLE


def _in_model_units(key: str) -> tuple[float, float, float]:
    """The ends of a row's valid range, and the factor from the file's units to the model's."""
    row = TABLE[key]
    factor = units.change(row.units, row.unit)[0] if row.unit else 1
    low, high = row.attributes["valid_range"].tolist()
    return low * factor, high * factor, factor


_VALID = {row.key: _in_model_units(row.key) for row in TABLE if "valid_range" in row.attributes}


class Ranges:
    """Widens each `valid_range` that the values exceed, since readers mask what lies outside it."""

    def __init__(self) -> None:
        self._wider: dict[str, tuple[float, float]] = {}

    def add(self, records: Mapping[str, Any]) -> None:
        for key, values in records.items():
            if values is None or key not in _VALID:
                continue
            least, most = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
            low, high = self._wider.get(key) or _VALID[key][:2]
            if least < low or most > high:
                self._wider[key] = min(low, least), max(high, most)

    def of_part(self, records: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
        """The attributes for a file that has only some of the records that were added."""
        part = Ranges()
        part.add({key: records.get(key) for key in self._wider})
        return part.attributes()

    def attributes(self) -> dict[str, NDArray[Any]]:
        found = {}
        for key, ends in self._wider.items():
            row, (*usual, factor) = TABLE[key], _VALID[key]
            valid = row.attributes["valid_range"].copy()
            for side, outward in enumerate((-1, 1)):
                if (end := ends[side]) != usual[side]:
                    # The margin is for the rounding of a value as it is converted and stored.
                    margin = 0 if row.dtype == "i4" else outward * abs(end) * 1e-6
                    with np.errstate(over="ignore"):
                        valid[side] = np.array((end + margin) / factor).astype(row.dtype)
            found[f"{row.path}@valid_range"] = valid
        return found
