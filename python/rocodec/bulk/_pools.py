"""Runs a job here, on processes or on Dask, and yields its outcomes in the order of the inputs."""

import errno
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from rocodec import _extras
from rocodec._errors import printable
from rocodec._files.splitting import Unit

from ._work import Job, Outcome

#: Files that are sent to a worker together, since a round trip costs as much as a small file.
_FILES_IN_A_TASK = 8
#: A Dask worker runs tasks on several threads, and Python records warnings for the whole process.
_ONE_TASK = threading.Lock()

#: What a job gives for a task, or None if its worker died.
_Result: TypeAlias = list[Outcome | None] | None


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
            yield from job.outcomes(unit)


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
    waiting: deque[tuple[list[Unit], Callable[[], _Result]]] = deque()
    for task in _tasks(units):
        waiting.append((task, pool.submit(task)))
        if len(waiting) > 3 * width:
            yield from _collect(pool, *waiting.popleft())
    while waiting:
        yield from _collect(pool, *waiting.popleft())


def _collect(
    pool: "_Processes | _Dask", task: list[Unit], result: Callable[[], _Result]
) -> Iterator[Outcome]:
    """After a worker's death each of its inputs gets one more try, alone, to find the cause."""
    done = result()
    for index, unit in enumerate(task):
        own = pool.alone(unit) if done is None else [done[index]]
        if own is None:
            name = unit.source.name
            yield Outcome(
                name, unit.last, errors=[printable(f"{name}: the worker that read it died")]
            )
        else:
            yield from pool.job.outcomes(unit) if own[0] is None else [own[0]]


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
        self.job, self._count = job, count
        self._pool = self._new(count)

    @staticmethod
    def _new(count: int) -> Any:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
        return ProcessPoolExecutor(count, context, _start_worker)

    def submit(self, task: list[Unit]) -> Callable[[], _Result]:
        from concurrent.futures import BrokenExecutor

        try:
            future = self._pool.submit(self.job, task)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._new(self._count)
            return self.submit(task)
        return lambda: None if isinstance(future.exception(), BrokenExecutor) else future.result()

    def alone(self, unit: Unit) -> _Result:
        own = _Processes(self.job, 1)
        try:
            return own.submit([unit])()
        finally:
            own.close()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _anchored(unit: Unit) -> Unit:
    """A Dask worker has a working folder of its own."""
    if unit.source.path is None or not unit.source.on_disk:
        return unit
    path = os.path.join(os.getcwd(), unit.source.path)
    return unit._replace(source=replace(unit.source, path=path))


def _in_turn(job: Job, task: list[Unit]) -> _Result:
    with _ONE_TASK:
        return job(task)


class _Dask:
    def __init__(self, client: Any, job: Job, distributed: Any) -> None:
        self._client, self.job, self._killed = client, job, distributed.KilledWorker

    def submit(self, task: list[Unit]) -> Callable[[], _Result]:
        from concurrent.futures import CancelledError

        job, units = self.job, list(map(_anchored, task))
        # A closure keeps Dask from looking into the units for keys of its own.
        future = self._client.submit(lambda: _in_turn(job, units), pure=False)

        def result() -> _Result:
            try:
                return list(future.result())
            except self._killed:
                return None
            except CancelledError as cause:  # as when the scheduler has gone
                raise OSError(errno.ECANCELED, f"Dask cancelled the work: {cause}") from None

        return result

    def alone(self, unit: Unit) -> _Result:
        return self.submit([unit])()
