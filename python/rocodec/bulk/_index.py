"""Many inputs to a catalogue."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rocodec._arguments import OnError
from rocodec._errors import DataWarning, Error
from rocodec._files.holders import Holders
from rocodec._files.location import Location, Path
from rocodec._files.locks import locked
from rocodec._files.members import unmarked
from rocodec._files.patterns import is_hidden, is_not_data
from rocodec._files.remote import is_web
from rocodec._formats.options import ReadOptions
from rocodec._model import codes
from rocodec._model.labels import FILE_TYPE, Label
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles.identity import Soundings
from rocodec._profiles.selection import Selection
from rocodec._times import Duration

from ._accounts import Listener, raising_or_warning
from ._catalogued import kept_rows
from ._chunks import OWNER, Chunk
from ._options import Choice, Globs, Plan, Reading, Running, Scheduler, UsageError, as_usage
from ._run import Run
from ._summary import Summary

if TYPE_CHECKING:
    from rocodec._formats.catalogue import Row

#: The column for an occultation's file, and a row that lists no file yet. None if it failed.
_ROW = Label[tuple[str, "Row"] | None]("catalogue row")
_NO_ROW = "this file holds no profile and no excess phases, so has no row"


def index(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    select: Selection | None = None,
    include: Globs = (),
    exclude: Globs = (),
    jobs: int | None = 1,
    time_limit: Duration | None = None,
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
            running=Running.of(jobs, client, report, time_limit=time_limit),
        )
    return index_inputs(Location.each(inputs), Location.of(output), plan, listener)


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


def _make_rows(chunk: Chunk) -> None:
    """Makes each occultation's row, and names the column for its file."""
    made: list[tuple[str, Row] | None] = [None] * len(chunk)
    notes, file_types = Notes(), FILE_TYPE.of(chunk.batch)
    for number, occ in enumerate(chunk.batch):
        centre = codes.centre_by_code(occ.centre)
        name = centre.aws if centre else "unknown" if occ.centre is None else f"wmo{occ.centre}"
        try:
            made[number] = f"{name}_{file_types[number]}", _row(occ)
        except Exception as error:
            notes.fail(error, number)
    chunk.hold(notes)
    chunk.replace_levels(_ROW, made)


@dataclass
class _Found:
    """What a run has learnt of the files."""

    #: The file, the column and the row of each occultation.
    entries: list[tuple[Location, str, "Row"]] = field(default_factory=list)
    #: The files and members that were read, by their unmarked names, and those that had an error.
    read: dict[str, Location] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)
    #: What was given as an input.
    roots: list[Location] = field(default_factory=list)
    #: Whether patterns or a catalogue chose among the files and members.
    is_partial: bool = False
    holders: Holders = field(default_factory=Holders)

    def noting_roots(self, inputs: Iterable[Location]) -> Iterator[Location]:
        for location in inputs:
            if location.is_standard:
                raise UsageError("standard input has no name that a catalogue could hold")
            self.roots.append(location.resolved())
            yield location

    def add(self, chunk: Chunk) -> None:
        files = [Location.of(account.name).resolved() for account in chunk.accounts]
        for file, account in zip(files, chunk.accounts, strict=True):
            if account.is_input:
                self.read[unmarked(file.name)] = file
            if account.errors:
                self.failed.add(unmarked(file.name))
            self.is_partial |= account.found_keys is not None
            if account.descriptions:
                account.counts["unselected"] += len(account.descriptions)
                account.add(DataWarning(_NO_ROW))
        for index, made in zip(OWNER.of(chunk.batch), _ROW.of(chunk.batch), strict=True):
            assert made is not None
            self.entries.append((files[index], *made))

    def is_outdated(self, file: Location) -> bool:
        """Whether the catalogue's entry for a file is to go. In doubt it stays."""
        if (name := unmarked(file.name)) in self.read:
            return name not in self.failed
        if not _as_folder(file).startswith(self._searched):
            return False
        has_read_all = not (self.is_partial or self.failed)
        # An archive that was listed whole gives way to its members, and one not found has gone.
        if file in self._archives or self.holders.find(file)[0] != file:
            return has_read_all
        if file.is_local:
            return not os.path.lexists(file)
        return has_read_all and _would_be_found(file)

    @cached_property
    def _archives(self) -> set[Location]:
        """Gives the archives whose members were read. It is for the end of the run."""
        files = set(self.read.values())
        return {self.holders.find(file)[0] for file in files} - files

    @cached_property
    def _searched(self) -> tuple[str, ...]:
        return tuple(map(_as_folder, {*self.roots, *self._archives}))


def _as_folder(location: Location) -> str:
    """Gives the text that this starts with for the location, and for all that lies below it."""
    if location.is_url:
        return f"{unmarked(str(location.identity()))}/"
    return os.path.join(location, "")


def _would_be_found(url: Location) -> bool:
    """Whether reading a folder above a URL reads the file too, if it is there."""
    steps = url.name.split("/")
    return not (is_web(url.name) or any(map(is_hidden, steps)) or any(map(is_not_data, steps)))


def index_inputs(
    inputs: Iterable[Location], output: Location, plan: Plan, listener: Listener
) -> Summary:
    """Reads the headers of the inputs, and brings the catalogue up to date."""
    from rocodec._formats import catalogue

    def exists() -> bool:
        is_there = os.path.isfile(output) and os.path.getsize(output) > 0
        if is_there and not catalogue.is_catalogue(output):
            raise UsageError(f"{output} exists, and is no catalogue")
        return is_there

    if not output.is_local or not output.name.lower().endswith((".csv", ".parquet")):
        raise UsageError("a catalogue must be a local file whose name ends in .csv or .parquet")
    exists()
    options = ReadOptions(levels=False, describes=True)
    plan = replace(plan, reading=replace(plan.reading, options=options))
    found = _Found(is_partial=any(plan.reading.patterns))
    with Run(found.noting_roots(inputs), plan, listener, kept_files=[output]) as run:
        run.expect_files_at_the_end()
        for chunk in run.chunks(_make_rows):
            found.add(chunk)
            if run.tally.report:
                chunk.enter_outputs(enumerate([output.name] * len(chunk)))
            chunk.count("written")
        if run.summary.found or not run.summary.failed:
            # The catalogue is read only now, since another run may have added to it meanwhile.
            with locked(output):
                notes = Notes()
                rows = catalogue.read(output, notes) if exists() else []
                rows = _updated(rows, found, plan)
                with run.naming(output):
                    catalogue.write(rows, output, notes)
            run.tally.note(notes)
    return run.summary


def _updated(rows: list["Row"], found: _Found, plan: Plan) -> list["Row"]:
    """Gives the catalogue's rows without the files that are outdated, and with those found."""
    known, emptied = Soundings(), set[int]()
    selected = kept_rows(rows, plan.choice.selections)
    for number, row in enumerate(rows):
        known.add(row.identity, number)
        if selected[number] and row.files:
            for column, paths in list(row.files.items()):
                paths[:] = [path for path in paths if not found.is_outdated(path)]
                if not paths:
                    del row.files[column]
            if not row.files:
                emptied.add(number)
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
        paths = rows[number].files.setdefault(column, [])
        # A second entry tells a selection that the file has the sounding at another time or place.
        if paths.count(path) < (1 if _is_placed_alike(rows[number], new) else 2):
            paths.append(path)
    return [row for number, row in enumerate(rows) if number not in emptied]


def _is_placed_alike(row: "Row", new: "Row") -> bool:
    """Whether time and position are equal, as far as a catalogue keeps them."""
    gaps = abs(row.latitude - new.latitude), abs(row.longitude - new.longitude)
    return row.time == new.time and not any(gap > 1e-5 for gap in gaps)


def _join(row: "Row", new: "Row") -> None:
    if math.isnan(row.latitude + row.longitude):
        row.latitude, row.longitude = new.latitude, new.longitude
    row.geometry = row.geometry or new.geometry
    # A selection by quality must open the row's files if any of them could pass.
    row.quality = row.quality if row.quality == new.quality else ""
