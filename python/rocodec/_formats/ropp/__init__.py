"""The netCDF files of the ROM SAF, and of its software ROPP."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._formats.format import Format, Lost, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.options import ReadOptions
from rocodec._formats.sink import Sink
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._notes import Finding


def absent(name: str, values: NDArray[Any]) -> NDArray[np.bool_]:
    """Finds the values of a variable that ROPP's own markers make missing."""
    from . import tables

    return tables.absent(name, values)


class _Ropp(Product):
    quirks = Quirks(
        absent=absent, calendar_variables=("year", "month", "day", "hour", "minute", "second")
    )

    def recognises(self, dataset: Dataset) -> bool:
        from . import read

        return read.recognise(dataset)

    def file_type(self, dataset: Dataset) -> str:
        from . import read

        return read.file_type(dataset)

    def read(self, dataset: Dataset, options: ReadOptions) -> Iterable[Batch]:
        from . import read

        return read.read(dataset, options)

    def read_phase(self, dataset: Dataset) -> Phase:
        from . import phase

        return phase.read_phase(dataset)

    def phase_header(self, dataset: Dataset) -> Occultation:
        from . import read

        return read.phase_header(dataset)

    def check(self, dataset: Dataset) -> Iterable[Finding]:
        from . import check

        return check.check(dataset)


def _sink() -> type[Sink]:
    from .sink import RoppSink

    return RoppSink


def _write_phase(given: Phase, lost: Lost) -> bytes:
    from . import phase

    return phase.write_phase(given, lost)


FORMAT = Format(
    name="ropp",
    title="ROM SAF / ROPP",
    file_types=("atm", "wet", "dis", "occ", "bgr"),
    product=_Ropp(),
    sink=_sink,
    write_phase=_write_phase,
)
