"""`rocodec encode` and `rocodec decode`."""

from typing import Any

import click

from rocodec._formats import registry
from rocodec._model.batch import TABLES
from rocodec.bulk._decode import run_decode
from rocodec.bulk._encode import run_encode

from . import options as shared
from .printing import Command, finish, session

_output = click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="A file, a folder (such as out/), or - for standard output.",
)


@click.command(cls=Command)
@shared.files
@_output
@shared.code("--centre", 65534, "Who sends the message (section 1). By default, who processed it.")
@shared.code("--sub-centre", 65534, "The sender's sub-centre. By default 0.")
@click.option(
    "--strict",
    is_flag=True,
    help="Fail on a value that BUFR cannot hold, instead of writing it as missing.",
)
@shared.shaping
@shared.selecting
@click.option(
    "--max-age", type=shared.age, metavar="AGE", help="Drop what is older, as in 23:50 or 3h."
)
@click.option("--gts", is_flag=True, help="Write GTS bulletins.")
@click.option("--ftp", is_flag=True, help="Write bulletins with the FTP length prefix.")
@click.option("--heading", metavar="TEXT", help="An ICAO code, or a heading such as 'IUT?14 KWBC'.")
@click.option(
    "--sequence-file", metavar="FILE", help="Keeps the last sequence number between runs."
)
@shared.running
@click.option("--resume", is_flag=True, help="With a folder as OUT, skip the inputs that are done.")
def encode(**options: Any) -> None:
    """Encode profiles as BUFR, one message for each occultation.

    An input that fails is named and the rest are encoded. OUT appears only when it is whole.

    \b
    Examples:
      rocodec encode atmPrf_* -o out.bufr --centre 74
      rocodec encode day.tar.gz -o out.bufr --merge --thin standard --gts
    """
    select = shared.selection(options)
    with session() as on_outcome:
        summary = run_encode(**options, select=select, on_outcome=on_outcome)
    finish(summary)


@click.command(cls=Command)
@shared.files
@_output
@click.option(
    "--format",
    type=click.Choice(list(registry.writers())),
    help="By default as OUT ends in .bufr, .csv, .json or .parquet, and else ropp.",
)
@click.option(
    "--block", type=click.Choice(TABLES), help="The table for csv and parquet. By default bending."
)
@shared.shaping
@shared.selecting
@shared.running
def decode(**options: Any) -> None:
    """Convert BUFR, or any other profile product, to netCDF or a table.

    In a folder, files get their format's own names. One warning names what the format cannot hold.

    \b
    Example:
      rocodec decode in.bufr -o out/ --format aws-2.0
    """
    select = shared.selection(options)
    with session() as on_outcome:
        summary = run_decode(**options, select=select, on_outcome=on_outcome)
    finish(summary)
