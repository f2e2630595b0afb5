"""Reads any profile product, recognised by its content."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import Any, Literal, NamedTuple, TypeAlias

from rocodec import roex
from rocodec._arguments import OnError, skips
from rocodec._errors import DataWarning, Error, OnlyPhases, explain, located, warn
from rocodec._files import listing
from rocodec._files.sources import Path, Readable, Source
from rocodec._files.splitting import HEAD, Unit, describe, parts
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec.roex._text import is_roex

from . import headers, netcdf, registry
from .format import Finding, Message, NetcdfReader, Passed, Piece
from .options import ReadOptions

Resolution: TypeAlias = Literal["thinned", "high"]


class Headed(NamedTuple):
    """An occultation that was read without its levels, with its type of file."""

    occultation: Occultation
    file_type: str


class Described(NamedTuple):
    """A netCDF file with no profile, in plain JSON values. Their "summary" is a line of text."""

    file_type: str
    values: dict[str, object]


class Checked(NamedTuple):
    """How a file departs from its own specification."""

    findings: list[Finding]


class PassedOver:
    """A member of an archive that is not read."""


Profiles: TypeAlias = Occultation | Message | Headed | Piece
Content: TypeAlias = Profiles | roex.File | Described | Checked | Passed | PassedOver | Exception

#: A stream of fewer bytes is read a message at a time, since a batch has a fixed cost.
_SHORT_STREAM = 100_000


def read(path: Readable, *, resolution: Resolution = "thinned") -> Occultation:
    """The one occultation in a file: BUFR, or any of the netCDF products.

    Levels run from the bottom up, and are not thinned.

    Args:
        path: A path or URL, bytes, or a binary file object. It may be compressed.
        resolution: "high" takes the high-resolution profile of a EUMETSAT granule.
    """
    source = Source.of(path)
    found: list[Occultation] = list(islice(each([Unit(source)], ReadOptions(resolution)), 2))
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
    return each(units(paths), ReadOptions(resolution), skip=skips(errors))


def read_phase(path: Readable) -> Phase:
    """The excess phases in an EPS-SG granule, ROPP level 1a or an AWS calibratedPhase file."""
    source = Source.of(path)
    with located(source.name):
        member = source.single()
        head = member.read(HEAD)
        if not netcdf.is_netcdf(head):
            found = "raw phases: use rocodec.roex.read" if is_roex(head) else describe(head)
            raise Error(f"expected netCDF with excess phases, found {found}")
        with closing(netcdf.open_dataset(member, head)) as dataset:
            reader = registry.netcdf_reader(dataset)
            if reader.read_phase is None:
                raise Error("this file holds profiles, and no excess phases")
            phase = reader.read_phase(dataset)
    dataset.notes.deliver()
    return phase


def units(paths: Path | Iterable[Path]) -> Iterator[Unit]:
    """The files and pieces behind some names, each of which can be read alone."""
    return listing.units(paths, registry.CONTENTS)


def each(units: Iterable[Unit], options: ReadOptions, *, skip: bool = False) -> Iterator[Any]:
    """Occultations, and ROEX files if the options say so. A fault raises, or with `skip` warns."""
    for unit in units:
        for item in contents(unit, options):
            if isinstance(item, Occultation | roex.File):
                yield item
            elif isinstance(item, Message | Headed):
                yield item.occultation
            elif isinstance(item, Exception):
                if not skip:
                    raise item
                warn(DataWarning(f"skipped {explain(item)}"))


def contents(
    unit: Unit, options: ReadOptions, *, batches: bool = False, check: bool = False
) -> Iterator[Content]:
    """What a unit holds. Faults are yielded, so that the caller decides whether to go on.

    `batches` is for a run: a long stream comes as a `Piece`, and if the options admit raw phases,
    any other file with no profile is `Described`. With `check`, a netCDF file is `Checked` first.
    """
    try:
        if unit.error:
            raise unit.error
        with located(unit.source.name):
            is_split = unit.before or unit.head
            for part in [unit] if is_split else parts(unit.source, registry.CONTENTS):
                yield from _part(part, options, batches, check)
    except (Error, OSError, ImportError) as error:
        yield error


def _part(part: Unit, options: ReadOptions, batches: bool, check: bool) -> Iterator[Content]:
    source = part.source
    try:
        if part.error:
            raise part.error
        if part.passed_over:
            yield PassedOver()
        elif part.before:
            reader = registry.stream_format()[1]
            is_long = batches and len(source.data) > _SHORT_STREAM
            yield from [reader.read_batch(part)] if is_long else reader.read(part)
        else:
            with located(source.name):
                yield from _whole_file(part, options, batches and options.raw_phases, check)
    except Error as error:
        yield error


def _whole_file(
    unit: Unit, options: ReadOptions, describes: bool, check: bool
) -> Iterator[Content]:
    source, head = unit.source, unit.head
    if netcdf.is_netcdf(head):
        with closing(netcdf.open_dataset(source, head)) as dataset:
            reader = registry.netcdf_reader(dataset)
            if check and reader.check:
                yield Checked(list(reader.check(dataset)))
            try:
                for item in _netcdf(reader, dataset, options, describes):
                    dataset.take_notes().deliver()
                    yield item
            finally:
                dataset.take_notes().deliver()
    else:
        found = registry.file_format(head)
        assert found, "a whole file is one that a format has recognised by this head"
        items = found[1].read(source, options)
        yield from items if options.levels else _headed(items, found[0].name)


def _netcdf(
    reader: NetcdfReader, dataset: netcdf.Dataset, options: ReadOptions, describes: bool
) -> Iterator[Content]:
    if describes and reader.describe:
        yield Described(reader.file_type(dataset), reader.describe(dataset))
        return
    try:
        occs = chain.from_iterable(reader.read(dataset, options))
        yield from occs if options.levels else _headed(occs, reader.file_type(dataset))
    except OnlyPhases:
        if not (describes and reader.phase_header and reader.read_phase):
            raise
        header, file_type = reader.phase_header(dataset), reader.file_type(dataset)
        if options.levels:
            phase = reader.read_phase(dataset)
            yield Described(file_type, _about(header, phase))
        else:
            yield Headed(header, file_type)


def _about(header: Occultation, phase: Phase) -> dict[str, object]:
    signals, receiver = [own.code for own in phase.signals], header.satellite_name or "?"
    summary = (
        f"{header.time!s:23}  {receiver:11}  {header.gnss_name or '?':3}  "
        f"excess phases: {len(phase.time)} times of {', '.join(signals)}"
    )
    return headers.header(header) | {"times": len(phase.time), "codes": signals, "summary": summary}


def _headed(items: Iterable[Occultation | roex.File], file_type: str) -> Iterator[Content]:
    return (Headed(item, file_type) if isinstance(item, Occultation) else item for item in items)


@contextmanager
def as_netcdf(source: Source) -> Iterator[netcdf.Dataset | None]:
    """The open file, if it is one netCDF file, packed or not. Errors inside get its name."""
    with located(source.name):
        member, count = source.unpacked()
        if count == 1 and netcdf.is_netcdf(head := member.read(HEAD)):
            with located(member.name), closing(netcdf.open_dataset(member, head)) as dataset:
                yield dataset
            dataset.notes.deliver()
            return
    yield None
