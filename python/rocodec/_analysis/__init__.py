"""xarray, tables and plots. Their libraries are extras, and load only when they are used."""

from collections.abc import Iterable
from typing import Any

from rocodec._files.sources import Path
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec.roex import File


def from_xarray(dataset: Any) -> Batch:
    """The occultations in a dataset from `to_xarray` or the "rocodec" engine, after any editing.

    A variable that was dropped is missing. One that rocodec does not know gives a warning.
    """
    from rocodec._formats.cf.layout import from_dataset

    return from_dataset(dataset)


def plot(source: Occultation | File | Path | Iterable[Occultation] | Iterable[Path]) -> Any:
    """A matplotlib figure that suits some occultations, a ROEX file, or files of any product.

    Up to ten occultations are shown as profiles, and more as a map and counts over time.
    """
    from .plots import figure_of

    return figure_of(source)
