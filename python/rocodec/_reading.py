"""Reads any profile product, recognised by its content."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias

from . import _inputs, _netcdf, _products, roex
from ._bufr import MODEL
from ._errors import DataWarning, Error, explain, located, warn
from ._occultation import Occultation
from ._options import OnError, skips
from ._phase import Phase
from ._products import Options
from ._sources import Path, Readable, Source
from ._splitting import Unit, describe, parts
from .roex._read import read_member
from .roex._text import is_roex

Resolution: TypeAlias = Literal["thinned", "high"]


class Message(NamedTuple):
    """An occultation from BUFR, with its bulletin's heading."""

    occultation: Occultation
    heading: str | None


class Headed(NamedTuple):
    """An occultation from netCDF that was read without its levels, with its type of file."""

    occultation: Occultation
    file_type: str


class Passed(NamedTuple):
    """BUFR that holds no occultation."""

    others: int
    placeholders: int


Content: TypeAlias = Occultation | Message | Headed | roex.File | Passed | Exception


def read(path: Readable, *, resolution: Resolution = "thinned") -> Occultation:
    """The one occultation in a file: BUFR, or any of the netCDF products.

    Levels run from the bottom up, and are not thinned. Bytes or a binary file object will do too.
    `resolution="high"` takes a EUMETSAT granule's high-resolution profile.
    """
    source = Source.of(path)
    found: list[Occultation] = list(islice(each([Unit(source)], Options(resolution)), 2))
    if len(found) != 1:
        count = "more than one occultation; read_all reads several" if found else "no occultation"
        raise Error(f"{source.name}: found {count}")
    return found[0]


def read_all(
    paths: Path | Iterable[Path], *, resolution: Resolution = "thinned", errors: OnError = "raise"
) -> Iterator[Occultation]:
    """Every occultation in files, folders, globs, @lists, archives and URLs, read when asked for.

    Other kinds of BUFR are passed over. With `errors="skip"`, a bad file or message is a warning.
    """
    return each(_inputs.units(paths), Options(resolution), skip=skips(errors))


def read_phase(path: Readable) -> Phase:
    """The excess phases in an EPS-SG granule, ROPP level 1a or an AWS calibratedPhase file."""
    source = Source.of(path)
    with located(source.name):
        member = source.single()
        head = member.read(2048)
        if not _netcdf.is_netcdf(head):
            found = "raw phases: use rocodec.roex.read" if is_roex(head) else describe(head)
            raise Error(f"expected netCDF with excess phases, found {found}")
        with closing(_netcdf.open_dataset(member, head)) as dataset:
            return _products.recognise(dataset).read_phase(dataset)


def each(
    units: Iterable[Unit], options: Options, *, skip: bool = False, raw_phases: bool = False
) -> Iterator[Any]:
    """Occultations, and with `raw_phases` ROEX files too. A fault raises, or with `skip` warns."""
    for unit in units:
        for item in contents(unit, options, raw_phases=raw_phases):
            if isinstance(item, Occultation | roex.File):
                yield item
            elif isinstance(item, Message):
                yield item.occultation
            elif isinstance(item, Exception):
                if not skip:
                    raise item
                warn(DataWarning(f"skipped {explain(item)}"))


def contents(unit: Unit, options: Options, *, raw_phases: bool = False) -> Iterator[Content]:
    """What a unit holds. Faults are yielded, so that the caller decides whether to go on."""
    try:
        if unit.error:
            raise unit.error
        with located(unit.source.name):
            for part in [unit] if unit.before else parts(unit.source):
                yield from _part(part, options, raw_phases)
    except (Error, OSError, ImportError) as error:
        yield error


def _part(part: Unit, options: Options, raw_phases: bool) -> Iterator[Content]:
    source = part.source
    try:
        if part.error:
            raise part.error
        if part.before:
            items, *passed = MODEL.decode_piece(source.data, part.before)
            for item, heading in items:
                yield (
                    Error(f"{source.name}: {item}")
                    if isinstance(item, str)
                    else Message(item, heading)
                )
            yield Passed(*passed)
            return
        with located(source.name):
            if _netcdf.is_netcdf(head := source.read(8)):
                with closing(_netcdf.open_dataset(source, head)) as dataset:
                    yield from _contents_of(dataset, options)
            elif raw_phases:
                yield read_member(source)
            else:
                raise Error(
                    "this is ROEX or RINEX: raw phases hold no bending angles, and rocodec "
                    "does no retrievals; rocodec.roex.read and rocodec info read it"
                )
    except Error as error:
        yield error


@contextmanager
def netcdf(source: Source) -> Iterator[_netcdf.Dataset | None]:
    """The open file, if it is one netCDF file, packed or not. Errors inside get its name."""
    with located(source.name):
        member, count = source.unpacked()
        if count == 1 and _netcdf.is_netcdf(head := member.read(8)):
            with located(member.name), closing(_netcdf.open_dataset(member, head)) as dataset:
                yield dataset
            return
    yield None


def is_cf(dataset: _netcdf.Dataset) -> bool:
    return dataset.attribute(_products.CF_MARK) is not None


def profiles(dataset: _netcdf.Dataset, options: Options) -> Iterable[Occultation]:
    if is_cf(dataset):  # xarray sorts out its dimensions
        from ._analysis import cf

        return cf.read(dataset)
    return _products.recognise(dataset).read(dataset, options)


def _contents_of(dataset: _netcdf.Dataset, options: Options) -> Iterable[Content]:
    occs = profiles(dataset, options)
    if options.levels:
        return occs
    kind = "cf" if is_cf(dataset) else _products.recognise(dataset).file_type(dataset)
    return (Headed(occ, kind) for occ in occs)
