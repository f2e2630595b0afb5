"""A batch's arrays with their units, as datasets and tables need them."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._files import limits
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS, SURFACE
from rocodec._model.coerce import Floats
from rocodec._model.flags import FLAG_NAMES
from rocodec._model.occultation import CODES, NUMBERS

#: The sender is all of the envelope that is kept.
HEADER_CODES = (*CODES, "envelope.centre", "envelope.sub_centre")
HEADER_NUMBERS = (*NUMBERS, *SURFACE)

#: A writer pads a batch at once if that has at most so many levels, and multiplies its values by
#: no more than this. So what waits for the end of a file is small, even if the file would not be.
_PADDED_LEVELS, _GROWTH = 200_000, 10

#: By path, or else by attribute. An error has the unit of its quantity.
_UNITS = {
    "degrees_north": "latitude",
    "degrees_east": "longitude",
    "degree": "azimuth",
    "s": "time_increment",
    "percent": "confidence",
    "m": "undulation radius_of_curvature centre_of_curvature leo_position gnss_position "
    "impact_parameter impact_height height geopotential_height",
    "m s-1": "leo_velocity gnss_velocity",
    "Hz": "frequency",
    "rad": "angle optimised_angle bending.error corrected_angle corrected_error",
    "1e-6": "refractivity.value refractivity.error",
    "K": "temperature dry_temperature",
    "Pa": "pressure dry_pressure",
    "kg kg-1": "specific_humidity",
}
_UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names.split()}


def unit_of(path: str) -> str | None:
    return _UNIT_OF.get(path) or _UNIT_OF.get(path.rpartition(".")[2].removesuffix("_error"))


def flat_name(path: str) -> str:
    return path.replace(".", "_")


def array_at(batch: Batch, path: str) -> Any:
    return attrgetter(path)(batch)


def places_in_rows(lengths: NDArray[Any]) -> NDArray[np.int32]:
    """For rows of these lengths laid end to end: each value's place in its row."""
    starts = (np.cumsum(lengths) - lengths).astype(np.int32).repeat(lengths)
    found = np.arange(len(starts), dtype=np.int32)
    found -= starts
    return found


def places(lengths: NDArray[Any]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """For rows of these lengths laid end to end: each value's row, and its place in that row."""
    return np.arange(len(lengths), dtype=np.int32).repeat(lengths), places_in_rows(lengths)


def spread(values: Floats, lengths: NDArray[Any], width: int) -> Floats:
    """Rows of these lengths, laid end to end, as a table that is padded with NaN to `width`.

    Where no padding is needed, the table shares the memory of `values`.
    """
    shape = (len(lengths), width, *values.shape[1:])
    if len(values) == len(lengths) * width:
        return values.reshape(shape)
    table = np.full(shape, np.nan)
    table[np.arange(width) < lengths[:, None]] = values
    return table


class Padding:
    """Measures batches as one dataset, in which each block is padded to its longest profile."""

    def __init__(self, *batches: Batch) -> None:
        self._rows = self._signals = self._most_signals = 0
        self._levels, self.longest = dict.fromkeys(BLOCKS, 0), dict.fromkeys(BLOCKS, 0)
        for batch in batches:
            self.add(batch)

    def add(self, batch: Batch) -> None:
        self._rows += len(batch)
        self._signals += len(batch.bending.frequency)
        self._most_signals = int(batch.bending.signal_count.max(initial=self._most_signals))
        for block in BLOCKS:
            lengths = np.diff(getattr(batch, block).offsets)
            self._levels[block] += int(lengths.sum())
            self.longest[block] = int(lengths.max(initial=self.longest[block]))

    def sizes(self) -> dict[str, tuple[int, int]]:
        """Gives the values in a variable of each kind, with padding and without."""
        sizes = {block: (self._rows * self.longest[block], self._levels[block]) for block in BLOCKS}
        return sizes | {"the signals": (sizes["bending"][0] * self._most_signals, self._signals)}

    def check(self) -> None:
        """Refuses too much padding. It is for the end, since later rows may make up for it."""
        for name, (padded, held) in self.sizes().items():
            limits.check_padded(padded, held, name)


def narrow(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same occultations, in batches that stay small when padded to their longest profile."""
    for batch in filter(len, batches):
        padding = Padding(batch)
        padded, held = map(sum, zip(*padding.sizes().values(), strict=True))
        levels = len(batch) * max(padding.longest.values())
        if len(batch) == 1 or (levels <= _PADDED_LEVELS and padded <= _GROWTH * held):
            yield batch
        else:
            yield from narrow([batch[: len(batch) // 2], batch[len(batch) // 2 :]])


def flags_of(batch: Batch) -> dict[str, NDArray[np.int8]]:
    """The named flags as 1 and 0, with -1 where they are missing."""
    flags = {name: getattr(batch, name) for name in FLAG_NAMES}
    return {name: np.where(flag.mask, np.int8(-1), flag.data) for name, flag in flags.items()}


def names_of(batch: Batch) -> dict[str, NDArray[np.str_]]:
    """The names of the receivers and transmitters, from rocodec's tables. Empty where unknown."""
    return {name: getattr(batch, name).copy() for name in ("satellite_name", "gnss_name")}
