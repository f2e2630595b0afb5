"""From the options that runs share to a job, a run and a way to report faults."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from rocodec._arguments import OnError, skips
from rocodec._errors import DataWarning, Error, explain, warn
from rocodec._files.sources import Path
from rocodec._formats.common import Options
from rocodec._profiles import thinning

from ._run import Run, UsageError
from ._work import Job, Outcome, Selection


def reporting(errors: OnError) -> Callable[[Outcome], None]:
    """What raises, or warns of, an outcome's faults."""
    skip = skips(errors)

    def on_outcome(outcome: Outcome) -> None:
        if outcome.errors and not skip:
            raise Error(outcome.errors[0])
        for text in (*outcome.warnings, *(f"skipped {error}" for error in outcome.errors)):
            warn(DataWarning(text))

    return on_outcome


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


@contextmanager
def as_usage() -> Iterator[None]:
    try:
        yield
    except (Error, OSError) as error:
        raise UsageError(explain(error)) from None


def thinning_for(options: dict[str, Any]) -> Any:
    with as_usage():
        levels, method = options.get("thin"), options.get("thin_method")
        if levels is None and method:
            raise Error("a thinning method needs levels to thin to")
        return None if levels is None else thinning.target(levels, method)


def job_for(work: Callable[[Any, str | None], Any], options: dict[str, Any]) -> Job:
    get = options.get
    select = get("select")
    if get("max_age") is not None:
        oldest = np.datetime64("now", "ms") - np.timedelta64(get("max_age"))
        select = select or Selection()
        select = replace(
            select, start=oldest if select.start is None else max(oldest, select.start)
        )
    return Job(
        work,
        Options(get("resolution", "thinned"), keep_order=bool(get("keep_order"))),
        select=select,
        header=_given(
            centre=get("processing_centre"),
            satellite_id=get("satellite"),
            software_id=get("software_id"),
        ),
        sender=_given(centre=get("centre"), sub_centre=get("sub_centre")),
    )


def run_for(options: dict[str, Any], output: Path | None, on_outcome: Callable[[Any], None]) -> Run:
    own = options.keys() & {"jobs", "client", "merge", "unique", "report", "resume"}
    return Run(**{name: options[name] for name in own}, output=output, on_outcome=on_outcome)
