"""A journal's SQLite file, and how the folder's files appear together with its records.

Files are written in three steps. They are first stored under hidden names. One transaction then
records the soundings together with those names. Last, the files get their real names. Whichever
run next takes the journal's lock completes the last step for a run that was killed before it, and
removes the hidden files of a run that was killed before the second.
"""

import errno
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rocodec._errors import Error
from rocodec._files.folder import numbered
from rocodec._files.location import Location
from rocodec._files.locks import Wait
from rocodec._files.output import start_storing
from rocodec.bulk._signals import uninterrupted

NAME = ".rocodec-journal"
VERSION = 3
#: The versions that have the tables below. Version 1 was a text file.
KNOWN_VERSIONS = (2, VERSION)
_HIDDEN_START, _HIDDEN_END = ".rocodec-", ".new"
#: The columns of a sounding's key, in the order of its fields.
KEY_COLUMNS = (
    "satellite, sub_id, gnss_class, prn, time, latitude, longitude, rising, background, blocks, "
    '"update", correction, centre'
)
SCHEMA = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT)",
    """CREATE TABLE inputs (product TEXT, place BLOB, version TEXT, selection TEXT,
        state INTEGER, members INTEGER, read_at REAL, PRIMARY KEY (product, place))""",
    f"""CREATE TABLE soundings (product TEXT, digest BLOB, output BLOB, place BLOB, seen REAL,
        {KEY_COLUMNS})""",
    "CREATE INDEX soundings_by_time ON soundings (time, digest)",
    "CREATE TABLE pending (hidden TEXT, name BLOB)",
)
#: The transmitter's number and the time of each sounding that an input holds. A journal that lacks
#: this table gains it, and is otherwise of the same version.
HELD_SCHEMA = (
    """CREATE TABLE IF NOT EXISTS held (product TEXT, place BLOB, version TEXT, prn INTEGER,
        time INTEGER, PRIMARY KEY (place, product, prn, time)) WITHOUT ROWID""",
    "CREATE INDEX IF NOT EXISTS held_by_time ON held (prn, time)",
)
#: A sounding's `cell` is on a grid of this side, and its period is so many milliseconds long.
CELL_KM, PERIOD_MS = 1000.0, 600_000
#: What finds a sounding among many of its time. A journal that lacks the column gains all this.
SEARCH_SCHEMA = (
    "ALTER TABLE soundings ADD COLUMN cell INTEGER",
    "UPDATE soundings SET cell = cell_of(latitude, longitude)",
    f"""CREATE INDEX soundings_by_cell
        ON soundings (time / {PERIOD_MS}, prn, satellite, sub_id, cell, time)""",
    "CREATE INDEX soundings_by_output ON soundings (time, output)",
)


class Database:
    def __init__(self, folder: Location, completed: Callable[[str], None]) -> None:
        """Opens a folder's journal. `completed` hears of each file named for another run."""
        self.folder, self.path = folder, folder.child(NAME).name
        self._completed = completed
        #: The hidden files of the open transaction, by the names that they are to have.
        self._hidden: dict[str, str] = {}
        with self._faults():
            self.connection = sqlite3.connect(self.path, timeout=1, isolation_level=None)
        # A commit is the removal of SQLite's own journal, which only this setting syncs.
        self.sql("PRAGMA synchronous = EXTRA")

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def _faults(self) -> Iterator[None]:
        """Turns SQLite's errors into ones that name the journal."""
        try:
            yield
        except sqlite3.OperationalError as cause:
            if cause.sqlite_errorcode == sqlite3.SQLITE_READONLY_DBMOVED:
                raise Error(
                    f"{self.path}: the journal was moved or removed during the run"
                ) from None
            is_full = cause.sqlite_errorcode == sqlite3.SQLITE_FULL
            raise OSError(errno.ENOSPC if is_full else errno.EIO, str(cause), self.path) from None
        except sqlite3.DatabaseError as cause:
            raise Error(
                f"{self.path}: the journal is damaged ({cause}); without it, soundings whose "
                "files have left the folder would be written again"
            ) from None

    def sql(self, statement: str, *values: object) -> sqlite3.Cursor:
        """Runs a statement. It waits for another run's lock in short steps, to hear a signal."""
        wait = None
        with self._faults():
            while True:
                try:
                    return self.connection.execute(statement, values)
                except sqlite3.OperationalError as cause:
                    if cause.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                        raise
                (wait := wait or Wait(self.path)).goes_on()

    def version(self) -> int:
        """Gives the version of the format, which is 0 for a new file."""
        return int(self.sql("PRAGMA user_version").fetchone()[0])

    def setting(self, name: str) -> str | None:
        found = self.sql("SELECT value FROM settings WHERE name = ?", name).fetchone()
        return None if found is None else str(found[0])

    def swap_setting(self, name: str, value: str) -> str | None:
        """Stores a text, and gives the one that it replaces."""
        earlier = self.setting(name)
        if earlier != value:
            self.sql("REPLACE INTO settings VALUES (?, ?)", name, value)
        return earlier

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Holds the folder's lock. Files that are staged in it need `commit` and `deliver`."""
        self.sql("BEGIN IMMEDIATE")
        try:
            if self.version() in KNOWN_VERSIONS:
                self._complete_pending()
            yield
            self.commit()
        except BaseException:
            self._roll_back()
            raise
        if self._hidden:
            self._hidden = {}
            self.sql("PRAGMA locking_mode = NORMAL")
            with self.transaction():
                pass

    def commit(self) -> None:
        """Makes the staged files count as written, whatever happens to this run."""
        if self.connection.in_transaction:
            # Each file began its way to the disk when it was staged, so they share the wait.
            for hidden in self._hidden.values():
                with open(self.folder.child(hidden), "r+b") as file:
                    os.fsync(file.fileno())
            if self._hidden:
                self._sync_names()
                # The lock then outlasts the commit, so no other run takes the files for abandoned.
                self.sql("PRAGMA locking_mode = EXCLUSIVE")
            self.sql("COMMIT")

    def _roll_back(self) -> None:
        """Removes the staged files. A fault may follow the commit, so those that count stay."""
        hidden, self._hidden = self._hidden, {}
        with suppress(sqlite3.Error, OSError):
            self.connection.rollback()
            self.connection.execute("PRAGMA locking_mode = NORMAL")
            counted = {name for (name,) in self.connection.execute("SELECT hidden FROM pending")}
            for name in set(hidden.values()) - counted:
                with suppress(FileNotFoundError):
                    os.unlink(self.folder.child(name))

    def stage(self, name: str, content: bytes) -> None:
        """Stores a file, which gets its name after the commit."""
        self._hidden[name] = hidden = f"{_HIDDEN_START}{os.urandom(8).hex()}{_HIDDEN_END}"
        try:
            with open(self.folder.child(hidden), "xb") as file:
                file.write(content)
                start_storing(file)
        except OSError as error:
            error.filename = self.folder.child(name).name
            raise
        self.sql("INSERT INTO pending VALUES (?, ?)", hidden, os.fsencode(name))

    def deliver(self, file: Location) -> str:
        """Gives a file its name after the commit, if it was staged, and gives its path."""
        hidden = self._hidden.get(name := os.path.basename(file))
        return self._rename(hidden, name) if hidden else file.name

    def _rename(self, hidden: str, name: str) -> str:
        paths = (self.folder.child(candidate).name for _, candidate in numbered(name))
        free = next(path for path in paths if not os.path.lexists(path))
        os.rename(self.folder.child(hidden).name, free)
        return free

    def _complete_pending(self) -> None:
        """Gives names to the files of the last commit that lack them, and then forgets them all."""
        pending = self.sql("SELECT hidden, name FROM pending").fetchall()
        for hidden, name in pending:
            # A hidden file that has gone was given its name, even if it has been fetched since.
            if os.path.exists(self.folder.child(hidden := os.path.basename(hidden))):
                with uninterrupted():
                    self._completed(self._rename(hidden, os.path.basename(os.fsdecode(name))))
        if pending:
            self._sync_names()
            self.sql("DELETE FROM pending")

    def remove_abandoned(self) -> None:
        """Removes the hidden files of killed runs. It needs a transaction."""
        # A drop folder may be written but not listed, and then they stay.
        with suppress(PermissionError), os.scandir(self.folder) as entries:
            for entry in entries:
                if entry.name.startswith(_HIDDEN_START) and entry.name.endswith(_HIDDEN_END):
                    os.unlink(entry.path)

    def _sync_names(self) -> None:
        """Makes the folder's names survive a loss of power, where the system can."""
        with suppress(OSError):
            descriptor = os.open(self.folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
