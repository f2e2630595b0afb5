"""Writes one file for each window of time, or for each receiver."""

import os
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import lru_cache
from itertools import chain

import numpy as np

from rocodec._files.output import Folder, safe_name
from rocodec._model import codes
from rocodec._profiles.identity import NO_TIME, Key

from ._chunks import Chunk
from ._options import Split
from ._outputs import Losses, count_written, warn_of_nothing
from ._run import Run
from ._spool import Spool
from ._stages import Stage

_NO_TIME_NAME = "no-time"


@lru_cache(maxsize=1024)
def _receiver(code: int, sub_id: int) -> str:
    if code == -1:
        return "unknown"
    known = codes.satellite_by_code(code, None if sub_id == -1 else sub_id)
    return safe_name(known.name.replace("/", "")) if known else f"wmo{code}"


def _centre(key: Key, split: Split) -> np.datetime64 | None:
    """A window reaches from half its length before its centre to just under half after."""
    if split.window is None or key.time == NO_TIME:
        return None
    length = split.window // timedelta(milliseconds=1)
    return np.datetime64((key.time + length // 2) // length * length, "ms")


@lru_cache(maxsize=1024)
def _window(centre: np.datetime64 | None, length: timedelta) -> str:
    if centre is None:
        return _NO_TIME_NAME
    return re.sub(r"\D", "", str(centre))[: 12 if length % timedelta(hours=1) else 10]


def stem_of(key: Key, split: Split) -> str:
    parts = [_window(_centre(key, split), split.window)] if split.window else []
    if split.by_satellite:
        parts.append(_receiver(key.satellite, key.sub_id))
    return "_".join(parts)


def write_split(
    run: Run,
    make: Stage | None,
    ending: str,
    write: Callable[[str, Iterable[Chunk], np.datetime64 | None], None],
    losses: Losses,
) -> None:
    """Inputs may come in any order, so all wait in one spool, and each file is written in turn.

    `write` gets a file's path, its chunks, and the centre of its window.
    """
    split = run.plan.running.split
    assert split is not None
    assert run.output is not None
    folder = Folder(run.output)
    spool = run.enter_context(Spool(folder.path_of("spool")))
    places: dict[str, array[int]] = defaultdict(lambda: array("q"))
    for chunk in filter(len, run.chunks(make, needs_keys=True)):
        paths = [folder.path_of(f"{stem_of(key, split)}.{ending}") for key in chunk.keys]
        rows = Chunk([], chunk.batch, chunk.owners, keys=chunk.keys, products=chunk.products)
        for path in dict.fromkeys(paths):
            places[path].append(spool.add(rows.only([own == path for own in paths])))
        count_written(run, chunk, ([path] for path in paths))
        losses.add(chunk)

    replaced = [path for path in sorted(places) if folder.holds(path, b"") is not None]
    for path in sorted(places):
        chunks = map(spool.get, places[path])
        first = next(chunks)
        write(path, chain([first], chunks), _centre(first.keys[0], split))
    if replaced:
        run.books.warn(
            f"{len(replaced)} file(s) of an earlier run were replaced, and hold only this run's "
            f"occultations; the first is {replaced[0]}"
        )
    if untimed := [path for path in places if os.path.basename(path).startswith(_NO_TIME_NAME)]:
        run.books.warn(f"occultations with no time are in {untimed[0]}")
    warn_of_nothing(run, f"nothing was added to {run.output}")
