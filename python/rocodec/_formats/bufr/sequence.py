"""The sequence numbers of bulletins."""

import os
import re

from rocodec._errors import Error
from rocodec._files.sources import Path


class Sequence:
    """Sequence numbers, which run from 1 to 999 and wrap: `next(sequence)`.

    With a `path`, that file holds the last one used, as three digits. Each number is taken under a
    lock and stored with one write, so a kill loses nothing and two runs never share a number.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._path, self._last = path, 0

    def __iter__(self) -> "Sequence":
        return self

    def __next__(self) -> int:
        if self._path is None:
            self._last = self._last % 999 + 1
            return self._last
        import fcntl

        with open(os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            stored = file.read(64)
            found = re.fullmatch(rb"(?:\xef\xbb\xbf)?\s*(\d{0,3})\s*", stored)
            if found is None:
                raise Error(f"{self._path}: found {stored!r}, expected the last sequence number")
            number = int(found[1] or 0) % 999 + 1
            file.seek(0)
            file.write((b"%03d\n" % number).ljust(len(stored)))
            return number
