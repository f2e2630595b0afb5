"""Writes occultations in a chosen format, to one file or into a folder."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice

from rocodec._errors import DataWarning, Error, warn
from rocodec._files.output import Folder, atomic, is_folder
from rocodec._files.sources import Path
from rocodec._model.batch import batches_of
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase

from . import registry
from .format import Lost, Writer


def usual_format(path: Path | None) -> str:
    """The format that a file's ending names, or else the usual one."""
    ending = os.path.splitext(path or "")[1][1:].lower()
    return next((f for f in registry.FORMATS if ending in f.endings), registry.USUAL).name


def writer_for(format: str, block: str | None) -> Writer:
    writers = registry.writers()
    if format not in writers:
        raise Error(f"there is no format {format!r}; use one of {', '.join(writers)}")
    if block is None:
        return writers[format]
    if (for_block := writers[format].for_block) is None:
        tables = [name for name, writer in writers.items() if writer.for_block]
        raise Error(f"only {' and '.join(tables)} take a block")
    return for_block(block)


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
    writer = writer_for(format, block)
    given = [occultations] if isinstance(occultations, Occultation) else occultations
    batches = batches_of(given)
    first = list(islice(batches, 1))
    if not (first or writer.may_be_empty):
        raise Error("there is no occultation to write")
    batches = chain(first, batches)
    with reporting_losses(format) as lost:
        if is_folder(path):
            folder = Folder(path)
            occs = chain.from_iterable(batches)
            return [folder.add(*file) for occ in occs for file in writer.own_files(occ, lost)]
        with atomic(path) as out:
            writer.one_file(batches, out, lost)
    return [os.fspath(path)]


def write_phase(phase: Phase, path: Path, *, format: str = "ropp") -> None:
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
