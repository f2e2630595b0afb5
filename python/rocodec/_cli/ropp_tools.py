"""`ropp2bufr`, `eum2bufr` and `bufr2ropp`: ROPP's flags, translated to rocodec's options."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import click

from rocodec._files.location import Location
from rocodec._formats import ropp
from rocodec._formats.bufr.sending import Sending
from rocodec._formats.options import ReadOptions, Resolution
from rocodec._native import __version__
from rocodec._times import duration
from rocodec.bulk._destinations import Output
from rocodec.bulk._driver import convert, encode_inputs
from rocodec.bulk._options import Choice, Plan, Reading, Reduction, as_usage

from . import options as shared
from .printing import Command, finish, session

_SETTINGS = {"help_option_names": ["-h", "--help"], "token_normalize_func": str.lower}
_common = shared.stack(
    shared.files,
    click.option("-d", "verbose", is_flag=True, help="Print the counts."),
    click.version_option(__version__, "-v", "--version"),
)
_to_bufr = shared.stack(
    _common,
    click.option(
        "-o", "output", metavar="FILE", help="By default the first occultation's id, with .bufr."
    ),
    click.option("-g", "gts", is_flag=True, help="Write bulletins."),
    click.option("-gi", "ftp", is_flag=True, help="Write bulletins with the FTP prefix."),
    click.option("-s", "sequence_file", metavar="FILE", help="Keeps the last sequence number."),
    click.option(
        "-p",
        "thin",
        default="375",
        metavar="N|FILE",
        help="At most N levels (375; 0 for all), or a control file.",
    ),
    click.option(
        "-t",
        "age",
        metavar="hh:mm",
        help="The age limit. 00:00 is the default, which is 23:50 with -g, and -1:00 is none.",
    ),
    click.option("-u", "keep_order", is_flag=True, help="Keep the file's order of levels."),
    click.option(
        "-l", "corrected_only", is_flag=True, help="Write only the corrected bending angle."
    ),
    click.option("-m", "without_meteo", is_flag=True, help="Leave out steps 2b and 2c."),
)


def _age_limit(text: str | None, has_bulletins: bool) -> timedelta | None:
    usual = timedelta(hours=23, minutes=50) if has_bulletins else None
    if text is None:
        return usual
    limit = duration(text.strip().removeprefix("-"), "the age limit")
    return None if text.strip().startswith("-") else limit or usual


def _encode(
    inputs: tuple[str, ...],
    output: str | None,
    *,
    verbose: bool,
    gts: bool,
    ftp: bool,
    sequence_file: str | None,
    thin: str,
    age: str | None,
    keep_order: bool,
    corrected_only: bool,
    without_meteo: bool,
    resolution: Resolution = "thinned",
) -> None:
    with as_usage():
        plan = Plan(
            Reading(ReadOptions(resolution, keep_order=keep_order)),
            choice=Choice(max_age=_age_limit(age, gts or ftp)),
            reduction=replace(
                Reduction.of(thin, as_ropp=True),
                corrected_only=corrected_only,
                without_meteo=without_meteo,
            ),
        )
        sending = Sending.of(gts=gts, ftp=ftp, sequence_file=sequence_file if gts or ftp else None)
    sending = sending._replace(round_second=True)
    location = None if output is None else Location.of(output)
    with session() as listener:
        summary = encode_inputs(
            Location.each(inputs), location, plan, sending, listener, is_absent_if_empty=True
        )
    finish(summary, plan.running, counts=verbose or bool(summary.unselected))


@click.command(cls=Command, context_settings=_SETTINGS)
@_to_bufr
def ropp2bufr(**options: Any) -> None:
    """Encode ROPP netCDF files as BUFR."""
    _encode(**options)


@click.command(cls=Command, context_settings=_SETTINGS)
@_to_bufr
@click.option(
    "-r",
    "group",
    type=click.Choice(["thinned", "high_resolution"]),
    default="thinned",
    help="The granule's profile.",
)
def eum2bufr(group: str, **options: Any) -> None:
    """Encode EUMETSAT granules as BUFR."""
    _encode(**options, resolution="thinned" if group == "thinned" else "high")


@click.command(cls=Command, context_settings=_SETTINGS)
@_common
@click.option("-o", "output", metavar="FILE", help="By default each occultation's id, with .nc.")
@click.option("-m", "one_file", is_flag=True, help="Write all to one file.")
@click.option("-a", "append", is_flag=True, help="Add to the file, if it exists.")
@click.option(
    "-f", "first", type=click.IntRange(1), default=1, help="The first occultation to take."
)
@click.option("-n", "most", type=click.IntRange(1), help="How many to take.")
def bufr2ropp(
    inputs: tuple[str, ...],
    output: str | None,
    verbose: bool,
    one_file: bool,
    append: bool,
    first: int,
    most: int | None,
) -> None:
    """Decode BUFR to ROPP netCDF files."""
    from rocodec._formats.ropp.sink import can_append_to

    plan = Plan(choice=Choice(first=first - 1, most=most))
    wanted = Output.of(output, ropp.FORMAT.name)._replace(
        names_by_id=not (one_file or append or output),
        appends_if=can_append_to if append else None,
    )
    with session() as listener:
        summary = convert(Location.each(inputs), wanted, plan, listener)
    finish(summary, plan.running, counts=verbose)
