"""Workers on this machine.

They are processes, since the readers hold the GIL for part of their time, and a crash in one must
cost no more than its input. Each has a pipe of its own. The standard library's pool shares one
pipe, and waits for ever if a worker is killed halfway through sending a result.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue

from rocodec._files.location import Location
from rocodec._files.spool import Spool

from ._chunks import Chunk, Item
from ._pools import Result
from ._stages import Job

_SIGNALS = {signal.SIGINT, signal.SIGTERM}
#: A worker sends its chunks once they have so many bytes, so that its memory stays flat.
_REPLY_BYTES = 8 << 20
#: A task's chunks wait for their turn on disk if they have more bytes than this.
_WAITING_BYTES = 48 << 20
#: The last byte of a reply says whether the task has more.
_MORE, _END = b"+", b"."


def _serve(connection: Connection) -> None:
    """Does tasks until the parent ends. Ctrl-C is the parent's to handle, but a kill kills."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    threading.Thread(target=follow, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            job, task = pickle.loads(connection.recv_bytes())
            for reply in _replies(job, task):
                connection.send_bytes(reply)
    os._exit(1)


def _replies(job: Job, task: list[Item]) -> Iterator[bytes]:
    """Gives the pickles of a task's chunks, some at a time. An exception ends them."""
    pickles: list[bytes] = []
    try:
        for pickled in job.pickles(task):
            if sum(map(len, pickles)) > _REPLY_BYTES:
                yield b"".join([*pickles, _MORE])
                pickles = []
            pickles.append(pickled)
    except Exception as error:
        pickles.append(pickle.dumps(error))
    yield b"".join([*pickles, _END])


def _chunks_in(replies: Spool) -> Iterator[Chunk]:
    with replies:
        for value in replies.values():
            if isinstance(value, Exception):
                raise value
            yield value


@contextmanager
def _signals_held() -> Iterator[None]:
    """Holds signals back, so that a new worker has set its own handlers before one comes."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Worker:
    def __init__(self, output: Location | None) -> None:
        self._output = output
        self.start()

    def start(self) -> None:
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=[theirs], daemon=True)
        with _signals_held():
            self._process.start()
        theirs.close()
        self.is_dead = False

    def run(self, job: Job, task: list[Item]) -> Result:
        """Gives a task's chunks only when all have come, so that a death leaves none half done."""
        request: bytes | None = pickle.dumps((job, task), pickle.HIGHEST_PROTOCOL)
        replies = Spool(self._output, _WAITING_BYTES)
        while reply := self._exchange(request):
            replies.write(memoryview(reply)[:-1])
            if reply.endswith(_END):
                return _chunks_in(replies)
            request = None
        replies.close()
        return None

    def _exchange(self, request: bytes | None) -> bytes | None:
        """Sends a request if there is one, and gives the next reply, or None if the worker died."""
        try:
            if request:
                self._connection.send_bytes(request)
            return self._connection.recv_bytes()
        except (EOFError, OSError):
            self.is_dead = True
            return None

    def kill(self) -> None:
        self._process.kill()
        self._process.join()

    def close(self) -> None:
        self.kill()
        self._connection.close()


class Processes:
    """A thread for each worker moves its tasks and results, while the caller writes."""

    def __init__(self, count: int, output: Location | None) -> None:
        self.width, self._output = count, output
        self._workers = [_Worker(output) for _ in range(count)]
        self._idle = SimpleQueue[_Worker]()
        self._dead = SimpleQueue[_Worker]()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(count)
        self._spare: _Worker | None = None

    def _run(self, job: Job, task: list[Item]) -> Result:
        worker = self._idle.get()
        try:
            return worker.run(job, task)
        finally:
            (self._dead if worker.is_dead else self._idle).put(worker)

    def _revive(self) -> None:
        """Replaces dead workers. Only the caller's thread does, since it then holds no lock."""
        while not self._dead.empty():
            (worker := self._dead.get()).close()
            worker.start()
            self._idle.put(worker)

    def submit(self, job: Job, task: list[Item]) -> Callable[[], Result]:
        future = self._threads.submit(self._run, job, task)

        def result() -> Result:
            while True:
                self._revive()
                with suppress(TimeoutError):
                    future.exception(0.1)
                    break
            return future.result()

        return result

    def retry(self, job: Job, task: list[Item]) -> Result:
        if self._spare and not self._spare._process.is_alive():
            self._spare.is_dead = True
        if self._spare is None:
            self._workers.append(spare := _Worker(self._output))
            self._spare = spare
        elif self._spare.is_dead:
            self._spare.close()
            self._spare.start()
        return self._spare.run(job, task)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.kill()
        for worker in self._workers:  # A thread that waits for a worker finds a dead one, and ends.
            self._idle.put(worker)
        self._threads.shutdown()
        for worker in self._workers:
            worker.close()
