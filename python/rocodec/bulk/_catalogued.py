"""A catalogue as an input: the files of the rows that a selection keeps."""

import os
from collections.abc import Iterable, Iterator

from .. import _inputs
from .._errors import Error
from .._occultation import Occultation
from .._remote import is_url
from .._sources import Path, Source, each_path
from .._splitting import Unit, Wanted
from ._work import Selection


def holder(name: str) -> str:
    """The file itself, or the archive that it is a member of."""
    while name and not os.path.exists(name):
        name = os.path.dirname(name)
    return name


def units(inputs: Path | Iterable[Path], select: Selection | None) -> Iterator[Unit | int]:
    """A number is how many of a catalogue's rows the selection dropped."""
    for name in each_path(inputs):
        if name.lower().endswith((".csv", ".tsv", ".txt", ".parquet")):
            from .. import _catalogue

            if _catalogue.is_catalogue(name):
                try:
                    yield from _listed(name, select)
                except (Error, OSError, ImportError) as error:
                    yield Unit(Source(name), error=error)
                continue
        yield from _inputs.units(name)


def _listed(catalogue: str, select: Selection | None) -> Iterator[Unit | int]:
    from .. import _catalogue

    files: dict[str, dict[str, Wanted]] = {}
    for row in _catalogue.read(catalogue):
        occ = Occultation(
            time=row.time,
            satellite_id=row.satellite_id,
            latitude=row.latitude,
            longitude=row.longitude,
            confidence=0 if row.quality == "non-nominal" else None,
        )
        if select and not select.keeps(occ):
            yield 1
            continue
        if not row.files:
            error = Error(f"{catalogue}: the row of {row.key} at {row.time} lists no file")
            yield Unit(Source(catalogue), error=error)
        for path in (path for own in row.files.values() for path in own):
            archive = path if is_url(path) or not os.path.isfile(held := holder(path)) else held
            files.setdefault(archive, {}).setdefault(path, {}).setdefault(row.key, []).append(
                row.time
            )
    for archive, members in files.items():
        unseen = set(members)
        for times in (times for wanted in members.values() for times in wanted.values()):
            times.sort()
        if is_url(archive) or os.path.isfile(archive):
            for unit in _inputs.units(archive):
                if (name := unit.source.name) in members or (unit.error and name == archive):
                    unseen.discard(name)
                    yield unit._replace(wanted=members.get(name))
        for name in sorted(unseen):
            yield Unit(
                Source(name), error=Error(f"{name}: this file is in {catalogue}, but has gone")
            )
