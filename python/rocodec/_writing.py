"""Writes occultations in a chosen format, to one file or into a folder."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, NamedTuple

from . import _bufr, names
from ._blocks import BLOCKS
from ._errors import DataWarning, Error, warn
from ._occultation import Occultation
from ._output import Folder, atomic, is_folder
from ._products import aws_write, common, ropp_write
from ._sources import Path

_BEYOND_BUFR = [f"{block}.{name}" for block, kind in BLOCKS.items() for name in kind._EXTRAS]


class Format(NamedTuple):
    """Both add what the format cannot hold to the set that they are given."""

    #: Writes occultations to one file.
    one_file: Callable[[Iterable[Occultation], IO[bytes], set[str]], object]
    #: Gives the name and content of each of an occultation's own files.
    own_files: Callable[[Occultation, set[str]], Iterable[tuple[str, bytes]]]
    may_be_empty: bool = False


def _bufr_file(occs: Iterable[Occultation], out: IO[bytes], lost: set[str]) -> None:
    for occ in occs:
        out.write(_bufr_files(occ, lost)[0][1])


def _bufr_files(occ: Occultation, lost: set[str]) -> list[tuple[str, bytes]]:
    lost |= common.with_values(occ, _BEYOND_BUFR)
    return [(f"{names.ropp_id(occ).lower()}.bufr", _bufr.encode(occ))]


def _ropp_file(occs: Iterable[Occultation], out: IO[bytes], lost: set[str]) -> None:
    out.write(ropp_write.content(list(occs), lost))


def _ropp_files(occ: Occultation, lost: set[str]) -> list[tuple[str, bytes]]:
    return [(str(names.RomSafFile.of(occ)), ropp_write.content([occ], lost))]


def _aws_file(format: str, occs: Iterable[Occultation], out: IO[bytes], lost: set[str]) -> None:
    for index, occ in enumerate(occs):
        if index:
            raise Error(f"an {format} file holds one occultation; give a folder, such as out/")
        out.write(dict(aws_write.files(occ, format, lost, only_one=True)).popitem()[1])


def _aws_files(format: str, occ: Occultation, lost: set[str]) -> Iterator[tuple[str, bytes]]:
    return aws_write.files(occ, format, lost)


def _for_analysis(writer: str, ending: str, **options: str) -> Format:
    def one_file(occs: Iterable[Occultation], out: IO[bytes], lost: set[str]) -> None:
        from ._analysis import formats

        getattr(formats, writer)(occs, out, lost, **options)

    def own_files(occ: Occultation, lost: set[str]) -> list[tuple[str, bytes]]:
        one_file([occ], out := io.BytesIO(), lost)
        return [(f"{names.ropp_id(occ).lower()}.{ending}", out.getvalue())]

    return Format(one_file, own_files, may_be_empty=True)


_TABLES = ("csv", "parquet")
FORMATS = {
    "ropp": Format(_ropp_file, _ropp_files),
    **{n: Format(partial(_aws_file, n), partial(_aws_files, n)) for n in ("aws-1.1", "aws-2.0")},
    "bufr": Format(_bufr_file, _bufr_files),
    **{name: _for_analysis(name, name, block="bending") for name in _TABLES},
    "json": _for_analysis("json_array", "json"),
    "cf": _for_analysis("netcdf", "nc"),
}


def usual_format(path: Path | None) -> str:
    """The format that a file's ending names, and else ROPP's."""
    ending = os.path.splitext(path or "")[1][1:].lower()
    return ending if ending in ("bufr", "json", *_TABLES) else "ropp"


def format_for(format: str, block: str | None) -> Format:
    if format not in FORMATS:
        raise Error(f"there is no format {format!r}; use one of {', '.join(FORMATS)}")
    if block is not None and format not in _TABLES:
        raise Error(f"only {' and '.join(_TABLES)} take a block")
    return FORMATS[format] if block is None else _for_analysis(format, format, block=block)


def write(
    occultations: Occultation | Iterable[Occultation],
    path: Path,
    *,
    format: str | None = None,
    block: str | None = None,
) -> list[str]:
    """Write occultations, and return the paths of the files.

    The formats are "ropp", "aws-1.1", "aws-2.0", "bufr", "cf", "json", "csv" and "parquet". The
    last two hold one of the tables of `Batch.to_pandas`: `block`, by default "bending". Without a
    `format`, the endings .bufr, .json, .csv and .parquet give theirs, and any other "ropp".

    If `path` is a folder, or ends with a separator, each occultation gets files under the format's
    own names, and a name that is taken gets a number. One warning names what is lost.
    """
    format = usual_format(path) if format is None else format
    writer = format_for(format, block)
    given = [occultations] if isinstance(occultations, Occultation) else occultations
    occs = _checked(given, writer.may_be_empty)
    with reporting_losses(format) as lost:
        if is_folder(path):
            folder = Folder(path)
            return [folder.add(*file) for occ in occs for file in writer.own_files(occ, lost)]
        with atomic(path) as out:
            writer.one_file(occs, out, lost)
    return [os.fspath(path)]


@contextmanager
def reporting_losses(format: str) -> Iterator[set[str]]:
    lost: set[str] = set()
    yield lost
    if lost:
        warn(DataWarning(f"{format} cannot hold: {'; '.join(sorted(lost))}"))


def _checked(occs: Iterable[Occultation], may_be_empty: bool) -> Iterator[Occultation]:
    occ = None
    for occ in occs:
        if not isinstance(occ, Occultation):
            raise TypeError(f"expected an Occultation, found {type(occ).__name__}")
        yield occ
    if occ is None and not may_be_empty:
        raise Error("there is no occultation to write")
