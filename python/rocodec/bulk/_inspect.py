"""Runs that only look at their inputs: for headers, findings and comparisons."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from rocodec._analysis import checks
from rocodec._formats import headers
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.coerce import Floats
from rocodec._model.labels import HEADING, Label
from rocodec._notes import Finding
from rocodec._profiles.identity import Key

from ._accounts import Account
from ._chunks import KEY, OWNER, Chunk
from ._options import Plan
from ._run import Run

_T = TypeVar("_T")
_RESULT = Label[Any]("result")


def of_any_file(plan: Plan, *, checks: bool = False) -> Plan:
    """Gives the plan for a run that also takes files with no profile."""
    options = replace(plan.reading.options, describes=True, checks=checks)
    return replace(plan, reading=replace(plan.reading, options=options))


def by_input(run: Run, look: Callable[[Batch], list[_T]]) -> Iterator[tuple[Account, list[_T]]]:
    """Gives each account, with what `look` makes of each of its rows."""
    for chunk in run.chunks(partial(_look_at, look)):
        results: list[list[_T]] = [[] for _ in chunk.accounts]
        for index, result in zip(OWNER.of(chunk.batch), _RESULT.of(chunk.batch), strict=True):
            results[index].append(result)
        for account, of_rows in zip(chunk.accounts, results, strict=True):
            yield account, of_rows
            account.counts["listed"] += len(of_rows) + len(account.descriptions)


def keyed(run: Run, look: Callable[[Batch], list[_T]]) -> Iterator[tuple[Key, tuple[int, _T]]]:
    """Gives the key of each occultation, with its number from 1 and what `look` makes of it."""
    number = 0
    for chunk in run.chunks(partial(_look_at, look), needs_keys=True):
        for key, result in zip(KEY.of(chunk.batch), _RESULT.of(chunk.batch), strict=True):
            yield key, (number := number + 1, result)
        chunk.count("listed")


def _look_at(look: Callable[[Batch], list[Any]], chunk: Chunk) -> None:
    chunk.replace_levels(_RESULT, look(chunk.batch))


def lines(batch: Batch) -> list[str]:
    return list(map(headers.line, batch))


def whole_headers(batch: Batch) -> list[dict[str, object]]:
    rows = zip(batch, HEADING.of(batch), strict=True)
    return [headers.header(occ) | {"heading": heading} for occ, heading in rows]


def findings(batch: Batch) -> list[list[tuple[str, Finding]]]:
    """Gives each row's findings, each after a text that names the occultation in its file."""
    found: list[list[tuple[str, Finding]]] = [[] for _ in range(len(batch))]
    if by_row := checks.rows(batch, HEADING.of(batch)):
        times = batch.time.astype(str).tolist()
        transmitters = list(zip(batch.gnss_class.tolist(), batch.gnss_prn.tolist(), strict=True))
        for row, finding in by_row:
            gnss_class, prn = transmitters[row]
            name = codes.transmitter_name(gnss_class, None if prn == -1 else prn)
            found[row].append((f"{times[row]} {name}", finding))
    return found


def on_heights(heights: Floats, quantities: tuple[str, ...], batch: Batch) -> list[Floats]:
    """Gives each row's array by quantity and height."""
    from rocodec._analysis import regridding

    found = regridding.on_heights(batch, heights, quantities)
    return list(np.stack([found[name] for name in quantities], axis=1))
