"""A run's report, which has a line for each input and names exactly the files that came."""

import json
import os
import pickle
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from typing import IO, NamedTuple

from rocodec._files import remote
from rocodec._files.location import Location
from rocodec._files.locks import clear_stale
from rocodec._files.output import atomic
from rocodec._files.spool import Spool
from rocodec._notes import Notes

from ._accounts import MOST_TEXTS, Account, unaccounted

_START = b'{"input":'
#: So many bytes of the report's disk are set aside for its last lines.
_RESERVE = 256 << 10


class _Line(NamedTuple):
    input: str
    counts: dict[str, int]
    errors: list[str]
    warnings: list[str]
    outputs: dict[str, int]
    earliest: int | None

    @staticmethod
    def of(whole: Account) -> "_Line":
        texts = whole.errors[:MOST_TEXTS], list(whole.warnings)[:MOST_TEXTS]
        return _Line(whole.name, dict(whole.counts), *texts, whole.outputs, whole.earliest)

    def cut_short(self, outputs: dict[str, int], *, is_all_read: bool = True) -> "_Line":
        """Gives the line of an input that has reached only these files."""
        counts = self.counts | {"written": sum(outputs.values())}
        unwritten, errors = unaccounted(counts), self.errors
        counts["refused"] = counts.get("refused", 0) + unwritten
        if unwritten or not is_all_read:
            errors = [*errors, f"{self.input}: the run ended before all of it was written"]
        earliest = self.earliest if outputs else None
        return _Line(self.input, counts, errors, self.warnings, outputs, earliest)

    def text(self, outcome: str) -> bytes:
        now = time.time()
        stamp = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds")
        line = {
            "input": self.input,
            "ok": not self.errors,
            "found": 0,
            outcome: 0,
            **{name: count for name, count in self.counts.items() if count},
            "errors": self.errors,
            "warnings": self.warnings,
            "time": stamp.replace("+00:00", "Z"),
            "outputs": list(self.outputs),
            "delay": None if self.earliest is None else round(now - self.earliest / 1000, 3),
        }
        return json.dumps(line).encode() + b"\n"


class Report:
    def __init__(self, file: Location, outcome: str, notes: Notes, *, appends: bool) -> None:
        """Opens a report to be written as the run goes. Any other file is replaced at the end."""
        self._file, self._outcome = file, outcome
        self._resources = ExitStack()
        self._out: _Log | IO[bytes]
        if is_report(file):
            self._out = self._resources.enter_context(_Log(file, appends=appends))
        else:
            clear_stale(file)
            self._out = self._resources.enter_context(atomic(file, notes))
        #: The lines that wait for their files, and the files that have come.
        self._held: Spool | None = None
        self._arrived: dict[str, None] = {}

    def hold(self) -> None:
        """Keeps the lines back until the end, for outputs that get their names only then."""
        self._held = self._resources.enter_context(Spool(self._file))

    def add(self, whole: Account) -> None:
        """Adds an input's line."""
        self._add(_Line.of(whole))

    def add_interrupted(self, so_far: Account, *, is_all_read: bool) -> None:
        """Adds a line for an input that the run was working on when it ended."""
        self._add(_Line.of(so_far).cut_short(so_far.outputs, is_all_read=is_all_read))

    def add_files(self, paths: Iterable[str]) -> None:
        """Adds a line for files that belong to no input of this run."""
        if outputs := dict.fromkeys(paths, 0):
            self._write(_Line.of(Account("", outputs=outputs)))
            self.flush()

    def note_arrival(self, file: Location) -> None:
        """Notes that a file for which lines are held has its name."""
        self._arrived[file.name] = None

    def _add(self, line: _Line) -> None:
        if self._held:
            self._held.add(line)
        else:
            self._write(line)

    def _write(self, line: _Line) -> None:
        self._out.write(line.text(self._outcome))

    def flush(self) -> None:
        self._out.flush()

    def close(self, failure: str | None = None) -> None:
        """Writes the lines that were held, and then the cause if the run did not finish."""
        with suppress(_Discarded), self._resources:
            if self._held:
                self._release(self._held.values() if failure is None else _intact(self._held))
            if failure is not None:
                self._write(_Line.of(Account("", errors=[f"the run did not finish: {failure}"])))
            self.flush()
            if failure is not None and not _may_replace(self._file):
                raise _Discarded

    def _release(self, lines: Iterable[_Line]) -> None:
        unnamed = dict(self._arrived)
        for number, line in enumerate(lines, 1):
            came = {path: rows for path, rows in line.outputs.items() if path in self._arrived}
            self._write(line if came == line.outputs else line.cut_short(came))
            for path in came:
                unnamed.pop(path, None)
            if number % 1000 == 0:
                self.flush()
        self.add_files(unnamed)


class _Discarded(Exception):
    """Leaves the file that was in the report's place."""


def _intact(held: Spool) -> Iterator[_Line]:
    """Gives the lines that were kept before a disk ran full."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        yield from held.values()


class _Log(ExitStack):
    """A local file that gets whole lines. It is opened for each write, so it may be rotated."""

    def __init__(self, file: Location, *, appends: bool) -> None:
        super().__init__()
        self._path, self._unwritten = file.resolved().name, bytearray()
        open(file, "ab" if appends else "wb").close()
        self._reserve = self.enter_context(Spool(file, in_memory=1))
        with suppress(OSError):
            self._reserve.write(os.urandom(_RESERVE))  # Some file systems store no zeros.

    def write(self, line: bytes) -> None:
        self._unwritten += line

    def flush(self) -> None:
        try:
            self._append()
        except OSError:
            self._reserve.close()
            self._append()

    def _append(self) -> None:
        if not self._unwritten:
            return
        with open(self._path, "ab", buffering=0) as file:
            written = 0
            try:
                while written < len(self._unwritten):
                    written += file.write(self._unwritten[written:])
            except OSError as error:
                error.filename = self._path
                raise
            finally:
                whole = self._unwritten.rfind(b"\n", 0, written) + 1
                del self._unwritten[:whole]
                if whole < written:
                    file.truncate(file.tell() - (written - whole))


def _starts_as_a_report(stored: IO[bytes]) -> bool:
    return stored.read(len(_START)) in (b"", _START)


def is_report(file: Location) -> bool:
    """Whether a local name is free or has an earlier report, and so cannot be an input."""
    if not file.is_local or file.is_stream():
        return False
    if not os.path.exists(file):
        return True
    with open(file, "rb") as stored:
        return _starts_as_a_report(stored)


def _may_replace(file: Location) -> bool:
    """Whether a run that has not seen all its inputs can be sure that this is none of them."""
    if not file.is_url:
        return file.is_stream() or is_report(file)
    try:
        with remote.download(file.name) as stored:
            return _starts_as_a_report(stored)
    except (FileNotFoundError, PermissionError):
        return True
