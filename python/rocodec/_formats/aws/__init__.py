"""The files of the RO archive in the AWS Registry of Open Data, in versions 1.1 and 2.0."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._formats.format import Format, Lost, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.options import ReadOptions
from rocodec._formats.sink import Sink
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._notes import Finding

NAMES = ("aws-1.1", "aws-2.0")


def _absent(name: str, values: NDArray[Any]) -> NDArray[np.bool_]:
    from .tables import FILL

    return np.asarray(abs(values / FILL - 1) < 1e-6)


class _Aws(Product):
    quirks = Quirks(absent=_absent)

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

        return phase.read(dataset)

    def phase_header(self, dataset: Dataset) -> Occultation:
        from . import phase

        return phase.read_header(dataset)

    def check(self, dataset: Dataset) -> Iterable[Finding]:
        from . import check

        return check.check(dataset)


def _sink() -> type[Sink]:
    from .sink import AwsSink

    return AwsSink


def _write_phase(is_version_2: bool, given: Phase, lost: Lost) -> bytes:
    from . import phase

    return phase.write(is_version_2, given, lost)


VERSION_1, VERSION_2 = (
    Format(
        name=name,
        title="AWS Open Data",
        file_types=tuple(codes.AWS_LEVELS),
        product=_Aws(),
        sink=_sink,
        write_phase=partial(_write_phase, name == NAMES[1]),
    )
    for name in NAMES
)
