"""The `rocodec` command: argument parsing and printing."""

import click

from rocodec._native import __version__

from .analyse import index, plot
from .convert import decode, encode
from .inspect import check, diff, info


@click.group(
    commands=[encode, decode, info, check, diff, plot, index],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="rocodec")
def main() -> None:
    """Convert and inspect GNSS radio occultation data.

    FILE may be a file, a folder, a glob, an @list of names, a tar or zip archive, a URL, or - for
    standard input. Exit status 0: all done; 1: some input failed or was faulty; 2: wrong usage.
    """
