"""Starts workers, without ever forking them from a process that has threads.

Such a fork may inherit a lock that nobody will release. A run has threads of its own by the time
that it must replace a worker, so on Linux all workers are forked from a nursery: a process that
does nothing else. The nursery is a copy of the program if that has no threads yet, and otherwise a
new interpreter. The standard library's ways to do this run the program's main module again, which
would repeat a script that does not guard against it.
"""

import os
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, Protocol

from ._serving import serve
from ._signals import ENDING

#: The seconds that a new interpreter may take to start, and that killed workers may take to end.
_START_SECONDS, _END_SECONDS = 60, 5
_IN_A_NEW_INTERPRETER = f"""\
import socket, sys
sys.path[:] = sys.argv[2:]
from {__name__} import _nurse
_nurse(socket.socket(fileno=int(sys.argv[1])))
"""


class Starter(Protocol):
    #: Whether the workers have all that the program had defined and set when the run began.
    makes_copies: bool

    def start(self, end: socket.socket) -> int:
        """Starts a worker that serves this socket, and gives its process's number."""

    def close(self) -> None:
        """Kills all the workers."""


def starter() -> Starter:
    """Gives what starts workers on this system, or raises OSError if nothing can."""
    return _Nursery() if sys.platform == "linux" else _Spawner()


class _Nursery:
    def __init__(self) -> None:
        self.makes_copies = threading.active_count() == 1 and self._start_copy()
        if not self.makes_copies:
            self._start_new()

    def _start_copy(self) -> bool:
        """Forks the nursery, and tells whether it may serve."""
        for stream in (sys.stdout, sys.stderr):  # Otherwise a copy could print it again.
            with suppress(AttributeError, ValueError, OSError):
                stream.flush()
        self._control, theirs = socket.socketpair()
        with theirs, _signals_held(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            if not (pid := os.fork()):
                self._control.close()
                _nurse(theirs)
        self._pid = pid
        self._wait: Callable[[], object] = lambda: os.waitpid(pid, 0)
        # A library's threads can be counted only now, since OpenBLAS ends its own for a fork.
        with suppress(OSError):
            if len(os.listdir("/proc/self/task")) > 1:
                os.kill(pid, signal.SIGKILL)
                self.close()
                return False
        self._answer()
        return True

    def _start_new(self) -> None:
        import subprocess

        if getattr(sys, "frozen", False) or not sys.executable:
            raise OSError("this program has no Python that can be started")
        self._control, theirs = socket.socketpair()
        with theirs, _signals_held():
            paths = (path for path in sys.path if isinstance(path, str))
            command = [sys.executable, "-c", _IN_A_NEW_INTERPRETER, str(theirs.fileno()), *paths]
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()]
            )
        self._pid, self._wait = process.pid, process.wait
        try:
            self._answer()
        except BaseException:
            process.kill()
            self.close()
            raise

    def _answer(self) -> int:
        """Waits for the number of a process that is ready."""
        self._control.settimeout(_START_SECONDS)
        if not (answer := self._control.recv(8)):
            raise OSError("the process that starts workers has ended")
        return int.from_bytes(answer)

    def start(self, end: socket.socket) -> int:
        with suppress(OSError):
            return self._ask(end)
        self.close()  # It has been killed.
        self.makes_copies = False
        self._start_new()
        return self._ask(end)

    def _ask(self, end: socket.socket) -> int:
        socket.send_fds(self._control, [b"+"], [end.fileno()])
        return self._answer()

    def close(self) -> None:
        with suppress(OSError):  # Closing alone would not be heard if the program has forked since.
            self._control.shutdown(socket.SHUT_RDWR)
        self._control.close()
        with suppress(ChildProcessError, ProcessLookupError):
            os.kill(self._pid, signal.SIGCONT)  # It would not end if somebody had stopped it.
            self._wait()


@contextmanager
def _signals_held() -> Iterator[None]:
    """Holds signals back, so that a new process has set its own handlers before one comes."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _nurse(control: socket.socket) -> NoReturn:
    """Forks a worker for each socket that comes. When the run has gone, it kills them all."""
    workers: set[int] = set()
    try:
        for number in ENDING:  # They are the run's.
            signal.signal(number, signal.SIG_IGN)
        for number in (signal.SIGALRM, signal.SIGCHLD):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        control.settimeout(None)
        control.send(os.getpid().to_bytes(8))
        while descriptors := socket.recv_fds(control, 1, 1)[1]:
            workers = {pid for pid in workers if not os.waitpid(pid, os.WNOHANG)[0]}
            with socket.socket(fileno=descriptors[0]) as end:
                if not (pid := os.fork()):
                    workers.clear()
                    control.close()
                    _work(end)
            workers.add(pid)
            control.send(pid.to_bytes(8))
    finally:
        try:
            signal.alarm(_END_SECONDS)  # A worker that waits for a lost disk cannot even be killed.
            for pid in workers:
                os.kill(pid, signal.SIGKILL)
            for pid in workers:
                os.waitpid(pid, 0)
        finally:
            os._exit(0)


def _work(end: socket.socket) -> NoReturn:
    """Serves a socket. Ctrl-C is the run's to handle, but a kill kills."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        serve(end)
    finally:
        os._exit(1)


class _Spawner:
    """Starts each worker as a new interpreter, on the systems where that is Python's own way."""

    makes_copies = False

    def __init__(self) -> None:
        import multiprocessing

        if multiprocessing.current_process().daemon:
            raise OSError("a worker of a pool may have none of its own")
        self._context = multiprocessing.get_context("spawn")
        self._workers: list[multiprocessing.process.BaseProcess] = []

    def start(self, end: socket.socket) -> int:
        (worker := self._context.Process(target=_work, args=[end], daemon=True)).start()
        self._workers = [*(other for other in self._workers if other.is_alive()), worker]
        assert worker.pid
        return worker.pid

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()
            worker.join(_END_SECONDS)
