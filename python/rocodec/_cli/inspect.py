"""`rocodec info`, `rocodec dump`, `rocodec check` and `rocodec codes`."""

import json
import sys
from collections import Counter
from dataclasses import replace
from typing import Any

import click

from rocodec._analysis import text
from rocodec._model import codes as known_codes
from rocodec.bulk import _inspect
from rocodec.bulk._options import UsageError
from rocodec.bulk._run import Run

from . import options as shared
from .printing import Command, finish, say, session, show

_HEADINGS = (
    f"{'time (UTC)':23}  {'receiver':11}  {'tx':3}  {'lat':>6} {'lon':>7}  {'way':7}  "
    f"{'quality':11}  levels of bending x signals/refractivity/meteo, and file"
)


@click.command(cls=Command)
@shared.files
@click.option(
    "--json", "as_json", is_flag=True, help="Print the whole header, as a JSON object on each line."
)
@shared.selecting
@shared.finding
@shared.running
def info(inputs: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Print a line for each occultation, and for each file of phases or of monthly means.

    It has the time (UTC), receiver, transmitter, latitude, longitude, direction, quality, the
    levels of bending (x signals), refractivity and meteo, and the file.
    """
    plan = _inspect.of_any_file(shared.plan(options))
    make = _inspect.whole_headers if as_json else _inspect.lines
    needs_headings = sys.stdout.isatty() and not as_json
    with session(progress=False) as listener, Run(inputs, plan, listener, fate="listed") as run:
        for name, value in _inspect.listed(run, make):
            if needs_headings and " levels " in value:
                needs_headings = False
                show(_HEADINGS)
            show(json.dumps({"file": name} | value) if as_json else f"{value}  {name}")
        sys.stdout.flush()
    summary = run.summary
    is_plain = summary.listed == summary.found and not summary.passed_over
    counts = not is_plain or bool(summary.others or summary.placeholders)
    finish(summary, plan.running, counts=counts, fate="listed")


@click.command(cls=Command)
@shared.files
@click.option(
    "-n", "--number", type=click.IntRange(1), metavar="N", help="Print only the Nth, from 1."
)
@shared.selecting
@shared.finding
def dump(inputs: tuple[str, ...], number: int | None, **options: Any) -> None:
    """Print the header and the levels of each occultation, as tables with units."""
    plan = shared.plan(options)
    if number:
        plan = replace(plan, choice=replace(plan.choice, first=number - 1, most=1))
    with session(progress=False) as listener, Run(inputs, plan, listener, fate="listed") as run:
        for own, (name, occ) in enumerate(_inspect.listed(run, _inspect.occultations), number or 1):
            if own > (number or 1):
                show("")
            for line in (f"occultation {own}, in {name}", *text.dump(occ)):
                show(line)
        sys.stdout.flush()
    if number and 0 < run.window.seen < number:
        raise UsageError(f"there are only {run.window.seen} occultation(s)")
    finish(run.summary, plan.running, counts=not run.summary.listed, fate="listed")


@click.command(cls=Command)
@shared.files
@shared.finding
@shared.running
def check(inputs: tuple[str, ...], **options: Any) -> None:
    """Report what breaks the specification in BUFR, netCDF and ROEX files.

    Errors make the status 1. Remarks, such as a value outside its nominal range, do not.
    """
    plan, counts = _inspect.of_any_file(shared.plan(options), check=True), Counter[str]()
    with session(progress=False) as listener, Run(inputs, plan, listener, fate="listed") as run:
        for name, found in _inspect.listed(run, _inspect.findings):
            for kind, finding in found.findings:
                counts[kind] += 1
                show(f"{name}: {getattr(found, 'place', '')}{kind}: {finding}")
        sys.stdout.flush()
    errors = counts["error"] + len(run.summary.errors)
    passed = f", {run.summary.passed_over} file(s) passed over" * bool(run.summary.passed_over)
    say(f"{run.summary.found} checked, {errors} error(s), {counts['remark']} remark(s){passed}")
    finish(run.summary, plan.running, counts=False, faulty=bool(errors))


@click.command(cls=Command)
@click.argument("words", nargs=-1, metavar="[WORD]...")
@shared.own_codes
def codes(words: tuple[str, ...]) -> None:
    """List the satellites, missions, instruments and centres that are known by name.

    With WORDs, only the lines that have them all are listed.
    """
    with session(progress=False, failure=1):
        rows = known_codes.listing()
        rows = [row for row in rows if all(w.lower() in " ".join(row).lower() for w in words)]
        if not rows:
            raise click.ClickException(f"nothing that is known has {' '.join(words)!r} in it")
        for line in text.table([("kind", "code", "name", "other names", "details"), *rows], left=5):
            show(line)
        sys.stdout.flush()
