"""What a netCDF file says that it holds, which a small compressed file can overstate at will."""

import math
from collections.abc import Mapping, Sequence

from rocodec._files import limits


class Claims:
    """Counts a file's values before they are read. A large file may have what it has room for."""

    def __init__(self, size: int) -> None:
        self.size = size
        room = size // limits.BYTES_PER_VALUE
        self._dimension = max(limits.DIMENSION, room)
        self.variable = max(limits.VARIABLE_VALUES, room)
        self._file = max(limits.FILE_VALUES, room)
        self._counted: dict[str, int] = {}
        self._total = 0

    @property
    def limits(self) -> tuple[int, ...]:
        """The limits for the native reader, which counts for itself and declines to pass them."""
        return self._dimension, self.variable, self._file, limits.CHUNKS, limits.OBJECTS

    def adopt(self, counted: Mapping[str, int]) -> None:
        """Take over what the native reader has counted."""
        self._counted |= counted
        self._total = sum(self._counted.values())

    def add(self, path: str, shape: Sequence[int], item_size: int = 8, more: int = 0) -> None:
        """A variable, which counts once however often it is added.

        A number is read as a double, of eight bytes, and eight bytes of text count as one value.
        `more` is what else it takes to read the variable, as a number of values.
        """
        count = -(-math.prod(shape) * item_size // 8) + more
        self._total += count - self._counted.get(path, 0)
        self._counted[path] = count
        longest = max(shape, default=0)
        if longest > self._dimension or count > self.variable or self._total > self._file:
            limits.check(longest, self._dimension, f"values along a dimension of {path}")
            limits.check(count, self.variable, f"values in {path}")
            limits.check(self._total, self._file, "values in the file", so_far=True)

    def occultations(self, count: int) -> None:
        most = max(limits.OCCULTATIONS, self.size // limits.BYTES_PER_OCCULTATION)
        limits.check(count, most, "occultations")
