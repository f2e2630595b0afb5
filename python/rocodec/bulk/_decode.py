"""Many inputs to another format."""

import itertools
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from rocodec import names
from rocodec._errors import Error
from rocodec._files.output import Folder, is_folder, opened
from rocodec._files.sources import Path, Source
from rocodec._formats import reading, writing
from rocodec._model.batch import batches_of
from rocodec._model.occultation import Occultation
from rocodec._profiles import thinning

from ._options import as_usage, job_for, run_for, thinning_for
from ._run import Summary


@dataclass(frozen=True)
class _Thinner:
    levels: Any

    def __call__(self, occ: Occultation, _: str | None) -> Occultation:
        return occ if self.levels is None else thinning.thin(occ, self.levels)


def run_decode(
    inputs: Path | Iterable[Path],
    output: Path | None,
    *,
    format: str | None,
    on_outcome: Callable[[Any], None],
    taken: slice = slice(None),
    by_id: bool = False,
    append: bool = False,
    block: str | None = None,
    **options: Any,
) -> Summary:
    """With `by_id`, or without an `output`, files are named after ROPP's occultation id."""
    format = format or writing.usual_format(output)
    with as_usage():
        writer = writing.writer_for(format, block)
    run = run_for(options, output, on_outcome)
    every = run.values(inputs, job_for(_Thinner(thinning_for(options)), options))
    start, stop = taken.start or 0, taken.stop or float("inf")
    occs = (occ for index, (_, occ) in enumerate(every) if start <= index < stop)
    first = next(occs, None)
    if first is None:
        if taken.start and run.summary.found:
            raise Error(f"there are only {run.summary.found} occultation(s)")
        if writer.may_be_empty and run.summary.found and output and not is_folder(output):
            with opened(output) as out:
                writer.one_file((), out, set())
        return run.summary
    all_occs: Iterable[Occultation] = itertools.chain([first], occs)
    with writing.reporting_losses(format) as lost:
        if by_id or (output and is_folder(output)):
            folder = Folder(output or "")
            for occ in all_occs:
                for name, content in writer.own_files(occ, lost):
                    folder.add(_by_id(occ) if by_id else name, content)
            return run.summary
        path = output or _by_id(first)
        if append and os.path.exists(path):
            all_occs = itertools.chain(_earlier(path), all_occs)
        with opened(path) as out:
            writer.one_file(batches_of(all_occs), out, lost)
    return run.summary


def _by_id(occ: Occultation) -> str:
    return names.ropp_id(occ).lower() + ".nc"


def _earlier(path: Path) -> list[Occultation]:
    """Appending writes the file again, so it must hold nothing that the model does not."""
    if b"wmo_time_significance" not in Source.of(path).read(1 << 16):
        raise Error(f"{path} was not written by rocodec, and appending could lose some of it")
    return list(reading.read_all(path))
