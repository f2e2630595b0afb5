"""Reads any profile product, recognised by its content."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Literal, TypeAlias, cast

from . import _bufr, _netcdf, _products, roex
from ._errors import Error, located
from ._occultation import Occultation
from ._phase import Phase
from ._products import Options
from ._sources import Path, Readable, Source, expand
from .roex._read import read_member
from .roex._text import is_roex

Resolution: TypeAlias = Literal["thinned", "high"]


def read(path: Readable, *, resolution: Resolution = "thinned") -> Occultation:
    """The one occultation in a file: BUFR, or any of the netCDF products.

    Levels run from the bottom up, and are not thinned. Bytes or a binary file object will do too.
    """
    source = Source.of(path)
    found = list(islice(occultations_in(source, Options(resolution)), 2))
    if len(found) != 1:
        count = "more than one occultation; read_all reads several" if found else "no occultation"
        raise Error(f"{source.name}: found {count}")
    return found[0]


def read_all(
    paths: Path | Iterable[Path], *, resolution: Resolution = "thinned"
) -> Iterator[Occultation]:
    """Every occultation in some files, folders and globs, read only when it is asked for."""
    for path in expand(paths):
        yield from occultations_in(Source.of(path), Options(resolution))


def read_phase(path: Readable) -> Phase:
    """The excess phases in an EPS-SG granule, ROPP level 1a or an AWS calibratedPhase file."""
    source = Source.of(path)
    with located(source.name):
        member = source.single()
        head = member.read(2048)
        if not _netcdf.is_netcdf(head):
            found = (
                "raw phases, which rocodec.roex.read reads" if is_roex(head) else _describe(head)
            )
            raise Error(f"expected netCDF with excess phases, found {found}")
        with closing(_netcdf.open_dataset(member, head)) as dataset:
            return _products.recognise(dataset).read_phase(dataset)


def occultations_in(source: Source, options: Options) -> Iterator[Occultation]:
    return cast("Iterator[Occultation]", contents_of(source, options, raw_phases=False))


def contents_of(
    source: Source, options: Options, *, raw_phases: bool
) -> Iterator[Occultation | roex.File]:
    with located(source.name):
        for member in source.members():
            head = member.read(2048)
            if _netcdf.is_netcdf(head):
                with closing(_netcdf.open_dataset(member, head)) as dataset:
                    yield from _products.recognise(dataset).read(dataset, options)
            elif is_roex(head):
                if not raw_phases:
                    raise Error(
                        "this is ROEX or RINEX: raw phases hold no bending angles, and rocodec "
                        "does no retrievals; rocodec.roex.read and rocodec info read it"
                    )
                yield read_member(member)
            elif re.search(rb"(?s)BUFR...[\x02-\x04]", data := member.read()):
                yield from _bufr.occultations_in(data)
            else:
                raise Error(f"unknown product: found {_describe(head)}, expected netCDF or BUFR")


def _describe(head: bytes) -> str:
    if not head:
        return "an empty file"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        return "an HTML or XML page (perhaps from a failed download)"
    return f"a file that starts with {head[:16]!r}"
