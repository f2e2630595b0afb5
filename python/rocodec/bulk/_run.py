"""A run: its stages, in order."""

import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    ExitStack,
    closing,
    contextmanager,
    nullcontext,
    suppress,
)
from functools import partial
from typing import IO, TYPE_CHECKING, Self

from rocodec._files.output import is_folder, is_stream, opened
from rocodec._files.remote import is_url
from rocodec._files.sources import Path, each_path

from . import _pools
from ._books import Books, Listener, Summary
from ._chunks import Chunk, Work, cause_of
from ._listing import Lister, place_of
from ._options import Plan, UsageError
from ._reading import Reader
from ._repeats import Repeats, Window
from ._signals import uninterrupted
from ._stages import Job, Override, Remember, Select, Stage, Thin, identify

if TYPE_CHECKING:
    from ._journal import Journal


class Run(ExitStack):
    """Used in a `with` block, in which the caller takes the `chunks` and writes each.

    The report is complete, and the books are checked, when the block ends.
    """

    def __init__(
        self,
        inputs: Path | Iterable[Path],
        plan: Plan,
        listener: Listener,
        *,
        output: Path | None = None,
        own_files: Sequence[Path | None] = (),
        fate: str = "written",
    ) -> None:
        """`own_files` may lie in an input folder without being inputs."""
        super().__init__()
        self.plan, self.output = plan, output
        self.books = Books(listener, fate)
        self.window = Window(plan.choice.first, plan.choice.most)
        self.journal: Journal | None = None
        #: Whether a reader of the output will take a correction in place of its original.
        self.marks_corrections = True
        self._inputs: Iterable[Path] = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
        self._own_files = [path for path in own_files if path]
        self._refuse_clashes()

    @property
    def summary(self) -> Summary:
        return self.books.summary

    def chunks(self, make: Stage | None, *, needs_keys: bool = False) -> Iterator[Chunk]:
        """`make` turns the rows into their products. Each chunk is recorded once it is written."""
        return self.enter_context(closing(self._chunks(make, needs_keys)))

    def _chunks(self, make: Stage | None, needs_keys: bool) -> Generator[Chunk, None, None]:
        """list, read, override codes, merge, select, drop repeats, thin, write, record

        Repeats must be dropped in order, and so in this process. Workers therefore thin and encode
        every row beforehand, and the faults of a row count only if it turns out to be kept.
        """
        plan, choice, books, journal = self.plan, self.plan.choice, self.books, self.journal
        needs_keys = bool(needs_keys or choice.unique or journal or plan.running.report)
        reader = Reader(plan.reading, frozenset(dict(plan.overrides.header)))
        early: list[Stage] = [Remember(journal is not None), Override(plan.overrides)]
        late: list[Stage] = [
            # A merged sounding has other values than the product that it was first read as.
            *[Remember(with_digests=True, with_keys=False)] * bool(journal and choice.merge),
            Select(choice.selections, choice.max_age, plan.reading.options.levels),
            *[identify] * needs_keys,
            Thin(plan.shape),
            *filter(None, [make]),
        ]
        drop_repeats = Repeats(plan, journal, books.warn, self.marks_corrections)
        lister = self._lister()
        with _pools.pool_for(plan.running) as pool:
            spread = partial(_pools.chunks, pool, warn=books.warn)
            for works in self._rounds(lister):
                if choice.merge:
                    read = spread(Job(reader, [*early, identify]), works)
                    merged = self._merged(map(lister.catalogued, read))
                    chunks = spread(Job(reader, late), merged)
                else:
                    chunks = map(lister.catalogued, spread(Job(reader, early + late), works))
                for chunk in chunks:
                    # Files that reach a folder stay there, so they must reach the report too.
                    with uninterrupted() if journal else nullcontext():
                        with self._turn(chunk):
                            chunk = self.window(drop_repeats(chunk).settled())
                            if journal:
                                journal.follow(chunk.accounts)
                            yield chunk
                        books.record(chunk)
        books.balance(lister.count)

    def _turn(self, chunk: Chunk) -> AbstractContextManager[None]:
        """Runs that share a folder take turns, from dropping a chunk's repeats to writing it."""
        if self.journal and any(account.origin for account in chunk.accounts):
            return self.journal.transaction()
        return nullcontext()

    def _merged(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        from ._merging import Merger
        from ._spool import Spool

        return Merger(self.enter_context(Spool(self.output)))(chunks)

    def _rounds(self, lister: Lister) -> Iterator[Iterable[Work]]:
        """A plain run has one round. A watch has another each time that files have arrived."""
        running = self.plan.running
        if running.settle is None:
            # A generator of names may wait for the next, and a folder can be written meanwhile.
            is_lazy = isinstance(self._inputs, Iterator) and self.journal is not None
            yield lister.works(self._inputs, are_live=is_lazy and running.jobs == 1)
            return
        from ._watch import Watch

        assert self.journal is not None
        watch = Watch(list(each_path(self._inputs)), self.plan, lister, self.journal)
        yield from map(lister.works_of, self.enter_context(closing(watch.rounds())))

    def _lister(self) -> Lister:
        report, output = self.plan.running.report, self.output
        outside, outputs = list(self._own_files), []
        if output and is_folder(output):
            outside.append(output)
        elif output and not is_stream(output):
            outputs.append(output)
        if report and not is_stream(report):
            outputs.append(report)
            outside += [report] * _is_report(report)
        return Lister(self.plan, self.journal, outside=outside, outputs=outputs)

    def _refuse_clashes(self) -> None:
        report, output = self.plan.running.report, self.output
        written = [path for path in (output, report, *self._own_files) if path]
        for index, path in enumerate(written):
            if any(_is_same(path, other) for other in written[:index]):
                raise UsageError(f"{path} is named for two outputs; each needs its own")
        if report and not is_stream(report) and is_folder(report):
            raise UsageError(f"the report must be a file, but {report} is a folder")
        if self.plan.running.settle is not None:
            self._inputs = list(self._inputs)
            if others := [given for given in self._inputs if not os.path.isdir(given)]:
                raise UsageError(f"only local folders can be watched, and {others[0]} is none")
        place = place_of(output) if output and is_folder(output) else None
        if place and isinstance(self._inputs, Sequence):
            for given in self._inputs:
                if place == place_of(given):
                    raise UsageError(f"{output} is both an input and the output; name another")

    def __enter__(self) -> Self:
        if report := self.plan.running.report:
            self.books.report = self.enter_context(_report(report, self.plan.running.resume))
            self.enter_context(self._abandoning())
        return self

    @contextmanager
    def _abandoning(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            with suppress(OSError):
                self.books.abandon(cause_of(error) if isinstance(error, Exception) else "a signal")
            raise


def _is_same(a: Path, b: Path) -> bool:
    names = ["/dev/stdout" if path == "-" else os.fspath(path) for path in (a, b)]
    if any(map(is_url, names)) or os.devnull in names:
        return names[0].rstrip("/") == names[1].rstrip("/") != os.devnull
    if all(map(os.path.exists, names)) and not (is_stream(a) and is_stream(b)):
        return os.path.samefile(*names)
    # Standard output and standard error may be one terminal, which is no fault.
    place = os.path.abspath if is_stream(a) else os.path.realpath
    return place(names[0]) == place(names[1])


def _is_report(path: Path) -> bool:
    """Whether the name is free or has an earlier report, and so cannot be an input."""
    if is_url(os.fspath(path)):
        return False
    if not os.path.exists(path):
        return True
    with open(path, "rb") as file:
        return file.read(9) in (b"", b'{"input":')


def _report(path: Path, appends: bool) -> AbstractContextManager[IO[bytes]]:
    """It is written as the run goes. Any other file that has its name is replaced at the end."""
    if is_stream(path) or not _is_report(path):
        return opened(path)
    return open(path, "ab" if appends else "wb")
