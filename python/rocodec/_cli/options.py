"""The options that several commands share, and their values."""

import re
from collections.abc import Callable
from datetime import timedelta
from typing import Any, TypeVar

import click

from rocodec._errors import Error
from rocodec._model import codes
from rocodec.bulk import Selection

_F = TypeVar("_F", bound=Callable[..., Any])

files = click.argument("inputs", nargs=-1, required=True, metavar="FILE...")


def stack(*decorators: Callable[[Any], Any]) -> Callable[[_F], _F]:
    def apply(command: _F) -> _F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def code(name: str, most: int, help: str) -> Callable[[Any], Any]:
    return click.option(name, type=click.IntRange(0, most), metavar="CODE", help=help)


def age(text: str) -> timedelta:
    found = re.fullmatch(r"(\d{1,6}):([0-5]\d)|(\d{1,6}(?:\.\d+)?)([mhd]?)", text)
    if found is None:
        raise ValueError(f"{text!r} is not like 23:50, 90m, 3h or 2d")
    if found[1]:
        return timedelta(hours=int(found[1]), minutes=int(found[2]))
    return timedelta(minutes=float(found[3]) * {"m": 1, "d": 1440}.get(found[4], 60))


def levels(text: str) -> Any:
    """A count, heights with commas between them, or else "standard" or a path."""
    if re.fullmatch(r"\d+", text):
        return int(text)
    return _numbers(text) if re.fullmatch(r"[\d.eE+-]+(,[\d.eE+-]*)+", text) else text


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.rstrip(",").split(",")))


def _satellite(text: str) -> int:
    known = codes.satellite_by_name(text)
    if known is None and not text.isdecimal():
        raise ValueError(f"{text!r} is neither a WMO code nor a known name")
    return known.code if known else int(text)


def selection(options: dict[str, Any]) -> Selection | None:
    """Takes the options of `selecting` out of the rest."""
    own = {name: options.pop(name) for name in ("start", "end", "area", "satellites", "nominal")}
    try:
        return Selection(**own) if any(own.values()) else None
    except Error as error:
        raise click.UsageError(str(error)) from None


selecting = stack(
    click.option("--start", metavar="TIME", help="Keep what is from this time on (UTC, ISO 8601)."),
    click.option("--end", metavar="TIME", help="Keep what is before this time."),
    click.option("--area", type=_numbers, metavar="W,S,E,N", help="Keep what is in this area."),
    click.option(
        "--only-satellite",
        "satellites",
        type=_satellite,
        multiple=True,
        metavar="CODE|NAME",
        help="Keep this receiver's. May be repeated.",
    ),
    click.option("--nominal", is_flag=True, help="Drop what is flagged non-nominal."),
    click.option("--unique", is_flag=True, help="Drop repeats of a sounding, and count them."),
)
running = stack(
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(1),
        default=1,
        help="Processes to use. The output does not depend on it.",
    ),
    click.option("--scheduler", "client", metavar="ADDRESS", help="Run on this Dask scheduler."),
    click.option("--report", metavar="FILE", help="Write a JSON line for each input."),
)
shaping = stack(
    click.option("--merge", is_flag=True, help="Join the files of one sounding."),
    click.option(
        "--thin",
        type=levels,
        metavar="LEVELS",
        help="'standard', a count, heights such as 3000,4000, or a control file.",
    ),
    click.option(
        "--thin-method",
        metavar="METHOD",
        help="SAMPLE (the default for a count), LIN, LOG (for heights), "
        "SGLIN, SGLOG, ASGLIN or ASGLOG.",
    ),
    click.option(
        "--resolution",
        type=click.Choice(["thinned", "high"]),
        default="thinned",
        help="Which profile of a EUMETSAT granule.",
    ),
    code("--processing-centre", 254, "Who processed the data (section 4), whatever the file says."),
    code("--satellite", 1022, "The receiver's WMO code (table C-5), whatever the file says."),
    code("--software-id", 16382, "The processing software's number."),
)
