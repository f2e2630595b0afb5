"""Lists the files that arrive in folders, each once it has stopped changing."""

import os
import time
from collections.abc import Generator, Iterable, Iterator
from threading import Event

from rocodec._files import listing
from rocodec._files.listing import Entry
from rocodec._files.patterns import Patterns

from ._journal import Journal
from ._listing import Lister, origin_of
from ._options import Plan

#: The seconds between two looks at the files that are known to be changing.
_TICK = 0.2
#: Nothing announces a change that another machine makes in a network folder, so the folders are
#: also listed again: after this many seconds at the least, and for a tenth of the time at most.
_RESCAN_WITH_EVENTS, _RESCAN_WITHOUT, _RESCAN_SHARE = 5.0, 1.0, 0.1
_TIDY_EVERY = 3600.0


class Watch:
    """The journal knows what is done, so only files that are still changing stay in memory."""

    def __init__(self, folders: list[str], plan: Plan, lister: Lister, journal: Journal) -> None:
        assert plan.running.settle is not None
        self._folders, self._lister, self._journal = folders, lister, journal
        self._settle, self._stop = plan.running.settle.total_seconds(), plan.running.stop or Event()
        self._patterns = Patterns.of(plan.reading.include, plan.reading.exclude)
        #: The version of each file that is changing, and when that was first seen.
        self._changing: dict[str, tuple[str, float]] = {}
        #: What could not be listed at the last scan, and so has been reported.
        self._unlisted: set[str] = set()

    def rounds(self) -> Generator[Iterator[Entry], None, None]:
        """Each round is written before the next is asked for."""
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
        """The paths that changed in each tick, and the least time between two scans."""
        try:
            import watchfiles
        except ImportError:
            return self._ticks(), _RESCAN_WITHOUT

        def changes() -> Iterator[Iterable[str]]:
            roots = {os.path.realpath(folder): folder for folder in self._folders}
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
                    yield [own for _, path in changed for own in self._named(path, roots)]
            except (OSError, RuntimeError):  # The system has no more watches, and scans must do.
                yield from self._ticks()

        return changes(), _RESCAN_WITH_EVENTS

    def _ticks(self) -> Iterator[Iterable[str]]:
        while not self._stop.wait(_TICK):
            yield ()

    def _named(self, path: str, roots: dict[str, str]) -> Iterator[str]:
        """The name that a scan would give to a path, unless a scan would not find it."""
        for root, folder in roots.items():
            steps = os.path.relpath(path, root).split(os.sep)
            is_own = self._lister.is_outside(path) and not self._lister.is_outside(root)
            if not (is_own or any(step.startswith(".") for step in steps)):
                yield os.path.join(folder, *steps)
                return

    def _scan(self, is_first: bool) -> Iterator[Entry]:
        reported, self._unlisted = self._unlisted, set()
        for entry in (entry for folder in self._folders for entry in self._lister.entries(folder)):
            if entry.error:
                self._unlisted.add(entry.name)
                # A file may be fetched or renamed between being listed and being looked at.
                has_gone = not os.path.lexists(entry.name) and entry.name not in self._folders
                yield from [] if has_gone or entry.name in reported else [entry]
            elif entry.passed_over or self._is_done(entry):
                yield from [entry] if is_first else []  # It is only counted.
            elif self._has_settled(entry):
                yield entry

    def _look(self, path: str) -> Iterator[Entry]:
        """Whatever is no regular file is left to the next scan."""
        patterns = self._patterns.inside(path) if os.path.isfile(path) else None
        entry = None if patterns is None else next(listing.entries(path))
        if patterns is None or entry is None or entry.error or self._is_done(entry):
            self._changing.pop(path, None)
        elif self._has_settled(entry):
            yield entry._replace(patterns=patterns)

    def _is_done(self, entry: Entry) -> bool:
        return self._journal.done(origin_of(entry)) is not None

    def _has_settled(self, entry: Entry) -> bool:
        """The file's own times spare a wait. Ours serve where its server's clock is ahead."""
        version, since = self._changing.pop(entry.name, (None, 0.0))
        if version != entry.version:
            since = time.monotonic()
        try:
            status = os.stat(entry.name)
        except OSError:
            return False
        age = time.time() - max(status.st_mtime, status.st_ctime)
        is_as_listed = entry.version == f"{status.st_size} {status.st_mtime_ns}"
        if is_as_listed and max(age, time.monotonic() - since) >= self._settle:
            return True
        self._changing[entry.name] = (entry.version or "", since)
        return False
