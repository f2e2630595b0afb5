"""Runs that only look at their inputs: for headers, findings and comparisons."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rocodec import roex
from rocodec._analysis import checks
from rocodec._formats import headers, raw_checks
from rocodec._formats.format import Finding
from rocodec._formats.reading import Checked, Described
from rocodec._model import codes
from rocodec._model.coerce import Floats
from rocodec._profiles.identity import Key

from ._chunks import Chunk
from ._options import Plan
from ._run import Run
from ._stages import Stage


def of_any_file(plan: Plan, *, check: bool = False) -> Plan:
    """The plan, for a run that also takes files with no profile."""
    options = replace(plan.reading.options, raw_phases=True)
    return replace(plan, reading=replace(plan.reading, options=options, check=check))


def listed(run: Run, make: Stage) -> Iterator[tuple[str, Any]]:
    """The name of the input and the product, for each occultation and each other file."""
    for chunk in run.chunks(make):
        products = [*zip(chunk.owners, chunk.products, strict=True)]
        for owner, product in sorted([*chunk.others, *products], key=lambda own: own[0]):
            yield chunk.accounts[owner].name, product
        chunk.count("listed")
        for owner, product in chunk.others:
            chunk.accounts[owner].counts["listed"] += not isinstance(product, Checked)


def keyed(run: Run, make: Stage) -> Iterator[tuple[Key, tuple[int, Any]]]:
    """The key of each occultation, with its number from 1 and its product."""
    number = 0
    for chunk in run.chunks(make, needs_keys=True):
        for key, product in zip(chunk.keys, chunk.products, strict=True):
            yield key, (number := number + 1, product)
        chunk.count("listed")


def occultations(chunk: Chunk) -> Chunk:
    return replace(chunk, batch=None, products=list(chunk.batch or ()))


def lines(chunk: Chunk) -> Chunk:
    others = [
        (owner, own.values["summary"] if isinstance(own, Described) else headers.line(own))
        for owner, own in chunk.others
    ]
    products = list(map(headers.line, chunk.batch or ()))
    return replace(chunk, batch=None, products=products, others=others)


def whole_headers(chunk: Chunk) -> Chunk:
    def header(own: Described | roex.File) -> dict[str, object]:
        if isinstance(own, Described):
            return {"file_type": own.file_type, **own.values}
        return headers.header(own) | {"heading": None}

    rows = zip(chunk.batch or (), chunk.labels, strict=True)
    products = [headers.header(occ) | {"heading": heading} for occ, heading in rows]
    others = [(owner, header(own)) for owner, own in chunk.others]
    return replace(chunk, batch=None, products=products, others=others)


@dataclass
class Findings:
    #: Names the occultation, in a file that may hold many.
    place: str
    findings: list[Finding]


def findings(chunk: Chunk) -> Chunk:
    """A file's own findings stay `Checked`, and so are not counted as an occultation."""
    products = [Findings("", []) for _ in chunk.owners]
    for row, finding in checks.rows(chunk.rows, chunk.labels) if len(chunk) else ():
        products[row].findings.append(finding)
    if rows := [row for row, own in enumerate(products) if own.findings]:
        batch = chunk.rows
        columns = (batch.time[rows].astype(str), batch.gnss_class[rows], batch.gnss_prn[rows])
        for row, time, kind, prn in zip(rows, *(own.tolist() for own in columns), strict=True):
            name = codes.transmitter_name(kind, None if prn == -1 else prn)
            products[row].place = f"{time} {name}: "
    others: list[tuple[int, Checked | Findings]] = []
    for owner, own in chunk.others:
        found = list(raw_checks.check(own)) if isinstance(own, roex.File) else []
        others.append((owner, own if isinstance(own, Checked) else Findings("", found)))
    return replace(chunk, batch=None, products=products, others=others)


@dataclass(eq=False, repr=False)
class OnHeights:
    """Each product is an array by quantity and height."""

    heights: Floats
    quantities: tuple[str, ...]

    def __call__(self, chunk: Chunk) -> Chunk:
        from rocodec._analysis.regridding import on_heights

        found = on_heights(chunk.rows, self.heights, self.quantities)
        table = np.stack([found[name] for name in self.quantities], axis=1)
        return replace(chunk, batch=None, products=list(table))
