"""Every format that is read or written. A new one takes a line in `FORMATS`."""

from collections.abc import Iterator
from typing import IO

from rocodec._errors import Error
from rocodec._files.splitting import Unit

from . import aws, bufr, cdaac, cf, eumetsat, ioda, level3, netcdf, raw_phases, ropp, tables
from .format import FileReader, Format, NetcdfReader, StreamReader, Writer

#: A file goes to the first reader that recognises it.
FORMATS: list[Format] = [
    eumetsat.FORMAT,
    ropp.FORMAT,
    aws.VERSION_1,
    aws.VERSION_2,
    cdaac.FORMAT,
    cdaac.IONOSPHERE,
    level3.GRID,
    level3.TRACE,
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


def writers() -> dict[str, Writer]:
    return {format.name: format.writer for format in FORMATS if format.writer}


def file_types() -> list[str]:
    return [name for format in FORMATS for name in format.file_types]


def netcdf_reader(dataset: netcdf.Dataset) -> NetcdfReader:
    for format in FORMATS:
        if isinstance(format.reader, NetcdfReader) and format.reader.recognise(dataset):
            return format.reader
    titles = dict.fromkeys(format.title for format in FORMATS if format.title)
    raise Error(f"unknown product: this netCDF file is none of {', '.join(titles)}")


def file_format(head: bytes) -> tuple[Format, FileReader] | None:
    for format in FORMATS:
        if isinstance(format.reader, FileReader) and format.reader.recognise(head[:2048]):
            return format, format.reader
    return None


def stream_format() -> tuple[Format, StreamReader]:
    return next((f, f.reader) for f in FORMATS if isinstance(f.reader, StreamReader))


class Contents:
    """Tells the code that opens archives what to do with the bytes that it finds in them."""

    def is_whole_file(self, head: bytes) -> bool:
        return netcdf.is_netcdf(head) or file_format(head) is not None

    def cut(self, stream: IO[bytes], name: str) -> Iterator[Unit]:
        return stream_format()[1].cut(stream, name)


CONTENTS = Contents()
