"""Many inputs to a catalogue."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from rocodec._arguments import OnError
from rocodec._errors import Error
from rocodec._files.output import locked
from rocodec._files.remote import is_url
from rocodec._files.sources import Path, each_path
from rocodec._formats.options import ReadOptions
from rocodec._model import codes
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles.identity import Soundings
from rocodec._profiles.selection import Selection

from ._books import Listener, Summary, raising_or_warning
from ._catalogued import holder, kept_rows
from ._chunks import Chunk, noting
from ._options import Choice, Patterns, Plan, Reading, Running, Scheduler, UsageError, as_usage
from ._run import Run

if TYPE_CHECKING:
    from rocodec._formats.catalogue import Row


def index(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    select: Selection | None = None,
    include: Patterns = (),
    exclude: Patterns = (),
    jobs: int | None = 1,
    client: Scheduler = None,
    report: Path | None = None,
    errors: OnError = "raise",
) -> Summary:
    """List soundings and their files in a catalogue, as `rocodec index` does.

    `output` ends in .csv or .parquet. If it exists, it is brought up to date: the rows of a file
    that is read again follow that file. The other options are as for `bulk.encode`.

    Returns:
        The counts of the run.
    """
    listener = raising_or_warning(errors)
    with as_usage():
        plan = Plan(
            Reading.of(include=include, exclude=exclude),
            choice=Choice.of(select),
            running=Running.of(jobs, client, report),
        )
    return run_index(inputs, output, plan, listener)


def _row(occ: Occultation) -> "Row":
    from rocodec._formats import catalogue

    if None in (occ.satellite_id, occ.gnss_name) or np.isnat(occ.time):
        raise Error("a catalogue needs the receiver, the transmitter and the time")
    geometry = {None: "", True: "rising", False: "setting"}[occ.rising]
    quality = {None: "", True: "nominal", False: "non-nominal"}[occ.nominal]
    return catalogue.Row(
        catalogue.key_of(occ),
        occ.time,
        occ.satellite_id,
        occ.longitude,
        occ.latitude,
        geometry,
        catalogue.BACKGROUND if occ.background else quality,
    )


def _rows(chunk: Chunk) -> Chunk:
    """Each product is the column for the file, and a row that lists no file yet."""
    products: list[tuple[str, Row] | None] = [None] * len(chunk)
    notes = Notes()
    for number, occ in enumerate(chunk.rows if len(chunk) else ()):
        centre = codes.centre_by_code(occ.centre)
        name = centre.aws if centre else "unknown" if occ.centre is None else f"wmo{occ.centre}"
        file_type = chunk.labels[number] if occ.envelope.edition is None else "bufr"
        with noting(notes, number):
            products[number] = f"{name}_{file_type}", _row(occ)
    chunk.note(notes)
    for owner, _ in chunk.others:
        chunk.accounts[owner].counts["unselected"] += 1
        chunk.accounts[owner].warn("this file holds no profile and no excess phases, so has no row")
    return replace(chunk, batch=None, products=products, others=[])


@dataclass
class _Found:
    """What a run has learnt of the files."""

    #: The path, the column and the row of each occultation.
    entries: list[tuple[str, str, "Row"]] = field(default_factory=list)
    #: The files and members that were read, and those of them that had an error.
    read: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    #: The folders and archives that were given, each with a separator at its end.
    roots: list[str] = field(default_factory=list)

    def noting_roots(self, inputs: Path | Iterable[Path]) -> Iterator[str]:
        for name in each_path(inputs):
            if name == "-":
                raise UsageError("standard input has no name that a catalogue could hold")
            place = os.path.realpath(name) if os.path.isdir(name) else _resolved(name)
            self.roots.append(os.path.join(place, ""))
            yield name

    def is_outdated(self, path: str, *, by_patterns: bool) -> bool:
        """Whether the catalogue's entry for a file is to go. In doubt it stays."""
        if path in self.read:
            return path not in self.failed
        if is_url(path) or not path.startswith(tuple(self.roots)) or os.path.lexists(path):
            return False
        # A member that was not met has gone, if all of its archive was read.
        return holder(path) == path or not (by_patterns or self.failed)


def run_index(
    inputs: Path | Iterable[Path], output: Path, plan: Plan, listener: Listener
) -> Summary:
    from rocodec._formats import catalogue

    def exists() -> bool:
        is_there = os.path.isfile(output) and os.path.getsize(output) > 0
        if is_there and not catalogue.is_catalogue(output):
            raise UsageError(f"{output} exists, and is no catalogue")
        return is_there

    if is_url(os.fspath(output)) or not os.fspath(output).lower().endswith((".csv", ".parquet")):
        raise UsageError("a catalogue must be a local file whose name ends in .csv or .parquet")
    exists()
    options = ReadOptions(levels=False, raw_phases=True)
    plan, found = replace(plan, reading=replace(plan.reading, options=options)), _Found()
    with Run(found.noting_roots(inputs), plan, listener, own_files=[output]) as run:
        for chunk in run.chunks(_rows):
            paths = [_resolved(account.name) for account in chunk.accounts]
            for path, account in zip(paths, chunk.accounts, strict=True):
                found.read.update([path] * account.is_input)
                found.failed.update([path] * bool(account.errors))
            for owner, (column, row) in zip(chunk.owners, chunk.products, strict=True):
                found.entries.append((paths[owner], column, row))
            chunk.count("written")
        if run.summary.found or not run.summary.failed:
            # The catalogue is read only now, since another run may have added to it meanwhile.
            with locked(output):
                rows = catalogue.read(output) if exists() else []
                catalogue.write(_updated(rows, found, plan), output)
    return run.summary


def _updated(rows: list["Row"], found: _Found, plan: Plan) -> list["Row"]:
    by_patterns = bool(plan.reading.include or plan.reading.exclude)
    known, emptied = Soundings(), set[int]()
    selected = kept_rows(rows, plan.choice.selections)
    for number, row in enumerate(rows):
        known.add(row.identity, number)
        if selected[number] and row.files:
            for column, paths in list(row.files.items()):
                paths[:] = [p for p in paths if not found.is_outdated(p, by_patterns=by_patterns)]
                if not paths:
                    del row.files[column]
            emptied.update([number] * (not row.files))
    for path, column, new in found.entries:
        near = sorted(known.same_as(new.identity), key=lambda o: abs(o[0].time - new.identity.time))
        # A row that was emptied and filled again has a new key, and its old one no longer counts.
        number = next((n for key, n in near if key[4] == rows[n].identity[4]), len(rows))
        if number == len(rows):
            rows.append(new)
            known.add(new.identity, number)
        elif number in emptied:
            rows[number] = replace(new, other=rows[number].other)
            known.add(new.identity, number)
            emptied.remove(number)
        else:
            _join(rows[number], new)
        rows[number].files.setdefault(column, []).append(path)
    return [row for number, row in enumerate(rows) if number not in emptied]


def _join(row: "Row", new: "Row") -> None:
    if math.isnan(row.latitude + row.longitude):
        row.latitude, row.longitude = new.latitude, new.longitude
    row.geometry = row.geometry or new.geometry
    # A selection by quality must open the row's files if any of them could pass.
    row.quality = row.quality if row.quality == new.quality else ""


def _resolved(path: str) -> str:
    """The file's own name is kept, since it may be a link that outlives its target's name."""
    if is_url(path):
        return path
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)
