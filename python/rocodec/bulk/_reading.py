"""The stage that reads units into chunks."""

from collections.abc import Iterable, Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np

from rocodec._errors import CodeWarning, Error, OnlyPhases, RangeWarning
from rocodec._files.splitting import Unit
from rocodec._formats.reading import NO_ROWS, read_unit
from rocodec._model.batch import Batch, concatenate
from rocodec._notes import Notes

from ._accounts import Account
from ._chunks import OWNER, Chunk, Item
from ._options import Reading

#: Sizes are counted in levels, and an occultation or an input counts as some more.
_LEAST_LEVELS = 100
#: A chunk ends at about this size, so that its arrays stay in the processor's cache.
_LEVELS_IN_A_CHUNK = 50_000
#: A chunk ends after so many seconds too, so that slow inputs show progress.
_SECONDS_FOR_A_CHUNK = 1.0


class _NextChunk:
    """Gathers small inputs into one chunk, since much of the cost of a step on a batch is fixed."""

    def __init__(self) -> None:
        self.accounts: list[Account] = []
        self._batches: list[Batch] = []
        self._owners: list[int] = []
        self._size, self._due = 0, 0.0

    def open(self, account: Account) -> None:
        """Lets the rows that follow belong to this account."""
        if not self.accounts:
            self._due = monotonic() + _SECONDS_FOR_A_CHUNK
        self.accounts.append(account)
        self._size += _LEAST_LEVELS

    def add(self, batch: Batch) -> None:
        if count := len(batch):
            self._batches.append(batch)
            self._owners += [len(self.accounts) - 1] * count
            blocks = (batch.bending, batch.refractivity, batch.meteo)
            self._size += _LEAST_LEVELS * count + sum([len(block.confidence) for block in blocks])

    def is_full(self) -> bool:
        return self._size >= _LEVELS_IN_A_CHUNK or monotonic() > self._due

    def take(self) -> Chunk:
        """Gives the chunk, and starts the next."""
        chunk = Chunk(self.accounts)
        if self._batches:
            chunk.batch = OWNER.put(concatenate(self._batches), self._owners)
        self.accounts, self._batches, self._owners, self._size = [], [], [], 0
        return chunk


class Reader(NamedTuple):
    reading: Reading
    #: The codes that options set, so that nobody is warned of their absence.
    overridden: frozenset[str] = frozenset()

    def chunks(self, items: Iterable[Item]) -> Iterator[Chunk]:
        """Reads each work. A chunk among the items keeps its place in the order."""
        gathered = _NextChunk()
        for item in items:
            if isinstance(item, Chunk):
                if gathered.accounts:
                    yield gathered.take()
                yield item
                continue
            if item.unit is None:
                gathered.open(item.account)
            else:
                yield from self._read(item.unit, item.account, gathered)
            if item.is_live or gathered.is_full():
                yield gathered.take()
        if gathered.accounts:
            yield gathered.take()

    def _read(self, unit: Unit, listed: Account, gathered: _NextChunk) -> Iterator[Chunk]:
        """Adds a unit's rows. One of many occultations fills several chunks, so memory stays flat.

        `listed` stays blank, since it serves again if the unit is read again.
        """
        gathered.open(account := listed.blank())
        for batch, notes in self._contents(unit):
            if account.counts.get("found") and len(batch) and gathered.is_full():
                account.is_last = False
                yield gathered.take()
                gathered.open(account := listed.blank())
            account.counts["found"] += len(batch)
            gathered.add(batch if notes.is_blank() else self._enter(batch, notes, account))

    def _contents(self, unit: Unit) -> Iterator[tuple[Batch, Notes]]:
        try:
            yield from read_unit(unit, self.reading.options)
        except Exception as error:  # One input must never stop a run.
            (notes := Notes()).fail(error)
            yield NO_ROWS, notes

    def _enter(self, batch: Batch, notes: Notes, account: Account) -> Batch:
        """Enters a reader's notes in the account, and gives the rows that go on."""
        for name, count in notes.counts.items():
            account.counts[name] += count
        account.counts["found"] += len(notes.descriptions)
        account.descriptions += notes.descriptions
        account.findings += notes.findings
        refused = set()
        for fault, row in notes:
            if isinstance(fault, OnlyPhases) and account.found_keys is not None:
                account.counts["passed_over"] += 1  # A catalogue lists phases beside profiles.
            elif isinstance(fault, RangeWarning) and self.reading.strict and row is not None:
                account.add(Error(str(fault).rpartition("; ")[0]))  # The rest says what was done.
                if row < len(batch):  # Otherwise the sounding has failed for another cause too.
                    refused.add(row)
            elif not (isinstance(fault, CodeWarning) and fault.field in self.overridden):
                account.add(fault)
        if not refused:
            return batch
        account.counts["refused"] += len(refused)
        return batch[np.delete(np.arange(len(batch)), list(refused))]
