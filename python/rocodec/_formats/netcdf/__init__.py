"""One small reading interface over netCDF-4 (HDF5) and netCDF-3 files."""

from rocodec._files.sources import Source

from .counter import ValueCounter
from .dataset import Dataset
from .quirks import Quirks
from .signature import hdf5_start
from .table import CHARACTERS, STRING, Row, Table, Values, each_record

__all__ = [
    "CHARACTERS",
    "STRING",
    "Dataset",
    "Quirks",
    "Row",
    "Table",
    "ValueCounter",
    "Values",
    "each_record",
    "is_netcdf",
    "open_dataset",
]

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(head: bytes) -> bool:
    """Whether a file starts so. An archive must be ruled out first, since it may hold netCDF."""
    return head.startswith(_CLASSIC) or hdf5_start(head) is not None


def open_dataset(source: Source, head: bytes) -> Dataset:
    return Dataset(source, is_classic=head.startswith(_CLASSIC))
