"""Errors and warnings."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ._native import DataWarning, Error

__all__ = [
    "CodeWarning",
    "DataWarning",
    "Error",
    "OnlyPhases",
    "RangeWarning",
    "explain",
    "located",
    "warn",
]


class RangeWarning(DataWarning):
    """Values that their BUFR fields cannot hold were written as missing."""


class CodeWarning(DataWarning):
    """A name in a file has no known WMO code, so `field` is missing."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


def warn(warning: Warning) -> None:
    """Warn on behalf of the first caller outside this package."""
    inside = os.path.dirname(__file__) + os.sep, contextmanager.__code__.co_filename
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `Error` raised inside."""
    try:
        yield
    except Error as error:
        if not str(error).startswith((f"{place}: ", f"{place}/")):
            error.args = (f"{place}: {error}",)
        raise


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


class OnlyPhases(Error):
    """A file has excess phases, and no profile."""
