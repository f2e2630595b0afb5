"""What a journal knows: the inputs that are done, and the soundings that were written."""

import hashlib
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from rocodec._errors import Error
from rocodec._files.location import Location
from rocodec._formats import registry
from rocodec._formats.sink import FILES, WriteOptions
from rocodec._profiles import identity
from rocodec._profiles.cells import Grid
from rocodec._profiles.identity import KNOWN_MS, Key
from rocodec.bulk._accounts import Account, Origin
from rocodec.bulk._chunks import DIGEST, KEY, Chunk
from rocodec.bulk._options import Plan

from . import earlier_versions
from .database import (
    CELL_KM,
    HELD_SCHEMA,
    KEY_COLUMNS,
    KNOWN_VERSIONS,
    PERIOD_MS,
    SCHEMA,
    SEARCH_SCHEMA,
    VERSION,
    Database,
)
from .stored_options import stored_options

#: A sounding is remembered so many seconds after its last input has gone, in case it returns.
_MEMORY = 7 * 86400
#: The states of an input. An unfinished one has a sounding that was too far in the future, and a
#: watch reads it again after some seconds.
_DONE, _FAILED, _UNFINISHED = range(3)
_LOOK_AGAIN = 60
#: An old journal names a URL without a version, and this stands for any.
_ANY_VERSION = ""
_GRID = Grid(CELL_KM)


def _from_stored(values: Iterable[Any]) -> list[Any]:
    """Brings back NaN, which SQLite stores as NULL."""
    return [math.nan if value is None else value for value in values]


class Record(NamedTuple):
    """What the journal knows of a sounding that was written."""

    key: Key
    #: The input that it came from.
    place: str
    #: Fingerprints of its values as they were read, and of its files.
    digest: bytes | None = None
    output: bytes | None = None


class Journal(Database):
    """A folder may hold several products, each of which is a format, or one of its tables."""

    def __init__(
        self, folder: Location, plan: Plan, options: WriteOptions, completed: Callable[[str], None]
    ) -> None:
        super().__init__(folder, completed)
        self._product = f"{options.format} {options.block or ''}".strip()
        self._options = stored_options(plan, options)
        #: A watch leaves an unfinished input alone for a while.
        self._is_watch = plan.running.is_watch
        self._opened = time.time()
        #: What the accounts since the last closed input add up to.
        self._since_closed = Counter[str]()
        try:
            with self.transaction():
                self._bring_up_to_date()
                earlier_versions.respell_options(self, plan, options, self._options)
        except BaseException:
            self.close()
            raise

    def _bring_up_to_date(self) -> None:
        """Makes the tables of a new journal, and reads those of earlier versions."""
        if (version := self.version()) == 0:
            for statement in SCHEMA:
                self.sql(statement)
        elif version not in KNOWN_VERSIONS:
            raise Error(f"{self.path} has format version {version}, and needs a newer rocodec")
        elif version == 2:
            earlier_versions.upgrade_version_2(self)
        for statement in HELD_SCHEMA:
            self.sql(statement)
        columns = [name for _, name, *_ in self.sql("PRAGMA table_info(soundings)")]
        if "cell" not in columns:
            self.connection.create_function(
                "cell_of", 2, lambda *position: _GRID.cell_of(*_from_stored(position))
            )
            for statement in SEARCH_SCHEMA:
                self.sql(statement)
        if version != VERSION:
            self.sql(f"PRAGMA user_version = {VERSION}")
        if self._product == registry.STREAM.name:
            for origin, keys in earlier_versions.unread_of_version_1(self):
                for key in keys:
                    self.add(Record(key, origin.location.name))
                self._mark(origin, Counter(members=1))
        self._has_old_entries = self.setting(earlier_versions.FIRST_NAME) is not None
        #: Whether `differs` can tell of the files that were in the folder before this run.
        self.knows_earlier_values = version != 0 and not self._has_old_entries

    def note_content(self) -> bool:
        """Stores the options that shape the files, and tells whether earlier ones differed."""
        with self.transaction():
            earlier = self.swap_setting(f"content of {self._product}", self._options.content)
        return earlier not in (None, self._options.content)

    def done(self, origin: Origin) -> int | None:
        """Gives how many inputs a file was, if it is done as it is now and with this selection."""
        found = self.sql(
            """SELECT members FROM inputs WHERE product = ? AND place = ? AND version IN (?, ?)
                AND selection IN (?, ?) AND (state = ? OR ? AND state = ? AND read_at > ?)""",
            *(self._product, os.fsencode(origin.location), origin.version, _ANY_VERSION),
            *(self._options.selection, self._options.selection_with_repeats, _DONE),
            *(self._is_watch, _UNFINISHED, time.time() - _LOOK_AGAIN),
        ).fetchone()
        return None if found is None else int(found[0])

    def has_failed(self, origin: Origin) -> bool:
        """Whether the last reading of a file ended with an error."""
        found = self.sql(
            "SELECT 1 FROM inputs WHERE product = ? AND place = ? AND state = ?",
            *(self._product, os.fsencode(origin.location), _FAILED),
        )
        return found.fetchone() is not None

    def member_is_done(self, name: str, archive: Origin) -> bool:
        """Whether an archive's member is done. Only version 1 lists members one by one."""
        if not self._has_old_entries:
            return False
        return self.done(Origin(Location.of(name).absolute(), archive.version)) is not None

    @staticmethod
    def records_of(chunk: Chunk) -> Iterator[Record]:
        """Gives the record that each row would have."""
        labels = (KEY.of(chunk.batch), DIGEST.of(chunk.batch), FILES.of(chunk.batch))
        rows = zip(chunk.owners(), chunk.failures(), *labels, strict=True)
        for account, has_failed, key, digest, files in rows:
            written = hashlib.sha256()
            for _, content in files:
                written.update(content)
            place = account.origin.location.name if account.origin else ""
            yield Record(key, place, digest, None if has_failed else written.digest()[:16])

    def has(self, record: Record) -> bool:
        """Whether these very values have been written, or the very same files."""
        key, place = record.key, os.fsencode(record.place)
        # Version 1 has no digest, so there the same input, satellites and time must do.
        # Each alternative states the time, so that each is found by an index.
        found = self.sql(
            """UPDATE soundings SET seen = ?1 WHERE product = ?2 AND (
                time = ?3 AND digest = ?4 AND correction >= ?6
                OR time = ?3 AND output = ?5 AND correction >= ?6
                OR time = ?3 AND digest IS NULL AND satellite = ?7 AND prn = ?8
                AND substr(place, 1, length(?9)) = ?9 AND ?10 = 0)""",
            *(time.time(), self._product, key.time, record.digest, record.output, key.correction),
            *(key.satellite, key.prn, place, key.correction + key.update),
        )
        return found.rowcount > 0

    def _near(self, key: Key) -> Iterator[tuple[Key, bytes | None, float]]:
        """Gives the key and digest of each record of this sounding, and when it was last seen."""
        if not identity.same(key, key):
            return
        ms, km = identity.reach(key)
        cells = _GRID.cells_near(key.latitude, key.longitude, km) or []
        in_cells = f"AND cell IN ({', '.join('?' * len(cells))})" if cells else ""
        for digest, seen, *fields in self.sql(
            f"""SELECT digest, seen, {KEY_COLUMNS} FROM soundings INDEXED BY soundings_by_cell
                WHERE time / {PERIOD_MS} IN (?1 / {PERIOD_MS}, ?2 / {PERIOD_MS})
                AND time BETWEEN ?1 AND ?2 AND prn = ? AND satellite = ? AND sub_id = ?
                AND product = ? {in_cells}""",
            *(key.time - ms, key.time + ms, key.prn, key.satellite, key.sub_id),
            *(self._product, *cells),
        ).fetchall():
            if identity.same(key, other := Key._make(_from_stored(fields))):
                yield other, digest, seen

    def same_as(self, key: Key) -> Iterator[Key]:
        return (other for other, _, _ in self._near(key))

    def differs(self, record: Record) -> bool:
        """Whether these values are new, and an earlier run wrote others for the same blocks."""
        near = list(self._near(record.key))
        return all(digest not in (None, record.digest) for _, digest, _ in near) and any(
            seen < self._opened
            and other.blocks & record.key.blocks
            and not identity.is_correction(record.key, other)
            for other, _, seen in near
        )

    def add(self, record: Record) -> None:
        """Records a sounding that is being written. One that is written again has one row."""
        key, digests = record.key, (record.digest, record.output)
        self.sql(
            "DELETE FROM soundings WHERE (time, digest, product, correction) = (?, ?, ?, ?)",
            *(key.time, record.digest, self._product, key.correction),
        )
        cell = _GRID.cell_of(key.latitude, key.longitude)
        values = (self._product, *digests, os.fsencode(record.place), time.time(), *key, cell)
        self.sql(f"INSERT INTO soundings VALUES ({', '.join('?' * len(values))})", *values)

    def follow(self, accounts: list[Account]) -> None:
        """Records each input whose last piece is among these accounts."""
        for account in accounts:
            if account.origin is None:
                continue
            self._since_closed["members"] += account.is_input and account.is_last
            self._since_closed["faults"] += len(account.errors)
            self._since_closed["unfinished"] += account.is_unfinished
            self._since_closed["repeats"] += account.counts.get("repeats", 0)
            if account.origin.version:
                self._hold(account.origin, account.held)
            if account.closes_origin and account.origin.version:
                self._mark(account.origin, self._since_closed)
            if account.closes_origin:
                self._since_closed.clear()

    def _hold(self, origin: Origin, held: Iterable[tuple[int, int]]) -> None:
        """Records the soundings that an input holds, whether or not they are written from it."""
        about = (self._product, os.fsencode(origin.location), origin.version)
        for sounding in held:
            self.sql("REPLACE INTO held VALUES (?, ?, ?, ?, ?)", *about, *sounding)

    def _mark(self, origin: Origin, counts: Counter[str]) -> None:
        """Records that an input has been read, and how that ended."""
        state = _FAILED if counts["faults"] else _UNFINISHED if counts["unfinished"] else _DONE
        options = self._options
        selection = options.selection_with_repeats if counts["repeats"] else options.selection
        self.sql(
            "REPLACE INTO inputs VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(self._product, os.fsencode(origin.location), origin.version, selection),
            *(state, counts["members"], time.time()),
        )
        if state != _FAILED:  # Otherwise the file may still hold what could not be read this time.
            self.sql(
                "DELETE FROM held WHERE product = ? AND place = ? AND version != ?",
                *(self._product, os.fsencode(origin.location), origin.version),
            )

    def tidy(self) -> None:
        """Removes what killed runs left, and forgets what can no longer come again."""
        now = time.time()
        with self.transaction():
            self.remove_abandoned()
            self.connection.create_function("has_gone", 2, self._has_gone)
            self.sql(
                "CREATE TEMP TABLE gone AS SELECT place FROM inputs WHERE has_gone(place, read_at)"
            )
            self.sql("UPDATE soundings SET seen = ? WHERE place IN (SELECT place FROM gone)", now)
            # In doubt a sounding is remembered, so a row of `held` stands for all that it could be.
            # Rows that are close in time are taken together, since they stand for the same ones.
            self.sql(
                f"""UPDATE soundings SET seen = ? WHERE rowid IN (SELECT soundings.rowid FROM (
                        SELECT product, prn, min(time) AS earliest, max(time) AS latest
                        FROM gone CROSS JOIN held USING (place)
                        GROUP BY product, prn, time / {KNOWN_MS}
                    ) CROSS JOIN soundings INDEXED BY soundings_by_time USING (product, prn)
                    WHERE time BETWEEN earliest - {KNOWN_MS} AND latest + {KNOWN_MS})""",
                now,
            )
            for table in ("inputs", "held"):
                self.sql(f"DELETE FROM {table} WHERE place IN (SELECT place FROM gone)")
            self.sql("DROP TABLE gone")
            # Earlier versions did not record what an input holds, so there its place must do.
            self.sql(
                f"""DELETE FROM soundings WHERE seen < ?1
                    AND NOT EXISTS (SELECT 1 FROM held INDEXED BY held_by_time
                    WHERE held.product = soundings.product AND held.prn = soundings.prn AND
                    held.time BETWEEN soundings.time - {KNOWN_MS} AND soundings.time + {KNOWN_MS})
                    AND NOT EXISTS (SELECT 1 FROM inputs
                    WHERE inputs.product = soundings.product AND inputs.place = soundings.place
                    AND inputs.read_at < soundings.seen + ?2)""",
                *(now - _MEMORY, _MEMORY),
            )

    @staticmethod
    def _has_gone(place: bytes, read_at: float) -> bool:
        """Whether an input has gone. A URL is not asked, but is read again after a long time."""
        if b"://" in place:
            return time.time() - read_at > 50 * _MEMORY
        try:
            os.stat(place)
        except OSError as error:  # The member of an archive gives another error.
            return isinstance(error, FileNotFoundError)
        return False
