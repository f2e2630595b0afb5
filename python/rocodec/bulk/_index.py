"""Many inputs to a catalogue."""

import math
import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rocodec._arguments import OnError
from rocodec._errors import Error
from rocodec._files.remote import is_url
from rocodec._files.sources import Path
from rocodec._formats.common import Options
from rocodec._model import codes
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._profiles import merging

from ._options import reporting, run_for
from ._run import Summary, UsageError
from ._work import Job, Selection, is_nominal, sounding_key


def index(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    select: Selection | None = None,
    jobs: int | None = 1,
    client: Any = None,
    report: Path | None = None,
    errors: OnError = "raise",
) -> Summary:
    """What `rocodec index` does: adds the inputs' soundings to a catalogue in CSV or Parquet."""
    options = dict(locals())
    return run_index(**options, on_outcome=reporting(options["errors"]))


def _entry(occ: Occultation, file_type: str | None) -> tuple[str, tuple[Any, ...]]:
    """The column for the file, and the fields of a row."""
    if merging.pair_of(occ) is None:
        raise Error("a catalogue needs the receiver, the transmitter and the time")
    centre = codes.centre_by_code(occ.centre)
    unnamed = "unknown" if occ.centre is None else f"wmo{occ.centre}"
    name = centre.aws if centre else unnamed
    geometry = ""
    if occ.quality is not None:
        geometry = "rising" if QualityFlags.RISING in occ.quality else "setting"
    unknown = occ.quality is None and math.isnan(occ.confidence)
    quality = "" if unknown else "nominal" if is_nominal(occ) else "non-nominal"
    column = f"{name}_{file_type if occ.envelope.edition is None else 'bufr'}"
    place = (occ.longitude, occ.latitude)
    return column, (sounding_key(occ), occ.time, occ.satellite_id, *place, geometry, quality)


def run_index(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    on_outcome: Callable[[Any], None],
    **options: Any,
) -> Summary:
    from rocodec._formats import catalogue

    if not os.fspath(output).lower().endswith((".csv", ".parquet")):
        raise UsageError("a catalogue's name must end in .csv or .parquet")
    exists = os.path.isfile(output) and os.path.getsize(output) > 0
    if exists and not catalogue.is_catalogue(output):
        raise UsageError(f"{output} exists, and is no catalogue")
    rows = catalogue.read(output) if exists else []
    known = merging.Soundings[catalogue.Row]()
    for row in rows:
        known.setdefault(row.key, row.time, row)
    job = Job(_entry, Options(levels=False), select=options.get("select"))
    run = run_for(options, None, on_outcome)
    run.ignored = output
    for name, (column, fields) in run.values(inputs, job):
        if name == "-" or name.startswith("-/"):
            raise UsageError("standard input has no name that a catalogue could hold")
        new = catalogue.Row(*fields)
        if (row := known.setdefault(new.key, new.time, new)) is new:
            rows.append(new)
        if np.isnan(row.latitude + row.longitude):
            row.latitude, row.longitude = new.latitude, new.longitude
        row.geometry = row.geometry or new.geometry
        # A selection by quality must open the row's files if any of them could pass.
        row.quality = row.quality if row.quality == new.quality else ""
        path = name if is_url(name) else _resolved(name)
        row.files.setdefault(column, []).append(path)
    if run.summary.found or not run.summary.failed:
        catalogue.write(rows, output)
    return run.summary


def _resolved(path: str) -> str:
    """The file's own name is kept, since it may be a link that outlives its target's name."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)
