"""What became of each input of a run, and how a call from Python hears of it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from rocodec._arguments import OnError, skips
from rocodec._errors import DataWarning, Error, explain, place_before, warn
from rocodec._files.location import Location
from rocodec._notes import Description, Finding, Notes
from rocodec._profiles.identity import Key

from ._options import Plan
from ._summary import Summary

#: A summary, and a line of the report, keep so many errors and so many warnings.
MOST_TEXTS = 1000
#: Every occultation that is found ends under exactly one of these.
_OUTCOMES = ("written", "listed", "unselected", "repeats", "merged", "refused")


class Origin(NamedTuple):
    """A file or URL as it was before it was read. The members of an archive share one."""

    location: Location
    version: str | None


@dataclass(slots=True)
class Account:
    """What became of an input, or of a piece of it."""

    name: str
    #: Its place in the listing, by which the tally sees that none went missing.
    number: int = 0
    #: False for counts that belong to no input, such as the rows that a catalogue leaves out.
    is_input: bool = True
    #: Whether no piece of the same input follows.
    is_last: bool = True
    origin: Origin | None = None
    #: Whether all of `origin` has been read once this account is reached.
    closes_origin: bool = False
    #: For a file from a catalogue: the key of every occultation that was found in it.
    found_keys: list[Key] | None = None
    #: For a journal: the transmitter's number and the time of every occultation that was found.
    held: list[tuple[int, int]] = field(default_factory=list)
    #: Whether a later run with the same options could write more from this input.
    is_unfinished: bool = False
    #: Under the names that `Summary` has.
    counts: defaultdict[str, int] = field(default_factory=lambda: defaultdict(int))
    errors: list[str] = field(default_factory=list)
    #: Whether one of the errors is a lack of memory, which says nothing of the input.
    lacked_memory: bool = False
    #: By their text, so that each is given once.
    warnings: dict[str, Warning] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    descriptions: list[Description] = field(default_factory=list)
    #: For the report: the files that it went to, and the time of its earliest sounding there. Each
    #: occultation is counted with the first of its files.
    outputs: dict[str, int] = field(default_factory=dict)
    earliest: int | None = None

    def blank(self) -> "Account":
        """Gives an empty account of the same input."""
        return Account(
            self.name,
            self.number,
            self.is_input,
            self.is_last,
            self.origin,
            found_keys=None if self.found_keys is None else [],
        )

    def add(self, fault: Exception) -> None:
        """Enters a warning or an error, with the input's name before it."""
        if not isinstance(fault, Warning):
            self.lacked_memory |= isinstance(fault, MemoryError)
            fault = Error(cause_of(fault))
        if self.name:
            place_before(fault, self.name)
        if isinstance(fault, Warning):
            self.warnings.setdefault(str(fault), fault)
        else:
            self.errors.append(str(fault))

    def deliver(self) -> None:
        """Gives each warning as it is, and raises the first error."""
        for warning in self.warnings.values():
            warn(warning)
        if self.errors:
            raise Error(self.errors[0])

    @staticmethod
    def of_the_run(notes: Notes) -> "Account":
        """Makes an account for what is said of no input in particular."""
        account = Account("", is_input=False)
        for note in notes:
            account.add(note.fault)
        return account


#: Hears of each input, or piece of one, after its occultations have been written.
Listener: TypeAlias = Callable[[Account], None]


def unaccounted(counts: Mapping[str, int]) -> int:
    """Gives how many of the occultations that were found have no outcome."""
    return counts.get("found", 0) - sum(counts.get(outcome, 0) for outcome in _OUTCOMES)


def cause_of(fault: Exception) -> str:
    """Words an error. One that is a fault of rocodec's own shows its type, to help find it."""
    if isinstance(fault, MemoryError):
        return "there is not enough memory"
    return explain(fault) if isinstance(fault, Error | OSError | ImportError) else repr(fault)


def raising_or_warning(errors: OnError) -> Listener:
    """Gives the listener for a call from Python."""
    skip = skips(errors)

    def listener(account: Account) -> None:
        if account.errors and not skip:
            raise Error(account.errors[0])
        for text in (*account.warnings, *(f"skipped {error}" for error in account.errors)):
            warn(DataWarning(text))

    return listener


def require_some(summary: Summary, plan: Plan, listener: Listener) -> Summary:
    """Fails a run that found no occultation at all, unless it is a watch."""
    if not (summary.found or summary.resumed or plan.running.is_watch):
        listener(Account("", errors=["the inputs: found no occultation"]))
    return summary
