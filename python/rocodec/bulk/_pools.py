"""Runs a job here, on processes or on Dask, and yields its chunks in the order of the inputs."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Protocol, TypeAlias

from rocodec._errors import Error
from rocodec._files.location import Location

from ._chunks import OWNER, Chunk, Item, Work
from ._options import Running
from ._stages import Job

#: Small files go to a worker together, since a round trip costs as much as reading one.
_MOST_UNITS, _MOST_BYTES = 48, 1 << 19

#: What a job gives for a task, or None if its worker died.
Result: TypeAlias = Iterable[Chunk] | None


class Pool(Protocol):
    #: How many tasks can run at once.
    width: int

    def submit(self, job: Job, task: list[Item]) -> Callable[[], Result]:
        """Starts a task, and gives a function that waits for its result."""

    def retry(self, job: Job, task: list[Item]) -> Result:
        """Runs a task where no other task can be the cause of its death."""

    def close(self) -> None: ...


@contextmanager
def pool_for(running: Running, output: Location | None) -> Iterator[Pool | None]:
    """Starts the workers, or gives None if this process does the work."""
    pool: Pool
    if running.client is not None:
        from ._dask import Dask

        pool = Dask(running.client)
    elif running.jobs > 1 and _may_start_processes():
        from ._processes import Processes

        pool = Processes(running.jobs, output)
    else:
        yield None
        return
    with closing(pool):
        yield pool


def _may_start_processes() -> bool:
    """Whether this process may have children, as a worker of a `multiprocessing.Pool` may not."""
    import multiprocessing

    return not multiprocessing.current_process().daemon


def chunks(
    pool: Pool | None, job: Job, items: Iterable[Item], warn: Callable[[str], None]
) -> Iterator[Chunk]:
    if pool is None:
        yield from job.chunks(items)
        return
    waiting: deque[tuple[list[Item], Callable[[], Result]]] = deque()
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


def _collect(
    pool: Pool,
    job: Job,
    task: list[Item],
    result: Callable[[], Result],
    warn: Callable[[str], None],
) -> Iterator[Chunk]:
    """Gives a task's chunks. If its worker died, each input gets one more try, alone."""
    if (done := result()) is not None:
        yield from done
        return
    is_explained = False
    for item in task:
        if isinstance(item, Work) and item.unit is None:
            yield from job.chunks([item])
        elif (done := pool.retry(job, [item])) is not None:
            yield from done
        else:
            is_explained = True
            yield _lost(item)
    if not is_explained:
        warn("a worker died, and another did its work again")


def _lost(item: Item) -> Chunk:
    """Fails the inputs of an item that kills its worker."""
    text = "the worker that read it died"
    if isinstance(item, Work):
        item.account.add(Error(text))
        return Chunk([item.account])
    for index in set(OWNER.of(item.batch)):
        item.accounts[index].add(Error(text))
    item.keep([False] * len(item), "refused")
    return item
