"""rocodec's own layout, which follows the CF conventions, as netCDF-4 and as Zarr."""

from rocodec._formats.format import Format, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.sink import Sink

#: The global attribute that marks the layout, and gives its version.
MARK = "rocodec_format_version"
QUIRKS = Quirks(dated_units_are_utc=True)


def _recognises(dataset: Dataset) -> bool:
    return dataset.attribute(MARK) is not None


def _product() -> Product:
    from . import files

    return Product(lambda dataset: "cf", files.read, quirks=QUIRKS)


def _sink() -> type[Sink]:
    from .sink import CfSink

    return CfSink


def _zarr_sink() -> type[Sink]:
    from .sink import ZarrSink

    return ZarrSink


FORMAT = Format(
    "cf", file_types=("cf",), recognises_netcdf=_recognises, product=_product, sink=_sink
)
ZARR = Format(name="zarr", endings=("zarr",), sink=_zarr_sink)
