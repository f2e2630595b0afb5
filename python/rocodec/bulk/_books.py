"""The books of a run: its counts, its report, and the proof that nothing went missing."""

import json
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import IO, TypeAlias

from rocodec._arguments import OnError, skips
from rocodec._errors import DataWarning, Error, warn

from ._chunks import Account, Chunk
from ._options import Plan

#: Hears of each input, or piece of one, after its occultations have been written.
Listener: TypeAlias = Callable[[Account], None]

_MOST_TEXTS = 1000
#: Every occultation that is found ends under exactly one of these.
_FATES = ("written", "listed", "unselected", "repeats", "merged", "refused")


@dataclass(kw_only=True)
class Summary:
    """The counts of a run.

    Attributes:
        inputs: The files, and members of archives, that were read or tried.
        failed: The inputs with an error. Whatever was whole in them is still written.
        resumed: The inputs that an earlier run had done.
        passed_over: The files that patterns left out, and the likes of a README in a folder.
        found: The occultations in the inputs. It is the sum of the next six.
        written: Those that are in the output.
        listed: Those that were shown or checked, by a command that writes nothing.
        unselected: Those that the selection dropped.
        repeats: Those that had been written already, by this run or by the one that it resumes.
        merged: Those that were joined to another.
        refused: Those that could not be written. Each gives its input an error.
        others: The BUFR messages that are not radio occultation.
        placeholders: NCEP's empty subsets.
        errors: The first thousand errors.
        warnings: The first thousand warnings.
    """

    inputs: int = 0
    failed: int = 0
    resumed: int = 0
    passed_over: int = 0
    found: int = 0
    written: int = 0
    listed: int = 0
    unselected: int = 0
    repeats: int = 0
    merged: int = 0
    refused: int = 0
    others: int = 0
    placeholders: int = 0
    errors: list[str] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)

    @property
    def ok(self) -> bool:
        """Whether no input failed, and there was an occultation in them."""
        return not self.failed and bool(self.found or self.resumed)

    def __str__(self) -> str:
        return self._text("written")

    def _text(self, fate: str) -> str:
        always = ("inputs", "failed", "found", fate)
        counts = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        shown = (f"{n} {name}" for name, n in counts.items() if n or name in always)
        return ", ".join(shown).replace("_", " ")


def raising_or_warning(errors: OnError) -> Listener:
    """How a call from Python hears of faults."""
    skip = skips(errors)

    def listener(account: Account) -> None:
        if account.errors and not skip:
            raise Error(account.errors[0])
        for text in (*account.warnings, *(f"skipped {error}" for error in account.errors)):
            warn(DataWarning(text))

    return listener


def require_some(summary: Summary, plan: Plan, listener: Listener) -> Summary:
    """Finding no occultation at all is a failure, except in a watch."""
    if not (summary.found or summary.resumed) and plan.running.settle is None:
        listener(Account("", errors=["the inputs: found no occultation"]))
    return summary


def _extend(texts: list[str], more: list[str]) -> None:
    texts += more[: _MOST_TEXTS - len(texts)]


class Books:
    def __init__(self, listener: Listener, fate: str) -> None:
        self.summary = Summary()
        self.report: IO[bytes] | None = None
        self._listener, self._fate = listener, fate
        #: The pieces so far of the input that is being recorded.
        self._whole = Account("")
        self._number = 0

    def warn(self, text: str) -> None:
        """For a warning about the run as a whole."""
        _extend(self.summary.warnings, [text])
        self._listener(Account("", is_input=False, warnings=[text]))

    def record(self, chunk: Chunk) -> None:
        for account in chunk.accounts:
            if account.number not in (self._number, self._number + 1):
                raise _unbalanced(f"what came before {account.name} was listed but never read")
            self._number = account.number
            account.warnings = list(dict.fromkeys(account.warnings))
            if account.is_input:
                self._add_piece(account)
            else:
                self._count(account.counts)
                _extend(self.summary.warnings, account.warnings)
            self._listener(account)
        if self.report:
            self.report.flush()

    def _add_piece(self, piece: Account) -> None:
        whole = self._whole
        whole.name = piece.name
        whole.counts.update(piece.counts)
        whole.outputs |= piece.outputs
        whole.earliest = min(filter(None, (whole.earliest, piece.earliest)), default=None)
        _extend(whole.errors, piece.errors)
        _extend(whole.warnings, piece.warnings)
        if not piece.last:
            return
        self._whole = Account("")
        if whole.counts["found"] != sum(whole.counts[fate] for fate in _FATES):
            raise _unbalanced(f"{whole.name} has the counts {dict(whole.counts)}")
        self._count(whole.counts)
        self.summary.inputs += 1
        self.summary.failed += bool(whole.errors)
        _extend(self.summary.errors, whole.errors)
        _extend(self.summary.warnings, whole.warnings)
        if self.report:
            self.report.write(self._line(whole))

    def _count(self, counts: Counter[str]) -> None:
        for name, count in counts.items():
            setattr(self.summary, name, getattr(self.summary, name) + count)

    def _line(self, whole: Account) -> bytes:
        now = time.time()
        stamp = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds")
        line = {
            "input": whole.name,
            "ok": not whole.errors,
            "found": 0,
            self._fate: 0,
            **+whole.counts,
            "errors": whole.errors,
            "warnings": whole.warnings,
            "time": stamp.replace("+00:00", "Z"),
            "outputs": list(whole.outputs),
            "delay": None if whole.earliest is None else round(now - whole.earliest / 1000, 3),
        }
        return json.dumps(line).encode() + b"\n"

    def abandon(self, cause: str) -> None:
        """The lines so far may name an output that was never finished, so a last line says so."""
        if self.report:
            self.report.write(self._line(Account("", errors=[f"the run did not finish: {cause}"])))

    def balance(self, listed: int) -> None:
        """Checks that all that was listed has been recorded, and each occultation once."""
        summary = self.summary
        if self._number != listed or self._whole.name:
            raise _unbalanced(f"{listed} pieces were listed, and {self._number} recorded")
        if summary.found != sum(getattr(summary, fate) for fate in _FATES):
            raise _unbalanced(str(summary))


def _unbalanced(detail: str) -> Error:
    return Error(f"the books of this run do not balance, which is a fault in rocodec: {detail}")
