"""The stage that drops what has been written already."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from rocodec._profiles import identity
from rocodec._profiles.identity import Key, Soundings

from ._chunks import Chunk

if TYPE_CHECKING:
    from ._journal import Journal


class Repeats:
    """Drops repeats of a sounding if `unique`, and what a journal has if the run resumes."""

    def __init__(
        self, unique: bool, journal: "Journal | None", resume: bool, warn: Callable[[str], None]
    ) -> None:
        self._unique, self._journal, self._warn = unique, journal, warn
        self._earlier = journal if resume else None
        self._kept = Soundings()
        self._has_warned = False

    def __call__(self, chunk: Chunk) -> Chunk:
        if not (self._unique or self._journal):
            return chunk
        return chunk.keep([self._keeps(chunk, row) for row in range(len(chunk))], "repeats")

    def _keeps(self, chunk: Chunk, row: int) -> bool:
        key, origin = chunk.keys[row], chunk.account_of(row).origin
        if self._earlier and self._earlier.has(chunk.digests[row], key, origin):
            return False
        kept = list(self._same_as(key)) if self._unique else []
        if any(identity.is_repeat(key, other) for other in kept):
            return False
        # A row that failed is not written, so a later copy of it is no repeat.
        if chunk.has_failed(row):
            return True
        if not self._has_warned and any(key.blocks & ~other.blocks for other in kept):
            self._has_warned = True
            self._warn(
                "some soundings come as several products with different blocks, and all of these "
                "are kept; --merge joins them"
            )
        if self._journal:
            self._journal.add(chunk.digests[row], key, origin)
        if self._unique and not self._earlier:
            self._kept.add(key)
        return True

    def _same_as(self, key: Key) -> Iterator[Key]:
        if self._earlier:
            return self._earlier.same_as(key)
        return (other for other, _ in self._kept.same_as(key))


class Window:
    """Keeps a number of occultations from a given one on, counting through the whole run."""

    def __init__(self, first: int, most: int | None) -> None:
        self._first, self._end = first, float("inf") if most is None else first + most
        self.seen = 0

    def __call__(self, chunk: Chunk) -> Chunk:
        numbers = range(self.seen, self.seen + len(chunk))
        self.seen = numbers.stop
        if self._first <= numbers.start and numbers.stop <= self._end:
            return chunk
        return chunk.keep([self._first <= number < self._end for number in numbers], "unselected")
