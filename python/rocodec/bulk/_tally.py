"""Adds up the accounts of a run, writes its report, and proves that nothing went missing."""

import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from typing import IO

from rocodec._errors import Error
from rocodec._files.location import Location
from rocodec._files.locks import clear_stale
from rocodec._files.output import atomic
from rocodec._notes import Notes

from ._accounts import Account, Listener
from ._summary import Summary

_MOST_TEXTS = 1000
#: Every occultation that is found ends under exactly one of these.
_OUTCOMES = ("written", "listed", "unselected", "repeats", "merged", "refused")


class Tally:
    """Counts a run. Its `outcome` for an occultation that it keeps is "written" or "listed"."""

    def __init__(self, listener: Listener, outcome: str) -> None:
        self.summary = Summary()
        self.report: IO[bytes] | None = None
        self._listener, self._outcome = listener, outcome
        #: The sum of the pieces so far of the input that is being recorded.
        self._whole = Account("")
        self._number = 0

    def note(self, notes: Notes) -> None:
        """Passes on what is said of the run as a whole."""
        if notes.faults:
            account = Account.of_the_run(notes)
            _extend(self.summary.warnings, account.warnings)
            self._listener(account)

    def warn(self, warning: str | Warning) -> None:
        """Passes on one warning about the run as a whole."""
        (notes := Notes()).warn(warning)
        self.note(notes)

    def record(self, accounts: list[Account]) -> None:
        """Counts accounts whose occultations have been dealt with, and passes them on."""
        for account in accounts:
            if account.number not in (self._number, self._number + 1):
                raise _unbalanced(f"what came before {account.name} was listed but never read")
            self._number = account.number
            if not account.is_input:
                self._count(account.counts)
                _extend(self.summary.warnings, account.warnings)
            elif account.is_last and not self._whole.name:
                self._record_input(account)
            else:
                self._add_piece(account)
            self._listener(account)
        if self.report:
            self.report.flush()

    def _add_piece(self, piece: Account) -> None:
        whole = self._whole
        whole.name = piece.name
        for name, count in piece.counts.items():
            whole.counts[name] += count
        whole.outputs |= piece.outputs
        whole.earliest = min(filter(None, (whole.earliest, piece.earliest)), default=None)
        _extend(whole.errors, piece.errors)
        if len(whole.warnings) < _MOST_TEXTS:
            whole.warnings |= piece.warnings
        if piece.is_last:
            self._whole = Account("")
            self._record_input(whole)

    def _record_input(self, whole: Account) -> None:
        counts = whole.counts
        if counts.get("found", 0) != sum(counts.get(outcome, 0) for outcome in _OUTCOMES):
            raise _unbalanced(f"{whole.name} has the counts {dict(counts)}")
        self._count(counts)
        self.summary.inputs += 1
        self.summary.failed += bool(whole.errors)
        _extend(self.summary.errors, whole.errors)
        _extend(self.summary.warnings, whole.warnings)
        if self.report:
            self.report.write(self._line(whole))

    def _count(self, counts: Mapping[str, int]) -> None:
        for name, count in counts.items():
            setattr(self.summary, name, getattr(self.summary, name) + count)

    def _line(self, whole: Account) -> bytes:
        now = time.time()
        stamp = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds")
        line = {
            "input": whole.name,
            "ok": not whole.errors,
            "found": 0,
            self._outcome: 0,
            **{name: count for name, count in whole.counts.items() if count},
            "errors": whole.errors[:_MOST_TEXTS],
            "warnings": list(whole.warnings)[:_MOST_TEXTS],
            "time": stamp.replace("+00:00", "Z"),
            "outputs": list(whole.outputs),
            "delay": None if whole.earliest is None else round(now - whole.earliest / 1000, 3),
        }
        return json.dumps(line).encode() + b"\n"

    def abandon(self, cause: str) -> None:
        """Adds a last line to the report, whose others may name an output that never came."""
        if self.report:
            self.report.write(self._line(Account("", errors=[f"the run did not finish: {cause}"])))

    def balance(self, listed: int) -> None:
        """Checks that all that was listed has been recorded, and each occultation once."""
        summary = self.summary
        if self._number != listed or self._whole.name:
            raise _unbalanced(f"{listed} pieces were listed, and {self._number} recorded")
        if summary.found != sum(getattr(summary, outcome) for outcome in _OUTCOMES):
            raise _unbalanced(str(summary))


def _extend(texts: list[str], more: Iterable[str]) -> None:
    texts += more
    del texts[_MOST_TEXTS:]


def _unbalanced(detail: str) -> Error:
    return Error(f"the books of this run do not balance, which is a fault in rocodec: {detail}")


def is_report(file: Location) -> bool:
    """Whether the name is free or has an earlier report, and so cannot be an input."""
    if not file.is_local or file.is_stream():
        return False
    if not os.path.exists(file):
        return True
    with open(file, "rb") as stored:
        return stored.read(9) in (b"", b'{"input":')


def open_report(file: Location, notes: Notes, appends: bool) -> AbstractContextManager[IO[bytes]]:
    """Opens a report to be written as the run goes. Any other file is replaced only at the end."""
    if is_report(file):
        return open(file, "ab" if appends else "wb")
    clear_stale(file)
    return atomic(file, notes)
