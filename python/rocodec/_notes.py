"""Warnings and errors as values.

Work on data never warns, and never stops at one row's fault. It adds to a `Notes`, and the public
call at the edge decides what becomes of them. So runs in threads cannot hear each other's.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ._errors import DataWarning, Error, place_before, warn


class Note(NamedTuple):
    """A warning, or an error."""

    fault: Exception
    #: The row of the batch that it is about. For a damaged message, it is the row that follows.
    row: int | None = None
    #: Whether the warning says that the row leaves nothing in the output.
    leaves_out: bool = False

    @property
    def is_error(self) -> bool:
        return not isinstance(self.fault, Warning)


class Notes:
    """What there is to say about an input or a batch, beside its values."""

    __slots__ = ("faults", "input", "lost")

    def __init__(self, input: str = "") -> None:
        #: The name that each fault starts with, if there is one.
        self.input = input
        self.faults: list[Note] = []
        #: A few words for each thing that an output's format cannot hold.
        self.lost: set[str] = set()

    def __iter__(self) -> Iterator[Note]:
        return iter(self.faults)

    def warn(self, warning: str | Warning, row: int | None = None) -> None:
        """Adds a warning. A text stands for a `DataWarning`."""
        self._add(Note(DataWarning(warning) if isinstance(warning, str) else warning, row))

    def fail(self, error: str | Exception, row: int | None = None) -> None:
        """Adds an error. A text stands for an `Error`."""
        self._add(Note(Error(error) if isinstance(error, str) else error, row))

    def leave_out(self, reason: str, row: int) -> None:
        """Adds the warning that an output holds nothing of a row."""
        self._add(Note(DataWarning(reason), row, leaves_out=True))

    def _add(self, note: Note) -> None:
        if self.input and isinstance(note.fault, Error | Warning):
            place_before(note.fault, self.input)
        self.faults.append(note)

    def extend(self, other: "Notes", row: int | None = None) -> None:
        """Adds another's notes. With `row`, they are all about that one."""
        self.lost |= other.lost
        for note in other.faults:
            self._add(note if row is None else note._replace(row=row))

    def deliver(self) -> None:
        """Gives the warnings in turn, up to the first error, which is raised."""
        for note in self.faults:
            if not isinstance(note.fault, Warning):
                raise note.fault
            warn(note.fault)
