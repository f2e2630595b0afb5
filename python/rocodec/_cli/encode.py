import os
import sys
from contextlib import nullcontext
from functools import partial

import click

from .. import _bufr, _bulk
from .._output import atomic
from .printing import report


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "-o", "--output", required=True, metavar="OUT", help="The BUFR file, or - for standard output."
)
@click.option(
    "--centre",
    type=click.IntRange(0, 65534),
    metavar="CODE",
    help="Who sends the message (section 1). By default, who processed it.",
)
@click.option(
    "--sub-centre",
    type=click.IntRange(0, 65534),
    metavar="CODE",
    help="The sender's sub-centre. By default 0.",
)
@click.option(
    "--processing-centre",
    type=click.IntRange(0, 254),
    metavar="CODE",
    help="Who processed the data (section 4), in place of what the file says.",
)
@click.option(
    "--satellite",
    type=click.IntRange(0, 1022),
    metavar="CODE",
    help="The receiver's WMO code (table C-5), in place of what the file says.",
)
@click.option(
    "--software-id",
    type=click.IntRange(0, 16382),
    metavar="N",
    help="The processing software's number.",
)
@click.option(
    "--strict",
    is_flag=True,
    help="Fail on a value that BUFR cannot hold, instead of writing it as missing.",
)
def encode(files: tuple[str, ...], output: str, strict: bool, **overrides: int | None) -> None:
    """Encode profiles as BUFR, one message for each occultation.

    FILE is a product, a folder, a glob, or - for standard input. An input that fails is named and
    the rest are encoded. OUT appears only when it is whole.

    \b
    Example:
      rocodec encode atmPrf_* -o out.bufr --centre 74
    """
    if os.path.isfile(output) and any(
        os.path.exists(f) and os.path.samefile(f, output) for f in files
    ):
        raise click.UsageError(f"{output} is both an input and the output")
    failed = written = 0
    try:
        with nullcontext(sys.stdout.buffer) if output == "-" else atomic(output) as out:
            for outcome in _bulk.run(
                files, partial(_bufr.encode, strict=strict), _bulk.Overrides(**overrides)
            ):
                failed += report(outcome)
                written += len(outcome.results)
                out.writelines(outcome.results)
            if not written:
                raise click.ClickException("no occultation was encoded, so nothing was written")
    except BrokenPipeError:
        raise
    except OSError as error:
        raise click.ClickException(_bulk.describe(error)) from None
    click.echo(f"rocodec: {written} encoded, {failed} failed", err=True)
    sys.exit(1 if failed else 0)
