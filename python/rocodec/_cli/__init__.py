"""The `rocodec` command: argument parsing and printing."""

import click

from .._native import __version__
from .encode import encode
from .info import info


@click.group(commands=[encode, info], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rocodec")
def main() -> None:
    """Convert and inspect GNSS radio occultation data.

    Exit status 0: all done; 1: some input failed; 2: wrong usage.
    """
