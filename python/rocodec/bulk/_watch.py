"""Lists the files that arrive in folders, each once it has stopped changing."""

import os
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from threading import Event
from typing import TypeAlias

from rocodec._files import listing
from rocodec._files.listing import Entry
from rocodec._files.location import Location

from ._journal import Journal
from ._listing import Lister, origin_of
from ._options import Plan

#: The seconds between two looks at the files that are known to be changing.
_TICK = 0.2
#: Nothing announces a change that another machine makes in a network folder, so the folders are
#: also listed again: after this many seconds at the least, and for a tenth of the time at most.
_RESCAN_WITH_EVENTS, _RESCAN_WITHOUT, _RESCAN_SHARE = 5.0, 1.0, 0.1
_TIDY_EVERY = 3600.0

#: A file's version, and when its permissions, owner or name last changed.
_Status: TypeAlias = tuple[str | None, int]


class Watch:
    """The journal knows what is done, so only files that are still changing stay in memory."""

    def __init__(
        self, folders: list[Location], plan: Plan, lister: Lister, journal: Journal
    ) -> None:
        assert plan.running.settle is not None
        self._folders, self._lister, self._journal = folders, lister, journal
        self._settle, self._stop = plan.running.settle.total_seconds(), plan.running.stop or Event()
        self._patterns = plan.reading.patterns
        #: The real paths of the run's own outputs, each with a separator at its end.
        self._outside = tuple(os.path.join(file.place(), "") for file in lister.outputs.outside)
        #: The version of each file that is changing, and when that was first seen.
        self._changing: dict[str, tuple[str, float]] = {}
        #: The status that each file had when it was given to be read, until it is known to be done.
        self._tried: dict[str, _Status] = {}
        #: What could not be listed at the last scan, and so has been reported.
        self._unlisted: set[str] = set()

    def rounds(self) -> Generator[Iterator[Entry], None, None]:
        """Gives the files that have arrived, in rounds. Each is written before the next."""
        events, least = self._events()
        next(events, None)  # Listening starts before the first scan, so nothing falls between.
        next_scan, next_tidy, is_first = 0.0, time.monotonic() + _TIDY_EVERY, True
        while not self._stop.is_set():
            if (start := time.monotonic()) >= next_scan:
                busy = time.process_time()
                yield self._until_stopped(self._scan(is_first))
                spent = 0 if is_first else min(time.monotonic() - start, time.process_time() - busy)
                next_scan, is_first = time.monotonic() + max(least, spent / _RESCAN_SHARE), False
            paths = sorted({*next(events, ()), *self._changing})
            yield self._until_stopped(entry for path in paths for entry in self._look(path))
            if time.monotonic() > next_tidy:
                self._journal.tidy()
                next_tidy = time.monotonic() + _TIDY_EVERY

    def _until_stopped(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            if self._stop.is_set():
                return
            yield entry

    def _events(self) -> tuple[Iterator[Iterable[str]], float]:
        """Gives the paths that changed in each tick, and the least time between two scans."""
        try:
            import watchfiles
        except ImportError:
            return self._ticks(), _RESCAN_WITHOUT

        def changes() -> Iterator[Iterable[str]]:
            roots = {folder.place(): folder.name for folder in self._folders}
            tick = int(_TICK * 1000)
            try:
                for changed in watchfiles.watch(
                    *roots,
                    watch_filter=None,
                    debounce=tick,
                    rust_timeout=tick,
                    yield_on_timeout=True,
                    ignore_permission_denied=True,
                ):
                    yield [name for _, path in changed for name in self._named(path, roots)]
            except (OSError, RuntimeError):  # The system has no more watches, and scans must do.
                yield from self._ticks()

        return changes(), _RESCAN_WITH_EVENTS

    def _ticks(self) -> Iterator[Iterable[str]]:
        while not self._stop.wait(_TICK):
            yield ()

    def _named(self, path: str, roots: dict[str, str]) -> Iterator[str]:
        """Gives the name that a scan would give to a path, unless a scan would not find it."""
        for root, folder in roots.items():
            steps = os.path.relpath(path, root).split(os.sep)
            is_output = self._is_outside(path) and not self._is_outside(root)
            if not (is_output or any(step.startswith(".") for step in steps)):
                yield os.path.join(folder, *steps)
                return

    def _is_outside(self, real_path: str) -> bool:
        """Whether a path is one of the run's own outputs, or lies in one."""
        return os.path.join(real_path, "").startswith(self._outside)

    def _scan(self, is_first: bool) -> Iterator[Entry]:
        reported, self._unlisted = self._unlisted, set()
        self._tried = {
            name: status for name, status in self._tried.items() if os.path.lexists(name)
        }
        for entry in (entry for folder in self._folders for entry in self._lister.entries(folder)):
            if entry.error:
                self._unlisted.add(name := entry.location.name)
                # A file may be fetched or renamed between being listed and being looked at.
                has_gone = not os.path.lexists(name) and entry.location not in self._folders
                if not (has_gone or name in reported):
                    yield entry
            elif entry.passed_over or self._is_done(entry):
                if is_first:  # It is only counted.
                    yield entry
            elif self._has_settled(entry):
                yield entry

    def _look(self, path: str) -> Iterator[Entry]:
        """Gives a file if it has settled. Whatever is no regular file is left to the next scan."""
        patterns = self._patterns.inside(path) if os.path.isfile(path) else None
        entry = None if patterns is None else next(listing.entries([Location(path)]))
        if patterns is None or entry is None or entry.error or self._is_done(entry):
            self._changing.pop(path, None)
        elif self._has_settled(entry):
            yield entry._replace(patterns=patterns)

    def _is_done(self, entry: Entry) -> bool:
        """Whether a file needs no reading: it is done, or this run has failed on it as it is."""
        origin, name = origin_of(entry), entry.location.name
        if self._journal.done(origin) is not None:
            self._tried.pop(name, None)
            return True
        if name not in self._tried:
            return False
        with suppress(OSError):
            is_as_tried = self._tried[name] == (entry.version, os.stat(name).st_ctime_ns)
            return is_as_tried and self._journal.has_failed(origin)
        return False

    def _has_settled(self, entry: Entry) -> bool:
        """Whether a file has stayed unchanged: by its own times, or by ours if those are ahead."""
        version, since = self._changing.pop(name := entry.location.name, (None, 0.0))
        if version != entry.version:
            since = time.monotonic()
        try:
            status = os.stat(name)
        except OSError:
            return False
        age = time.time() - max(status.st_mtime, status.st_ctime)
        is_as_listed = entry.version == f"{status.st_size} {status.st_mtime_ns}"
        if is_as_listed and max(age, time.monotonic() - since) >= self._settle:
            self._tried[name] = (entry.version, status.st_ctime_ns)
            return True
        self._changing[name] = (entry.version or "", since)
        return False
