"""A batch's arrays with their units, as datasets and tables need them."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS, SURFACE
from rocodec._model.coerce import Floats
from rocodec._model.flags import FLAG_NAMES
from rocodec._model.occultation import CODES, NUMBERS

#: The sender is all of the envelope that is kept.
HEADER_CODES = (*CODES, "envelope.centre", "envelope.sub_centre")
HEADER_NUMBERS = (*NUMBERS, *SURFACE)

#: The most levels in a batch that a writer pads.
_PADDED_LEVELS = 200_000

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


def narrow(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The same occultations, in batches that stay small when padded to their longest profile."""
    for batch in filter(len, batches):
        longest = max(int(np.diff(getattr(batch, block).offsets).max()) for block in BLOCKS)
        if len(batch) == 1 or len(batch) * longest <= _PADDED_LEVELS:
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
