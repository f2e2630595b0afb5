"""What the commands say on standard error."""

from typing import Any

import click

from .._bulk import Outcome


def report(outcome: Outcome[Any]) -> bool:
    """Print an input's warnings and its error. Returns whether it failed."""
    for warning in outcome.warnings:
        click.echo(f"rocodec: warning: {warning}", err=True)
    if outcome.error:
        click.echo(f"rocodec: error: {outcome.error}", err=True)
    return outcome.error is not None
