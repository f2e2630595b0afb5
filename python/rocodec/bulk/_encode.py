"""Many inputs to BUFR."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from rocodec import _native, names
from rocodec import gts as _gts
from rocodec._arguments import OnError
from rocodec._files.output import Folder, is_folder, opened
from rocodec._files.sources import Path
from rocodec._formats.bufr import codec
from rocodec._formats.reading import Resolution
from rocodec._model.occultation import Occultation
from rocodec._profiles import thinning

from ._options import as_usage, job_for, reporting, run_for, thinning_for
from ._run import Summary, UsageError
from ._work import Outcome, Selection

_JOURNAL = ".rocodec-done"


@dataclass(frozen=True)
class _Encoder:
    """Gives an occultation's own file name, its message, and its heading if it is to have one."""

    edit: Callable[[Occultation], Occultation] | None
    levels: Any
    gts: bool
    heading: str | None
    strict: bool
    named: bool

    def __call__(self, occ: Occultation, _: str | None) -> tuple[str, bytes, str | None]:
        occ = self.edit(occ) if self.edit else occ
        occ = occ if self.levels is None else thinning.thin(occ, self.levels)
        name = names.ropp_id(occ).lower() + ".bufr" if self.named else ""
        if self.gts:
            return name, *_gts._prepare(occ, self.heading, self.strict)
        return name, codec.encode(occ, strict=self.strict), None


def encode(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    thin: Any = None,
    thin_method: str | None = None,
    merge: bool = False,
    resolution: Resolution = "thinned",
    strict: bool = False,
    centre: int | None = None,
    sub_centre: int | None = None,
    processing_centre: int | None = None,
    satellite: int | None = None,
    software_id: int | None = None,
    select: Selection | None = None,
    unique: bool = False,
    max_age: timedelta | None = None,
    gts: bool = False,
    ftp: bool = False,
    heading: str | None = None,
    sequence_file: Path | None = None,
    jobs: int | None = 1,
    client: Any = None,
    report: Path | None = None,
    resume: bool = False,
    errors: OnError = "raise",
) -> Summary:
    """What `rocodec encode` does, with the same options. `client` is a Dask client or an address.

    By default the first bad input raises, and no output file is left. With `errors="skip"` it is a
    warning, as other faults in the data always are, and the run goes on.
    """
    options = dict(locals())
    on_outcome = reporting(options.pop("errors"))
    summary = run_encode(**options, on_outcome=on_outcome)
    if not (summary.found or summary.resumed):
        on_outcome(Outcome("", errors=["the inputs: found no occultation"]))
    return summary


def run_encode(
    inputs: Path | Iterable[Path],
    output: Path | None,
    *,
    edit: Callable[[Occultation], Occultation] | None = None,
    on_outcome: Callable[[Any], None],
    **options: Any,
) -> Summary:
    """Without an `output`, the file is named after the first occultation."""
    get = options.get
    gts = any(get(name) for name in ("gts", "ftp", "heading", "sequence_file"))
    folder = output is not None and is_folder(output)
    if get("resume") and (not folder or get("merge")):
        raise UsageError("resuming needs a folder as the output, and does not go with merging")
    if get("heading"):
        with as_usage():
            _gts.heading(Occultation(time="2000-01-01"), given=get("heading"))
    named = folder or output is None
    encoder = _Encoder(edit, thinning_for(options), gts, get("heading"), bool(get("strict")), named)
    job, run = job_for(encoder, options), run_for(options, output, on_outcome)
    run.journal = os.path.join(output, _JOURNAL) if output and folder else None
    sequence, ftp = _gts.Sequence(get("sequence_file")), bool(get("ftp"))
    end = _gts.FTP_END * ftp
    messages = (
        (name, message if text is None else _native.bulletin(message, text, next(sequence), ftp))
        for _, (name, message, text) in run.values(inputs, job)
    )
    if output and folder:
        files = Folder(output)
        for name, content in messages:
            files.add(name, content + end)
    elif first := next(messages, None):
        with opened(first[0] if output is None else output) as out:
            out.write(first[1])
            for _, content in messages:
                out.write(content)
            out.write(end)
    return run.summary
