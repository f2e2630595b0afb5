"""Reads any profile product, recognised by its content."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import cast

from . import _bufr, _netcdf, _products, roex
from ._errors import Error, located
from ._occultation import Occultation
from ._sources import Path, Readable, Source, expand
from .roex._read import read_member
from .roex._text import is_roex


def read(path: Readable) -> Occultation:
    """The one occultation in a file: BUFR, or any of the netCDF products.

    Levels run from the bottom up, and are not thinned. Bytes or a binary file object will do too.
    """
    source = Source.of(path)
    found = list(islice(occultations_in(source), 2))
    if len(found) != 1:
        count = "more than one occultation; read_all reads several" if found else "no occultation"
        raise Error(f"{source.name}: found {count}")
    return found[0]


def read_all(paths: Path | Iterable[Path]) -> Iterator[Occultation]:
    """Every occultation in some files, folders and globs, read only when it is asked for."""
    for path in expand(paths):
        yield from occultations_in(Source.of(path))


def occultations_in(source: Source) -> Iterator[Occultation]:
    return cast("Iterator[Occultation]", contents_of(source, raw_phases=False))


def contents_of(source: Source, *, raw_phases: bool) -> Iterator[Occultation | roex.File]:
    with located(source.name):
        for member in source.members():
            head = member.read(2048)
            if _netcdf.is_netcdf(head):
                with closing(_netcdf.open_dataset(member, head)) as dataset:
                    yield from _products.recognise(dataset).read(dataset)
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
