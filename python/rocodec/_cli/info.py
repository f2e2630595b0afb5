import json
import sys

import click

from .. import _bulk, _summary
from .printing import report


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the whole header, as a JSON object on each line."
)
def info(files: tuple[str, ...], as_json: bool) -> None:
    """Print a line for each occultation.

    It has the time (UTC), receiver, transmitter, latitude, longitude, direction, quality, the
    levels of bending (x signals), refractivity and meteo, and the file.
    """
    failed = 0
    for outcome in _bulk.run(files, lambda occ: occ, _bulk.Overrides(), raw_phases=True):
        for occ in outcome.results:
            if as_json:
                click.echo(json.dumps({"file": outcome.name} | _summary.header(occ)))
            else:
                click.echo(f"{_summary.line(occ)}  {outcome.name}")
        failed += report(outcome)
    sys.exit(1 if failed else 0)
