"""Writes one file for each window of time, or for each receiver."""

import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from functools import lru_cache
from itertools import compress

import numpy as np

from rocodec._files.folder import Folder, holds, safe_name
from rocodec._files.location import Location
from rocodec._files.spool import Spool
from rocodec._formats.format import Lost
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._profiles.identity import NO_TIME

from ._chunks import LEFT_OUT
from ._destinations import Output, warn_of_nothing
from ._run import Run

_NO_TIME_NAME = "no-time"


@lru_cache(maxsize=1024)
def _receiver_name(code: int, sub_id: int) -> str:
    if code == -1:
        return "unknown"
    known = codes.satellite_by_code(code, None if sub_id == -1 else sub_id)
    if known is None:
        return f"wmo{code}"
    encoding = sys.getfilesystemencoding()  # In an ASCII locale, it has no accents.
    return safe_name(
        known.name.replace("/", "").encode(encoding, "backslashreplace").decode(encoding)
    )


def _centre(time: int, window: timedelta | None) -> int | None:
    """Gives the centre of a time's window, from which it reaches half its length each way."""
    if window is None or time == NO_TIME:
        return None
    length = window // timedelta(milliseconds=1)
    return (time + length // 2) // length * length


@lru_cache(maxsize=1024)
def _window_name(centre: int | None, window: timedelta) -> str:
    if centre is None:
        return _NO_TIME_NAME
    digits = re.sub(r"\D", "", str(np.datetime64(centre, "ms")))
    return digits[: 12 if window % timedelta(hours=1) else 10]


class SplitFiles:
    """Writes each file in turn at the end. Rows may come in any order, so all wait in a spool."""

    def __init__(self, run: Run, output: Output) -> None:
        assert run.plan.running.split is not None
        assert output.location is not None
        self._run, self._output, self._split = run, output, run.plan.running.split
        self._folder = Folder(output.location).location
        self._spool = run.enter_context(Spool(self._folder.child("spool")))
        #: Where each file's batches lie in the spool, by the file's name.
        self._places: dict[str, array[int]] = defaultdict(lambda: array("q"))
        #: The names of the files that hold anything.
        self._filled: set[str] = set()
        run.expect_files_at_the_end()

    def add(self, batch: Batch) -> Iterable[tuple[int, str]]:
        columns = (batch.time.view(np.int64), batch.satellite_id, batch.satellite_sub_id)
        names = list(map(self._name, *(column.tolist() for column in columns)))
        self._filled.update(compress(names, (not left for left in LEFT_OUT.of(batch))))
        paths = {name: self._folder.child(name).name for name in dict.fromkeys(names)}
        for name in paths:
            rows = batch if len(paths) == 1 else batch[np.array(names) == name]
            self._places[name].append(self._spool.add(rows))
        return enumerate(paths[name] for name in names)

    def _name(self, time: int, satellite: int, sub_id: int) -> str:
        window = self._split.window
        parts = [_window_name(_centre(time, window), window)] if window else []
        if self._split.by_satellite:
            parts.append(_receiver_name(satellite, sub_id))
        return f"{'_'.join(parts)}.{self._output.options.ending}"

    def close(self) -> Lost:
        run, lost = self._run, set[str]()
        files = {name: self._folder.child(name) for name in sorted(self._filled)}
        holds_all = not (run.summary.unselected or run.summary.failed or run.plan.reduction.target)
        for file in files.values():
            run.outputs.admit_output(file, holds_all=holds_all)
        replaced = [file for file in files.values() if holds(file, b"") is not None]
        for name, file in files.items():
            lost |= self._write(file, self._places[name])
        if replaced:
            run.tally.warn(
                f"{len(replaced)} file(s) of an earlier run were replaced, and hold only this "
                f"run's occultations; the first is {replaced[0]}"
            )
        if untimed := [file for name, file in files.items() if name.startswith(_NO_TIME_NAME)]:
            run.tally.warn(f"occultations with no time are in {untimed[0]}")
        warn_of_nothing(run, f"nothing was added to {run.output}")
        return lost

    def _write(self, file: Location, places: "array[int]") -> Lost:
        batches, options = map(self._spool.get, places), self._output.options
        first: Batch = next(batches)
        if (centre := _centre(int(first.time.view(np.int64)[0]), self._split.window)) is not None:
            options = options._replace(cycle=np.datetime64(centre, "ms"))
        with self._output.sink(file, options) as sink:
            sink.add(first)
            for batch in batches:
                sink.add(batch)
            notes = sink.close(self._run.naming(file))
        self._run.tally.note(notes)
        return notes.lost
