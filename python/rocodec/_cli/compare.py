"""`rocodec diff` and `rocodec compare`."""

import sys
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import compress
from typing import Any

import click
import numpy as np

from rocodec._analysis import text
from rocodec._analysis.regridding import warn_of_kilometres
from rocodec._analysis.statistics import Differences
from rocodec._errors import Error
from rocodec._files.location import Location
from rocodec._model.coerce import Floats
from rocodec._profiles import comparing, thinning
from rocodec._profiles.pairing import paired
from rocodec.bulk import _inspect
from rocodec.bulk._accounts import Account
from rocodec.bulk._options import Plan, UsageError, as_usage
from rocodec.bulk._run import Run

from . import options as shared
from .analyse import picture_format, save
from .printing import UNFINISHED, Command, say, session, show

_QUANTITIES = (
    "bending_angle",
    "refractivity",
    "dry_temperature",
    "temperature",
    "specific_humidity",
)

_sources = shared.stack(click.argument("a"), click.argument("b"))


@contextmanager
def _both(a: str, b: str, plan: Plan, failure: int) -> Iterator[tuple[Run, Run]]:
    with session(progress=False, failure=failure) as print_faults:

        def listener(account: Account) -> None:
            print_faults(account)
            if account.lacked_memory:  # Its soundings would seem to be only in the other product.
                raise MemoryError

        with (
            Run(Location.each(a), plan, listener, outcome="listed") as first,
            Run(Location.each(b), plan, listener, outcome="listed") as second,
        ):
            yield first, second
            sys.stdout.flush()


@contextmanager
def _unfinished_by_a_crash() -> Iterator[None]:
    """Keeps Python from ending with status 1, which would mean a difference."""
    try:
        yield
    except (click.ClickException, UsageError):
        raise
    except Exception:
        traceback.print_exc()
        sys.exit(UNFINISHED)


@click.command(cls=Command)
@_sources
@shared.finding
def diff(a: str, b: str, **options: Any) -> None:
    """Compare two products field by field, pairing their occultations by sounding.

    Values may be one step of BUFR apart, since encoders round ties differently. Sections 0 to 3
    are not compared. The status is 1 if anything differs, and 3 if the run could not finish.
    """
    count = different = 0
    with _unfinished_by_a_crash(), _both(a, b, shared.plan(options), UNFINISHED) as runs:
        for ours, theirs in paired(*(_inspect.keyed(run, list) for run in runs)):
            number, occ = ours or theirs or (0, None)
            if ours and theirs:
                found = list(comparing.differences(ours[1], theirs[1], steps=1))
            else:
                found = [f"only in {a if ours else b}: {occ}"]
            count, different = count + 1, different + bool(found)
            for line in found:
                show(f"occultation {number}: {line}")
    say(f"{count} compared, {different} differ")
    sys.exit(1 if different or not count or any(run.summary.failed for run in runs) else 0)


def _heights(given: str | None) -> Floats:
    if given is None:
        return np.arange(2000.0, 60001.0, 2000.0)
    with as_usage():
        heights = thinning.target(given, None).heights
        if heights is None:
            raise Error(f"give heights in metres, such as 5000,10000, and not {given!r}")
    return heights


@click.command(cls=Command)
@_sources
@click.option("-o", "--output", metavar="OUT", help="Also draw it, in a .png, .pdf or .svg file.")
@click.option(
    "--heights",
    metavar="HEIGHTS",
    help="In metres, as for --thin. By default every 2,000 up to 60,000.",
)
@shared.selecting
@shared.finding
def compare(a: str, b: str, output: str | None, heights: str | None, **options: Any) -> None:
    """Print how B differs from A by height, over the soundings that both have.

    The table has the mean and the standard deviation of B - A, and the number of pairs.
    Temperatures are in kelvin, and the rest in per cent of the mean of A. Bending angles are put on
    impact height, and the rest on altitude.
    """
    levels, format = _heights(heights), output and picture_format(output)
    on_heights = partial(_inspect.on_heights, levels, _QUANTITIES)
    found = {name: Differences(name, len(levels)) for name in _QUANTITIES}
    counts = Counter[str]()
    with _both(a, b, shared.plan(options), failure=1) as runs:
        warn_of_kilometres(levels)
        for ours, theirs in paired(*(_inspect.keyed(run, on_heights) for run in runs)):
            counts["both" if ours and theirs else "a" if ours else "b"] += 1
            if ours and theirs:
                for row, differences in enumerate(found.values()):
                    differences.add(ours[1][row], theirs[1][row])
        statistics = {
            name: (differences.mean, differences.spread, differences.count)
            for name, differences in found.items()
            if differences.count.any()
        }
        show(f"{counts['both']} matched, {counts['a']} only in {a}, {counts['b']} only in {b}")
        if not statistics:
            raise Error("the two have no quantity of any sounding in common at these heights")
        columns = [["height", "m", *text.cells(levels, ".0f")]]
        for name, (mean, spread, count) in statistics.items():
            columns.append([name, f"mean {found[name].unit}", *text.cells(mean, "z.3f")])
            columns.append(["", f"spread {found[name].unit}", *text.cells(spread, ".3f")])
            columns.append(["", "pairs", *map(str, count.tolist())])
        pairs = np.sum([differences.count for differences in found.values()], axis=0)
        shown = [True, True, *(pairs > 0)]
        for line in text.table(list(compress(zip(*columns, strict=True), shown))):
            show(line)
        if output and format:
            from rocodec._analysis.plots import comparison_figure

            save(comparison_figure(levels, statistics, (a, b)), output, format)
    sys.exit(1 if any(run.summary.failed for run in runs) else 0)
