"""The netCDF files of the ROM SAF, and of its software ROPP."""

from collections.abc import Callable
from contextlib import closing

from rocodec._files.sources import Path, Source
from rocodec._formats import netcdf
from rocodec._formats.format import Format, Lazy, Lost, NetcdfReader, Writer
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation

absent = Lazy(f"{__name__}.tables", "absent")
_own_files_of: Callable[[Batch, Lost], list[list[tuple[str, bytes]]]]
_own_files_of = Lazy(f"{__name__}.write", "own_files")


def is_own(path: Path) -> bool:
    """Whether rocodec wrote a file of profiles, so that writing it again would lose nothing."""
    from . import read, records

    source = Source.of(path)
    if not netcdf.is_netcdf(head := source.read(2048)):
        return False
    with closing(netcdf.open_dataset(source, head)) as dataset:
        others = read.unread(tuple(dataset.members("")))
        return read.recognise(dataset) and records.is_written_by_rocodec(dataset) and not others


def _own_files(occ: Occultation, lost: Lost) -> list[tuple[str, bytes]]:
    return _own_files_of(Batch([occ]), lost)[0]


FORMAT = Format(
    name="ropp",
    title="ROM SAF / ROPP",
    reader=NetcdfReader(
        recognise=Lazy(f"{__name__}.read", "recognise"),
        read=Lazy(f"{__name__}.read", "read"),
        file_type=Lazy(f"{__name__}.read", "file_type"),
        read_phase=Lazy(f"{__name__}.phase", "read_phase"),
        phase_header=Lazy(f"{__name__}.read", "phase_header"),
        check=Lazy(f"{__name__}.check", "check"),
        quirks=netcdf.Quirks(
            absent=absent,
            calendar_variables=("year", "month", "day", "hour", "minute", "second"),
        ),
    ),
    writer=Writer(
        one_file=Lazy(f"{__name__}.write", "one_file"),
        own_files=_own_files,
        own_files_of=_own_files_of,
    ),
    write_phase=Lazy(f"{__name__}.phase", "write_phase"),
    file_types=("atm", "wet", "dis", "occ", "bgr"),
)
