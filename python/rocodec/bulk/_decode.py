"""Many inputs to netCDF, or to a table."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from threading import Event
from typing import NamedTuple

import numpy as np

from rocodec._arguments import OnError
from rocodec._errors import Error
from rocodec._files.output import is_stream, locked, opened
from rocodec._files.sources import Path
from rocodec._formats import reading, writing
from rocodec._formats.format import Writer, ropp_id
from rocodec._formats.reading import Resolution
from rocodec._model.batch import Batch, batches_of, concatenate
from rocodec._model.coerce import Time
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles import thinning
from rocodec._profiles.selection import Selection
from rocodec._times import Duration

from . import _outputs
from ._books import Listener, Summary, raising_or_warning, require_some
from ._chunks import Chunk, noting
from ._framing import Framing
from ._options import (
    Choice,
    Named,
    Overrides,
    Patterns,
    Plan,
    Reading,
    Running,
    Scheduler,
    Shape,
    UsageError,
    as_usage,
)
from ._outputs import Losses
from ._reading import sizes_of
from ._run import Run

#: The batches that a writer gets have about this many levels.
_LEVELS_IN_A_BATCH = 150_000


def decode(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    format: writing.FormatName | None = None,
    block: writing.Block | None = None,
    thin: thinning.Levels | None = None,
    thin_method: thinning.Method | None = None,
    merge: bool = False,
    resolution: Resolution = "thinned",
    processing_centre: Named = None,
    satellite: Named = None,
    satellite_sub_id: int | None = None,
    instrument: Named = None,
    software_id: int | None = None,
    select: Selection | None = None,
    unique: bool = False,
    max_age: Duration | None = None,
    cycle: Time | int = None,
    window: Duration | None = None,
    include: Patterns = (),
    exclude: Patterns = (),
    split: Duration | Iterable[Duration] | None = None,
    jobs: int | None = 1,
    client: Scheduler = None,
    report: Path | None = None,
    resume: bool = False,
    watch: bool | Event = False,
    settle: Duration | None = None,
    errors: OnError = "raise",
) -> Summary:
    """Convert many inputs to netCDF or a table, as `rocodec decode` does.

    `format` and `block` are as for `rocodec.write`, and the other options as for `bulk.encode`.
    One warning names what the format cannot hold.

    Returns:
        The counts of the run.
    """
    listener = raising_or_warning(errors)
    with as_usage():
        plan = Plan(
            Reading.of(resolution, include, exclude),
            Overrides.of(processing_centre, satellite, satellite_sub_id, instrument, software_id),
            Choice.of(select, cycle, window, max_age, merge, unique),
            Shape.of(thin, thin_method),
            Running.of(jobs, client, report, resume, watch, settle, split),
        )
    summary = run_decode(inputs, output, plan, Target(format, block), listener)
    return require_some(summary, plan, listener)


class Target(NamedTuple):
    """What is written."""

    format: str | None = None
    block: str | None = None
    #: Whether each file is named after ROPP's occultation id, in place of its format's own name.
    by_id: bool = False
    #: Tells whether rocodec wrote a file. If it is given, the output is added to.
    appends_if: Callable[[Path], bool] | None = None


@dataclass(eq=False, repr=False)
class _Held:
    """Takes out the rows of which the format would hold nothing, so that none counts as written."""

    format: str

    def __call__(self, chunk: Chunk) -> Chunk:
        leaves_out = writing.writer_for(self.format, None).leaves_out
        kept = [True] * len(chunk)
        refusals = Notes()
        for fault, row, _ in leaves_out(chunk.rows) if leaves_out else ():
            assert row is not None
            if isinstance(fault, Warning):
                chunk.account_of(row).warn(str(fault))
                kept[row] = False
            else:
                refusals.fail(fault, row)
        chunk.note(refusals)
        return chunk.keep(kept, "unselected")


@dataclass(eq=False, repr=False)
class _OwnFiles:
    format: str
    block: str | None
    by_id: bool

    def __call__(self, chunk: Chunk) -> Chunk:
        chunk = _Held(self.format)(chunk)
        writer, notes = writing.writer_for(self.format, self.block), Notes()
        products: list[list[tuple[str, bytes]]] = []
        if writer.own_files_of and not self.by_id:
            with suppress(Error):  # Going row by row finds the one that is at fault.
                return replace(
                    chunk, batch=None, products=writer.own_files_of(chunk.rows, chunk.lost)
                )
        for row, occ in enumerate(chunk.rows):
            products.append([])
            with noting(notes, row):
                files = list(writer.own_files(occ, chunk.lost))
                if not files:
                    raise Error(f"{self.format} has no file for what this occultation holds")
                products[row] = [(_by_id(occ) if self.by_id else n, own) for n, own in files]
        chunk.note(notes)
        return replace(chunk, batch=None, products=products)


def _by_id(occ: Occultation) -> str:
    return ropp_id(occ).lower() + ".nc"


def _evened(chunks: Iterable[Chunk]) -> Iterator[Batch]:
    """Batches whose bounds depend only on their rows, so that a file does not depend on `jobs`."""
    held: list[Batch] = []
    size = 0
    for batch in (chunk.rows for chunk in chunks):
        totals = size + np.cumsum(sizes_of(batch))
        start = 0
        while (last := int(np.searchsorted(totals, _LEVELS_IN_A_BATCH))) < len(batch):
            yield concatenate([*held, batch[start : last + 1]])
            held, start, totals = [], last + 1, totals - totals[last]
        if start < len(batch):
            held.append(batch[start:] if start else batch)
        size = int(totals[-1])
    if held:
        yield concatenate(held)


def _write(
    path: Path,
    chunks: Iterable[Chunk],
    writer: Writer,
    lost: set[str],
    before: Iterable[Batch] = (),
) -> None:
    if writer.store:
        writing.write_store(_evened(chunks), path, writer.store, lost)
        return
    with opened(path) as out:

        def at_once() -> Iterator[Batch]:
            for chunk in chunks:
                yield chunk.rows
                out.flush()

        writer.one_file(at_once() if is_stream(path) else chain(before, _evened(chunks)), out, lost)


def run_decode(
    inputs: Path | Iterable[Path],
    output: Path | None,
    plan: Plan,
    target: Target,
    listener: Listener,
) -> Summary:
    """Without an `output`, files are named after ROPP's occultation id."""
    format = target.format or writing.usual_format(output)
    with as_usage():
        writer = writing.writer_for(format, target.block)
    _outputs.require_folder(output, plan.running)
    is_one = not target.by_id and (output is None or writing.is_one_output(output, writer))
    if plan.running.split and not writer.holds_many:
        raise UsageError(f"a file of {format} holds one occultation, so it cannot be split into")
    if writer.store and (plan.running.resume or not (is_one or plan.running.split)):
        raise UsageError(f"{format} is one store; name it, as in out.{writing.ending_of(format)}")
    with Run(inputs, plan, listener, output=output) as run:
        losses, run.marks_corrections = Losses(run, format), False
        if plan.running.split:
            from ._split import write_split

            def write(path: Path, chunks: Iterable[Chunk], _: object) -> None:
                _write(path, chunks, writer, losses.lost)

            write_split(run, _Held(format), writing.ending_of(format), write, losses)
        elif not is_one:
            product = f"{format} {target.block or ''}".strip()
            make = _OwnFiles(format, target.block, target.by_id)
            journal = (product, "") if plan.running.resume else None
            _outputs.write_own_files(run, make, Framing(), losses, journal=journal)
        else:
            _write_one(run, target, format, writer, losses)
        if plan.choice.first >= run.window.seen > 0:
            raise UsageError(f"there are only {run.window.seen} occultation(s)")
        losses.warn()
    return run.summary


def _write_one(run: Run, target: Target, format: str, writer: Writer, losses: Losses) -> None:
    output = run.output
    if chunks := _outputs.filled(run.chunks(_Held(format))):
        first = next(chunks)
        path = output or _by_id(first.rows[0])
        _outputs.warn_of_ending(run, path, format)
        before: Iterable[Batch] = ()
        if target.appends_if:
            run.enter_context(locked(path))
            before = _earlier(path, target.appends_if) if os.path.exists(path) else ()
        counted = _outputs.counted(run, chain([first], chunks), path, losses)
        _write(path, counted, writer, losses.lost, before)
    elif output is None or target.appends_if:
        _outputs.warn_of_nothing(run, "nothing was written")
    elif run.summary.ok and not run.window.seen:
        if not writer.may_be_empty:
            raise Error(
                f"none of {run.summary.found} occultation(s) was selected, and a file of {format} "
                f"cannot be empty; {output} was not written"
            )
        _write(output, [], writer, losses.lost)
        _outputs.warn_of_nothing(run, f"{output} is empty")


def _earlier(path: Path, is_own: Callable[[Path], bool]) -> Iterator[Batch]:
    """Appending writes the file again, so it must hold nothing that the model does not."""
    if not is_own(path):
        raise UsageError(f"{path} was not written by rocodec, and appending could lose some of it")
    return batches_of(reading.read_all(path))
