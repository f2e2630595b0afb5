"""What the commands say, and how they end."""

import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from rocodec._errors import Error, explain, printable
from rocodec.bulk._run import Summary, UsageError
from rocodec.bulk._work import Outcome


class Command(click.Command):
    """click quotes the arguments that it cannot place, and a shell's glob makes those of names."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            error.message = printable(error.message)  # type: ignore[misc]
            raise


def show(text: str) -> None:
    """A line of a command's result."""
    print(printable(text))


def say(text: str) -> None:
    click.echo(printable(f"rocodec: {text}"), err=True)


@contextmanager
def session(*, progress: bool = True) -> Iterator[Callable[[Outcome], None]]:
    """Gives what prints an outcome's faults, and turns failures into messages and exit statuses."""
    bar: Any = None
    if progress and sys.stderr.isatty():
        from tqdm import tqdm

        bar = tqdm(unit=" occultations", leave=False)

    def on_outcome(outcome: Outcome) -> None:
        texts = [f"warning: {w}" for w in outcome.warnings] + [
            f"error: {e}" for e in outcome.errors
        ]
        if bar is not None and texts:
            bar.clear()
        for text in texts:
            say(text)
        if bar is not None:
            bar.update(outcome.counts["found"])

    # A plain kill then tidies up as Ctrl-C does.
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143)) if in_main else None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield on_outcome
    except UsageError as error:
        raise click.UsageError(str(error)) from None
    except BrokenPipeError:
        raise  # which click ends quietly
    except (Error, OSError, ImportError) as error:
        raise click.ClickException(explain(error)) from None
    finally:
        if bar is not None:
            bar.close()
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def finish(summary: Summary, *, counts: bool = True, faulty: bool = False) -> NoReturn:
    if not summary.ok and not summary.failed:
        say(f"error: found no occultation, and {summary.others} other BUFR message(s)")
    if counts:
        say(str(summary))
    sys.exit(0 if summary.ok and not faulty else 1)
