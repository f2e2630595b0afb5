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
from typing import TYPE_CHECKING, Self

from rocodec._files import remote
from rocodec._files.location import Location
from rocodec._files.spool import Spool
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._notes import Notes

from . import _pools, _stages
from ._accounts import Listener, cause_of
from ._chunks import Chunk, Item, Stage
from ._listing import Lister
from ._options import Plan, UsageError
from ._outputs import Outputs
from ._reading import Reader
from ._repeats import Range, Repeats
from ._report import Report
from ._signals import uninterrupted
from ._stages import Job
from ._summary import Summary
from ._tally import Tally

if TYPE_CHECKING:
    from ._journal import Journal


class Run(ExitStack):
    """Takes inputs through the stages, in a `with` block whose body deals with the `chunks`.

    The report is complete, and the counts are checked, when the block ends.
    """

    def __init__(
        self,
        inputs: Iterable[Location] | Iterable[Batch],
        plan: Plan,
        listener: Listener,
        *,
        output: Location | None = None,
        kept_files: Sequence[Location | None] = (),
        is_store: bool = False,
        outcome: str = "written",
    ) -> None:
        """Sets up a run, whose `outcome` for an occultation that it keeps is written or listed.

        `kept_files` last from run to run, and may lie in an input folder.
        """
        super().__init__()
        self.plan, self.output = plan, output
        self.tally, self._outcome = Tally(listener), outcome
        self.range = Range(plan.choice.first, plan.choice.most)
        self.journal: Journal | None = None
        self._inputs = inputs
        self.outputs = Outputs(output, plan.running, [*filter(None, kept_files)], is_store=is_store)
        self._check_inputs()

    @property
    def summary(self) -> Summary:
        return self.tally.summary

    def chunks(
        self, last: Stage | None, *, needs_keys: bool = False, marks_corrections: bool = True
    ) -> Iterator[Chunk]:
        """Gives the chunks, after a `last` stage. Each is recorded when the next is asked for."""
        repeats = Repeats(self.plan, self.journal, self.tally.warn, marks_corrections)
        return self.enter_context(closing(self._chunks(last, needs_keys, repeats)))

    def _chunks(
        self, last: Stage | None, needs_keys: bool, drop_repeats: Repeats
    ) -> Generator[Chunk, None, None]:
        """Lists, reads, overrides codes, merges, selects, drops repeats, thins, writes and records.

        Repeats must be dropped in order, and so in this process. Workers therefore thin and encode
        every row beforehand, and the faults of a row count only if it turns out to be kept.
        """
        plan, journal = self.plan, self.journal
        lister = Lister(plan, journal, self.outputs)
        reader = Reader(plan.reading, frozenset(dict(plan.overrides.header)))
        before_merging: list[Stage] = [_stages.remember_for_catalogue]
        if journal:
            before_merging.append(_stages.remember_for_journal)
        before_merging.append(partial(_stages.override, plan.overrides))

        after_merging: list[Stage] = []
        if journal and plan.choice.merge:  # A merged sounding has other values than were read.
            after_merging.append(_stages.remember_for_journal)
        after_merging.append(partial(_stages.select, plan.choice, plan.reading.options.levels))
        if needs_keys or plan.choice.unique or journal:
            after_merging.append(_stages.identify)
        after_merging.append(partial(_stages.reduce, plan.reduction))
        if last:
            after_merging.append(last)

        with _pools.pool_for(plan, self.output, self.tally.warn) as pool:
            spread = partial(_pools.chunks, pool, warn=self.tally.warn)
            for items in self._rounds(lister):
                if plan.choice.merge:
                    read = spread(Job(reader, [*before_merging, _stages.identify]), items)
                    merged = self._merged(lister.catalogued.checked(read))
                    chunks = spread(Job(reader, after_merging), merged)
                else:
                    read = spread(Job(reader, before_merging + after_merging), items)
                    chunks = lister.catalogued.checked(read)
                for chunk in chunks:
                    self.tally.in_hand = chunk.accounts
                    # Files that the journal counts as written should get their names in this run.
                    with uninterrupted() if journal else nullcontext():
                        with self._turn(chunk):
                            drop_repeats(chunk)
                            chunk.settle()
                            self.range(chunk)
                            if journal:
                                journal.follow(chunk.accounts)
                            yield chunk
                        self.tally.record()
        self.tally.balance(lister.count)

    def _turn(self, chunk: Chunk) -> AbstractContextManager[None]:
        """Keeps other runs out of the folder, from dropping a chunk's repeats to writing it."""
        if self.journal and any(account.origin for account in chunk.accounts):
            return self.journal.transaction()
        return nullcontext()

    def _merged(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        from ._merging import Merger

        return Merger(self.enter_context(Spool(self.output)))(chunks)

    def _rounds(self, lister: Lister) -> Iterator[Iterable[Item]]:
        """Gives the work of a plain run once, and that of a watch whenever files have arrived."""
        if not self.plan.running.is_watch:
            # A generator of names may wait for the next, and a folder can be written meanwhile.
            is_lazy = isinstance(self._inputs, Iterator) and self.journal is not None
            yield lister.items(self._inputs, are_live=is_lazy and self.plan.running.jobs == 1)
            return
        from ._watch import Watch

        assert self.journal is not None
        watch = Watch(self._named_inputs(), self.plan, lister, self.journal)
        yield from map(lister.works_of, self.enter_context(closing(watch.rounds())))

    def _named_inputs(self) -> list[Location]:
        """Gives the inputs, unless they come one by one."""
        inputs = self._inputs if isinstance(self._inputs, Sequence) else ()
        return [given for given in inputs if isinstance(given, Location)]

    def _check_inputs(self) -> None:
        """Refuses those of the inputs that are known beforehand, and do not go with the run."""
        for file in filter(None, (self.plan.reduction.control_file, codes.loaded_file())):
            self.outputs.admit(file)
        if self.plan.running.is_watch:
            self._inputs = [given for given in self._inputs if isinstance(given, Location)]
            if others := [given for given in self._inputs if not os.path.isdir(given)]:
                raise UsageError(f"only local folders can be watched, and {others[0]} is none")
        folder = self.outputs.folder and self.outputs.folder.identity()
        if folder and any(given.identity() == folder for given in self._named_inputs()):
            raise UsageError(f"{self.output} is both an input and the output; name another")

    def __enter__(self) -> Self:
        if file := self.plan.running.report:
            notes = Notes()
            self.tally.report = Report(file, self._outcome, notes, appends=self.plan.running.resume)
            self.enter_context(self._closing(self.tally.report))
            self.tally.note(notes)
        if limit := self.plan.running.time_limit:  # This process too downloads, as of archives.
            self.enter_context(remote.silence_limited(limit.total_seconds()))
        return self

    @contextmanager
    def _closing(self, report: Report) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            with uninterrupted(), suppress(OSError):
                try:
                    self.tally.abandon()
                finally:
                    report.close(cause_of(error) if isinstance(error, Exception) else "a signal")
            raise
        with uninterrupted():
            report.close()

    def expect_files_at_the_end(self) -> None:
        """Keeps the report from naming files before they have come, which `naming` tells it."""
        if self.tally.report:
            self.tally.report.hold()

    @contextmanager
    def naming(self, file: Location) -> Iterator[None]:
        """Encloses the step in which a finished file gets its name."""
        with self.tally.in_step():
            yield
            if self.tally.report:
                self.tally.report.note_arrival(file)
