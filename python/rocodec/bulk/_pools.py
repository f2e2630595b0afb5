"""Runs a job here, on processes or on Dask, and yields its outcomes in the order of the inputs."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .. import _extras
from .._inputs import Unit
from ._work import Job, Outcome

#: Files that are sent to a worker together, since a round trip costs as much as a small file.
_FILES_IN_A_TASK = 8


def outcomes(job: Job, units: Iterable[Unit], jobs: int, client: Any) -> Iterator[Outcome]:
    if client is not None:
        distributed = _extras.require("distributed", "dask")
        own = isinstance(client, str)
        connected = distributed.Client(client, set_as_default=False, timeout=20) if own else client
        try:
            width = max(sum(connected.nthreads().values()), 1)
            yield from _in_order(_Dask(connected, job, distributed), units, width)
        finally:
            if own:
                connected.close()
    elif jobs > 1:
        pool = _Processes(job, jobs)
        try:
            yield from _in_order(pool, units, jobs)
        finally:
            pool.close()
    else:
        for unit in units:
            yield from job([unit])


def _tasks(units: Iterable[Unit]) -> Iterator[list[Unit]]:
    task: list[Unit] = []
    for unit in units:
        task.append(unit)
        if len(task) == _FILES_IN_A_TASK or sum(len(own.source.data) for own in task) > 1 << 19:
            yield task
            task = []
    if task:
        yield task


def _in_order(pool: "_Processes | _Dask", units: Iterable[Unit], width: int) -> Iterator[Outcome]:
    waiting: deque[tuple[list[Unit], Callable[[], list[Outcome] | None]]] = deque()
    for task in _tasks(units):
        waiting.append((task, pool.submit(task)))
        if len(waiting) > 3 * width:
            yield from _collect(pool, *waiting.popleft())
    while waiting:
        yield from _collect(pool, *waiting.popleft())


def _collect(
    pool: "_Processes | _Dask", task: list[Unit], result: Callable[[], list[Outcome] | None]
) -> Iterator[Outcome]:
    """After a worker's death each of its inputs gets one more try, alone, to find the cause."""
    if (done := result()) is not None:
        yield from done
        return
    for unit in task:
        name = unit.source.name
        yield from pool.alone(unit) or [
            Outcome(name, unit.last, errors=[f"{name}: the worker that read it died"])
        ]


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a worker does not outlive it."""
    import multiprocessing

    def follow(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, args=[multiprocessing.parent_process()], daemon=True).start()


class _Processes:
    """Processes and not threads, since h5py holds one lock for all of them."""

    def __init__(self, job: Job, count: int) -> None:
        self._job, self._count = job, count
        self._pool = self._new(count)

    @staticmethod
    def _new(count: int) -> Any:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
        return ProcessPoolExecutor(count, context, _start_worker)

    def submit(self, task: list[Unit]) -> Callable[[], list[Outcome] | None]:
        from concurrent.futures import BrokenExecutor

        try:
            future = self._pool.submit(self._job, task)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._new(self._count)
            return self.submit(task)
        return lambda: None if isinstance(future.exception(), BrokenExecutor) else future.result()

    def alone(self, unit: Unit) -> list[Outcome] | None:
        own = _Processes(self._job, 1)
        try:
            return own.submit([unit])()
        finally:
            own.close()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class _Dask:
    def __init__(self, client: Any, job: Job, distributed: Any) -> None:
        self._client, self._job, self._killed = client, job, distributed.KilledWorker

    def submit(self, task: list[Unit]) -> Callable[[], list[Outcome] | None]:
        job = self._job
        # A closure keeps Dask from looking into the units for keys of its own.
        future = self._client.submit(lambda: job(task), pure=False)

        def result() -> list[Outcome] | None:
            try:
                return list(future.result())
            except self._killed:
                return None

        return result

    def alone(self, unit: Unit) -> list[Outcome] | None:
        return self.submit([unit])()
