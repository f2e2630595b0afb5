"""A catalogue as an input: the files of the rows that a selection keeps, and only their rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from rocodec._errors import Error
from rocodec._files.holders import Holders
from rocodec._files.location import Location
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles.identity import Key, Soundings, same
from rocodec._profiles.selection import Selection

from ._accounts import Account
from ._chunks import KEY_AS_READ, OWNER, Chunk
from ._options import Plan

if TYPE_CHECKING:
    from rocodec._formats.catalogue import Row

#: How a catalogue's row is spelled for a fingerprint. It is part of the journal's format.
_KEY_TEXT = (
    "Key(satellite={}, sub_id={}, gnss_class={}, prn={}, time={}, latitude={}, longitude={}, "
    "rising={}, background={}, blocks=0, update=0, correction=0, centre=-1)"
)


def is_catalogue(file: Location) -> bool:
    if not file.name.lower().endswith((".csv", ".tsv", ".txt", ".parquet")):
        return False
    from rocodec._formats import catalogue

    return catalogue.is_catalogue(file)


def kept_rows(rows: Sequence["Row"], selections: Iterable[Selection]) -> list[bool]:
    """Tells which rows could pass. A selection with tests of its own must see the files to tell."""
    plain = [given for given in selections if type(given) is Selection]
    kept = np.ones(len(rows), bool)
    for start in range(0, len(rows) if plain else 0, 1000):
        headers = Batch([_header(row) for row in rows[start : start + 1000]])
        for selection in plain:
            kept[start : start + 1000] &= selection._rows(headers, levels=False)
    return list(map(bool, kept))


def _header(row: "Row") -> Occultation:
    return Occultation(
        time=row.time,
        satellite_id=row.satellite_id,
        satellite_sub_id=None if row.identity.sub_id == -1 else row.identity.sub_id,
        latitude=row.latitude,
        longitude=row.longitude,
        confidence=0 if row.quality == "non-nominal" else None,
    )


@dataclass
class Listed:
    """What a catalogue asks for."""

    #: Every file that it lists, whether or not the selection keeps its row.
    files: list[Location]
    #: The number of rows that the selection dropped, and whose files are not opened.
    unselected: int = 0
    errors: list[str] = field(default_factory=list)
    #: The soundings of each file or member, by the file or archive that holds it.
    holders: dict[Location, dict[str, list[Key]]] = field(default_factory=dict)


def fingerprint(members: dict[str, list[Key]]) -> str:
    """Gives a text that differs when other soundings are wanted. Journals store it."""
    import hashlib

    texts = (
        f"({name!a}, [{', '.join(_KEY_TEXT.format(*key[:9]) for key in keys)}])"
        for name, keys in sorted(members.items())
    )
    return hashlib.sha256(f"[{', '.join(texts)}]".encode()).hexdigest()[:16]


class Catalogued:
    """Opens catalogues, drops what a listed file holds beyond its rows, and names what it lacks."""

    def __init__(self, plan: Plan) -> None:
        # A selection is about the overridden codes, and a catalogue has those of the files.
        overridden = any(name.startswith("satellite") for name, _ in plan.overrides.header)
        self._selections = () if overridden else plan.choice.selections
        self._merges = plan.choice.merge
        self._wanted: dict[str, list[Key]] = {}
        #: For the file whose pieces are passing: its rows, and the numbers of those not yet found.
        self._current: tuple[Soundings, set[int]] | None = None
        self._has_failed = False

    def open(self, file: Location, notes: Notes) -> Listed:
        from rocodec._formats import catalogue

        rows, holders = catalogue.read(file, notes), Holders()
        listed = Listed([path for row in rows for paths in row.files.values() for path in paths])
        wider = [given._widened() for given in self._selections if type(given) is Selection]
        passes = zip(rows, kept_rows(rows, self._selections), kept_rows(rows, wider), strict=True)
        dropped, opened = list["Row"](), set[Location]()
        for row, is_inside, is_near in passes:
            # A row has the time and position of one of its products, and the others' may differ.
            has_several = self._merges or sum(map(len, row.files.values())) > 1
            if not (is_inside or (is_near and has_several)):
                dropped.append(row)
                continue
            if not row.files:
                listed.errors.append(f"{file}: the row of {row.key} at {row.time} lists no file")
            for product in chain(*map(dict.fromkeys, row.files.values())):
                opened.add(product)
                holder, name = holders.find(product)
                members = listed.holders.setdefault(holder, {})
                members.setdefault(name, []).append(_observed(row.identity))
        # The soundings of a file that is opened are counted when they are read.
        listed.unselected = sum(opened.isdisjoint(chain(*row.files.values())) for row in dropped)
        for holder, members in listed.holders.items():
            if holder.name in members:  # An archive that is listed whole stands for its members.
                listed.holders[holder] = {holder.name: list(chain(*members.values()))}
            for name, keys in listed.holders[holder].items():
                self._wanted.setdefault(name, []).extend(keys)
        return listed

    def checked(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Holds the rows of each chunk against those that were listed for their files."""
        for chunk in chunks:
            if self._wanted:
                listed = [self._follow(account) for account in chunk.accounts]
                kept = [True] * len(chunk)
                rows = zip(OWNER.of(chunk.batch), KEY_AS_READ.of(chunk.batch), strict=True)
                for row, (index, key) in enumerate(rows):
                    if (soundings := listed[index]) is not None:
                        kept[row] = bool(self._matches(soundings, key, chunk.accounts[index].name))
                chunk.keep(kept, "unselected")
            yield chunk

    def _matches(self, listed: Soundings, key: Key, name: str) -> list[int]:
        key = _observed(key)
        if same(key, key):
            return [number for _, number in listed.same_as(key)]
        # No rule can match a sounding that lacks both its receiver's name and its position.
        return [number for number, row in enumerate(self._wanted[name]) if row[:5] == key[:5]]

    def _follow(self, account: Account) -> Soundings | None:
        """Gives the rows that are listed for a file, and at its end names any that it lacked."""
        if account.found_keys is None or (wanted := self._wanted.get(account.name)) is None:
            return None
        if self._current is None:
            self._current, self._has_failed = (Soundings(), set(range(len(wanted)))), False
            for number, key in enumerate(wanted):
                self._current[0].add(key, number)
        listed, missing = self._current
        for key in account.found_keys:
            missing.difference_update(self._matches(listed, key, account.name))
        self._has_failed |= bool(account.errors or account.counts["passed_over"])
        if account.is_last:
            self._current = None
            if missing and not self._has_failed:
                account.add(Error(_lack(len(missing), len(wanted), wanted[min(missing)])))
        return listed


def _observed(key: Key) -> Key:
    """Takes a background for its observation, in whose row the first release listed it."""
    return key._replace(background=False)


def _lack(missing: int, listed: int, first: Key) -> str:
    if missing == listed:
        return "this file holds none of the soundings that the catalogue lists for it"
    return (
        f"this file lacks {missing} of the soundings that the catalogue lists for it, the first "
        f"being that of {np.datetime64(first.time, 'ms')}; index it again"
    )
