"""A catalogue as an input: the files of the rows that a selection keeps."""

import os
from collections.abc import Iterable, Iterator

from rocodec._errors import Error
from rocodec._files.remote import is_url
from rocodec._files.sources import Path, Source, each_path
from rocodec._files.splitting import Unit, Wanted
from rocodec._formats import reading
from rocodec._model.occultation import Occultation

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
            from rocodec._formats import catalogue

            if catalogue.is_catalogue(name):
                try:
                    yield from _listed(name, select)
                except (Error, OSError, ImportError) as error:
                    yield Unit(Source(name), error=error)
                continue
        yield from reading.units(name)


def _listed(name: str, select: Selection | None) -> Iterator[Unit | int]:
    from rocodec._formats import catalogue

    files: dict[str, dict[str, Wanted]] = {}
    for row in catalogue.read(name):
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
            error = Error(f"{name}: the row of {row.key} at {row.time} lists no file")
            yield Unit(Source(name), error=error)
        for path in (path for paths in row.files.values() for path in paths):
            archive = path if is_url(path) or not os.path.isfile(held := holder(path)) else held
            files.setdefault(archive, {}).setdefault(path, {}).setdefault(row.key, []).append(
                row.time
            )
    for archive, members in files.items():
        unseen = set(members)
        for times in (times for wanted in members.values() for times in wanted.values()):
            times.sort()
        if is_url(archive) or os.path.isfile(archive):
            for unit in reading.units(archive):
                if (own := unit.source.name) in members or (unit.error and own == archive):
                    unseen.discard(own)
                    yield unit._replace(wanted=members.get(own))
        for gone in sorted(unseen):
            yield Unit(Source(gone), error=Error(f"{gone}: this file is in {name}, but has gone"))
