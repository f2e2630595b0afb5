"""Keeps the books of a run: merging, repeats, counts, the report and what is done."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, fields, replace
from typing import IO, Any

import numpy as np

from rocodec._arguments import thread_count
from rocodec._errors import Error
from rocodec._files.output import atomic
from rocodec._files.sources import Path
from rocodec._files.splitting import Unit
from rocodec._profiles import merging

from . import _catalogued, _pools
from ._work import Item, Job, Outcome


class UsageError(Error):
    """The options of a run do not fit together."""


@dataclass(kw_only=True)
class Summary:
    """The counts of a run. `errors` and `warnings` hold the first thousand texts of each."""

    inputs: int = 0
    #: Inputs with an error. Whatever was whole in them is still written.
    failed: int = 0
    #: Inputs that an earlier run had done.
    resumed: int = 0
    found: int = 0
    written: int = 0
    unselected: int = 0
    repeats: int = 0
    #: Occultations that were joined to another.
    merged: int = 0
    #: BUFR messages that are not radio occultation.
    others: int = 0
    #: NCEP's empty subsets.
    placeholders: int = 0
    errors: list[str] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)

    @property
    def ok(self) -> bool:
        """Whether no input failed, and there was an occultation in them."""
        return not self.failed and bool(self.found or self.resumed)

    def __str__(self) -> str:
        always = ("inputs", "failed", "found", "written")
        counts = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return ", ".join(f"{n} {name}" for name, n in counts.items() if n or name in always)


@dataclass(kw_only=True)
class Run:
    """`on_outcome` hears of each input, or piece of one, after its values have been taken."""

    jobs: int | None = 1
    client: Any = None
    merge: bool = False
    unique: bool = False
    report: Path | None = None
    #: Lists the inputs that are done. With `resume`, those are passed over.
    journal: str | None = None
    resume: bool = False
    output: Path | None = None
    #: A file that may lie among the inputs without being one.
    ignored: Path | None = None
    on_outcome: Callable[[Outcome], None] = lambda outcome: None
    summary: Summary = field(default_factory=Summary)

    def values(self, inputs: Path | Iterable[Path], job: Job) -> Iterator[tuple[str, Any]]:
        """The input's name and the job's value, for each occultation, in order."""
        self._seen = merging.Soundings[object]()
        self._done = self._read_journal() if self.resume else set()
        units = self._due(_catalogued.units(inputs, job.select))
        reading = replace(job, work=_itself) if self.merge else job
        outcomes = _pools.outcomes(reading, units, thread_count(self.jobs), self.client)
        with ExitStack() as stack:
            report = self.report and stack.enter_context(atomic(self.report))
            whole, kept = Outcome(""), []
            for outcome in _merged(outcomes, job) if self.merge else outcomes:
                for item in outcome.items:
                    if (
                        self.unique
                        and self._seen.setdefault(item.pair, item.time, item) is not item
                    ):
                        outcome.counts["repeats"] += 1
                        continue
                    yield outcome.name, item.value
                    item.value = None
                    outcome.counts["written"] += 1
                    kept += [[item.pair, str(item.time)]] if self.journal else []
                self.on_outcome(outcome)
                whole.counts.update(outcome.counts)
                whole.errors += outcome.errors[: 1000 - len(whole.errors)]
                whole.warnings += outcome.warnings[: 1000 - len(whole.warnings)]
                if outcome.last:
                    self._finish(replace(whole, name=outcome.name), kept, report or None)
                    whole, kept = Outcome(""), []

    def _due(self, units: Iterable[Unit | int]) -> Iterator[Unit]:
        for unit in units:
            if isinstance(unit, int):
                self.summary.found += unit
                self.summary.unselected += unit
            elif self._is_due(unit):
                yield unit

    def _is_due(self, unit: Unit) -> bool:
        name = unit.source.name
        if self.ignored and os.path.realpath(name) == os.path.realpath(self.ignored):
            return False
        for own in (self.output, self.report):
            if (
                own
                and os.path.isfile(own)
                and os.path.isfile(held := _catalogued.holder(name))
                and os.path.samefile(held, own)
            ):
                raise UsageError(f"{own} is both an input and an output")
        if self._done and _identity(name) in self._done:
            self.summary.resumed += unit.last
            return False
        return True

    def _finish(self, whole: Outcome, kept: list[Any], report: IO[bytes] | None) -> None:
        summary = self.summary
        for name, count in (whole.counts + Counter(inputs=1, failed=bool(whole.errors))).items():
            setattr(summary, name, getattr(summary, name) + count)
        summary.errors += whole.errors[: 1000 - len(summary.errors)]
        summary.warnings += whole.warnings[: 1000 - len(summary.warnings)]
        if report:
            line = {
                "input": whole.name,
                "ok": not whole.errors,
                "found": 0,
                "written": 0,
                **whole.counts,
            }
            report.write(
                json.dumps(line | {"errors": whole.errors, "warnings": whole.warnings}).encode()
                + b"\n"
            )
        if self.journal and not whole.errors and whole.name != "-":
            with open(self.journal, "a", encoding="ascii") as journal:
                journal.write(
                    "\n"
                    + json.dumps({"version": 1, "input": _identity(whole.name), "soundings": kept})
                )

    def _read_journal(self) -> set[str]:
        done = set()
        if self.journal and os.path.exists(self.journal):
            with open(self.journal, encoding="latin-1") as journal:
                for line in journal:
                    # A line may be cut short by a kill, and then that input is done again.
                    with suppress(ValueError, LookupError, TypeError):
                        entry = json.loads(line)
                        for pair, time in entry["soundings"] if self.unique else ():
                            self._seen.setdefault(pair and tuple(pair), np.datetime64(time), None)
                        done.add(entry["input"])
        return done


def _identity(name: str) -> str:
    """A file that has changed, or a member of an archive that has, is not the one that was done."""
    if not os.path.isfile(holder := _catalogued.holder(name)):
        return name
    status = os.stat(holder)
    return f"{os.path.abspath(name)} {status.st_size} {status.st_mtime_ns}"


def _itself(found: Any, heading: str | None) -> Any:
    return found


def _merged(outcomes: Iterable[Outcome], job: Job) -> Iterator[Outcome]:
    """Each sounding goes to the input that had it first. All are held until the last is read."""
    held = list(outcomes)
    index = merging.Soundings[list[Item]]()
    groups: list[list[list[Item]]] = []
    for outcome in held:
        groups.append([])
        for item in outcome.items:
            group = index.setdefault(item.pair, item.time, [])
            if group:
                outcome.counts["merged"] += 1
            else:
                groups[-1].append(group)
            group.append(item)
    for outcome, own in zip(held, groups, strict=True):
        outcome.items = []
        for group in own:
            with job.recording(outcome):
                occ = merging.merge(*(item.value for item in group))
                outcome.items.append(replace(group[0], value=job.work(occ, None)))
        yield outcome
