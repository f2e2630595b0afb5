"""rocodec's own layout, which follows the CF conventions, as netCDF-4 and as Zarr."""

from collections.abc import Iterable

from rocodec._formats.format import Format, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.options import ReadOptions
from rocodec._formats.sink import Sink
from rocodec._model.batch import Batch

#: The global attribute that marks the layout, and gives its version.
MARK = "rocodec_format_version"
QUIRKS = Quirks(dated_units_are_utc=True)


class _Cf(Product):
    quirks = QUIRKS

    def recognises(self, dataset: Dataset) -> bool:
        return dataset.attribute(MARK) is not None

    def file_type(self, dataset: Dataset) -> str:
        return "cf"

    def read(self, dataset: Dataset, options: ReadOptions) -> Iterable[Batch]:
        from . import files

        return files.read(dataset, options)


def _sink() -> type[Sink]:
    from .sink import CfSink

    return CfSink


def _zarr_sink() -> type[Sink]:
    from .sink import ZarrSink

    return ZarrSink


FORMAT = Format(name="cf", file_types=("cf",), product=_Cf(), sink=_sink)
ZARR = Format(name="zarr", endings=("zarr",), sink=_zarr_sink)
