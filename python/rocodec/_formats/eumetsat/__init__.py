"""EUMETSAT's level 1B granules."""

from collections.abc import Iterable

from rocodec._formats.format import Format, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.options import ReadOptions
from rocodec._formats.sink import Sink
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._notes import Finding


class _Granule(Product):
    # Table 3.4 of the specification gives the missing value of each integer type.
    quirks = Quirks(integer_limits_are_missing=True, dated_units_are_utc=True)
    has_groups = True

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
    from .sink import GranuleSink

    return GranuleSink


FORMAT = Format(
    name="eps-sg",
    title="EUMETSAT level 1B",
    file_types=("level_1b", "level_1a"),
    product=_Granule(),
    sink=_sink,
)
