"""What the commands say, and how they end."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

import click

from rocodec._errors import Error, printable
from rocodec.bulk import Summary
from rocodec.bulk._accounts import Account, Listener, cause_of
from rocodec.bulk._options import Running, UsageError

#: The exit status of a run that could not finish, as opposed to one in which an input failed.
UNFINISHED = 3


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Escapes the arguments that click quotes in an error, which a glob makes of file names."""
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            error.message = printable(error.message)  # type: ignore[misc]
            raise

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UsageError as error:
            raise click.UsageError(str(error), ctx) from None


def show(text: str) -> None:
    """Prints a line of a command's result. What the locale cannot spell is escaped."""
    line = printable(text)
    try:
        print(line)
    except UnicodeEncodeError:
        print(line.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))


def say(text: str) -> None:
    click.echo(printable(f"rocodec: {text}"), err=True)


@contextmanager
def _ending_on_signals(stop: threading.Event | None) -> Iterator[None]:
    """Makes a plain kill tidy up as Ctrl-C does. The first lets a watch finish what it has read."""

    cause: int = signal.SIGINT

    def end(number: int, frame: object) -> None:
        nonlocal cause
        if stop is None or stop.is_set() or number != signal.SIGTERM:
            cause = number
            sys.exit(128 + number)
        stop.set()

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in filter(None, (signal.SIGTERM, getattr(signal, "SIGHUP", None))):
                if signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores SIGHUP.
                    stack.callback(signal.signal, number, signal.signal(number, end))
        try:
            yield
        except KeyboardInterrupt:  # watchfiles raises this in place of any handler's exception.
            sys.exit(128 + cause)
        except BrokenPipeError:
            # Whoever read the output has had enough. Python would complain again as it ends.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            sys.exit(128 + 13)


@contextmanager
def session(
    running: Running | None = None, *, progress: bool = True, failure: int = UNFINISHED
) -> Iterator[Listener]:
    """Gives what prints an input's faults, and turns any other failure into an exit status.

    That status is `failure`, but a lack of memory always leaves the run unfinished.
    """
    bar: Any = None
    if progress and sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # With its thread, workers would be slower to start.
        bar = tqdm(unit=" occultations", leave=False)

    def listener(account: Account) -> None:
        if bar is not None and (account.warnings or account.errors):
            bar.clear()
        for text in account.warnings:
            say(f"warning: {text}")
        for text in account.errors:
            say(f"error: {text}")
        if bar is not None:
            bar.update(account.counts.get("found", 0))

    try:
        with _ending_on_signals(running.stop if running else None), warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield listener
    except UsageError:
        raise
    except (Error, OSError, ImportError, MemoryError) as error:
        ending = click.ClickException(cause_of(error))
        ending.exit_code = UNFINISHED if isinstance(error, MemoryError) else failure  # type: ignore[misc]
        raise ending from None
    finally:
        if bar is not None:
            bar.close()


def finish(
    summary: Summary,
    running: Running,
    *,
    counts: bool = True,
    faulty: bool = False,
    outcome: str = "written",
) -> NoReturn:
    """Prints the counts and exits. A watch has reported each bad file, so its end is no failure."""
    is_ok = summary.ok or running.is_watch
    if not is_ok and not summary.failed:
        say(f"error: found no occultation, and {summary.others} other BUFR message(s)")
    if counts:
        say(summary._text(outcome))
    sys.exit(0 if is_ok and not faulty else 1)
