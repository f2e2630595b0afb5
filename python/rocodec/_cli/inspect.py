"""`rocodec info`, `rocodec check` and `rocodec diff`."""

import json
import sys
from collections import Counter
from itertools import zip_longest
from typing import Any

import click

from rocodec._analysis import checks
from rocodec._formats import headers, reading
from rocodec._formats.common import Options
from rocodec._formats.format import Finding
from rocodec._model.occultation import Occultation
from rocodec._profiles import comparing
from rocodec.bulk._run import Run
from rocodec.bulk._work import Job

from . import options as shared
from .printing import Command, finish, say, session, show


def _line(found: Any, heading: str | None) -> str:
    return headers.line(found)


def _header(found: Any, heading: str | None) -> dict[str, Any]:
    return headers.header(found) | {"heading": heading}


def _findings(found: Any, heading: str | None) -> tuple[str, list[Finding]]:
    if isinstance(found, Occultation):
        return f"{found.time} {found.gnss_name}: ", list(checks.occultation(found, heading))
    return "", list(checks.roex_file(found))


@click.command(cls=Command)
@shared.files
@click.option(
    "--json", "as_json", is_flag=True, help="Print the whole header, as a JSON object on each line."
)
@shared.selecting
@shared.running
def info(inputs: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Print a line for each occultation, and for each ROEX or RINEX file.

    It has the time (UTC), receiver, transmitter, latitude, longitude, direction, quality, the
    levels of bending (x signals), refractivity and meteo, and the file.
    """
    job = Job(
        _header if as_json else _line, Options(raw_phases=True), select=shared.selection(options)
    )
    with session(progress=False) as on_outcome:
        run = Run(**options, on_outcome=on_outcome)
        for name, value in run.values(inputs, job):
            show(json.dumps({"file": name} | value) if as_json else f"{value}  {name}")
        sys.stdout.flush()
    finish(run.summary, counts=bool(run.summary.others or run.summary.placeholders))


@click.command(cls=Command)
@shared.files
@shared.running
def check(inputs: tuple[str, ...], **options: Any) -> None:
    """Report what breaks the specification in BUFR, netCDF and ROEX files.

    Errors make the status 1. Remarks, such as a value outside its nominal range, do not.
    """
    counts: Counter[str] = Counter()
    with session(progress=False) as on_outcome:
        run = Run(**options, on_outcome=on_outcome)
        for name, (which, findings) in run.values(inputs, Job(_findings, Options(raw_phases=True))):
            for kind, text in findings:
                counts[kind] += 1
                show(f"{name}: {which}{kind}: {text}")
    errors = counts["error"] + len(run.summary.errors)
    say(f"{run.summary.found} checked, {errors} error(s), {counts['remark']} remark(s)")
    finish(run.summary, counts=False, faulty=bool(errors))


@click.command(cls=Command)
@click.argument("a")
@click.argument("b")
def diff(a: str, b: str) -> None:
    """Compare two products field by field, one occultation after another.

    Values may be one step of BUFR apart, since encoders round ties differently. Sections 0 to 3
    are not compared. The status is 1 if anything differs.
    """
    count = different = 0
    with session(progress=False):
        for count, (ours, theirs) in enumerate(zip_longest(*map(reading.read_all, (a, b))), 1):
            found = [f"only in {a if theirs is None else b}"]
            if ours is not None and theirs is not None:
                found = list(comparing.differences(ours, theirs, steps=1))
            different += bool(found)
            for text in found:
                show(f"occultation {count}: {text}")
    say(f"{count} compared, {different} differ")
    sys.exit(1 if different or not count else 0)
