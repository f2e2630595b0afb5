"""The options that several commands share. `bulk` parses their values."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import click

from rocodec._errors import Error, explain
from rocodec._model import codes
from rocodec.bulk import Selection
from rocodec.bulk._options import Choice, Overrides, Plan, Reading, Reduction, Running, as_usage

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")

files = click.argument("inputs", nargs=-1, required=True, metavar="FILE...")


def stack(*decorators: Callable[[Any], Any]) -> Callable[[_F], _F]:
    def apply(command: _F) -> _F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def number(name: str, help: str) -> Callable[[Any], Any]:
    return click.option(name, type=int, metavar="CODE", help=help)


def named(name: str, help: str) -> Callable[[Any], Any]:
    return click.option(name, metavar="CODE|NAME", help=help)


def made(make: Callable[..., _T], options: dict[str, Any]) -> _T:
    """Calls `make` with the options that it takes, and removes those from the rest."""
    names = inspect.signature(make).parameters.keys() & options.keys()
    with as_usage():
        return make(**{name: options.pop(name) for name in names})


def choice(options: dict[str, Any]) -> Choice:
    selection = made(Selection, options)
    options["select"] = None if selection == Selection() else selection
    return made(Choice.of, options)


def plan(options: dict[str, Any]) -> Plan:
    """Makes the plan from the options of the groups below, whichever of them a command has."""
    reading, overrides = made(Reading.of, options), made(Overrides.of, options)
    reduction, running = made(Reduction.of, options), made(Running.of, options)
    return Plan(reading, overrides, choice(options), reduction, running)


def _load_codes(context: click.Context, option: click.Parameter, path: str | None) -> None:
    try:
        if path is not None:
            codes.load(path)
    except (Error, OSError) as error:
        raise click.BadParameter(explain(error)) from None


codes_file = click.option(
    "--codes",
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_load_codes,
    help="A CSV file of further satellites and centres.",
)
finding = stack(
    click.option(
        "--include",
        multiple=True,
        metavar="PATTERN",
        help="In folders and archives, read only the files that match. May be repeated.",
    ),
    click.option(
        "--exclude",
        multiple=True,
        metavar="PATTERN",
        help="In folders and archives, pass over the files that match. May be repeated.",
    ),
    codes_file,
)
selecting = stack(
    click.option(
        "--start",
        metavar="TIME",
        help="Keep what is from this time on, in UTC, as in 2018-04-15T03:00 or 2018041503.",
    ),
    click.option("--end", metavar="TIME", help="Keep what is before this time."),
    click.option("--cycle", metavar="TIME", help="Keep what is within half a window of this time."),
    click.option("--window", metavar="DURATION", help="The length of the cycle. By default 6h."),
    click.option("--area", metavar="W,S,E,N", help="Keep what is in this area, in degrees."),
    click.option(
        "--only-satellite",
        "satellites",
        multiple=True,
        metavar="CODE|NAME",
        help="Keep these receivers or missions, as in cosmic-2,metop. May be repeated.",
    ),
    click.option("--nominal", is_flag=True, help="Drop what is flagged non-nominal, or is empty."),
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
    click.option(
        "--time-limit",
        metavar="DURATION",
        help="Fail an input that takes longer. With --jobs or --watch it is 60s by default.",
    ),
    click.option("--scheduler", "client", metavar="ADDRESS", help="Run on this Dask scheduler."),
    click.option("--report", metavar="FILE", help="Write a JSON line for each input."),
)
shaping = stack(
    click.option("--merge", is_flag=True, help="Join the files of one sounding."),
    click.option(
        "--thin",
        metavar="LEVELS",
        help="'standard', a count, heights in metres such as 3000,4000, or a control file.",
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
    named("--processing-centre", "Who processed the data (section 4), whatever the file says."),
    named("--satellite", "The receiver (table C-5), whatever the file says."),
    number("--satellite-sub-id", "The receiver's number in its constellation."),
    named("--instrument", "The receiver's instrument (table C-8)."),
    number("--software-id", "The processing software's number."),
)
feeding = stack(
    click.option(
        "--max-age",
        metavar="DURATION",
        help="Drop what is older, as in 23:50 or 3h, or is over 10 minutes in the future.",
    ),
    click.option(
        "--split",
        multiple=True,
        metavar="DURATION|satellite",
        help="With a folder as OUT, write a file for each window or receiver. Both may be given.",
    ),
    click.option(
        "--resume", is_flag=True, help="With a folder as OUT, write only what is not yet written."
    ),
    click.option(
        "--watch", is_flag=True, help="Keep running on the input folders. It implies --resume."
    ),
    click.option(
        "--settle",
        metavar="DURATION",
        help="How long a watched file must stay unchanged. By default 2s.",
    ),
)
