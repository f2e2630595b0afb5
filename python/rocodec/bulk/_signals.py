"""Puts off signals while something must not be left half done."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

#: The signals that end a run.
ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
#: Signals within so many seconds are one request. `timeout`, for one, sends each twice.
_ECHO = 2.0


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Puts off a signal that Python handles until the block ends. A later one acts at once."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {n: handler for n in ENDING if is_main and callable(handler := signal.getsignal(n))}
    waiting: list[tuple[int, float]] = []

    def put_off(number: int, frame: FrameType | None) -> None:
        if not waiting:
            waiting.append((number, time.monotonic()))
        elif time.monotonic() > waiting[0][1] + _ECHO:
            handlers[number](number, frame)

    try:
        for number in handlers:
            signal.signal(number, put_off)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for number, _ in waiting:
        handlers[number](number, None)
