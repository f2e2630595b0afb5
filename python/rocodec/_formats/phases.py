"""What the readers and writers of excess phases share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rocodec._errors import Error, OnlyPhases
from rocodec._model import ranges
from rocodec._model.blocks import BLOCKS, SURFACE
from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._notes import Notes

from .format import Lost
from .header_codes import START_OF_PHENOMENON
from .losses import with_values
from .netcdf import Dataset

#: A time that is more seconds than this from the first sample is not of the same sounding.
_LONGEST = 600


def only_phases() -> Error:
    return OnlyPhases(
        "this file holds excess phases only, and no profile; rocodec.read_phase reads it"
    )


def no_phases(needed: str) -> Error:
    return Error(f"this file holds no excess phases; read_phase needs {needed}")


def samples(values: ArrayLike, shape: tuple[int, ...], name: str) -> Floats:
    """Gives a series that is to be written, if it has the shape that the times need."""
    array = np.asarray(values, np.float64)
    if array.shape != shape:
        raise Error(f"{name} has shape {array.shape}, expected {shape}")
    return array


def possible_times(dataset: Dataset, counts: Floats, path: str) -> Floats:
    """Gives a variable's counts of time, in which a marker has become missing."""
    return ranges.possible(counts, "source.time", f"variable {path}", dataset.notes)


def timed_samples(
    dataset: Dataset, time: NDArray[Any], excess_phases: Sequence[Floats], name: str
) -> NDArray[np.bool_]:
    """Gives a mask of the samples that have a time, and warns if any other has a phase."""
    untimed: NDArray[np.bool_] = np.isnan(time)  # This is true of NaT too.
    has_phase = ~np.isnan([phase[untimed] for phase in excess_phases]).all(axis=0)
    if count := np.count_nonzero(has_phase):
        dataset.notes.warn(f"{count} sample(s) have no time in {name}, and are left out")
    return ~untimed


def read_header(
    dataset: Dataset, reader: Callable[[Dataset], Occultation], left_out: Iterable[str]
) -> Occultation | None:
    """Gives the header, or None. The phases are sound without one, so its faults are not told.

    `left_out` has what the file holds beside the phases, for a writer to name as lost.
    """
    earlier, dataset.notes = dataset.notes, Notes()
    try:
        header = reader(dataset)
    except Error:
        return None
    finally:
        dataset.notes = earlier
    # What a profile leaves out of the file is no loss to one who asks for the phases.
    return header.replace(surface=None, provenance=header.provenance.replace(_left_out=left_out))


def header_to_write(
    phase: Phase, first: np.datetime64, lost: Lost, *, may_keep_start: bool
) -> Occultation:
    """The header to write. It starts at `first`, unless it may keep a start that is near that."""
    first = first.astype("M8[ms]")
    if (header := phase.header) is None:
        return Occultation(time=first)
    lost |= {f"the header's {block}" for block in BLOCKS if len(getattr(header, block))}
    lost |= with_values(header, SURFACE)
    header = header.replace(**dict.fromkeys((*BLOCKS, "surface")))
    later = float((header.time - first) / np.timedelta64(1, "s"))
    is_near = abs(later) <= _LONGEST
    if may_keep_start and is_near and header.time_significance == START_OF_PHENOMENON:
        return header
    if not (is_near or np.isnat(header.time)):
        lost.add("the header's time, which is far from that of the samples")
    return header.replace(
        time=first,
        time_significance=START_OF_PHENOMENON,
        time_increment=later + header.time_increment if is_near else None,
    )
