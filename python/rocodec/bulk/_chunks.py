"""What passes from one stage of a run to the next."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rocodec._errors import Error, explain, printable
from rocodec._files.splitting import Unit
from rocodec._model.batch import Batch
from rocodec._notes import Notes
from rocodec._profiles.identity import Key

#: The name and the content of each of an occultation's files.
Files: TypeAlias = Sequence[tuple[str, bytes]]


class Origin(NamedTuple):
    """A file or URL as it was before it was read. The members of an archive share one."""

    place: str
    version: str | None


@dataclass
class Account:
    """What became of an input, or of a piece of it."""

    name: str
    #: Whether no piece of the same input follows.
    last: bool = True
    #: False for counts that belong to no input, such as the rows that a catalogue leaves out.
    is_input: bool = True
    counts: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    #: Its place in the listing, by which the books see that none went missing.
    number: int = 0
    origin: Origin | None = None
    #: Whether all of `origin` has been read once this account is reached.
    closes: bool = False
    #: Whether a later run with the same options could write more from this input.
    is_unfinished: bool = False
    #: For a file from a catalogue: the key of every occultation that was found in it.
    met: list[Key] | None = None
    #: For the report: the files that it went to, and the time of its earliest sounding there.
    outputs: dict[str, None] = field(default_factory=dict)
    earliest: int | None = None

    def warn(self, text: str) -> None:
        self.warnings.append(self._located(text))

    def fail(self, text: str) -> None:
        self.errors.append(self._located(text))

    def _located(self, text: str) -> str:
        name, text = printable(self.name), printable(text)
        return text if text.startswith((f"{name}: ", f"{name}/")) else f"{name}: {text}"


class Work(NamedTuple):
    """A unit to read with its account, or an account that only passes through."""

    account: Account
    unit: Unit | None = None
    #: Whether the next input may be long in coming, so that this one must not wait for it.
    is_live: bool = False


class Note(NamedTuple):
    is_error: bool
    text: str


#: The attributes of a chunk that have an item for each row, if they are in use.
_BY_ROW = ("owners", "labels", "keys", "read_keys", "digests", "products", "notes")


@dataclass
class Chunk:
    """A batch, with the inputs that it came from."""

    accounts: list[Account]
    #: None once the rows have become their products, which are smaller to send.
    batch: Batch | None = None
    #: For each row, the index of its account.
    owners: list[int] = field(default_factory=list)
    #: A bulletin's heading, or the type of a file that was read without its levels.
    labels: list[str | None] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)
    #: The keys as they were before any code was overridden, which is how a catalogue has them.
    read_keys: list[Key] = field(default_factory=list)
    #: A fingerprint of the values as they were read.
    digests: list[bytes] = field(default_factory=list)
    #: What the command makes of each row, such as its files or its line of text.
    products: list[Any] = field(default_factory=list)
    #: Faults are held here until it is known that the row is no repeat.
    notes: list[tuple[Note, ...]] = field(default_factory=list)
    #: What is no profile, such as a ROEX file, with the index of its account.
    others: list[tuple[int, Any]] = field(default_factory=list)
    #: What the output's format cannot hold.
    lost: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.owners)

    @property
    def rows(self) -> Batch:
        assert self.batch is not None
        return self.batch

    def account_of(self, row: int) -> Account:
        return self.accounts[self.owners[row]]

    def count(self, reason: str) -> None:
        """Counts every row under this reason."""
        for owner, count in Counter(self.owners).items():
            self.accounts[owner].counts[reason] += count

    def only(self, kept: Sequence[bool]) -> "Chunk":
        """Some of the rows, with the same accounts. Nothing is counted."""
        columns: dict[str, Any] = {
            name: list(compress(getattr(self, name), kept)) for name in _BY_ROW
        }
        batch = None if self.batch is None else self.batch[np.array(kept, bool)]
        return replace(self, batch=batch, **columns)

    def keep(self, kept: Sequence[bool], reason: str) -> "Chunk":
        """This is the only way for a row to leave a run, so each that leaves has one reason."""
        if all(kept):
            return self
        for owner, is_kept in zip(self.owners, kept, strict=True):
            if not is_kept:
                self.accounts[owner].counts[reason] += 1
        return self.only(kept)

    def has_failed(self, row: int) -> bool:
        return bool(self.notes) and any(note.is_error for note in self.notes[row])

    def note(self, notes: Notes) -> None:
        """What happens to a row after it has failed is of no interest."""
        if notes.faults and not self.notes:
            self.notes = [()] * len(self)
        for fault, row, _ in notes:
            assert row is not None
            if isinstance(fault, Warning):
                note = Note(False, str(fault))
            else:
                note = Note(True, f"{cause_of(fault)}, in {self.rows[row]}")
            if not self.has_failed(row):
                self.notes[row] += (note,)

    def settled(self) -> "Chunk":
        """Without the rows that failed, and with every note in its account."""
        if not self.notes:
            return self
        for row, notes in enumerate(self.notes):
            account = self.account_of(row)
            for is_error, text in notes:
                (account.fail if is_error else account.warn)(text)
        sound = [not self.has_failed(row) for row in range(len(self))]
        return replace(self.keep(sound, "refused"), notes=[])


def cause_of(fault: Exception) -> str:
    """Any other exception is a fault of rocodec's own, and its type helps to find it."""
    return explain(fault) if isinstance(fault, Error | OSError | ImportError) else repr(fault)


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield caught


@contextmanager
def noting(notes: Notes, row: int) -> Iterator[None]:
    """Turns the warnings of work on one row, and any failure of it, into notes."""
    with caught_warnings() as caught:
        try:
            yield
        except ImportError:  # A missing extra would fail every row, so it ends the run.
            raise
        except Exception as error:
            notes.fail(error, row)
            return
    for record in caught:
        notes.warn(record.message, row)
