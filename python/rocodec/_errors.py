"""Errors and warnings."""

import os
import re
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
    "place_before",
    "printable",
    "warn",
]

#: Control characters, what breaks or reorders a line, and the bytes of a name that are not text.
_UNPRINTABLE = r"[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


def printable(text: str) -> str:
    """Escapes what could steer a terminal. Doing it twice changes nothing more."""
    if text.isprintable():
        return text
    return re.sub(_UNPRINTABLE, lambda found: ascii(found[0])[1:-1], text)


def _message(self: BaseException) -> str:
    return printable(BaseException.__str__(self))


# Messages quote files and their names. The core raises these classes too, so a subclass won't do.
Error.__str__ = DataWarning.__str__ = _message  # type: ignore[method-assign]


class RangeWarning(DataWarning):
    """Values that are impossible, or that their BUFR fields cannot hold, were made missing."""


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


def place_before(fault: Exception, place: str) -> None:
    """Starts a message with `place`, unless it names that place, or one inside it, already."""
    place = printable(place)
    if not str(fault).startswith((f"{place}: ", f"{place}/", f"{place}#/")):
        fault.args = (f"{place}: {fault}",)
        if isinstance(fault, ImportError):
            fault.msg = fault.args[0]  # It shows this, and not its arguments.


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any `Error` raised inside."""
    try:
        yield
    except Error as error:
        place_before(error, place)
        raise


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return printable(f"{error.filename}: {error.strerror}")
    return printable(str(error))


class OnlyPhases(Error):
    """A file has excess phases, and no profile."""
