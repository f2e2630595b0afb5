"""What a worker on this machine does, and the messages that pass between it and the run."""

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from socket import socket

#: A worker sends its chunks once they have so many bytes, so that its memory stays flat, or after
#: so many seconds, so that the run sees it is not stuck.
_REPLY_BYTES, _REPLY_SECONDS = 8 << 20, 0.2
#: The last byte of a reply says whether the task has more.
_MORE, END = b"+", b"."
#: A wait is counted in steps of so many seconds. So the time in which a whole run is suspended,
#: as by Ctrl-Z, counts as one step.
_STEP = 0.1


class Line:
    """One end of a connection. It raises EOFError or OSError if the other end has gone."""

    def __init__(self, end: socket, waiting: Callable[[float], None] | None = None) -> None:
        """Takes a socket. `waiting` hears how many seconds a wait has lasted, and may raise."""
        self._end, self._waiting = end, waiting
        end.settimeout(_STEP if waiting else None)

    def send(self, message: bytes) -> None:
        self._move(self._end.send, len(message).to_bytes(8))
        self._move(self._end.send, message)

    def receive(self) -> bytearray:
        self._move(self._end.recv_into, size := bytearray(8))
        self._move(self._end.recv_into, message := bytearray(int.from_bytes(size)))
        return message

    def _move(self, move_some: Callable[[memoryview], int], data: bytes | bytearray) -> None:
        rest, steps = memoryview(data), count(1)
        while rest:
            try:
                moved = move_some(rest)
            except TimeoutError:
                assert self._waiting
                self._waiting(next(steps) * _STEP)
                continue
            if not moved:
                raise EOFError
            rest = rest[moved:]


def serve(end: socket) -> None:
    """Does tasks until the run ends."""
    line = Line(end)
    with suppress(EOFError, OSError):
        while True:
            for reply in _replies(line.receive()):
                line.send(reply)


def _replies(request: bytearray) -> Iterator[bytes]:
    """Gives the pickles of a task's chunks, some at a time. An exception ends them."""
    pickles: list[bytes] = []
    due = time.monotonic() + _REPLY_SECONDS
    try:
        job, task = pickle.loads(request)
        for pickled in job.pickles(task):
            pickles.append(pickled)
            if sum(map(len, pickles)) > _REPLY_BYTES or time.monotonic() > due:
                yield b"".join([*pickles, _MORE])
                pickles, due = [], time.monotonic() + _REPLY_SECONDS
    except Exception as error:
        pickles.append(pickle.dumps(error))
    yield b"".join([*pickles, END])
