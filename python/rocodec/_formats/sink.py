"""What every writer is: a sink, which takes batches and is then closed."""

import io
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from itertools import product
from types import TracebackType
from typing import IO, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from rocodec._errors import Error
from rocodec._files.location import Location
from rocodec._files.output import atomic
from rocodec._model.batch import Batch
from rocodec._model.labels import Label
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes

from .bufr.sending import Sending
from .format import Lost

#: The name and the content of each of a row's files. A message within a file has no name.
Files: TypeAlias = Sequence[tuple[str, bytes]]
FILES = Label[Files]("files")
_BY_ID = re.compile(r"(.._\d{14}_)([^_]+)(_[a-z]\d{3}_)(.{4})(\..+)")
_ROM_SAF_RECEIVER = re.compile(r"^([a-z]{3}_?\d{8}_\d{6}_)[^_]+")


class WriteOptions(NamedTuple):
    """What a sink is asked for."""

    format: str
    #: The ending of a file that is named after its occultation.
    ending: str
    #: For a table: which one.
    block: str | None = None
    #: For BUFR: its bulletins and its layout.
    sending: Sending = Sending()
    #: The centre of the window of time that the file is for.
    cycle: np.datetime64 | None = None


class Sink:
    """Writes one file: `add` takes each batch, and `close` finishes it.

    Whatever can go wrong with a single row is found beforehand, by `prepare`, which needs only the
    rows and so may run in another process. A file that is not closed inside its `with` block never
    gets its name.
    """

    #: Whether a file with no occultation in it is valid.
    may_be_empty: ClassVar[bool] = True
    #: Whether one file can hold more than one occultation.
    holds_many: ClassVar[bool] = True
    #: Whether the "file" is a folder, which is named as a whole.
    is_store: ClassVar[bool] = False
    #: Whether it holds one block's table. A row that is left out then still takes its number, so
    #: that the tables of one input can be joined.
    is_table: ClassVar[bool] = False

    @classmethod
    def prepare(cls, batch: Batch, options: WriteOptions, notes: Notes) -> list[Files] | None:
        """Notes the rows that the format refuses or leaves out.

        If rows can be encoded one by one, it also gives their bytes, which `add` finds as `FILES`.
        """
        return None

    @classmethod
    def separate_files(cls, batch: Batch, options: WriteOptions, notes: Notes) -> list[Files]:
        """Stands in for `prepare` where each row gets files of its own, and gives those."""

        def in_memory(occ: Occultation) -> Files:
            with cls(out := io.BytesIO(), options) as sink:
                sink.add(Batch([occ]))
                notes.lost |= sink.close().lost
            return [(name_by_id(occ, options.ending), out.getvalue())]

        cls.prepare(batch, options, notes)
        return files_by_row(batch, notes, in_memory)

    @classmethod
    def title(cls, options: WriteOptions) -> str:
        """Names the format in a warning."""
        return options.format

    @classmethod
    def marks_corrections(cls, options: WriteOptions) -> bool:
        """Whether a reader of the output will take a correction in place of its original."""
        return False

    def __init__(self, output: Location | IO[bytes], options: WriteOptions) -> None:
        self.options = options
        self.notes = Notes()
        #: What is to be closed with the file, or discarded with it.
        self.resources = ExitStack()
        self._output = output

    def __enter__(self) -> Self:
        with ExitStack() as unless_started:
            unless_started.push(self)
            self.out = self._open(self._output)
            self._start()
            unless_started.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        error = error or GeneratorExit()  # After `close`, there is nothing left to discard.
        self.resources.__exit__(type(error), error, trace)

    def add(self, batch: Batch) -> Notes:
        """Writes rows that `prepare` has let through, and gives the notes on the file so far."""
        self._write(batch)
        self.out.flush()
        return self.notes

    def close(self, naming: AbstractContextManager[None] | None = None) -> Notes:
        """Finishes the file, and then gives it its name, inside the block `naming`."""
        self._finish()
        with naming or nullcontext():
            self.resources.close()
        return self.notes

    def _open(self, output: Location | IO[bytes]) -> IO[bytes]:
        if isinstance(output, Location):
            return self.resources.enter_context(atomic(output, self.notes))
        return output

    def _start(self) -> None:
        """Does what comes before the first batch."""

    def _write(self, batch: Batch) -> None:
        raise NotImplementedError

    def _finish(self) -> None:
        """Does what comes after the last batch."""


class SingleSink(Sink):
    """Writes a format that has a file, or several, for each occultation."""

    may_be_empty = holds_many = False
    #: What such a file is called in an error.
    noun: ClassVar[str] = "file"

    @staticmethod
    def files_of(occ: Occultation, options: WriteOptions, lost: Lost, *, only_one: bool) -> Files:
        """Gives the name and content of an occultation's files."""
        raise NotImplementedError

    @classmethod
    def prepare(cls, batch: Batch, options: WriteOptions, notes: Notes) -> list[Files]:
        return files_by_row(
            batch, notes, lambda occ: cls.files_of(occ, options, notes.lost, only_one=True)
        )

    @classmethod
    def separate_files(cls, batch: Batch, options: WriteOptions, notes: Notes) -> list[Files]:
        return files_by_row(
            batch, notes, lambda occ: cls.files_of(occ, options, notes.lost, only_one=False)
        )

    def _start(self) -> None:
        self._is_full = False

    def _write(self, batch: Batch) -> None:
        for ((_, content),) in FILES.of(batch):
            if self._is_full:
                one = f"an {self.options.format} {self.noun}"
                raise Error(f"{one} holds one occultation; give a folder, such as out/")
            self.out.write(content)
            self._is_full = True


def files_by_row(
    batch: Batch, notes: Notes, files_of: Callable[[Occultation], Files]
) -> list[Files]:
    """Makes each row's files. A row that fails, or is noted as refused or left out, has none."""
    passed_by = {*notes.left_out, *(note.row for note in notes if note.is_error)}
    files: list[Files] = []
    for row, occ in enumerate(batch):
        try:
            files.append([] if row in passed_by else files_of(occ))
        except ImportError:  # A missing extra would fail every row, so it ends the run.
            raise
        except Exception as error:
            files.append([])
            notes.fail(error, row)
    return files


def former_names(name: str) -> list[str]:
    """Gives the names that a file had when its receiver or its centre had no name in ROPP's way."""
    if found := _BY_ID.fullmatch(name):
        start, receiver, transmitter, centre, end = found.groups()
        pairs = product((receiver, "unkn"), (centre, "unkn"))
        names = {f"{start}{first}{transmitter}{second}{end}" for first, second in pairs}
    else:
        names = {_ROM_SAF_RECEIVER.sub(r"\1UNKN", name)}
    return sorted(names - {name})


def name_by_id(occ: Occultation, ending: str) -> str:
    """Names a file after ROPP's occultation id, for a format that has no names of its own."""
    from rocodec.names import ropp_id

    return f"{ropp_id(occ).lower()}.{ending}"
