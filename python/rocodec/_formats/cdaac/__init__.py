"""UCAR's atmPrf, wetPrf and wetPf2. They have no specification; the mapping follows real files."""

from collections.abc import Iterable
from typing import NoReturn

from rocodec._errors import Error
from rocodec._formats.format import Format, Product
from rocodec._formats.netcdf import Dataset
from rocodec._formats.options import ReadOptions
from rocodec._model.batch import Batch
from rocodec._model.phase import Phase
from rocodec._notes import Finding


class _Cdaac(Product):
    def recognises(self, dataset: Dataset) -> bool:
        from . import kinds

        return kinds.recognise(dataset)

    def file_type(self, dataset: Dataset) -> str:
        from . import kinds

        return kinds.file_type(dataset)

    def read(self, dataset: Dataset, options: ReadOptions) -> Iterable[Batch]:
        from . import read

        return read.read(dataset, options)

    def read_phase(self, dataset: Dataset) -> Phase:
        from . import read

        return read.read_phase(dataset)

    def check(self, dataset: Dataset) -> Iterable[Finding]:
        from . import check

        return check.check(dataset)


class _Ionosphere(Product):
    """It is recognised only to be refused by name."""

    def recognises(self, dataset: Dataset) -> bool:
        from . import kinds

        return kinds.is_ionosphere(dataset)

    def _refuse(self, dataset: Dataset, options: ReadOptions | None = None) -> NoReturn:
        raise Error(
            "this is UCAR's ionPrf: electron density, and no profile of the neutral atmosphere"
        )

    file_type = read = read_phase = _refuse


FORMAT = Format(
    name="cdaac", title="UCAR CDAAC", file_types=("atmPrf", "wetPrf", "wetPf2"), product=_Cdaac()
)
IONOSPHERE = Format(name="ionPrf", product=_Ionosphere())
