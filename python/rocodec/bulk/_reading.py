"""The stage that reads units into chunks."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import CodeWarning, Error, OnlyPhases
from rocodec._formats import reading
from rocodec._formats.format import Message, Passed, Piece
from rocodec._model.batch import Batch, concatenate, stacked
from rocodec._model.fitting import for_writing
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles.identity import Key

from ._chunks import Account, Chunk, Work, caught_warnings, cause_of
from ._options import Reading

_T = TypeVar("_T")

#: Sizes are counted in levels, and an occultation or an input counts as some more.
_LEAST_LEVELS = 100
#: A chunk ends at about this size, so that its arrays stay in the processor's cache.
_LEVELS_IN_A_CHUNK = 50_000
#: A worker sends back no more than this of one input. The caller reads a larger one itself.
_LEVELS_FROM_A_WORKER = 500_000
#: A chunk ends after so many seconds too, so that slow inputs show progress.
_SECONDS_FOR_A_CHUNK = 1.0


def size_of(found: Occultation | Batch) -> int:
    blocks = (found.bending, found.refractivity, found.meteo)
    if isinstance(found, Occultation):
        return _LEAST_LEVELS + sum(len(block.confidence) for block in blocks)
    return _LEAST_LEVELS * len(found) + sum(len(block.confidence) for block in blocks)


def sizes_of(batch: Batch) -> NDArray[np.int64]:
    """The size of each row."""
    blocks = (batch.bending, batch.refractivity, batch.meteo)
    return np.asarray(np.diff(np.sum([block.offsets for block in blocks], axis=0)) + _LEAST_LEVELS)


@dataclass
class Part:
    """What was read from one input, or from a piece of it."""

    account: Account
    found: list[Occultation | Batch] = field(default_factory=list)
    labels: list[str | None] = field(default_factory=list)
    others: list[object] = field(default_factory=list)
    size: int = _LEAST_LEVELS
    #: Whether the same unit has more to give.
    is_cut: bool = False
    is_live: bool = False
    is_strict: bool = False

    def add(self, found: Occultation | Batch, labels: list[str | None]) -> None:
        self.found.append(found)
        self.labels += labels
        self.size += size_of(found)
        self.account.counts["found"] += len(labels)


class Reader(NamedTuple):
    reading: Reading
    #: The codes that options set, so that nobody is warned of their absence.
    overridden: frozenset[str] = frozenset()

    def parts(self, work: Work, *, in_worker: bool = False) -> Iterator[Part]:
        """Mostly one. But a file of many occultations is cut, so that memory stays flat."""
        most = _LEVELS_FROM_A_WORKER if in_worker else _LEVELS_IN_A_CHUNK
        if work.unit is None:
            yield Part(work.account, is_live=work.is_live)
            return
        options, check = self.reading.options, self.reading.check
        contents = reading.contents(work.unit, options, batches=True, check=check)
        while True:
            part = Part(_copy(work.account), is_live=work.is_live, is_strict=self.reading.strict)
            with caught_warnings() as caught:
                try:
                    for item in contents:
                        _take(part, item)
                        if part.size > most and work.unit.before is None:
                            part.is_cut, part.account.last = True, False
                            break
                except Exception as error:  # One input must never stop a run.
                    part.account.fail(cause_of(error))
            for warning in (record.message for record in caught):
                if not (isinstance(warning, CodeWarning) and warning.field in self.overridden):
                    part.account.warn(str(warning))
            yield part
            if not part.is_cut:
                return


def _copy(account: Account) -> Account:
    """An empty account of the same input. The original serves again if the unit is read again."""
    met: list[Key] | None = None if account.met is None else []
    return replace(account, counts=Counter(), warnings=[], errors=[], outputs={}, met=met)


def _take(part: Part, item: reading.Content) -> None:
    account = part.account
    if isinstance(item, Occultation):
        part.add(item, [None])
    elif isinstance(item, Message | reading.Headed):
        part.add(item.occultation, [item[1]])
    elif isinstance(item, Piece):
        part.add(item.batch, item.headings)
        for error in item.errors:
            _take(part, error)
        _take(part, item.passed)
    elif isinstance(item, Passed):
        account.counts.update(item._asdict())
    elif isinstance(item, reading.PassedOver) or (
        # A catalogue lists a sounding's phases beside its profiles.
        isinstance(item, OnlyPhases) and account.met is not None
    ):
        account.counts["passed_over"] += 1
    elif isinstance(item, Exception):
        account.fail(cause_of(item))
    else:
        part.others.append(item)
        part.size += _LEVELS_IN_A_CHUNK // 4
        account.counts["found"] += not isinstance(item, reading.Checked)


def gathered(parts: Iterable[Part | _T]) -> Iterator[Chunk | _T]:
    """Small inputs share a chunk, since much of the cost of a step on a batch is fixed.

    Whatever is no part keeps its place in the order.
    """
    held: list[Part] = []
    size, due = 0, 0.0
    for part in parts:
        if not isinstance(part, Part):
            yield from [_chunk(held)] if held else []
            yield part
            held, size = [], 0
            continue
        due = due if held else monotonic() + _SECONDS_FOR_A_CHUNK
        held.append(part)
        size += part.size
        if size >= _LEVELS_IN_A_CHUNK or part.is_live or monotonic() > due:
            chunk, held, size = _chunk(held), [], 0
            yield chunk
    if held:
        yield _chunk(held)


def _chunk(parts: list[Part]) -> Chunk:
    try:
        batch = _stacked([found for part in parts for found in part.found])
    except Error:
        for part in parts:
            _fit(part)
        batch = _stacked([found for part in parts for found in part.found])
    return Chunk(
        [part.account for part in parts],
        batch,
        owners=[index for index, part in enumerate(parts) for _ in part.labels],
        labels=[label for part in parts for label in part.labels],
        others=[(index, other) for index, part in enumerate(parts) for other in part.others],
    )


def _stacked(found: list[Occultation | Batch]) -> Batch | None:
    batches: list[Batch] = []
    occs: list[Occultation] = []
    for item in found:
        if isinstance(item, Occultation):
            occs.append(item)
        else:
            batches += [Batch(occs), item] if occs else [item]
            occs = []
    batches += [Batch(occs)] if occs else []
    return concatenate(batches) if batches else None


def _fit(part: Part) -> None:
    """A file can give a code that is negative, or too large for any format."""
    occs = [occ for own in part.found for occ in (own if isinstance(own, Batch) else [own])]
    labels, part.found, part.labels = part.labels, [], []
    for occ, label in zip(occs, labels, strict=True):
        batch = stacked([occ], for_writing, notes := Notes())
        for note in notes:
            (part.account.fail if part.is_strict else part.account.warn)(f"{note.fault}, in {occ}")
        if notes.faults and part.is_strict:
            part.account.counts["refused"] += 1
        else:
            part.found.append(batch)
            part.labels.append(label)
