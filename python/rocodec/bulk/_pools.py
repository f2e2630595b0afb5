"""Runs a job here, on processes or on Dask, and yields its chunks in the order of the inputs."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import Protocol, TypeAlias

from rocodec._errors import explain
from rocodec._files.location import Location

from ._chunks import OWNER, Chunk, Item, Work
from ._options import Plan, Running
from ._patience import OutOfTime, Unfinished, WorkerDied
from ._stages import Job

#: Small files go to a worker together, since a round trip costs as much as reading one.
_MOST_UNITS, _MOST_BYTES = 48, 1 << 19

#: Waits for the chunks of a task, or raises `Unfinished`.
Result: TypeAlias = Callable[[], Iterable[Chunk]]
Warn: TypeAlias = Callable[[str], None]


class Pool(Protocol):
    #: How many tasks can run at once.
    width: int

    def submit(self, job: Job, task: list[Item]) -> Result:
        """Starts a task."""

    def close(self) -> None: ...


@contextmanager
def pool_for(plan: Plan, output: Location | None, warn: Warn) -> Iterator[Pool | None]:
    """Starts the workers, or gives None if this process does the work."""
    pool: Pool | None = None
    if plan.running.client is not None:
        from ._dask import Dask

        pool = Dask(plan.running, warn)
    elif _needs_processes(plan.running):
        from ._processes import Processes

        try:
            pool = Processes(plan, output)
        except OSError as error:
            warn(f"no worker can start, so one process works with no time limit: {explain(error)}")
    with closing(pool) if pool else nullcontext():
        yield pool


def _needs_processes(running: Running) -> bool:
    """Whether there are several jobs, or a time limit, which only a kill can enforce."""
    if running.jobs > 1:
        return True
    if running.time_limit is not None:
        return bool(running.time_limit)
    # Elsewhere a worker runs the program's main module again, which a plain watch may not expect.
    return running.is_watch and sys.platform == "linux"


def chunks(pool: Pool | None, job: Job, items: Iterable[Item], warn: Warn) -> Iterator[Chunk]:
    if pool is None:
        yield from job.chunks(items)
        return
    waiting: deque[tuple[list[Item], Result]] = deque()
    for task in _tasks(items):
        waiting.append((task, pool.submit(job, task)))
        most = 0 if isinstance(task[-1], Work) and task[-1].is_live else 2 * pool.width
        while len(waiting) > most:
            yield from _collect(pool, job, *waiting.popleft(), warn)
    while waiting:
        yield from _collect(pool, job, *waiting.popleft(), warn)


def _tasks(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Groups the items. The first tasks are small, so that a few large files are shared out too."""
    task: list[Item] = []
    sent = units = size = 0
    for item in items:
        task.append(item)
        if isinstance(item, Work) and item.unit:
            units, size = units + 1, size + len(item.unit.source.data)
        is_full = units > min(sent // 4, _MOST_UNITS) or size > _MOST_BYTES or len(task) > 1000
        if isinstance(item, Chunk) or item.is_live or is_full:
            yield task
            task, sent, units, size = [], sent + units, 0, 0
    if task:
        yield task


def _collect(pool: Pool, job: Job, task: list[Item], result: Result, warn: Warn) -> Iterator[Chunk]:
    """Gives a task's chunks. If it is not finished, each input gets one more try, alone."""
    try:
        done = result()
    except Unfinished as cause:
        done = _one_by_one(pool, job, task, cause, warn)
    yield from done


def _one_by_one(
    pool: Pool, job: Job, task: list[Item], cause: Unfinished, warn: Warn
) -> Iterator[Chunk]:
    suspects = [item for item in task if isinstance(item, Chunk) or item.unit]
    is_explained = False
    for item in task:
        try:
            if isinstance(item, Work) and item.unit is None:
                done: Iterable[Chunk] = job.chunks([item])
            elif isinstance(cause, OutOfTime) and len(suspects) == 1:  # It has had its time.
                raise cause
            else:
                done = pool.submit(job, [item])()
        except Unfinished as again:
            done, is_explained = [_lost(item, again)], True
        yield from done
    if isinstance(cause, WorkerDied) and not is_explained:
        warn("a worker died, and another did its work again")


def _lost(item: Item, cause: Unfinished) -> Chunk:
    """Fails the inputs of an item that no worker finishes."""
    if isinstance(item, Work):
        item.account.add(cause)
        return Chunk([item.account])
    for index in set(OWNER.of(item.batch)):
        item.accounts[index].add(cause)
    item.keep([False] * len(item), "refused")
    return item
