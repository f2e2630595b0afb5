"""One small reading interface over netCDF-4 (HDF5) and netCDF-3 files."""

from rocodec._files.sources import Source

from .counter import ValueCounter
from .dataset import Dataset
from .quirks import Quirks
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
    "hdf5_start",
    "is_netcdf",
    "open_dataset",
]

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"


def hdf5_start(head: bytes) -> int | None:
    """The length of the user block, which is 0 or a power of two from 512, if `head` passes it."""
    start = 0
    while start < len(head):
        if head.startswith(_HDF5, start):
            return start
        start = max(2 * start, 512)
    return None


def is_netcdf(head: bytes) -> bool:
    """Whether a file starts so. An archive must be ruled out first, since it may hold netCDF."""
    return head.startswith(_CLASSIC) or hdf5_start(head) is not None


def open_dataset(source: Source, head: bytes) -> Dataset:
    return Dataset(source, is_classic=head.startswith(_CLASSIC))
