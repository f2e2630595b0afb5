"""The journal of an output folder, by which each sounding is written there exactly once.

Files are written in three steps. They are first stored under hidden names. One transaction then
records the soundings together with those names. Last, the files get their real names. Whichever
run next takes the journal's lock completes the last step for a run that was killed before it, and
removes the hidden files of a run that was killed before the second.
"""

import errno
import hashlib
import json
import math
import os
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from rocodec._errors import Error
from rocodec._files.output import start_storing
from rocodec._profiles import identity
from rocodec._profiles.identity import Key

from ._chunks import Account, Chunk, Origin
from ._options import Plan

NAME, _FIRST_NAME = ".rocodec-journal", ".rocodec-done"
_VERSION = 2
_HIDDEN_START, _HIDDEN_END = ".rocodec-", ".new"
#: A sounding is remembered for so many seconds after its input has gone, in case it comes again.
_MEMORY = 7 * 86400
#: The states of an input. An unfinished one has a sounding that was too far in the future, and a
#: watch reads it again after some seconds.
_DONE, _FAILED, _UNFINISHED = range(3)
_LOOK_AGAIN = 60
#: An old journal names a URL without a version, and this stands for any.
_ANY_VERSION = ""

_KEY_COLUMNS = ", ".join(f'"{name}"' for name in Key._fields)
_SCHEMA = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT)",
    """CREATE TABLE inputs (product TEXT, place BLOB, version TEXT, selection TEXT,
        state INTEGER, members INTEGER, read_at REAL, PRIMARY KEY (product, place))""",
    f"""CREATE TABLE soundings (product TEXT, digest BLOB, output BLOB, place BLOB, seen REAL,
        {_KEY_COLUMNS})""",
    "CREATE INDEX soundings_by_time ON soundings (time, digest)",
    "CREATE TABLE pending (hidden TEXT, name BLOB)",
    f"PRAGMA user_version = {_VERSION}",
)


class Record(NamedTuple):
    """What the journal knows of a sounding that was written."""

    key: Key
    #: The input that it came from.
    place: str
    #: Fingerprints of its values as they were read, and of its files.
    digest: bytes | None = None
    output: bytes | None = None


class Journal:
    """`product` is the format that is written, since a folder may hold several."""

    def __init__(self, folder: str, product: str, plan: Plan) -> None:
        self._folder, self._product = folder, product
        self._selection = plan.selection_text()
        #: An input from which repeats were dropped is done only for a run that drops them too.
        self._with_repeats = self._selection + " unique" * plan.choice.unique
        #: A watch tries an input that failed again only when it has changed.
        self._is_watch = plan.running.settle is not None
        self._opened = time.time()
        self._path = os.path.join(folder, NAME)
        #: The hidden files of the open transaction.
        self._hidden: list[str] = []
        #: What the accounts since the last closed input add up to.
        self._tally = Counter[str]()
        with self._faults():
            self._database = sqlite3.connect(self._path, timeout=1, isolation_level=None)
        try:
            with self.transaction():
                self._prepare()
        except BaseException:
            self._database.close()
            raise

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as cause:
            if cause.sqlite_errorcode == sqlite3.SQLITE_READONLY_DBMOVED:
                raise Error(
                    f"{self._path}: the journal was moved or removed during the run"
                ) from None
            is_full = cause.sqlite_errorcode == sqlite3.SQLITE_FULL
            raise OSError(errno.ENOSPC if is_full else errno.EIO, str(cause), self._path) from None
        except sqlite3.DatabaseError as cause:
            raise Error(
                f"{self._path}: the journal is damaged ({cause}); without it, soundings whose "
                "files have left the folder would be written again"
            ) from None

    def _sql(self, statement: str, *values: object) -> sqlite3.Cursor:
        """It waits for another run's lock in short steps, so that a signal is heard."""
        with self._faults():
            while True:
                try:
                    return self._database.execute(statement, values)
                except sqlite3.OperationalError as cause:
                    if cause.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                        raise

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Holds the folder's lock. On success, the files that were staged have their names."""
        self._sql("BEGIN IMMEDIATE")
        try:
            if self._sql("PRAGMA user_version").fetchone()[0] == _VERSION:
                self._publish()
            yield
            self.commit()
        except BaseException:
            self._roll_back()
            raise
        if self._hidden:
            self._hidden = []
            with self.transaction():
                pass

    def commit(self) -> None:
        """From here on the staged files count as written, whatever happens to this run."""
        if self._database.in_transaction:
            # Each file began its way to the disk when it was staged, so they share the wait.
            for hidden in self._hidden:
                with open(os.path.join(self._folder, hidden), "r+b") as file:
                    os.fsync(file.fileno())
            if self._hidden:
                _sync(self._folder)
            self._sql("COMMIT")

    def _roll_back(self) -> None:
        """A signal may come just after the commit, so the database says which files count."""
        hidden, self._hidden = self._hidden, []
        with suppress(sqlite3.Error, OSError):
            self._database.rollback()
            counted = {name for (name,) in self._database.execute("SELECT hidden FROM pending")}
            for name in set(hidden) - counted:
                with suppress(FileNotFoundError):
                    os.unlink(os.path.join(self._folder, name))

    def stage(self, name: str, content: bytes) -> None:
        """Stores a file, which gets its name after the commit."""
        self._hidden.append(hidden := f"{_HIDDEN_START}{os.urandom(8).hex()}{_HIDDEN_END}")
        try:
            with open(os.path.join(self._folder, hidden), "xb") as file:
                file.write(content)
                start_storing(file)
        except OSError as error:
            error.filename = os.path.join(self._folder, name)
            raise
        self._sql("INSERT INTO pending VALUES (?, ?)", hidden, os.fsencode(name))

    def _publish(self) -> None:
        pending = self._sql("SELECT hidden, name FROM pending").fetchall()
        for hidden, name in pending:
            # A hidden file that has gone was given its name, even if it has been fetched since.
            if os.path.exists(source := os.path.join(self._folder, os.path.basename(hidden))):
                paths = numbered(os.path.join(self._folder, os.path.basename(os.fsdecode(name))))
                os.rename(source, next(path for path in paths if not os.path.lexists(path)))
        if pending:
            _sync(self._folder)
            self._sql("DELETE FROM pending")

    def _prepare(self) -> None:
        version = self._sql("PRAGMA user_version").fetchone()[0]
        if version not in (0, _VERSION):
            raise Error(f"{self._path} has format version {version}, and needs a newer rocodec")
        for statement in () if version else _SCHEMA:
            self._sql(statement)
        self._read_first_version()
        self._has_old_entries = self._setting(_FIRST_NAME) is not None

    def _setting(self, name: str) -> str | None:
        found = self._sql("SELECT value FROM settings WHERE name = ?", name).fetchone()
        return None if found is None else str(found[0])

    def swap_setting(self, name: str, value: str) -> str | None:
        """Stores a text, and gives the one that it replaces."""
        earlier = self._setting(name)
        if earlier != value:
            self._sql("REPLACE INTO settings VALUES (?, ?)", name, value)
        return earlier

    def _read_first_version(self) -> None:
        """Version 1 is a JSON line for each input, with its soundings' satellites and times."""
        path = os.path.join(self._folder, _FIRST_NAME)
        if self._product != "bufr" or not os.path.isfile(path):
            return
        if self.swap_setting(_FIRST_NAME, size := str(os.path.getsize(path))) == size:
            return
        with open(path, encoding="latin-1") as lines:
            for line in lines:
                # A line may have been cut short by a kill, and then that input is done again.
                with suppress(ValueError, LookupError, TypeError):
                    origin, keys = _first_version_entry(line)
                    for key in keys:
                        self.add(Record(key, origin.place))
                    self._mark(origin, Counter(members=1))

    def done(self, origin: Origin) -> int | None:
        """How many inputs this file was, if it is done as it is now and with this selection."""
        found = self._sql(
            """SELECT members FROM inputs WHERE product = ? AND place = ? AND version IN (?, ?)
                AND selection IN (?, ?) AND (state = ? OR ? AND (state = ? OR read_at > ?))""",
            *(self._product, os.fsencode(origin.place), origin.version, _ANY_VERSION),
            *(self._selection, self._with_repeats, _DONE),
            *(self._is_watch, _FAILED, time.time() - _LOOK_AGAIN),
        ).fetchone()
        return None if found is None else int(found[0])

    def member_is_done(self, name: str, archive: Origin) -> bool:
        """Only version 1 lists the members of an archive one by one."""
        place = name if "://" in name else os.path.abspath(name)
        return self._has_old_entries and self.done(Origin(place, archive.version)) is not None

    @staticmethod
    def record_of(chunk: Chunk, row: int) -> Record:
        origin, written = chunk.account_of(row).origin, hashlib.sha256()
        for _, content in chunk.products[row]:
            written.update(content or b"")
        output = None if chunk.has_failed(row) else written.digest()[:16]
        return Record(chunk.keys[row], origin.place if origin else "", chunk.digests[row], output)

    def has(self, record: Record) -> bool:
        """Whether these very values have been written, or the very same files."""
        key, place = record.key, os.fsencode(record.place)
        # Version 1 has no digest, so there the same input, satellites and time must do.
        found = self._sql(
            """UPDATE soundings SET seen = ? WHERE time = ? AND product = ? AND (
                (digest = ? OR output = ?) AND correction >= ?
                OR digest IS NULL AND satellite = ? AND prn = ?
                AND substr(place, 1, length(?)) = ? AND ? = 0)""",
            *(time.time(), key.time, self._product, record.digest, record.output, key.correction),
            *(key.satellite, key.prn, place, place, key.correction + key.update),
        )
        return found.rowcount > 0

    def _near(self, key: Key) -> Iterator[tuple[Key, bytes | None, float]]:
        """The key and the digest of each record of this sounding, and when it was last seen."""
        if key.time == identity.NO_TIME:
            return
        for digest, seen, *fields in self._sql(
            f"""SELECT digest, seen, {_KEY_COLUMNS} FROM soundings WHERE time BETWEEN ? AND ?
                AND prn = ? AND satellite = ? AND product = ?""",
            *(*identity.time_span(key), key.prn, key.satellite, self._product),
        ).fetchall():
            # SQLite stores NaN as NULL.
            other = Key(*(math.nan if value is None else value for value in fields))  # type: ignore[arg-type]
            if identity.same(key, other):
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
        self._sql(
            "DELETE FROM soundings WHERE (time, digest, product, correction) = (?, ?, ?, ?)",
            *(key.time, record.digest, self._product, key.correction),
        )
        values = (self._product, *digests, os.fsencode(record.place), time.time(), *key)
        self._sql(f"INSERT INTO soundings VALUES ({', '.join('?' * len(values))})", *values)

    def follow(self, accounts: list[Account]) -> None:
        """Records each input whose last piece is among these accounts."""
        for account in (own for own in accounts if own.origin):
            self._tally["members"] += account.is_input and account.last
            self._tally["faults"] += len(account.errors)
            self._tally["unfinished"] += account.is_unfinished
            self._tally["repeats"] += account.counts["repeats"]
            if account.closes and account.origin and account.origin.version:
                self._mark(account.origin, self._tally)
            if account.closes:
                self._tally.clear()

    def _mark(self, origin: Origin, tally: Counter[str]) -> None:
        state = _FAILED if tally["faults"] else _UNFINISHED if tally["unfinished"] else _DONE
        selection = self._with_repeats if tally["repeats"] else self._selection
        self._sql(
            "REPLACE INTO inputs VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(self._product, os.fsencode(origin.place), origin.version, selection),
            *(state, tally["members"], time.time()),
        )

    def tidy(self) -> None:
        """Removes what killed runs left, and forgets what can no longer come again."""
        now = time.time()
        with self.transaction():
            with os.scandir(self._folder) as entries:
                for entry in entries:
                    if entry.name.startswith(_HIDDEN_START) and entry.name.endswith(_HIDDEN_END):
                        os.unlink(entry.path)
            self._database.create_function("has_gone", 2, self._has_gone)
            self._sql(
                "CREATE TEMP TABLE gone AS SELECT place FROM inputs WHERE has_gone(place, read_at)"
            )
            self._sql("UPDATE soundings SET seen = ? WHERE place IN (SELECT place FROM gone)", now)
            self._sql("DELETE FROM inputs WHERE place IN (SELECT place FROM gone)")
            self._sql("DROP TABLE gone")
            # A sounding stays for as long as the last reading of its input found it there.
            self._sql(
                """DELETE FROM soundings WHERE seen < ?1 AND NOT EXISTS (SELECT 1 FROM inputs
                    WHERE inputs.product = soundings.product AND inputs.place = soundings.place
                    AND inputs.read_at < soundings.seen + ?2)""",
                *(now - _MEMORY, _MEMORY),
            )

    @staticmethod
    def _has_gone(place: bytes, read_at: float) -> bool:
        """A URL is not asked. It is read again after a long time, and nothing is written twice."""
        if b"://" in place:
            return time.time() - read_at > 50 * _MEMORY
        try:
            os.stat(place)
        except OSError as error:  # The member of an archive gives another error.
            return isinstance(error, FileNotFoundError)
        return False


def numbered(path: str) -> Iterator[str]:
    """The name itself, and then the same with _2, _3 and so on."""
    stem, ending = os.path.splitext(path)
    yield path
    yield from (f"{stem}_{number}{ending}" for number in range(2, 2**62))


def _sync(folder: str) -> None:
    """Makes the folder's names survive a loss of power, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder or os.curdir, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _first_version_entry(line: str) -> tuple[Origin, list[Key]]:
    entry = json.loads(line)
    place, *version = [entry["input"]] if "://" in entry["input"] else entry["input"].rsplit(" ", 2)
    every_block = identity.BENDING | identity.REFRACTIVITY | identity.METEO | identity.SURFACE
    keys = []
    for pair, stamp in entry["soundings"]:
        satellite, sub_id, gnss_class, prn = (-1 if c is None else int(c) for c in pair or [-1] * 4)
        milliseconds = int(np.datetime64(stamp, "ms").astype(np.int64))
        keys.append(Key(satellite, sub_id, gnss_class, prn, milliseconds, blocks=every_block))
    return Origin(place, " ".join(version)), keys
