"""Warnings and errors as values.

Work on data never warns, and never stops at one row's fault. It adds to a `Notes`, and the public
call at the edge decides what becomes of them. So runs in threads cannot hear each other's.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from ._errors import DataWarning, Error, place_before, warn


class Note(NamedTuple):
    """A warning, or an error."""

    fault: Exception
    #: The row of the batch that it is about. For a damaged message, it is the row that follows.
    row: int | None = None

    @property
    def is_error(self) -> bool:
        return not isinstance(self.fault, Warning)


class Finding(NamedTuple):
    """An error breaks a specification. A remark is only unusual."""

    kind: Literal["error", "remark"]
    text: str


class Description(NamedTuple):
    """What a file with no profile holds, as a line of text and as plain JSON values."""

    line: str
    header: dict[str, object]


class Notes:
    """What there is to say about an input or a batch, beside its values."""

    __slots__ = ("counts", "descriptions", "faults", "findings", "input", "left_out", "lost", "row")

    def __init__(self, input: str = "") -> None:
        #: The name that each fault starts with, if there is one.
        self.input = input
        self.faults: list[Note] = []
        #: The row of its next batch that a reader is gathering.
        self.row = 0
        #: From a reader: what it passed over, under the names that a run's summary has.
        self.counts: dict[str, int] = {}
        #: From a reader that was asked for them.
        self.findings: list[Finding] = []
        self.descriptions: list[Description] = []
        #: From a sink: a few words for each thing that its format cannot hold.
        self.lost: set[str] = set()
        #: From a sink: the rows of which its file holds nothing.
        self.left_out: list[int] = []

    def __iter__(self) -> Iterator[Note]:
        return iter(self.faults)

    def warn(self, warning: str | Warning, row: int | None = None) -> None:
        """Adds a warning. A text stands for a `DataWarning`."""
        self.add(DataWarning(warning) if isinstance(warning, str) else warning, row)

    def fail(self, error: str | Exception, row: int | None = None) -> None:
        """Adds an error. A text stands for an `Error`."""
        self.add(Error(error) if isinstance(error, str) else error, row)

    def add(self, fault: Exception, row: int | None = None) -> None:
        if self.input and isinstance(fault, Error | Warning):
            place_before(fault, self.input)
        self.faults.append(Note(fault, row))

    def take(self) -> "Notes":
        """Gives what a reader has noted so far, and starts afresh."""
        taken = Notes(self.input)
        taken.faults, self.faults = self.faults, taken.faults
        taken.counts, self.counts = self.counts, taken.counts
        taken.findings, self.findings = self.findings, taken.findings
        taken.descriptions, self.descriptions = self.descriptions, taken.descriptions
        return taken

    def is_blank(self) -> bool:
        """Whether a reader has noted nothing."""
        return not (self.faults or self.counts or self.findings or self.descriptions)

    def deliver(self) -> None:
        """Gives the warnings in turn, up to the first error, which is raised."""
        for fault, _ in self.faults:
            if not isinstance(fault, Warning):
                raise fault
            warn(fault)


def losses(title: str, lost: set[str]) -> DataWarning:
    """Words the one warning that names what a format cannot hold."""
    return DataWarning(f"{title} cannot hold: {'; '.join(sorted(lost))}")
