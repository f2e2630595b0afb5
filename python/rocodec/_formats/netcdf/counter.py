"""Counts a netCDF file's values against the limits, since a small file can state any shape."""

import math
from collections.abc import Mapping, Sequence

from rocodec._files import limits


class ValueCounter:
    """Counts a file's values before they are read. A large file may have what it has room for."""

    def __init__(self, size: int) -> None:
        self.size = size
        room = size // limits.BYTES_PER_VALUE
        self._dimension_limit = max(limits.DIMENSION, room)
        self.variable_limit = max(limits.VARIABLE_VALUES, room)
        self._file_limit = max(limits.FILE_VALUES, room)
        self._counted: dict[str, int] = {}
        self._total = 0

    @property
    def limits(self) -> tuple[int, ...]:
        """The limits for the native reader, which counts for itself."""
        of_values = self._dimension_limit, self.variable_limit, self._file_limit
        return *of_values, limits.CHUNKS, limits.OBJECTS

    def adopt(self, counted: Mapping[str, int]) -> None:
        """Take over what the native reader has counted."""
        self._counted |= counted
        self._total = sum(self._counted.values())

    def add(self, path: str, shape: Sequence[int], item_size: int = 8, more: int = 0) -> None:
        """Count a variable. It counts once, however often it is added.

        A number is read as a double, of eight bytes, and eight bytes of text count as one value.
        `more` is what else it takes to read the variable, as a number of values.
        """
        count = -(-math.prod(shape) * item_size // 8) + more
        self._total += count - self._counted.get(path, 0)
        self._counted[path] = count
        longest = max(shape, default=0)
        limits.check(longest, self._dimension_limit, f"values along a dimension of {path}")
        limits.check(count, self.variable_limit, f"values in {path}")
        limits.check(self._total, self._file_limit, "values in the file", so_far=True)

    def occultations(self, count: int) -> None:
        """Refuse more occultations than the file may have."""
        most = max(limits.OCCULTATIONS, self.size // limits.BYTES_PER_OCCULTATION)
        limits.check(count, most, "occultations")
