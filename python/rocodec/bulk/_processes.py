"""Workers on this machine.

They are processes, since the readers hold the GIL for part of their time, and one that crashes or
is stuck must cost no more than its input. Each has a socket of its own. The standard library's pool
shares one pipe, and waits for ever if a worker is killed halfway through sending a result.
"""

import os
import pickle
import signal
import socket
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import SimpleQueue

from rocodec._files import remote
from rocodec._files.location import Location
from rocodec._files.spool import Spool
from rocodec._profiles.selection import Selection

from . import _nursery
from ._chunks import Chunk, Item
from ._options import Plan
from ._patience import OutOfTime, Patience, WorkerDied, urls_in
from ._pools import Result
from ._serving import END, Line
from ._stages import Job

#: A task's chunks wait for their turn on disk if they have more bytes than this.
_WAITING_BYTES = 48 << 20
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


class _Worker:
    """The run's side of one worker."""

    def __init__(self, starter: _nursery.Starter) -> None:
        self._end, theirs = socket.socketpair()
        with theirs:
            try:
                self._pid = starter.start(theirs)
            except BaseException:
                self.close()
                raise
        self.is_copy = starter.makes_copies

    def is_ready(self) -> bool:
        """Whether it is alive and waits for a task, in which case there is nothing to receive."""
        try:
            self._end.setblocking(False)
            self._end.recv(1, socket.MSG_PEEK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def run(
        self, job: Job, task: list[Item], patience: Patience, replies: Spool
    ) -> Iterator[Chunk]:
        """Gives a task's chunks only when all have come, so that a death leaves none half done."""
        line = Line(self._end, patience.check)
        request = pickle.dumps((job, task), pickle.HIGHEST_PROTOCOL)
        try:
            with _noticing_death():
                line.send(request)
            while True:
                with _noticing_death():
                    reply = line.receive()
                replies.write(memoryview(reply)[:-1])
                if reply.endswith(END):
                    return _chunks_in(replies)
        except BaseException as error:
            if isinstance(error, OutOfTime):
                with suppress(OSError):
                    os.kill(self._pid, _KILL)
            replies.close()
            self.close()
            raise

    def hang_up(self) -> None:
        """Ends a wait for it, even if it is stuck where it cannot be killed."""
        with suppress(OSError):
            self._end.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._end.close()


@contextmanager
def _noticing_death() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise WorkerDied from None


def _chunks_in(replies: Spool) -> Iterator[Chunk]:
    with replies:
        for value in replies.values():
            if isinstance(value, Exception):
                raise value
            yield value


class Processes:
    """A thread for each worker moves its tasks and results, while the caller writes."""

    def __init__(self, plan: Plan, output: Location | None) -> None:
        """Starts the workers, or raises OSError if this process can have none."""
        self.width, self._running, self._output = plan.running.jobs, plan.running, output
        self._has_users_code = any(type(given) is not Selection for given in plan.choice.selections)
        self._starter, self._starting = _nursery.starter(), threading.Lock()
        self._threads, self._is_closed = ThreadPoolExecutor(self.width), False
        self._workers, self._idle = set[_Worker](), SimpleQueue[_Worker]()
        try:
            for _ in range(self.width):
                self._idle.put(self._start())
        except BaseException:
            self.close()
            raise

    def _start(self, in_place_of: _Worker | None = None) -> _Worker:
        with self._starting:
            if self._is_closed:
                raise WorkerDied
            if in_place_of:
                in_place_of.close()
                self._workers.discard(in_place_of)
            self._workers.add(worker := _Worker(self._starter))
        return worker

    def submit(self, job: Job, task: list[Item]) -> Result:
        future = self._threads.submit(self._run, job, task)

        def result() -> Iterable[Chunk]:
            while True:  # Python handles a signal only between these waits.
                with suppress(TimeoutError):
                    future.exception(0.1)
                    break
            return future.result()

        return result

    def _run(self, job: Job, task: list[Item]) -> Iterable[Chunk]:
        worker = self._idle.get()
        try:
            if not worker.is_ready():
                worker = self._start(in_place_of=worker)
            return self._share(worker, job, task)
        finally:
            self._idle.put(worker)

    def _share(self, worker: _Worker, job: Job, task: list[Item]) -> Iterable[Chunk]:
        """Lets a worker do what it can. What needs the program itself is left to the caller."""
        if not worker.is_copy and remote.need_this_process(urls_in(task)):
            return job.chunks(task)
        patience = Patience.with_task(self._running, task)
        replies = Spool(self._output, _WAITING_BYTES)
        if self._has_users_code and not (worker.is_copy and self.width > 1):
            return job.chunks(worker.run(Job(job.reader, []), task, patience, replies))
        return worker.run(job, task, patience, replies)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._is_closed = True
        for worker in self._workers:
            worker.hang_up()
        self._starter.close()
        self._threads.shutdown()
        for worker in self._workers:
            worker.close()
