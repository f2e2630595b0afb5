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

from ._pools import Result
from ._stages import Item, Job

_SIGNALS = {signal.SIGINT, signal.SIGTERM}


def _serve(connection: Connection) -> None:
    """Ctrl-C is the parent's to handle, a plain kill kills, and a worker ends with its parent."""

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
            try:
                result = job(task)
            except Exception as error:
                result = error
            connection.send_bytes(pickle.dumps(result, pickle.HIGHEST_PROTOCOL))
    os._exit(1)


@contextmanager
def _signals_held() -> Iterator[None]:
    """A new worker must not run its parent's handlers before it has set its own."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Worker:
    def __init__(self) -> None:
        self.is_dead = False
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
        request = pickle.dumps((job, task), pickle.HIGHEST_PROTOCOL)
        try:
            self._connection.send_bytes(request)
            reply = self._connection.recv_bytes()
        except (EOFError, OSError):
            self.is_dead = True
            return None
        if isinstance(result := pickle.loads(reply), Exception):
            raise result
        return list(result)

    def kill(self) -> None:
        self._process.kill()
        self._process.join()

    def close(self) -> None:
        self.kill()
        self._connection.close()


class Processes:
    """A thread for each worker moves its tasks and results, while the caller writes."""

    def __init__(self, count: int) -> None:
        self.width = count
        self._workers = [_Worker() for _ in range(count)]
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
        """Only the caller's thread starts processes, since it holds no lock when it does so."""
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
            self._workers.append(spare := _Worker())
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
