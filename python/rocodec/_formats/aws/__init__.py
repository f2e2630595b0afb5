"""The files of the RO archive in the AWS Registry of Open Data, in versions 1.1 and 2.0."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._formats.format import Format, Lazy, Lost, NetcdfReader, Writer
from rocodec._formats.netcdf import Quirks
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation

NAMES = ("aws-1.1", "aws-2.0")


def _absent(name: str, values: NDArray[Any]) -> NDArray[np.bool_]:
    from .tables import FILL

    return np.asarray(abs(values / FILL - 1) < 1e-6)


_READER = NetcdfReader(
    recognise=Lazy(f"{__name__}.read", "recognise"),
    read=Lazy(f"{__name__}.read", "read"),
    file_type=Lazy(f"{__name__}.read", "file_type"),
    read_phase=Lazy(f"{__name__}.phase", "read"),
    phase_header=Lazy(f"{__name__}.phase", "read_header"),
    check=Lazy(f"{__name__}.check", "check"),
    quirks=Quirks(absent=_absent),
)
_files = Lazy(f"{__name__}.write", "files")


def _one_file(new: bool, batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    for index, occ in enumerate(chain.from_iterable(batches)):
        if index:
            raise Error(f"an {NAMES[new]} file holds one occultation; give a folder, such as out/")
        ((_, content),) = _files(occ, new, lost, only_one=True)
        out.write(content)


def _own_files(new: bool, occ: Occultation, lost: Lost) -> Iterator[tuple[str, bytes]]:
    yield from _files(occ, new, lost)


def _format(new: bool) -> Format:
    writer = Writer(
        one_file=partial(_one_file, new), own_files=partial(_own_files, new), holds_many=False
    )
    return Format(
        name=NAMES[new],
        title="AWS Open Data",
        reader=_READER,
        writer=writer,
        write_phase=partial(Lazy(f"{__name__}.phase", "write"), new),
        file_types=tuple(codes.AWS_LEVELS),
    )


VERSION_1, VERSION_2 = _format(False), _format(True)
