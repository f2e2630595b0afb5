"""WMO BUFR, with or without the bulletins of the GTS around it."""

from collections.abc import Iterable
from operator import attrgetter
from typing import IO

from rocodec._errors import Error, warn
from rocodec._formats.format import Format, Lost, StreamReader, Writer, ropp_id
from rocodec._formats.losses import with_values
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._model.occultation import Occultation
from rocodec._profiles.levels import has_values

from . import codec, pieces, rows, stream

_BEYOND_BUFR = [f"{block}.{name}" for block, kind in BLOCKS.items() for name in kind._EXTRAS]


def _one_file(batches: Iterable[Batch], out: IO[bytes], lost: Lost) -> None:
    before = 0
    for batch in batches:
        lost |= {path for path in _BEYOND_BUFR if has_values(attrgetter(path)(batch))}
        messages, notes = rows.encode_rows(batch)
        for fault, row, _ in notes:
            if not isinstance(fault, Warning):
                raise Error(f"occultation {before + (row or 0)}: {fault}")
            warn(fault)
        out.writelines(filter(None, messages))
        before += len(batch)


def _own_files(occ: Occultation, lost: Lost) -> list[tuple[str, bytes]]:
    lost |= with_values(occ, _BEYOND_BUFR)
    return [(f"{ropp_id(occ).lower()}.bufr", codec.encode(occ))]


FORMAT = Format(
    name="bufr",
    endings=("bufr",),
    reader=StreamReader(cut=pieces.cut, read=stream.read, read_batch=stream.read_batch),
    writer=Writer(one_file=_one_file, own_files=_own_files, may_be_empty=True),
    file_types=("bufr",),
)
