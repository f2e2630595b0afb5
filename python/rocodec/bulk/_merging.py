"""The stage that joins the products of each sounding."""

from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rocodec._errors import Error
from rocodec._files.spool import Spool
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles import identity, merging
from rocodec._profiles.identity import Key, Soundings

from ._chunks import KEY, Chunk


class _Product(NamedTuple):
    """A row that follows an earlier one of the same sounding."""

    #: Its place among all the rows of the run.
    number: int
    key: Key
    occultation: Occultation


class Merger:
    """Each sounding goes to the input that had it first.

    A product may come any time later, so every chunk waits on disk until the last is read. Only
    the keys stay in memory.
    """

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        #: The keys of the rows that follow another, with their places in the spool.
        self._followers = Soundings()
        #: A byte for each row of the run, which is set once the row is joined to another.
        self._is_joined = bytearray()

    def __call__(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        seen, places = Soundings(), array("q")
        for chunk in chunks:
            for row, key in enumerate(KEY.of(chunk.batch)):
                if any(seen.same_as(key)):
                    number = len(self._is_joined) + row
                    product = _Product(number, key, chunk.batch[row])
                    self._followers.add(key, self._spool.add(product))
                seen.add(key)
            self._is_joined += bytes(len(chunk))
            places.append(self._spool.add(chunk))
        del seen
        start = 0
        for place in places:
            chunk = self._spool.get(place)
            count = len(chunk)
            self._merge(chunk, start)
            yield chunk
            start += count

    def _merge(self, chunk: Chunk, start: int) -> None:
        """Joins to each row what follows it. `start` is the first row's number in the run."""
        joined: dict[int, Occultation] = {}
        notes = Notes()
        for row, key in enumerate(KEY.of(chunk.batch)):
            if not self._is_joined[start + row] and (later := self._later(key, start + row)):
                first = _Product(start + row, key, chunk.batch[row])
                joined[row] = self._join(first, later, notes, row)
        if joined:
            occs = (joined.get(row, occ) for row, occ in enumerate(chunk.batch))
            chunk.batch = Batch(occs)._labelled(chunk.batch._labels)
        chunk.hold(notes)
        marks = self._is_joined[start : start + len(chunk)]
        chunk.keep([not is_joined for is_joined in marks], "merged")

    def _later(self, key: Key, number: int) -> list[_Product]:
        places = sorted(place for _, place in self._followers.same_as(key))
        products = map(self._spool.get, places)
        return [p for p in products if p.number > number and not self._is_joined[p.number]]

    def _join(self, first: _Product, later: list[_Product], notes: Notes, row: int) -> Occultation:
        """Joins products. One that would overwrite values is written apart, in its own turn."""
        taken, whole = [first], first.occultation
        for product in sorted(later, key=lambda other: other.key.centre != first.key.centre):
            if not _belongs(product, taken, later):
                continue
            try:
                whole = merging.joined([part.occultation for part in (*taken, product)])
            except Error:
                text = f"{whole} comes again with other values, so the two are not merged"
                notes.warn(text, row)
            else:
                taken.append(product)
                self._is_joined[product.number] = True
        for note in merging.note_centres([part.occultation for part in taken]):
            notes.add(note.fault, row)
        return whole


def _belongs(product: _Product, taken: list[_Product], later: list[_Product]) -> bool:
    """Whether a product is to be joined to those that are `taken` already."""
    new = product.key
    for old in (part.key for part in taken):
        corrects = identity.is_correction(new, old) or identity.is_correction(old, new)
        if not identity.same(new, old) or (corrects and new.blocks & old.blocks):
            return False
    # Another centre's product waits for a partner from its own centre, if there is one.
    is_foreign = new.centre != taken[0].key.centre
    others = (other.key for other in later if all(other is not part for part in taken))
    return not (
        is_foreign and any(k.centre == new.centre and k.blocks != new.blocks for k in others)
    )
