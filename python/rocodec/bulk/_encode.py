"""Many inputs to BUFR."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from threading import Event

import numpy as np

from rocodec import gts as bulletins
from rocodec._arguments import OnError
from rocodec._files.output import is_folder
from rocodec._files.sources import Path
from rocodec._formats.bufr import ncep
from rocodec._formats.bufr.rows import encode_rows
from rocodec._formats.bufr.sequence import Sequence
from rocodec._formats.format import ropp_id
from rocodec._formats.reading import Resolution
from rocodec._model.coerce import Time
from rocodec._profiles import thinning
from rocodec._profiles.selection import Selection
from rocodec._times import Duration

from . import _outputs
from ._books import Listener, Summary, raising_or_warning, require_some
from ._chunks import Chunk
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
    Sending,
    Shape,
    as_usage,
)
from ._outputs import Losses
from ._run import Run


def encode(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    thin: thinning.Levels | None = None,
    thin_method: thinning.Method | None = None,
    merge: bool = False,
    resolution: Resolution = "thinned",
    strict: bool = False,
    centre: Named = None,
    sub_centre: int | None = None,
    data_category: int | None = None,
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
    gts: bool = False,
    ftp: bool = False,
    heading: str | None = None,
    sequence_file: Path | None = None,
    ncep: bool = False,
    split: Duration | Iterable[Duration] | None = None,
    jobs: int | None = 1,
    client: Scheduler = None,
    report: Path | None = None,
    resume: bool = False,
    watch: bool | Event = False,
    settle: Duration | None = None,
    errors: OnError = "raise",
) -> Summary:
    """Encode many inputs as BUFR, as `rocodec encode` does.

    Codes may be given by number or by name, and times and durations as the command takes them.

    Args:
        inputs: Files, folders, globs, @lists, archives, catalogues or URLs.
        output: A file or URL, or a folder (such as "out/") for a file each.
        thin: "standard", a number of levels, heights in metres, or a control file.
        thin_method: How to thin, as for `rocodec.thin`.
        merge: Join the products of each sounding.
        resolution: Which profile of a EUMETSAT granule to read.
        strict: Refuse a value that BUFR cannot hold, instead of writing it as missing.
        centre: Who sends the messages. By default it is whoever processed the data.
        sub_centre: The sender's sub-centre.
        data_category: The category in section 1: 3 for a satellite, and 2 for an aircraft.
        processing_centre: Who processed the data, whatever the inputs say.
        satellite: The receiver, whatever the inputs say.
        satellite_sub_id: The receiver's number in its constellation.
        instrument: The receiver's instrument.
        software_id: The number of the processing software.
        select: Which occultations to keep.
        unique: Drop repeats of a sounding.
        max_age: Drop what is older than this, or more than 10 minutes in the future.
        cycle: Keep what is within half a `window` of this time, such as "2018041500".
        window: The length of the cycle. By default it is 6 hours.
        include: In folders and archives, read only the files that match these patterns.
        exclude: In folders and archives, pass over the files that match these patterns.
        gts: Write GTS bulletins. Each of the next three implies it.
        ftp: Put the FTP length prefix before each bulletin.
        heading: An ICAO code, or a heading such as "IUT?14 KWBC".
        sequence_file: Keeps the last sequence number between runs.
        ncep: Write NCEP's layout, which GSI and JEDI read.
        split: With a folder as output, write one file for each window of this length ("6h"), for
            each receiver ("satellite"), or for each of both (["6h", "satellite"]).
        jobs: How many processes to use. None uses every core.
        client: A Dask client, or the address of a scheduler, to run on.
        report: A file for a JSON line about each input.
        resume: With a folder as output, write only what no earlier run has written there.
        watch: Keep running on the input folders. With a `threading.Event`, until that is set.
        settle: How long a watched file must stay unchanged. By default it is 2 seconds.
        errors: With "raise" the first bad input ends the run, and no output file is left. With
            "skip" it gives a warning, as other faults in the data always do, and the run goes on.

    Returns:
        The counts of the run.
    """
    listener = raising_or_warning(errors)
    with as_usage():
        plan = Plan(
            Reading.of(resolution, include, exclude),
            Overrides.of(
                processing_centre,
                satellite,
                satellite_sub_id,
                instrument,
                software_id,
                centre,
                sub_centre,
                data_category,
            ),
            Choice.of(select, cycle, window, max_age, merge, unique),
            Shape.of(thin, thin_method),
            Running.of(jobs, client, report, resume, watch, settle, split),
        )
        sending = Sending.of(strict, gts, ftp, heading, sequence_file, ncep)
    return require_some(run_encode(inputs, output, plan, sending, listener), plan, listener)


@dataclass(frozen=True)
class _Encoder:
    """Makes each row's message or bulletin. A bulletin gets its number when it is written."""

    sending: Sending
    #: Whether the name of each occultation's own file is needed.
    is_named: bool

    def __call__(self, chunk: Chunk) -> Chunk:
        stems = [ropp_id(occ).lower() for occ in chunk.rows] if self.is_named else None
        own_names = repeat("") if stems is None else (f"{stem}.bufr" for stem in stems)
        messages = self._messages(chunk)
        if self.sending.ncep and self.is_named:
            rows = zip(messages, chunk.rows.time, strict=True)
            messages = [message and ncep.PREAMBLE(time) + message for message, time in rows]
        products = [[file] for file in zip(own_names, messages, strict=False)]
        return replace(chunk, batch=None, products=products)

    def _messages(self, chunk: Chunk) -> list[bytes | None]:
        own, batch = self.sending, chunk.rows
        if own.ncep:
            if (batch.satellite_sub_id != -1).any():
                chunk.lost.add("the satellite's sub-identifier, which is left out")
            batch, notes = ncep.prepare_rows(batch._replace(satellite_sub_id=-1))
            chunk.note(notes)
        strict, rounds = own.strict, own.round_second
        if own.gts:
            messages, notes = bulletins._bulletins(
                batch, own.heading, chunk.labels, ftp=own.ftp, strict=strict, round_second=rounds
            )
        else:
            messages, notes = encode_rows(batch, strict=strict, round_second=rounds)
        chunk.note(notes)
        return messages


def _framing(sending: Sending) -> Framing:
    if not sending.gts:
        return Framing()
    sequence = Sequence(sending.sequence_file)
    with as_usage(), sequence._held():  # A file that cannot be used fails before the work is done.
        pass
    # The number follows the FTP prefix of ten digits, and the four bytes that start a bulletin.
    return Framing(bulletins.FTP_END * sending.ftp, sequence, 10 * sending.ftp + 4)


def _messages(chunk: Chunk) -> list[bytes]:
    return [message for ((_, message),) in chunk.products]


def _with_tables(chunks: Iterable[Chunk], cycle: np.datetime64 | None) -> Iterator[list[bytes]]:
    """NCEP dates a file's placeholder with its cycle. Without one, the first sounding must do."""
    first = list(islice(chunks := iter(chunks), 1))
    if cycle is None and first:
        cycle = np.datetime64(first[0].keys[0].time, "ms")
    yield [ncep.PREAMBLE(cycle)]
    yield from map(_messages, chain(first, chunks))


def run_encode(
    inputs: Path | Iterable[Path],
    output: Path | None,
    plan: Plan,
    sending: Sending,
    listener: Listener,
) -> Summary:
    """Without an `output`, the file is named after the first occultation."""
    _outputs.require_folder(output, plan.running)
    framing = _framing(sending)

    options = replace(plan.reading.options, beyond_bufr=False)
    plan = replace(plan, reading=replace(plan.reading, options=options, strict=sending.strict))

    def write(path: Path, chunks: Iterable[Chunk], cycle: np.datetime64 | None) -> None:
        cycle = plan.choice.cycle if cycle is None else cycle
        framing.write(path, _with_tables(chunks, cycle) if sending.ncep else map(_messages, chunks))

    with Run(inputs, plan, listener, output=output, own_files=[sending.sequence_file]) as run:
        losses, run.marks_corrections = Losses(run, "NCEP's layout"), not sending.ncep
        if plan.running.split:
            from ._split import write_split

            write_split(run, _Encoder(sending, False), "bufr", write, losses)
        elif output is not None and is_folder(output):
            content = str(replace(sending, strict=False, sequence_file=None))
            encoder = _Encoder(sending, True)
            _outputs.write_own_files(run, encoder, framing, losses, journal=("bufr", content))
        elif chunks := _outputs.filled(
            run.chunks(_Encoder(sending, output is None), needs_keys=sending.ncep)
        ):
            first = next(chunks)
            path = first.products[0][0][0] if output is None else output
            _outputs.warn_of_ending(run, path, "bufr")
            write(path, _outputs.counted(run, chain([first], chunks), path, losses), None)
        elif output is not None and run.summary.ok:
            write(output, [], None)
            _outputs.warn_of_nothing(run, f"{output} is empty")
        losses.warn()
    return run.summary
