"""Where the rows of a run go: to one file, or to a folder in which each has files of its own."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import islice, repeat
from typing import NamedTuple, Protocol

from rocodec._errors import Error
from rocodec._files.folder import Folder
from rocodec._files.location import Location, Path
from rocodec._files.locks import locked
from rocodec._files.output import remove
from rocodec._formats import reading, writing
from rocodec._formats.format import Lost
from rocodec._formats.sink import FILES, Files, Sink, WriteOptions, former_names, name_by_id
from rocodec._model.batch import Batch, batches_of
from rocodec._notes import Notes

from ._options import UsageError
from ._run import Run


class Output(NamedTuple):
    """What is written, and where."""

    #: Without one, files are named after ROPP's occultation id, and go to the working folder.
    location: Location | None
    options: WriteOptions
    sink: type[Sink]
    #: Whether a local folder keeps a journal even if the run does not resume.
    has_journal: bool = False
    #: Whether each occultation has a file that is named after its id, and not as its format would.
    names_by_id: bool = False
    #: Tells whether a file can be written again with no loss. If it is given, it is added to.
    appends_if: Callable[[Location], bool] | None = None
    #: Whether a user gave the occultations themselves. Then none at all makes an empty file.
    is_of_occultations: bool = False
    #: Whether a run that has nothing left to write leaves no file, instead of an empty one.
    is_absent_if_empty: bool = False

    @staticmethod
    def of(output: Path | None, format: str | None = None, block: str | None = None) -> "Output":
        location = None if output is None else Location.of(output)
        options = writing.write_options(location, format, block)
        return Output(location, options, writing.sink_for(options.format))

    def is_folder_of_files(self) -> bool:
        """Whether files go into the location, which is then not itself the output."""
        if self.location is None:
            return self.names_by_id
        is_store = self.sink.is_store and writing.named_by(self.location) is not None
        return self.location.is_folder() and not is_store


class Destination(Protocol):
    def add(self, batch: Batch) -> Iterable[tuple[int, str]]:
        """Takes some prepared rows, and gives each row's number with each path that it goes to.

        A file of a row's own is given as soon as it has come, since the next may never come.
        """

    def close(self) -> Lost:
        """Finishes the output, and gives what it could not hold of the rows that it was given."""


def warn_of_nothing(run: Run, consequence: str) -> None:
    """Warns if all was dropped. A run that resumes often has nothing new, which is no fault."""
    summary = run.summary
    has_result = summary.written or summary.resumed or summary.repeats
    if summary.ok and not (has_result or run.plan.running.is_watch):
        run.tally.warn(f"none of {summary.found} occultation(s) was selected, so {consequence}")


class OneFile:
    """Writes one file. It opens that with the first row, so a failed run leaves an old one."""

    def __init__(self, run: Run, output: Output) -> None:
        self._run, self._output = run, output
        self._location = output.location
        self._sink: Sink | None = None
        if not (output.location and output.location.is_stream()):
            run.expect_files_at_the_end()

    def add(self, batch: Batch) -> Iterable[tuple[int, str]]:
        if self._sink is None:
            ending = self._output.options.ending
            self._location = self._location or Location(name_by_id(batch[0], ending))
            writing.note_ending(self._location, self._output.options, notes := Notes())
            self._run.tally.note(notes)
            self._sink = self._open(self._location)
        self._sink.add(batch)
        return enumerate(repeat(str(self._location), len(batch)))

    def _open(self, file: Location) -> Sink:
        """Starts the file. One that is appended to is written again, from its first row."""
        run, output = self._run, self._output
        earlier: Iterable[Batch] = ()
        if output.appends_if:
            run.enter_context(locked(file))
            if os.path.exists(file) and not output.appends_if(file):
                raise UsageError(
                    f"{file} was not written by rocodec, and appending could lose some of it"
                )
            earlier = batches_of(reading.read_all(file)) if os.path.exists(file) else ()
        sink = run.enter_context(output.sink(file, output.options))
        for batch in earlier:
            sink.add(batch)
        return sink

    def close(self) -> Lost:
        run, output, file = self._run, self._output, self._location
        if self._sink is None:
            if file is None or output.appends_if:
                warn_of_nothing(run, "nothing was written")
                return set()
            if output.is_absent_if_empty and run.summary.found:
                remove(file)
                warn_of_nothing(run, f"nothing was written to {file}")
                return set()
            if run.range.seen or not (run.summary.ok or output.is_of_occultations):
                return set()
            if not output.sink.may_be_empty:
                raise Error(
                    f"none of {run.summary.found} occultation(s) was selected, and a file of "
                    f"{output.options.format} cannot be empty; {file} was not written"
                )
            self._sink = self._open(file)
        assert file is not None
        notes = self._sink.close(run.naming(file))
        run.tally.note(notes)
        warn_of_nothing(run, f"{file} is empty")
        return notes.lost


class SeparateFiles:
    """A folder, in which each row has the files that its sink made for it."""

    def __init__(self, run: Run, output: Output) -> None:
        self._run, self._framing = run, output.options.sending.framing
        self._folder = Folder(output.location or Location(""), former_names)
        #: Whether only the names tell that a sounding may be in the folder with other values.
        self._goes_by_names = not output.is_of_occultations

    def add(self, batch: Batch) -> Iterator[tuple[int, str]]:
        framing, rows = self._framing, FILES.of(batch)
        if framing.sequence is None:
            yield from self._add(0, rows)
            return
        for row, files in enumerate(rows):
            with framing.numbering():
                numbered = [(name, framing.whole(message)) for name, message in files]
                framing.keep_numbers()
                yield from self._add(row, [numbered])

    def _add(self, first: int, rows: list[Files]) -> Iterator[tuple[int, str]]:
        with closing(self._folder.add(file for files in rows for file in files)) as paths:
            for row, files in enumerate(rows, first):
                with self._run.tally.in_step():
                    for path in islice(paths, len(files)):
                        yield row, path

    def close(self) -> Lost:
        if self._goes_by_names and (count := self._folder.beside_earlier):
            self._run.tally.warn(
                f"{count} file(s) were added beside an earlier run's that are named after the same "
                f"sounding and differ; the first is {self._folder.first_beside_earlier}"
            )
        warn_of_nothing(self._run, f"nothing was added to {self._run.output or 'this folder'}")
        return set()


class JournalledFiles(SeparateFiles):
    """Writes a chunk's files in the journal's transaction, so that all count or none does."""

    def __init__(self, run: Run, output: Output) -> None:
        from ._journal import Journal

        super().__init__(run, output)
        folder = self._folder.location
        self._journal = run.journal = Journal(folder, run.plan, output.options, self._completed)
        run.enter_context(closing(self._journal))
        self._goes_by_names &= not (run.plan.running.resume or self._journal.knows_earlier_values)
        self._journal.tidy()
        if self._journal.note_content():
            kept = (
                "are not written again" if run.plan.running.resume else "stay beside the new ones"
            )
            run.tally.warn(
                f"{folder}: earlier files differ from this run's, since they were written with "
                f"other options, such as --thin or --gts; they {kept}"
            )

    def add(self, batch: Batch) -> Iterator[tuple[int, str]]:
        if self._run.plan.running.resume:  # The journal knows what is written, so memory is flat.
            self._folder.forget()
        with self._framing.numbering():
            rows = [[self._stage(*file) for file in files] for files in FILES.of(batch)]
            self._framing.keep_numbers()
            self._journal.commit()
        for row, files in enumerate(rows):
            for file in files:
                yield row, self._journal.deliver(file)

    def _completed(self, path: str) -> None:
        """Reports a file that another run had left without its name."""
        if report := self._run.tally.report:
            report.add_files([path])

    def _stage(self, name: str, message: bytes) -> Location:
        """Stores a file. A name that is taken gets a number, unless it has the same file."""

        def start(file: Location) -> None:
            self._journal.stage(os.path.basename(file), self._framing.whole(message))

        return self._folder.choose(name, lambda file: self._holds(file, message), start)

    def _holds(self, file: Location, message: bytes) -> bool | None:
        """Whether a file has this message under any number, or None if its name is free."""
        if not os.path.lexists(file):
            return None
        size = len(message) + len(self._framing.end)
        try:
            if not os.path.isfile(file) or os.path.getsize(file) != size:
                return False
            with open(file, "rb") as stored:
                return self._framing.holds(stored.read(), message)
        except FileNotFoundError:  # It has just been fetched.
            return False

    def close(self) -> Lost:
        self._journal.tidy()
        return super().close()
