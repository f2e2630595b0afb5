"""What passes from one stage of a run to the next: a batch, with the inputs that it came from."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from rocodec._errors import Error
from rocodec._files.splitting import Unit
from rocodec._formats.reading import NO_ROWS
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._model.labels import Label
from rocodec._notes import Note, Notes
from rocodec._profiles.identity import NO_TIME, Key
from rocodec._profiles.levels import without_levels

from ._accounts import Account, cause_of

_T = TypeVar("_T")

#: The index of the row's account in its chunk.
OWNER = Label[int]("owner")
KEY = Label[Key]("key")
#: The key before any code was overridden, which is how a catalogue has it.
KEY_AS_READ = Label[Key]("key as read")
#: A fingerprint of the values as they were read.
DIGEST = Label[bytes]("digest")
#: A row's faults, which count only once it is known to be no repeat.
_HELD = Label[tuple[Note, ...] | None]("held")
#: True for a row of which the output holds nothing.
LEFT_OUT = Label[bool]("left out")


class Work(NamedTuple):
    """A unit to read with its account, or an account that only passes through."""

    account: Account
    unit: Unit | None = None
    #: Whether the next input may be long in coming, so that this one must not wait for it.
    is_live: bool = False


@dataclass(slots=True)
class Chunk:
    """A stage changes it in place. Whatever belongs to a row is a label of the batch."""

    accounts: list[Account]
    batch: Batch = field(default_factory=lambda: NO_ROWS)
    #: What the output's format cannot hold.
    lost: set[str] = field(default_factory=set)
    #: For occultations that a user gave, and no file: how many came before these.
    given_before: int | None = None

    def __len__(self) -> int:
        return len(self.batch)

    def owners(self) -> list[Account]:
        """Gives the account of each row."""
        return [self.accounts[index] for index in OWNER.of(self.batch)]

    def label(self, label: Label[_T], items: list[_T]) -> None:
        self.batch = label.put(self.batch, items)

    def replace_levels(self, label: Label[_T], items: list[_T]) -> None:
        """Keeps what was made of each row in place of its levels, which are large to send."""
        self.batch = label.put(without_levels(self.batch, *BLOCKS), items)

    def count(self, outcome: str) -> None:
        """Counts every row under this outcome."""
        for index, count in Counter(OWNER.of(self.batch)).items():
            self.accounts[index].counts[outcome] += count

    def enter_outputs(self, files: Iterable[tuple[int, str]]) -> None:
        """Takes each row's number with each of its paths, and tells the row's account at once."""
        owners, left_out = self.owners(), LEFT_OUT.of(self.batch)
        times, last_row = self.batch.time.view("i8").tolist(), None
        for row, path in files:
            if not left_out[row]:
                account, time = owners[row], times[row]
                account.outputs[path] = account.outputs.get(path, 0) + (row != last_row)
                if time != NO_TIME and (account.earliest is None or time < account.earliest):
                    account.earliest = time
            last_row = row

    def keep(self, kept: Sequence[bool], outcome: str) -> None:
        """Drops the other rows. This is the only way to leave a run, so each has one outcome."""
        if all(kept):
            return
        for account, is_kept in zip(self.owners(), kept, strict=True):
            if not is_kept:
                account.counts[outcome] += 1
        self.batch = self.batch[np.array(kept, bool)]

    def hold(self, notes: Notes) -> None:
        """Keeps the faults of rows until `settle`. What follows a row's error is of no interest."""
        self.lost |= notes.lost
        if not notes.faults:
            return
        held = list(_HELD.of(self.batch))
        for fault, row in notes:
            assert row is not None
            if not _has_error(earlier := held[row] or ()):
                held[row] = (*earlier, Note(self._placed(fault, row)))
        self.label(_HELD, held)

    def _placed(self, fault: Exception, row: int) -> Exception:
        if isinstance(fault, Warning):
            return fault
        if self.given_before is not None:
            return Error(f"occultation {self.given_before + row}: {cause_of(fault)}")
        return Error(f"{cause_of(fault)}, in {self.batch[row]}")

    def failures(self) -> list[bool]:
        """Tells for each row whether it holds an error."""
        return [held is not None and _has_error(held) for held in _HELD.of(self.batch)]

    def settle(self) -> None:
        """Enters the faults that were held in their accounts, and refuses the rows that failed."""
        if _HELD.is_on(self.batch):
            self._enter_held([True] * len(self))
            self.keep([not has_failed for has_failed in self.failures()], "refused")
            self.batch = _HELD.put(self.batch, [None] * len(self))

    def drop_left_out(self) -> None:
        """Counts the rows of which the output holds nothing as unselected."""
        if LEFT_OUT.is_on(self.batch):
            self._enter_held(left_out := LEFT_OUT.of(self.batch))
            self.keep([not is_left_out for is_left_out in left_out], "unselected")

    def _enter_held(self, chosen: Sequence[bool]) -> None:
        for account, held, is_chosen in zip(
            self.owners(), _HELD.of(self.batch), chosen, strict=True
        ):
            if held and is_chosen:
                for note in held:
                    account.add(note.fault)


def _has_error(notes: tuple[Note, ...]) -> bool:
    return bool(notes) and notes[-1].is_error


#: A step of a run. It is only given chunks that have rows.
Stage: TypeAlias = Callable[[Chunk], None]
#: What a job starts from: a unit to read, or a chunk that was made already.
Item: TypeAlias = Work | Chunk
