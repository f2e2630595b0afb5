"""A catalogue as an input: the files of the rows that a selection keeps, and only their rows."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from rocodec._files.remote import is_url
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._profiles.identity import Key, Soundings, same
from rocodec._profiles.selection import Selection

from ._chunks import Account, Chunk
from ._options import Plan

if TYPE_CHECKING:
    from rocodec._formats.catalogue import Row


def holder(name: str) -> str:
    """The file itself, or the archive that it is a member of. Otherwise the name as it is."""
    path = name
    while path and not is_url(name) and not os.path.exists(path):
        path = os.path.dirname(path)
    return path if os.path.isfile(path) else name


def is_catalogue(name: str) -> bool:
    if not name.lower().endswith((".csv", ".tsv", ".txt", ".parquet")):
        return False
    from rocodec._formats import catalogue

    return catalogue.is_catalogue(name)


def kept_rows(rows: Sequence["Row"], selections: Iterable[Selection]) -> list[bool]:
    """Which rows could pass. A selection with tests of its own must see the files to tell."""
    plain = [own for own in selections if type(own) is Selection]
    kept = np.ones(len(rows), bool)
    for start in range(0, len(rows) if plain else 0, 1000):
        headers = Batch(_header(row) for row in rows[start : start + 1000])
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

    #: The number of rows that the selection dropped.
    unselected: int = 0
    errors: list[str] = field(default_factory=list)
    #: The soundings of each file or member, by the file or archive that holds it.
    holders: dict[str, dict[str, list[Key]]] = field(default_factory=dict)

    @staticmethod
    def fingerprint(members: dict[str, list[Key]]) -> str:
        import hashlib

        return hashlib.sha256(ascii(sorted(members.items())).encode()).hexdigest()[:16]


class Catalogued:
    """As a stage, it drops what a listed file holds beyond its rows, and names what it lacks."""

    def __init__(self, plan: Plan) -> None:
        # A selection is about the overridden codes, and a catalogue has those of the files.
        overridden = any(name.startswith("satellite") for name, _ in plan.overrides.header)
        self._selections = () if overridden else plan.choice.selections
        self._merges = plan.choice.merge
        self._wanted: dict[str, list[Key]] = {}
        #: For the file whose pieces are passing: its rows, and the numbers of those not yet met.
        self._current: tuple[Soundings, set[int]] | None = None
        self._has_failed = False

    def open(self, name: str) -> Listed:
        from rocodec._formats import catalogue

        rows, found, holders = catalogue.read(name), Listed(), dict[str, str]()
        wider = [own._widened() for own in self._selections if type(own) is Selection]
        passes = zip(rows, kept_rows(rows, self._selections), kept_rows(rows, wider), strict=True)
        for row, is_inside, is_near in passes:
            # A row has the time and position of one of its products, and the others' may differ.
            has_several = self._merges or sum(map(len, row.files.values())) > 1
            is_kept = is_inside or (is_near and has_several)
            found.unselected += not is_kept
            if is_kept and not row.files:
                found.errors.append(f"{name}: the row of {row.key} at {row.time} lists no file")
            for path in (path for paths in row.files.values() for path in paths if is_kept):
                holders[path] = holders.get(path) or holder(path)
                members = found.holders.setdefault(holders[path], {})
                members.setdefault(path, []).append(_observed(row.identity))
                self._wanted.setdefault(path, []).append(_observed(row.identity))
        return found

    def __call__(self, chunk: Chunk) -> Chunk:
        if not self._wanted:
            return chunk
        rows = [self._follow(account) for account in chunk.accounts]
        kept = [True] * len(chunk)
        for row, key in enumerate(chunk.read_keys):
            if (listed := rows[chunk.owners[row]]) is not None:
                kept[row] = bool(self._matches(listed, key, chunk.account_of(row).name))
        return chunk.keep(kept, "unselected")

    def _matches(self, listed: Soundings, key: Key, name: str) -> list[int]:
        key = _observed(key)
        if same(key, key):
            return [number for _, number in listed.same_as(key)]
        # No rule can match a sounding that lacks both its receiver's name and its position.
        return [n for n, own in enumerate(self._wanted[name]) if own[:5] == key[:5]]

    def _follow(self, account: Account) -> Soundings | None:
        if account.met is None or (wanted := self._wanted.get(account.name)) is None:
            return None
        if self._current is None:
            self._current, self._has_failed = (Soundings(), set(range(len(wanted)))), False
            for number, key in enumerate(wanted):
                self._current[0].add(key, number)
        listed, missing = self._current
        for key in account.met:
            missing.difference_update(self._matches(listed, key, account.name))
        self._has_failed |= bool(account.errors or account.counts["passed_over"])
        if account.last:
            self._current = None
            if missing and not self._has_failed:
                account.fail(_lack(len(missing), len(wanted), wanted[min(missing)]))
        return listed


def _observed(key: Key) -> Key:
    """A catalogue of the first release lists a background in the row of its observation."""
    return key._replace(background=False)


def _lack(missing: int, listed: int, first: Key) -> str:
    if missing == listed:
        return "this file holds none of the soundings that the catalogue lists for it"
    return (
        f"this file lacks {missing} of the soundings that the catalogue lists for it, the first "
        f"being that of {np.datetime64(first.time, 'ms')}; index it again"
    )
