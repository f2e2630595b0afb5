"""`rocodec encode` and `rocodec decode`."""

from typing import Any

import click

from rocodec._files.location import Location
from rocodec._formats import registry
from rocodec._formats.bufr.sending import Sending
from rocodec._model.batch import TABLES
from rocodec.bulk._destinations import Output
from rocodec.bulk._driver import convert, encode_inputs

from . import options as shared
from .printing import Command, finish, session

_output = click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="A file, a folder (such as out/), a URL, or - for standard output.",
)


@click.command(cls=Command)
@shared.files
@_output
@shared.named("--centre", "Who sends the message (section 1). By default, who processed it.")
@shared.number("--sub-centre", "The sender's sub-centre.")
@shared.number("--data-category", "Section 1's category: 3 for a satellite, 2 for an aircraft.")
@click.option(
    "--strict",
    is_flag=True,
    help="Fail on a value that is impossible or does not fit, instead of writing it as missing.",
)
@click.option("--gts", is_flag=True, help="Write GTS bulletins.")
@click.option("--ftp", is_flag=True, help="Write bulletins with the FTP length prefix.")
@click.option("--heading", metavar="TEXT", help="An ICAO code, or a heading such as 'IUT?14 KWBC'.")
@click.option(
    "--sequence-file", metavar="FILE", help="Keeps the last sequence number between runs."
)
@click.option("--ncep", is_flag=True, help="Write NCEP's layout, which GSI and JEDI read.")
@shared.shaping
@shared.selecting
@shared.finding
@shared.feeding
@shared.running
def encode(inputs: tuple[str, ...], output: str, **options: Any) -> None:
    """Encode profiles as BUFR, one message for each occultation.

    An input that fails is named and the rest are encoded. OUT appears only when it is whole.

    \b
    Examples:
      rocodec encode atmPrf_* -o out.bufr --centre ECMWF
      rocodec encode day.tar.gz -o out.bufr --merge --thin standard --gts
      rocodec encode archive/ -o cycles/ --split 6h --ncep --thin standard
    """
    plan, sending = shared.plan(options), shared.made(Sending.of, options)
    with session(plan.running) as listener:
        summary = encode_inputs(Location.each(inputs), Location.of(output), plan, sending, listener)
    finish(summary, plan.running)


@click.command(cls=Command)
@shared.files
@_output
@click.option(
    "--format",
    type=click.Choice(list(registry.writable()), case_sensitive=False),
    help="By default the one that OUT's ending names, such as .csv or .parquet, and else ropp.",
)
@click.option(
    "--block",
    type=click.Choice(TABLES),
    help="The table for CSV, TSV and Parquet. By default bending.",
)
@shared.shaping
@shared.selecting
@shared.finding
@shared.feeding
@shared.running
def decode(inputs: tuple[str, ...], **options: Any) -> None:
    """Convert BUFR, or any other profile product, to netCDF or a table.

    In a folder, files get their format's own names. One warning names what the format cannot hold.

    \b
    Examples:
      rocodec decode in.bufr -o out/ --format aws-2.0
      rocodec decode day/ -o obs.nc --format ioda --cycle 2018041500 --nominal
    """
    plan = shared.plan(options)
    with session(plan.running) as listener:
        summary = convert(Location.each(inputs), shared.made(Output.of, options), plan, listener)
    finish(summary, plan.running)
