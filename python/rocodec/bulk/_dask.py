"""Workers on a Dask cluster."""

import errno
import hashlib
import os
import pathlib
import pickle
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import replace
from functools import cache
from itertools import count
from threading import Thread
from typing import Any, cast

from rocodec import _extras
from rocodec._errors import Error
from rocodec._files.location import Location
from rocodec._native import __version__

from ._chunks import Chunk, Item, Work
from ._options import Running
from ._patience import USUAL_LIMIT, Patience, WorkerDied
from ._pools import Result, Warn
from ._stages import Job

#: A cluster may take so many seconds to start a worker, when it has none.
_WITHOUT_WORKERS = 30.0
#: A task's result travels whole. One of more bytes is given up, and the caller does that task.
_RESULT_BYTES = 64 << 20


@cache
def fingerprint() -> str:
    """Names this build. Builds of one version can differ, so the Python sources count too."""
    digest, package = hashlib.sha256(), pathlib.Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py"), key=lambda source: source.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"rocodec {__version__} ({digest.hexdigest()[:8]})"


def _asking() -> Callable[[], str]:
    """Gives a function that is sent as its code, and so runs where rocodec is not installed."""

    def installed() -> str:
        from importlib.util import find_spec

        try:
            from rocodec.bulk._dask import fingerprint
        except ImportError:
            return "an older or a broken rocodec" if find_spec("rocodec") else "no rocodec"
        return fingerprint()

    return installed


def _require(found: str, ours: str, who: str) -> None:
    if found != ours:
        raise Error(f"{who} has {found}, but this run has {ours}; install the same on both")


def _anchored(item: Item) -> Item:
    """Makes a unit's path absolute, since a Dask worker has a working folder of its own."""
    if not isinstance(item, Work) or item.unit is None:
        return item
    source = item.unit.source
    if source.path is None:
        return item
    source = replace(source, location=Location(os.getcwd()).child(source.path))
    return item._replace(unit=item.unit._replace(source=source))


def _on_a_worker(job: Job, task: list[Item], expected: str) -> list[bytes] | None:
    """Gives the pickles of a task's chunks, or None if they are too large to send."""
    _require(fingerprint(), expected, "a Dask worker that joined during the run")
    pickles, size = [], 0
    for pickled in job.pickles(task):
        pickles.append(pickled)
        if (size := size + len(pickled)) > _RESULT_BYTES:
            return None
    return pickles


def _in_the_background(fetch: Callable[[], Any]) -> Future[Any]:
    """Fetches a result on a thread. Dask's own time limit would start the transfer again."""
    fetched = Future[Any]()

    def run() -> None:
        try:
            fetched.set_result(fetch())
        except BaseException as error:
            fetched.set_exception(error)

    Thread(target=run, daemon=True).start()
    return fetched


class Dask:
    def __init__(self, running: Running, warn: Warn) -> None:
        distributed, client = _extras.require("distributed", "dask"), running.client
        # There is no time limit, since a task may be waiting behind the work of others.
        self._patience, self._warn = Patience(running, limit=0), warn
        self._killed, self._made_client = distributed.KilledWorker, isinstance(client, str)
        self._client = cast(Any, client)
        if self._made_client:
            self._client = distributed.Client(client, set_as_default=False, timeout=20)
        try:
            ask, ours = _asking(), fingerprint()
            _require(self._client.run_on_scheduler(ask), ours, "the Dask scheduler")
            for address, found in self._client.run(ask, on_error="ignore").items():
                _require(found, ours, f"the Dask worker at {address}")
            self.width = max(sum(self._client.nthreads().values()), 1)
        except BaseException:
            self.close()
            raise

    def submit(self, job: Job, task: list[Item]) -> Result:
        items, ours = list(map(_anchored, task)), fingerprint()
        # A closure keeps Dask from looking into the units for keys of its own.
        future = self._client.submit(lambda: _on_a_worker(job, items, ours), pure=False)

        def result() -> Iterable[Chunk]:
            try:
                pickles = self._wait(_in_the_background(future.result), task[0])
            except self._killed:
                raise WorkerDied from None
            except CancelledError as cause:  # This also happens when the scheduler has gone.
                raise OSError(errno.ECANCELED, f"Dask cancelled the work: {cause}") from None
            return job.chunks(task) if pickles is None else map(pickle.loads, pickles)

        return result

    def _wait(self, fetched: Future[Any], first: Item) -> Any:
        """Gives a result when it has come. A long wait has a warning."""
        last_seen = time.monotonic()
        for seconds in count(1):
            if wait([fetched], timeout=1).done:
                break
            self._patience.check(seconds)
            if seconds == USUAL_LIMIT:
                name = (first.account if isinstance(first, Work) else first.accounts[0]).name
                self._warn(f"still waiting for Dask to finish the task that starts at {name}")
            if self._client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _WITHOUT_WORKERS:
                raise Error(f"the Dask cluster has had no worker for {_WITHOUT_WORKERS:g} s")
        return fetched.result()

    def close(self) -> None:
        if self._made_client:
            self._client.close()
