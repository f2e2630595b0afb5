"""Reads any profile product, recognised by its content."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice

import numpy as np

from rocodec._arguments import OnError, skips
from rocodec._errors import DataWarning, Error, explain, place_before, warn
from rocodec._files import listing
from rocodec._files.location import Location, Path
from rocodec._files.sources import Readable, Source
from rocodec._files.splitting import Unit, parts
from rocodec._model.batch import BATCHES, Batch
from rocodec._model.labels import FILE_TYPE
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes

from . import netcdf, products, registry
from .options import ReadOptions, Resolution

#: What comes with notes that belong to no sounding.
NO_ROWS = Batch()


def read(path: Readable, *, resolution: Resolution = "thinned") -> Occultation:
    """The one occultation in a file: BUFR, or any of the netCDF products.

    Levels run from the bottom up, and are not thinned.

    Args:
        path: A path or URL, bytes, or a binary file object. It may be compressed.
        resolution: "high" takes the high-resolution profile of a EUMETSAT granule.
    """
    source = Source.of(path)
    found = list(islice(occultations([Unit(source)], ReadOptions(resolution)), 2))
    if len(found) != 1:
        count = "more than one occultation; read_all reads several" if found else "no occultation"
        raise Error(f"{source.name}: found {count}")
    return found[0]


def read_all(
    paths: Path | Iterable[Path], *, resolution: Resolution = "thinned", errors: OnError = "raise"
) -> Iterator[Occultation]:
    """Every occultation in files, folders, globs, @lists, archives and URLs, read when asked for.

    Other kinds of BUFR are passed over.

    Args:
        paths: One name, or several.
        resolution: "high" takes the high-resolution profile of a EUMETSAT granule.
        errors: With "skip", a bad file or message gives a warning, and the reading goes on.
    """
    return occultations(units(paths), ReadOptions(resolution), skip=skips(errors))


def units(paths: Path | Iterable[Path]) -> Iterator[Unit]:
    """Gives the files and pieces behind some names, each of which can be read alone."""
    return listing.units(Location.each(paths), registry.CONTENTS)


def occultations(
    units: Iterable[Unit], options: ReadOptions, *, skip: bool = False
) -> Iterator[Occultation]:
    """Gives each row to a user, after the notes that precede it. With `skip`, an error warns."""
    for unit in units:
        for batch, notes in read_unit(unit, options):
            count = len(batch)
            waiting = sorted(notes, key=lambda note: note.row or 0)[::-1]
            for row in range(count + 1):
                while waiting and (waiting[-1].row or 0) <= row:
                    _deliver(waiting.pop().fault, skip)
                if row < count:
                    # A user who keeps one row must not keep all the others in memory.
                    yield BATCHES.occultation(batch, row, count > 1)


def _deliver(fault: Exception, skip: bool) -> None:
    if isinstance(fault, Warning):
        warn(fault)
    elif skip:
        warn(DataWarning(f"skipped {explain(fault)}"))
    else:
        raise fault


@cache
def _keep_freed_memory() -> None:
    """Spares the system clearing fresh pages for every file or piece.

    glibc hands large blocks back as soon as they are freed, until it has seen a still larger one
    freed. Other allocators take no notice of this.
    """
    np.empty(3 << 20)


def read_unit(unit: Unit, options: ReadOptions) -> Iterator[tuple[Batch, Notes]]:
    """Gives a unit's soundings, some at a time. Its faults are notes, and are never raised."""
    _keep_freed_memory()
    for part in parts_of(unit):
        notes = Notes(part.source.name)
        if part.error:
            notes.input = ""  # Whatever found the fault has named the place.
            notes.fail(part.error)
        elif part.passed_over:
            notes.counts["passed_over"] = 1
        else:
            try:
                for batch in _batches(part, options, notes):
                    yield batch, notes.take()
            except (Error, OSError, ImportError) as error:
                notes.fail(error)
        if not notes.is_blank():
            yield NO_ROWS, notes


def parts_of(unit: Unit) -> Iterator[Unit]:
    """Opens a unit that was left whole: it may be an archive, or a stream of several pieces."""
    if unit.error or unit.before or unit.head:
        yield unit
        return
    try:
        yield from parts(unit.source, registry.CONTENTS)
    except (Error, OSError, ImportError) as error:
        if isinstance(error, Error):
            place_before(error, unit.source.name)
        yield Unit(unit.source, error=error)


def _batches(part: Unit, options: ReadOptions, notes: Notes) -> Iterable[Batch]:
    if netcdf.is_netcdf(part.head):
        return products.read(part, options, notes)
    format = registry.format_of(part.head) if part.head else registry.STREAM
    assert format, "a whole file is one that a format has recognised by this head"
    assert format.read
    batches = format.read(part, options, notes)
    if options.levels:
        return batches
    return (FILE_TYPE.put(batch, [format.name] * len(batch)) for batch in batches)
