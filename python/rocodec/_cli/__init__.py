"""The `rocodec` command: argument parsing and printing."""

import gc

import click

from rocodec._native import __version__

from .analyse import index, plot
from .compare import compare, diff
from .convert import decode, encode
from .inspect import check, codes, dump, info


@click.group(
    commands=[encode, decode, info, dump, check, diff, compare, plot, index, codes],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="rocodec")
def main() -> None:
    """Convert and inspect GNSS radio occultation data.

    FILE may be a file, a folder, a glob, an @list of names, a tar or zip archive, a URL, or - for
    standard input.

    The exit status is 0 if all was done, 1 if some input failed or was faulty, 2 for wrong usage,
    3 if the run itself could not finish, and 128 plus its number after a signal.
    """


# The modules live as long as the command does. Python's collector would otherwise go through them
# all again and again, in workers too, and once more as the command ends.
gc.freeze()
