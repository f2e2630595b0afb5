"""`ropp2bufr`, `eum2bufr` and `bufr2ropp`: ROPP's flags, translated to rocodec's options."""

from datetime import timedelta
from functools import partial
from typing import Any

import click

from rocodec._native import __version__
from rocodec._profiles import thinning
from rocodec.bulk._decode import run_decode
from rocodec.bulk._encode import run_encode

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
        type=shared.levels,
        default="375",
        metavar="N|FILE",
        help="At most N levels (375; 0 for all), or a control file.",
    ),
    click.option(
        "-t", "age", metavar="hh:mm", help="The age limit: 23:50 with -g, and -1:00 for none."
    ),
    click.option("-u", "keep_order", is_flag=True, help="Keep the file's order of levels."),
    click.option(
        "-l", "corrected_only", is_flag=True, help="Write only the corrected bending angle."
    ),
    click.option("-m", "without_meteo", is_flag=True, help="Leave out steps 2b and 2c."),
)


def _encode(
    verbose: bool, age: str | None, corrected_only: bool, without_meteo: bool, **options: Any
) -> None:
    bulletins = options["gts"] or options["ftp"]
    limit = timedelta(hours=23, minutes=50) if bulletins else None
    try:
        limit = limit if age is None else None if age.startswith("-") else shared.age(age)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    options |= {
        "thin": options["thin"] or None,
        "sequence_file": (bulletins and options["sequence_file"]) or None,
    }
    edit = partial(thinning.pared, corrected_only=corrected_only, without_meteo=without_meteo)
    with session() as on_outcome:
        summary = run_encode(**options, max_age=limit, edit=edit, on_outcome=on_outcome)
    finish(summary, counts=verbose or bool(summary.unselected))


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
    _encode(**options, resolution=group.removesuffix("_resolution"))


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
    verbose: bool, one_file: bool, append: bool, first: int, most: int | None, **options: Any
) -> None:
    """Decode BUFR to ROPP netCDF files."""
    taken = slice(first - 1, most and first - 1 + most)
    with session() as on_outcome:
        summary = run_decode(
            **options,
            format="ropp",
            taken=taken,
            by_id=not (one_file or append or options["output"]),
            append=append,
            on_outcome=on_outcome,
        )
    finish(summary, counts=verbose)
