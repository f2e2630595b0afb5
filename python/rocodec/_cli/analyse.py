"""`rocodec plot` and `rocodec index`."""

import os
from typing import Any

import click

from rocodec import _analysis
from rocodec._files.output import atomic
from rocodec.bulk._index import run_index

from . import options as shared
from .printing import Command, finish, session

_PICTURES = ("png", "pdf", "svg")


@click.command(cls=Command)
@shared.files
@click.option("-o", "--output", required=True, metavar="OUT", help="A .png, .pdf or .svg file.")
def plot(inputs: tuple[str, ...], output: str) -> None:
    """Draw what suits the input.

    Up to ten occultations are drawn as profiles, and more as a map with counts over time. A ROEX
    file gives SNR and phase, and a ROM SAF zgrid file a section by latitude and height.
    """
    ending = os.path.splitext(output)[1][1:].lower()
    if ending not in _PICTURES:
        raise click.UsageError(f"the output must end in one of .{', .'.join(_PICTURES)}")
    with session(progress=False):
        figure = _analysis.plot(inputs)
        with atomic(output) as out:
            figure.savefig(out, format=ending, dpi=110)


@click.command(cls=Command)
@shared.files
@click.option("-o", "--output", required=True, metavar="OUT", help="A .csv or .parquet file.")
@shared.running
def index(**options: Any) -> None:
    """List soundings and their files in a catalogue, or add to one.

    encode, decode and info take a catalogue as input, and open only the files of the rows that
    their selection keeps.
    """
    with session() as on_outcome:
        summary = run_index(**options, on_outcome=on_outcome)
    finish(summary)
