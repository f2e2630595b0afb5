"""Writes occultations in a chosen format, to one file or into a folder."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Literal, TypeAlias

from rocodec._errors import DataWarning, Error, warn
from rocodec._files.output import Folder, atomic, is_folder
from rocodec._files.remote import is_url
from rocodec._files.sources import Path
from rocodec._model.batch import Batch, batches_of
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase

from . import registry
from .format import Format, Lost, Writer

#: The formats that `registry` has a writer for, so that a type checker knows them.
FormatName: TypeAlias = Literal[
    "ropp", "aws-1.1", "aws-2.0", "eps-sg", "bufr", "cf", "ioda", "zarr", "parquet",
    "csv", "tsv", "json", "jsonl", "csv.gz", "tsv.gz", "json.gz", "jsonl.gz",
]  # fmt: skip
Block: TypeAlias = Literal["header", "bending", "signals", "refractivity", "meteo"]

#: Endings of formats that are never written, and the one that all netCDF formats share.
_OTHER_ENDINGS = {
    "netCDF": (".nc", ".nc4", ".cdf"),
    "a spreadsheet": (".xlsx", ".xls", ".ods"),
    "a compressed file or an archive": (".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz"),
    "another format": (".txt", ".mat", ".npy", ".npz", ".pkl", ".feather", ".grib", ".png", ".pdf"),
}


def _lowered(path: Path | None) -> str:
    return os.fspath(path or "").rstrip("/" + os.sep).lower()


def _named_by(path: Path | None) -> Format | None:
    name = _lowered(path)
    return next((f for f in registry.FORMATS for e in f.endings if name.endswith(f".{e}")), None)


def usual_format(path: Path | None) -> str:
    """The format that a file's ending names, or else the usual one."""
    named = _named_by(path)
    if named and named.writer and not named.writer.store and path and is_folder(path):
        named = None
    return (named or registry.USUAL).name


def ending_of(format: str) -> str:
    """A format with no ending of its own is one of the netCDF formats."""
    return next((f.endings[0] for f in registry.FORMATS if f.name == format and f.endings), "nc")


def warn_of_ending(path: Path, format: str) -> None:
    """Warns if the name of a file promises another format than the one that it gets."""
    named, name = _named_by(path), _lowered(path)
    others = (kind for kind, endings in _OTHER_ENDINGS.items() if name.endswith(endings))
    promised = named.name if named else next(others, format)
    if promised != format and not (promised == "netCDF" and ending_of(format) == "nc"):
        warn(DataWarning(f"{path}: its ending suggests {promised}, but it is written as {format}"))


def is_one_output(path: Path, writer: Writer) -> bool:
    """Whether everything goes to `path` itself, and not to files of their own in that folder."""
    return not is_folder(path) or bool(writer.store and _named_by(path))


def writer_for(format: str, block: str | None) -> Writer:
    writers = registry.writers()
    if format not in writers:
        raise Error(f"there is no format {format!r}; use one of {', '.join(writers)}")
    if block is None:
        return writers[format]
    if (for_block := writers[format].for_block) is None:
        tables = [name for name, writer in writers.items() if writer.for_block]
        raise Error(f"only these formats take a block: {', '.join(tables)}")
    return for_block(block)


def write(
    occultations: Occultation | Iterable[Occultation],
    path: Path,
    *,
    format: FormatName | None = None,
    block: Block | None = None,
) -> list[str]:
    """Write occultations, and return the paths of the files.

    One warning names what the format cannot hold.

    Args:
        occultations: One occultation, a `Batch`, or any iterable, which is read as it is written.
        path: A file or URL. If it is a folder, or ends with a separator, each occultation gets
            files under the format's own names, and a name that is taken gets a number.
        format: By default the one that the ending names, such as .bufr, .csv, .parquet or .zarr,
            and otherwise "ropp".
        block: For CSV, TSV and Parquet: which table of `Batch.to_pandas`. By default "bending".
    """
    name = usual_format(path) if format is None else format
    writer = writer_for(name, block)
    given = [occultations] if isinstance(occultations, Occultation) else occultations
    batches = batches_of(given)
    first = list(islice(batches, 1))
    if not (first or writer.may_be_empty):
        raise Error("there is no occultation to write")
    batches = chain(first, batches)
    with reporting_losses(name) as lost:
        if not is_one_output(path, writer):
            folder = Folder(path)
            files = (file for batch in batches for file in _own_files(writer, batch, lost))
            return folder.add_all(files)
        warn_of_ending(path, name)
        if writer.store:
            write_store(batches, path, writer.store, lost)
        else:
            with atomic(path) as out:
                writer.one_file(batches, out, lost)
    return [os.fspath(path)]


def _own_files(writer: Writer, batch: Batch, lost: Lost) -> Iterator[tuple[str, bytes]]:
    if writer.own_files_of:
        return chain.from_iterable(writer.own_files_of(batch, lost))
    return (file for occ in batch for file in writer.own_files(occ, lost))


def write_store(
    batches: Iterable[Batch],
    path: Path,
    store: Callable[[Iterable[Batch], str, Lost], object],
    lost: Lost,
) -> None:
    """The folder gets its name only when it is whole, and replaces only a store of its kind."""
    import tempfile

    if path == "-" or is_url(os.fspath(path)):
        raise Error(f"{path}: this format is a folder, and can only be written to a local path")
    target = os.path.realpath(path)
    parent, name = os.path.split(target)
    with tempfile.TemporaryDirectory(".part", f".{name[:100]}.", parent) as work:
        store(batches, new := os.path.join(work, "new"), lost)
        if os.path.exists(target):
            marks = {entry.name for entry in os.scandir(new) if entry.is_file()}
            if (present := set(os.listdir(target))) and not present & marks:
                raise Error(f"{path} holds other files, which replacing it would destroy")
            os.rename(target, os.path.join(work, "old"))
        os.rename(new, target)


def write_phase(
    phase: Phase, path: Path, *, format: Literal["ropp", "aws-1.1", "aws-2.0"] = "ropp"
) -> None:
    """Write excess phases as ROPP level 1a ("ropp"), or as AWS level 1b ("aws-1.1", "aws-2.0").

    One warning names what the format cannot hold.
    """
    if not isinstance(phase, Phase):
        raise TypeError(f"expected a Phase, found {type(phase).__name__}")
    writers = {own.name: own.write_phase for own in registry.FORMATS if own.write_phase}
    if format not in writers:
        raise Error(f"phases cannot be written as {format!r}; use one of {', '.join(writers)}")
    with reporting_losses(format) as lost, atomic(path) as out:
        out.write(writers[format](phase, lost))


@contextmanager
def reporting_losses(format: str) -> Iterator[Lost]:
    lost: Lost = set()
    yield lost
    if lost:
        warn(DataWarning(f"{format} cannot hold: {'; '.join(sorted(lost))}"))
