"""The one way from a run to its output, for `encode`, `decode` and `write`."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from rocodec._files.location import Location
from rocodec._files.locks import clear_stale
from rocodec._formats import registry
from rocodec._formats.bufr.sending import Sending
from rocodec._formats.sink import FILES, name_by_id
from rocodec._model.batch import Batch
from rocodec._notes import Notes, losses

from ._accounts import Listener
from ._chunks import LEFT_OUT, Chunk
from ._destinations import Destination, JournalledFiles, OneFile, Output, SeparateFiles
from ._options import Plan, Running, UsageError
from ._run import Run
from ._summary import Summary


def encode_inputs(
    inputs: Iterable[Location],
    location: Location | None,
    plan: Plan,
    sending: Sending,
    listener: Listener,
    *,
    is_absent_if_empty: bool = False,
) -> Summary:
    """Converts to BUFR, reading only what that can hold. A folder always gets a journal."""
    options = replace(plan.reading.options, beyond_bufr=False)
    plan = replace(plan, reading=replace(plan.reading, options=options, strict=sending.strict))
    output = Output.of(location, registry.STREAM.name)
    output = output._replace(
        options=output.options._replace(sending=sending),
        has_journal=True,
        is_absent_if_empty=is_absent_if_empty,
    )
    return convert(inputs, output, plan, listener)


def convert(
    inputs: Iterable[Location] | Iterable[Batch], output: Output, plan: Plan, listener: Listener
) -> Summary:
    """Takes the inputs through a run's stages to the output."""
    _refuse_unfit(output, plan.running)
    output = output._replace(options=output.options._replace(cycle=plan.choice.cycle))
    sink, options = output.sink, output.options
    kept_files = [options.sending.sequence_file]
    is_store = sink.is_store and not plan.running.split
    with Run(
        inputs, plan, listener, output=output.location, kept_files=kept_files, is_store=is_store
    ) as run:
        destination = _destination(run, output)
        if output.location and not output.is_of_occultations:
            clear_stale(output.location)
        prepare = partial(_prepare, output, isinstance(destination, SeparateFiles))
        lost, named = set[str](), set[str]()

        def name_losses() -> None:
            if new := lost - named:
                named.update(new)
                run.tally.warn(losses(sink.title(options), new))

        for chunk in run.chunks(prepare, marks_corrections=sink.marks_corrections(options)):
            if len(chunk):
                files = destination.add(chunk.batch)
                if run.tally.report or output.is_of_occultations:
                    chunk.enter_outputs(files)
                else:
                    deque(files, maxlen=0)  # Each file is written as it is asked for.
                chunk.drop_left_out()
                chunk.count("written")
                lost |= chunk.lost
            if plan.running.is_watch:  # It cannot wait for its end.
                name_losses()
        lost |= destination.close()
        if plan.choice.first >= run.range.seen > 0:
            raise UsageError(f"there are only {run.range.seen} occultation(s)")
        name_losses()
    return run.summary


def _refuse_unfit(output: Output, running: Running) -> None:
    """Refuses an output that does not go with the options of the run."""
    folder = output.location if output.location and output.location.is_folder() else None
    format = output.options.format
    if running.split and not folder:
        raise UsageError("a split needs a folder as the output, such as out/")
    if running.resume and not (folder and folder.is_local):
        what = "watching" if running.is_watch else "resuming"
        raise UsageError(f"{what} needs a local folder as the output, such as out/")
    if running.split and not output.sink.holds_many:
        raise UsageError(f"a file of {format} holds one occultation, so it cannot be split into")
    is_unnamed = output.is_folder_of_files() and not running.split
    if output.sink.is_store and (running.resume or is_unnamed):
        raise UsageError(f"{format} is one store; name it, as in out.{output.options.ending}")


def _destination(run: Run, output: Output) -> Destination:
    if run.plan.running.split:
        from ._split import SplitFiles

        return SplitFiles(run, output)
    if not output.is_folder_of_files():
        return OneFile(run, output)
    is_local = not (output.location and output.location.is_url)
    if is_local and (output.has_journal or run.plan.running.resume):
        return JournalledFiles(run, output)
    return SeparateFiles(run, output)


def _prepare(output: Output, is_separate: bool, chunk: Chunk) -> None:
    """Lets the sink refuse rows, leave them out, and encode them if that needs no other row."""
    sink, notes = output.sink, Notes()
    prepare = sink.separate_files if is_separate else sink.prepare
    files = prepare(chunk.batch, output.options, notes)
    chunk.hold(notes)
    if files is not None and output.names_by_id:
        names = (name_by_id(occ, output.options.ending) for occ in chunk.batch)
        files = [
            [(name, content) for _, content in made]
            for name, made in zip(names, files, strict=True)
        ]
    if files is not None:
        chunk.replace_levels(FILES, files)
    if left_out := set(notes.left_out):
        failures = enumerate(chunk.failures())
        chunk.label(LEFT_OUT, [row in left_out and not has_failed for row, has_failed in failures])
        if not sink.is_table:
            chunk.drop_left_out()
