"""Finds the files that releases wrote, which tests/released keeps."""

from pathlib import Path

import pytest

RELEASED = Path(__file__).with_name("released")


def for_each(*patterns):
    """Runs a test with each file or folder that the patterns match as its `path`."""
    paths = []
    for pattern in patterns:
        found = sorted(RELEASED.glob(pattern))
        assert found, f"nothing in {RELEASED} matches {pattern}"
        paths += found
    names = [path.relative_to(RELEASED).as_posix() for path in paths]
    return pytest.mark.parametrize("path", paths, ids=names)
