"""Adds up the accounts of a run, and proves that nothing went missing."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext

from rocodec._errors import Error
from rocodec._notes import Notes

from ._accounts import MOST_TEXTS, Account, Listener, unaccounted
from ._report import Report
from ._signals import uninterrupted
from ._summary import Summary


class Tally:
    def __init__(self, listener: Listener) -> None:
        self.summary = Summary()
        self.report: Report | None = None
        #: The accounts whose occultations are being written.
        self.in_hand: list[Account] = []
        self._listener = listener
        #: The sum of the pieces so far of the input that is being recorded.
        self._whole = Account("")
        self._number = 0

    def in_step(self) -> AbstractContextManager[None]:
        """Keeps a signal from coming between a deed and its entry in the report."""
        return uninterrupted() if self.report else nullcontext()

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

    def record(self) -> None:
        """Counts the accounts in hand. Only then does it pass them on, which may end the run."""
        with self.in_step():
            accounts, self.in_hand = self.in_hand, []
            for account in accounts:
                self._record(account)
            if self.report:
                self.report.flush()
        for account in accounts:
            self._listener(account)

    def _record(self, account: Account) -> None:
        if account.number not in (self._number, self._number + 1):
            raise _unbalanced(f"what came before {account.name} was listed but never read")
        self._number = account.number
        if not account.is_input:
            self._count(account.counts)
            _extend(self.summary.warnings, account.warnings)
        elif whole := self._completed_by(account):
            self._record_input(whole)

    def _completed_by(self, piece: Account) -> Account | None:
        """Adds a piece to those before it, and gives their sum if it is the input's last."""
        whole = self._whole
        if piece.is_last and not whole.name:
            return piece
        whole.name = piece.name
        for name, count in piece.counts.items():
            whole.counts[name] += count
        for path, rows in piece.outputs.items():
            whole.outputs[path] = whole.outputs.get(path, 0) + rows
        whole.earliest = min(filter(None, (whole.earliest, piece.earliest)), default=None)
        _extend(whole.errors, piece.errors)
        if len(whole.warnings) < MOST_TEXTS:
            whole.warnings |= piece.warnings
        if not piece.is_last:
            return None
        self._whole = Account("")
        return whole

    def _record_input(self, whole: Account) -> None:
        if unaccounted(whole.counts):
            raise _unbalanced(f"{whole.name} has the counts {dict(whole.counts)}")
        self._count(whole.counts)
        self.summary.inputs += 1
        self.summary.failed += bool(whole.errors)
        _extend(self.summary.errors, whole.errors)
        _extend(self.summary.warnings, whole.warnings)
        if self.report:
            self.report.add(whole)

    def _count(self, counts: Mapping[str, int]) -> None:
        for name, count in counts.items():
            setattr(self.summary, name, getattr(self.summary, name) + count)

    def abandon(self) -> None:
        """Reports the inputs that had reached a file, but were not recorded when the run ended."""
        assert self.report
        for account in self.in_hand:
            if account.is_input and (whole := self._completed_by(account)) and whole.outputs:
                self.report.add_interrupted(whole, is_all_read=True)
        if self._whole.outputs:
            self.report.add_interrupted(self._whole, is_all_read=False)

    def balance(self, listed: int) -> None:
        """Checks that all that was listed has been recorded, and each occultation once."""
        if self._number != listed or self._whole.name:
            raise _unbalanced(f"{listed} pieces were listed, and {self._number} recorded")
        if unaccounted(vars(self.summary)):
            raise _unbalanced(str(self.summary))


def _extend(texts: list[str], more: Iterable[str]) -> None:
    texts += more
    del texts[MOST_TEXTS:]


def _unbalanced(detail: str) -> Error:
    return Error(f"the books of this run do not balance, which is a fault in rocodec: {detail}")
