"""The netCDF files of the ROM SAF, and of its software ROPP."""

from collections.abc import Iterable
from itertools import chain
from typing import IO

from rocodec import names
from rocodec._formats.format import Format, Lost, NetcdfReader, Writer
from rocodec._formats.netcdf import Quirks
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation

from . import read, tables, write


def _one_file(batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    out.write(write.content(list(chain.from_iterable(batches)), lost))


def _own_files(occ: Occultation, lost: Lost) -> list[tuple[str, bytes]]:
    return [(str(names.RomSafFile.of(occ)), write.content([occ], lost))]


FORMAT = Format(
    name="ropp",
    title="ROM SAF / ROPP",
    reader=NetcdfReader(
        recognise=read.recognise,
        read=read.read,
        file_type=read.file_type,
        read_phase=read.read_phase,
        quirks=Quirks(
            absent=tables.absent,
            calendar_variables=("year", "month", "day", "hour", "minute", "second"),
        ),
    ),
    writer=Writer(one_file=_one_file, own_files=_own_files),
    file_types=("atm", "wet", "dis", "occ"),
)
