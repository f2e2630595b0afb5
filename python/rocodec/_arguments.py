"""Checks the options that several calls share."""

import operator
import os
from typing import Literal, TypeAlias

from ._errors import Error

OnError: TypeAlias = Literal["raise", "skip"]


def thread_count(threads: int | None) -> int:
    if threads is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if operator.index(threads) < 1:
        raise Error(f"threads must be at least 1, or None for every core, but is {threads}")
    return min(threads, 256)


def skips(errors: str) -> bool:
    if errors not in ("raise", "skip"):
        raise Error(f"errors must be 'raise' or 'skip', but is {errors!r}")
    return errors == "skip"
