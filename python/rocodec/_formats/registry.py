"""Every format that is read or written. A new one takes a line in `FORMATS`."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import IO

from rocodec._errors import Error
from rocodec._files.splitting import Unit

from . import aws, bufr, cdaac, cf, eumetsat, ioda, netcdf, raw_phases, ropp, tables
from .bufr import pieces
from .format import Format, Product

#: A file goes to the first format that recognises it.
FORMATS: list[Format] = [
    eumetsat.FORMAT,
    ropp.FORMAT,
    aws.VERSION_1,
    aws.VERSION_2,
    cdaac.FORMAT,
    ropp.GRID,
    ropp.TRACE,
    raw_phases.FORMAT,
    bufr.FORMAT,
    tables.CSV,
    tables.PARQUET,
    tables.JSON,
    tables.TSV,
    tables.JSON_LINES,
    *tables.GZIPPED,
    cf.FORMAT,
    cf.ZARR,
    ioda.FORMAT,
]
#: What is written when neither an option nor the output's ending names a format.
USUAL = ropp.FORMAT
#: Its messages may lie among other bytes, so it gets whatever no other format recognises.
STREAM = bufr.FORMAT


def writable() -> dict[str, Format]:
    return {format.name: format for format in FORMATS if format.sink}


def file_types() -> list[str]:
    return [name for format in FORMATS for name in format.file_types]


@cache
def _loaded(load: Callable[[], Product]) -> Product:
    return load()


def product_of(dataset: netcdf.Dataset) -> Product:
    for format in FORMATS:
        if format.product and format.recognises_netcdf and format.recognises_netcdf(dataset):
            return _loaded(format.product)
    titles = dict.fromkeys(format.title for format in FORMATS if format.title)
    raise Error(f"unknown product: this netCDF file is none of {', '.join(titles)}")


def format_of(head: bytes) -> Format | None:
    """Gives the format of a file that starts so, unless it is netCDF or a stream."""
    for format in FORMATS:
        if format.recognises and format.recognises(head[:2048]):
            return format
    return None


class Contents:
    """Tells the code that opens archives what to do with the bytes that it finds in them."""

    def is_whole_file(self, head: bytes) -> bool:
        return netcdf.is_netcdf(head) or format_of(head) is not None

    def cut(self, stream: IO[bytes], name: str) -> Iterator[Unit]:
        return pieces.cut(stream, name)


CONTENTS = Contents()
