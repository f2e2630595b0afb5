"""The files of the RO archive in the AWS Registry of Open Data, in versions 1.1 and 2.0."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import IO

from rocodec._errors import Error
from rocodec._formats.format import Format, Lost, NetcdfReader, Writer
from rocodec._formats.netcdf import Quirks
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation

from . import read, tables, write

_READER = NetcdfReader(
    recognise=read.recognise,
    read=read.read,
    file_type=read.file_type,
    read_phase=read.read_phase,
    quirks=Quirks(absent=lambda values: abs(values / tables.FILL - 1) < 1e-6),
)


def _one_file(name: str, batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    for index, occ in enumerate(chain.from_iterable(batches)):
        if index:
            raise Error(f"an {name} file holds one occultation; give a folder, such as out/")
        out.write(dict(write.files(occ, name, lost, only_one=True)).popitem()[1])


def _own_files(name: str, occ: Occultation, lost: Lost) -> Iterator[tuple[str, bytes]]:
    return write.files(occ, name, lost)


def _format(name: str) -> Format:
    writer = Writer(
        one_file=partial(_one_file, name), own_files=partial(_own_files, name), holds_many=False
    )
    return Format(
        name=name,
        title="AWS Open Data",
        reader=_READER,
        writer=writer,
        file_types=tuple(codes.AWS_LEVELS),
    )


VERSION_1, VERSION_2 = _format("aws-1.1"), _format("aws-2.0")
