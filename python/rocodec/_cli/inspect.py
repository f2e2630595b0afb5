"""`rocodec info`, `rocodec dump`, `rocodec check` and `rocodec codes`."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import click

from rocodec._analysis import text
from rocodec._files.location import Location
from rocodec._model import codes as known_codes
from rocodec.bulk import _inspect
from rocodec.bulk._options import Plan, UsageError
from rocodec.bulk._run import Run

from . import options as shared
from .printing import Command, finish, say, session, show

_HEADINGS = (
    f"{'time (UTC)':23}  {'receiver':11}  {'tx':3}  {'lat':>6} {'lon':>7}  {'way':7}  "
    f"{'quality':11}  levels of bending x signals/refractivity/meteo, and file"
)


@contextmanager
def _listing(inputs: tuple[str, ...], plan: Plan) -> Iterator[Run]:
    """Starts a run that prints what it finds."""
    with (
        session(progress=False) as listener,
        Run(Location.each(inputs), plan, listener, outcome="listed") as run,
    ):
        yield run
        sys.stdout.flush()


def _print_lines(run: Run) -> None:
    needs_headings = sys.stdout.isatty()
    for account, lines in _inspect.by_input(run, _inspect.lines):
        for description in account.descriptions:
            show(f"{description.line}  {account.name}")
        if needs_headings and lines:
            needs_headings = False
            show(_HEADINGS)
        for line in lines:
            show(f"{line}  {account.name}")


def _print_headers(run: Run) -> None:
    for account, headers in _inspect.by_input(run, _inspect.whole_headers):
        for header in (*(description.header for description in account.descriptions), *headers):
            show(json.dumps({"file": account.name, **header}))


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
    with _listing(inputs, plan) as run:
        (_print_headers if as_json else _print_lines)(run)
    summary = run.summary
    is_plain = summary.listed == summary.found and not summary.passed_over
    counts = not is_plain or bool(summary.others or summary.placeholders)
    finish(summary, plan.running, counts=counts, outcome="listed")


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
    with _listing(inputs, plan) as run:
        found = ((account, occ) for account, occs in _inspect.by_input(run, list) for occ in occs)
        for shown, (account, occ) in enumerate(found):
            if shown:
                show("")
            show(f"occultation {shown + (number or 1)}, in {account.name}")
            for line in text.dump(occ):
                show(line)
    if number and 0 < run.range.seen < number:
        raise UsageError(f"there are only {run.range.seen} occultation(s)")
    finish(run.summary, plan.running, counts=not run.summary.listed, outcome="listed")


@click.command(cls=Command)
@shared.files
@shared.finding
@shared.running
def check(inputs: tuple[str, ...], **options: Any) -> None:
    """Report what breaks the specification in BUFR, netCDF and ROEX files.

    Errors make the status 1. Remarks, such as a value outside its nominal range, do not.
    """
    plan, counts = _inspect.of_any_file(shared.plan(options), checks=True), Counter[str]()
    with _listing(inputs, plan) as run:
        for account, rows in _inspect.by_input(run, _inspect.findings):
            found = [(account.name, finding) for finding in account.findings]
            found += [(f"{account.name}: {occ}", finding) for row in rows for occ, finding in row]
            for place, finding in found:
                counts[finding.kind] += 1
                show(f"{place}: {finding.kind}: {finding.text}")
    errors = counts["error"] + len(run.summary.errors)
    passed = f", {run.summary.passed_over} file(s) passed over" if run.summary.passed_over else ""
    say(f"{run.summary.found} checked, {errors} error(s), {counts['remark']} remark(s){passed}")
    finish(run.summary, plan.running, counts=False, faulty=bool(errors))


@click.command(cls=Command)
@click.argument("words", nargs=-1, metavar="[WORD]...")
@shared.codes_file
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
