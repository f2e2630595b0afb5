"""Keeps a run from writing to a file that it reads, or to one file for two purposes."""

import os
import stat
import sys
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import IO

from rocodec._files.location import Location

from ._options import Running, UsageError
from ._report import is_report


def _identity(location: Location, standard: IO[str]) -> tuple[int, int] | str | None:
    """Gives a file's identity. A stream has one only if the shell has joined it to a file."""
    if not location.is_stream():
        return location.identity()
    try:
        status = os.fstat(standard.fileno()) if location.is_standard else os.stat(location)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _overwritten(output: Location) -> UsageError:
    name = "standard output" if output.is_standard else output
    return UsageError(f"{name} is both an input and an output")


class Outputs:
    """Knows all that a run writes. Every file that the run reads is shown to it first."""

    def __init__(
        self,
        output: Location | None,
        running: Running,
        kept_files: Sequence[Location],
        *,
        is_store: bool,
    ) -> None:
        """Refuses outputs that clash. A store is a folder that is replaced with all that it has."""
        report = running.report
        self._side_files = [*filter(None, [report]), *kept_files]
        for first, second in combinations(filter(None, (output, *self._side_files)), 2):
            if first.is_same_file(second):
                raise _named_twice(second)
        if report and report.is_folder():
            raise UsageError(f"the report must be a file, but {report} is a folder")

        self.folder = output if output and output.is_folder() else None
        self._store = self.folder if is_store else None
        for file in self._side_files:
            self._refuse_in_store(file)
        files = [file for file in (output, report) if file and file is not self.folder]
        self._files = {key: file for file in files if (key := _identity(file, sys.stdout))}
        #: What the walk of a folder leaves out.
        self.outside = [*kept_files, *filter(None, [self.folder])]
        if report and is_report(report):
            self.outside.append(report)
        #: The identities of the inputs, if the names of the outputs are known only at the end.
        self._inputs: set[object] | None = set() if running.split else None

    def admit(self, input: Location) -> None:
        """Refuses a file that is about to be read, if the run would write over it."""
        self._refuse_in_store(input)
        if self._files or self._inputs is not None:
            key = _identity(input, sys.stdin) if input.is_standard else input.identity()
            # A report may have been rotated since, and an input may have taken its identity.
            if key in self._files and _identity(self._files[key], sys.stdout) == key:
                raise _overwritten(self._files[key])
            if key and self._inputs is not None:
                self._inputs.add(key)

    def admit_unread(self, inputs: Iterable[Location]) -> None:
        """Does the same for files that a catalogue lists. They are many, so only names count."""
        outputs = [*self._files.values(), *filter(None, [self._store])]
        places = {os.path.join(output.place(), ""): output for output in outputs if output.is_local}
        for input in inputs if places else ():
            for place, output in places.items():
                if os.path.join(input.name, "").startswith(place):
                    raise _overwritten(output)

    def admit_output(self, file: Location, *, holds_all: bool) -> None:
        """Refuses one of a split's files. It may replace an input if the run kept all it read."""
        if any(map(file.is_same_file, self._side_files)):
            raise _named_twice(file)
        if not holds_all and self._inputs and file.identity() in self._inputs:
            raise _overwritten(file)

    def _refuse_in_store(self, file: Location) -> None:
        if self._store and file.is_local:
            inside = os.path.join(self._store.place(), "")
            if file.place().startswith(inside):
                raise UsageError(f"{file} lies in {self._store}, which is replaced as a whole")


def _named_twice(file: Location) -> UsageError:
    return UsageError(f"{file} is named for two outputs; each needs its own")
