"""Lets the modes of files count, even if the tests run as the superuser."""

import ctypes
import os
import sys
from contextlib import contextmanager

import pytest

#: Linux's CAP_DAC_OVERRIDE and CAP_DAC_READ_SEARCH, and the version of its calls.
_PAST_MODES, _VERSION = 0b110, 0x20080522


@contextmanager
def as_an_ordinary_user():
    """Does so for this thread, and for the threads that it starts meanwhile."""
    if os.geteuid():
        yield
        return
    if sys.platform != "linux":
        pytest.skip("the superuser can read every file")
    system, header, rights = (
        ctypes.CDLL(None),
        (ctypes.c_uint32 * 2)(_VERSION, 0),
        (ctypes.c_uint32 * 6)(),
    )
    assert system.capget(header, rights) == 0
    effective = rights[0]
    rights[0] &= ~_PAST_MODES
    assert system.capset(header, rights) == 0
    try:
        yield
    finally:
        rights[0] = effective
        system.capset(header, rights)
