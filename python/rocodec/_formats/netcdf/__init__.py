"""One small reading interface over netCDF-4 (HDF5) and netCDF-3 files."""

from rocodec._files.sources import Source

from .claims import Claims
from .dataset import Dataset
from .quirks import Quirks
from .table import CHARACTERS, STRING, Row, Table, Values

__all__ = [
    "CHARACTERS",
    "STRING",
    "Claims",
    "Dataset",
    "Quirks",
    "Row",
    "Table",
    "Values",
    "is_netcdf",
    "open_dataset",
]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(head: bytes) -> bool:
    return head.startswith((_HDF5, *_CLASSIC))


def open_dataset(source: Source, head: bytes) -> Dataset:
    if head.startswith(_HDF5):
        # Importing h5py takes as long as importing the rest, and BUFR does not need it.
        from .hdf5 import Hdf5Dataset

        return Hdf5Dataset(source)
    from .classic import ClassicDataset

    return ClassicDataset(source)
