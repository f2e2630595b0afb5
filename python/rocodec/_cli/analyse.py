"""`rocodec plot` and `rocodec index`."""

import os
from typing import Any

import click

from rocodec import _analysis
from rocodec._files.location import Location
from rocodec._files.locks import clear_stale
from rocodec._files.output import atomic
from rocodec._notes import Notes
from rocodec.bulk import _inspect
from rocodec.bulk._index import index_inputs
from rocodec.bulk._options import Choice, Reading, UsageError
from rocodec.bulk._run import Run

from . import options as shared
from .printing import Command, finish, session

_PICTURES = ("png", "pdf", "svg")


def picture_format(output: str) -> str:
    ending = os.path.splitext(output)[1][1:].lower()
    if ending not in _PICTURES:
        raise UsageError(f"the output must end in one of .{', .'.join(_PICTURES)}")
    return ending


def save(figure: Any, output: str, format: str) -> None:
    clear_stale(file := Location.of(output))
    with atomic(file, notes := Notes()) as out:
        figure.savefig(out, format=format)
    notes.deliver()


@click.command(cls=Command)
@shared.files
@click.option("-o", "--output", required=True, metavar="OUT", help="A .png, .pdf or .svg file.")
@shared.selecting
@shared.finding
def plot(inputs: tuple[str, ...], output: str, **options: Any) -> None:
    """Draw what suits the input.

    A few occultations are drawn as profiles, and many as a map with their median and spread. A
    ROEX file gives SNR and phase, and a ROM SAF zgrid file a section by latitude and height.
    """
    format, plan = picture_format(output), shared.plan(options)
    with session(progress=False, failure=1) as listener:
        if (plan.choice, plan.reading) == (Choice(), Reading()):
            save(_analysis.plot(inputs), output, format)
            return
        with Run(Location.each(inputs), plan, listener, outcome="listed") as run:
            figure = _analysis.plot(occ for _, occs in _inspect.by_input(run, list) for occ in occs)
        save(figure, output, format)
    finish(run.summary, plan.running, outcome="listed")


@click.command(cls=Command)
@shared.files
@click.option("-o", "--output", required=True, metavar="OUT", help="A .csv or .parquet file.")
@shared.finding
@shared.running
def index(inputs: tuple[str, ...], output: str, **options: Any) -> None:
    """List soundings and their files in a catalogue, or bring one up to date.

    encode, decode and info take a catalogue as input, and open only the files of the rows that
    their selection keeps.
    """
    plan = shared.plan(options)
    with session() as listener:
        summary = index_inputs(Location.each(inputs), Location.of(output), plan, listener)
    finish(summary, plan.running)
