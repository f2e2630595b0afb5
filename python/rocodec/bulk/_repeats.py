"""The stages that must see every row in order: dropping repeats, and taking a range of rows."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import TYPE_CHECKING

from rocodec._profiles import identity
from rocodec._profiles.identity import Key, Soundings

from ._chunks import KEY, Chunk
from ._options import Plan

if TYPE_CHECKING:
    from ._journal import Journal, Record

_OTHER_BLOCKS = (
    "some soundings come as several products with different blocks, and all of these are kept; "
    "--merge joins them"
)
_CORRECTED = "some soundings come with a correction, and the output has both it and the original"
_EARLIER = (
    "an earlier run wrote some of these soundings to the folder with other values, and its files "
    "are not replaced; --resume with --unique writes each sounding once"
)


class Repeats:
    """Drops repeats of a sounding with `unique`, and what a journal has if the run resumes."""

    def __init__(
        self,
        plan: Plan,
        journal: "Journal | None",
        warn: Callable[[str], None],
        marks_corrections: bool,
    ) -> None:
        self._unique, self._journal, self._warn = plan.choice.unique, journal, warn
        self._earlier = journal if plan.running.resume else None
        self._kept = Soundings()
        #: Each warning is given once.
        self._unsaid = {_OTHER_BLOCKS, _EARLIER} | (set() if marks_corrections else {_CORRECTED})

    def __call__(self, chunk: Chunk) -> None:
        if self._unique or self._journal:
            records = self._journal.records_of(chunk) if self._journal else repeat(None)
            kept = map(self._keeps, KEY.of(chunk.batch), chunk.failures(), records)
            chunk.keep(list(kept), "repeats")

    def _say(self, text: str) -> None:
        if text in self._unsaid:
            self._unsaid.remove(text)
            self._warn(text)

    def _keeps(self, key: Key, has_failed: bool, record: "Record | None") -> bool:
        if self._earlier and record and self._earlier.has(record):
            return False
        kept = list(self._same_as(key)) if self._unique else []
        if any(identity.is_repeat(key, other) for other in kept):
            return False
        # A row that failed is not written, so a later copy of it is no repeat.
        if has_failed:
            return True
        if kept:
            self._say(_OTHER_BLOCKS if any(key.blocks & ~k.blocks for k in kept) else _CORRECTED)
        if self._journal and record:
            if not self._earlier and _EARLIER in self._unsaid and self._journal.differs(record):
                self._say(_EARLIER)
            self._journal.add(record)
        if self._unique and not self._earlier:
            self._kept.add(key)
        return True

    def _same_as(self, key: Key) -> Iterator[Key]:
        if self._earlier:
            return self._earlier.same_as(key)
        return (other for other, _ in self._kept.same_as(key))


class Range:
    """Keeps a number of occultations from a given one on, counting through the whole run."""

    def __init__(self, first: int, most: int | None) -> None:
        self._first, self._end = first, float("inf") if most is None else first + most
        self.seen = 0

    def __call__(self, chunk: Chunk) -> None:
        numbers = range(self.seen, self.seen + len(chunk))
        self.seen = numbers.stop
        if numbers.start < self._first or self._end < numbers.stop:
            chunk.keep([self._first <= number < self._end for number in numbers], "unselected")
