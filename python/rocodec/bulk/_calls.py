"""The public calls that write: `bulk.encode`, `bulk.decode` and `rocodec.write`."""

from collections.abc import Iterable
from itertools import chain, islice
from threading import Event

from rocodec._arguments import OnError
from rocodec._errors import Error
from rocodec._files.location import Location, Path
from rocodec._formats import writing
from rocodec._formats.bufr.sending import Sending
from rocodec._formats.options import Resolution
from rocodec._model import ranges
from rocodec._model.batch import Table, batches_of
from rocodec._model.coerce import Time
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles import thinning
from rocodec._profiles.selection import Selection
from rocodec._times import Duration

from ._accounts import Account, raising_or_warning, require_some
from ._destinations import Output
from ._driver import convert, encode_inputs
from ._options import (
    Choice,
    Globs,
    Named,
    Overrides,
    Plan,
    Reading,
    Reduction,
    Running,
    Scheduler,
    as_usage,
)
from ._summary import Summary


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
    include: Globs = (),
    exclude: Globs = (),
    gts: bool = False,
    ftp: bool = False,
    heading: str | None = None,
    sequence_file: Path | None = None,
    ncep: bool = False,
    split: Duration | Iterable[Duration] | None = None,
    jobs: int | None = 1,
    time_limit: Duration | None = None,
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
        strict: Refuse a value that is impossible or that BUFR cannot hold, instead of
            writing it as missing.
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
        time_limit: How long an input may keep a worker busy before it fails. With several `jobs`
            or `watch` it is 60 seconds by default, and 30 minutes for a URL. 0 sets no limit.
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
            Reduction.of(thin, thin_method),
            Running.of(jobs, client, report, resume, watch, settle, split, time_limit),
        )
        sending = Sending.of(strict, gts, ftp, heading, sequence_file, ncep)
    summary = encode_inputs(Location.each(inputs), Location.of(output), plan, sending, listener)
    return require_some(summary, plan, listener)


def decode(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    format: writing.FormatName | None = None,
    block: Table | None = None,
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
    include: Globs = (),
    exclude: Globs = (),
    split: Duration | Iterable[Duration] | None = None,
    jobs: int | None = 1,
    time_limit: Duration | None = None,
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
            Reduction.of(thin, thin_method),
            Running.of(jobs, client, report, resume, watch, settle, split, time_limit),
        )
        wanted = Output.of(output, format, block)
    return require_some(convert(Location.each(inputs), wanted, plan, listener), plan, listener)


def write(
    occultations: Occultation | Iterable[Occultation],
    path: Path,
    *,
    format: writing.FormatName | None = None,
    block: Table | None = None,
) -> list[str]:
    """Write occultations, and return the paths of the files.

    One warning names what the format cannot hold. An impossible value is written as missing, with
    a `RangeWarning`.

    Args:
        occultations: One occultation, a `Batch`, or any iterable, which is read as it is written.
        path: A file or URL. If it is a folder, or ends with a separator, each occultation gets
            files under the format's own names, and a name that is taken gets a number.
        format: By default the one that the ending names, such as .bufr, .csv, .parquet or .zarr,
            and otherwise "ropp".
        block: For CSV, TSV and Parquet: which table of `Batch.to_pandas`. By default "bending".
    """
    paths: dict[str, int] = {}

    def listener(account: Account) -> None:
        paths.update(account.outputs)
        account.deliver()

    output = Output.of(path, format, block)._replace(is_of_occultations=True)
    given = [occultations] if isinstance(occultations, Occultation) else occultations
    impossible = Notes()
    batches = (ranges.screened(batch, impossible) for batch in batches_of(given))
    first = list(islice(batches, 1))
    if not (first or output.sink.may_be_empty):
        raise Error("there is no occultation to write")
    convert(chain(first, batches), output, Plan(), listener)
    ranges.warn_once(impossible)
    return list(paths) if output.is_folder_of_files() else [str(output.location)]
