"""xarray, tables and plots. Their libraries are extras, and load only when they are used."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol

from rocodec._files.location import Path
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._notes import Notes
from rocodec.roex import File

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class Selects(Protocol):
    """Anything that chooses occultations, as `rocodec.bulk.Selection` does."""

    def keeps(self, occ: Occultation, /) -> bool: ...


def from_xarray(dataset: "xarray.Dataset") -> Batch:
    """The occultations in a dataset from `to_xarray` or the "rocodec" engine, after any editing.

    A variable that was dropped is missing. One that rocodec does not know gives a warning.
    """
    from rocodec._formats.cf.layout import from_dataset

    batch = from_dataset(dataset, notes := Notes())
    notes.deliver()
    return batch


def plot(
    source: Occultation | Phase | File | Path | Iterable[Occultation] | Iterable[Path],
    *,
    select: Selects | None = None,
) -> "Figure":
    """A Matplotlib figure that suits some occultations, their phases, or files of any product.

    Up to ten occultations are drawn one by one. More are drawn as a map, counts over time, and the
    median and spread of their profiles.

    Args:
        source: Occultations, a `Phase`, a `roex.File`, or the names of files, folders and archives.
        select: Chooses the occultations to draw: a `bulk.Selection`, or any object with a method
            `keeps(occ)`. It does not apply to phases or to a grid of monthly means.
    """
    from .plots import figure_of

    return figure_of(source, select)
