"""Finds the same soundings in two sources."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Generic, TypeVar

from .identity import BENDING, Key, Soundings, same

_T = TypeVar("_T")


class _Waiting(Generic[_T]):
    """What one source has given, and the other has not yet."""

    def __init__(self) -> None:
        self.items: dict[int, tuple[Key, _T]] = {}
        self._keys = Soundings()

    def add(self, number: int, key: Key, item: _T) -> None:
        self.items[number] = key, item
        self._keys.add(key, number)

    def take(self, key: Key, *, same_blocks: bool) -> _T | None:
        """Removes and gives the best partner for a key.

        The best partner has the most blocks in common, and then the nearest time.
        """
        found = [
            (-(other.blocks & key.blocks).bit_count(), abs(other.time - key.time), number)
            for other, number in self._keys.same_as(key)
            if other.blocks == key.blocks or not same_blocks
        ]
        if not found:
            return None
        _, _, number = min(found)
        partner, item = self.items.pop(number)
        self._keys.remove(partner, number)
        return item


def paired(
    first: Iterable[tuple[Key, _T]], second: Iterable[tuple[Key, _T]]
) -> Iterator[tuple[_T | None, _T | None]]:
    """Each item once, with its partner or None. Sources in the same order need little memory.

    Items that no rule can identify, such as those with no time, are paired in their order.
    """
    ours, theirs = _Waiting[_T](), _Waiting[_T]()
    for number, (a, b) in enumerate(zip_longest(first, second)):
        if a and (partner := theirs.take(a[0], same_blocks=True)) is not None:
            yield a[1], partner
        elif a:
            ours.add(number, *a)
        if b and (partner := ours.take(b[0], same_blocks=True)) is not None:
            yield partner, b[1]
        elif b:
            theirs.add(number, *b)
    nameless = deque(n for n, (key, _) in theirs.items.items() if not same(key, key))
    # A product with bending angles has the first choice, as it has most to compare.
    for key, item in sorted(ours.items.values(), key=lambda entry: not entry[0].blocks & BENDING):
        if same(key, key):
            yield item, theirs.take(key, same_blocks=False)
        else:
            yield item, theirs.items.pop(nameless.popleft())[1] if nameless else None
    yield from ((None, item) for _, item in theirs.items.values())
