"""The sequence numbers of bulletins."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from rocodec._errors import Error
from rocodec._files.location import Location, Path
from rocodec._files.locks import locked


class Sequence:
    """Sequence numbers, which run from 1 to 999 and wrap: `next(sequence)`.

    With a `path`, that file holds the last one used, as three digits. Each number is taken under a
    lock and stored with one write, so a kill loses nothing and two runs never share a number.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._path = None if path is None else Location.of(path)
        self._last = 0

    def __iter__(self) -> "Sequence":
        return self

    def __next__(self) -> int:
        with self._held():
            number = self._draw()
            self._store()
        return number

    @contextmanager
    def _held(self) -> Iterator[None]:
        """Locks the file, so that numbers can be drawn. A failure gives them all back."""
        with nullcontext() if self._path is None else locked(self._path):
            before = self._last = self._stored()
            try:
                yield
            except Exception:
                self._last = before
                with suppress(OSError):
                    if self._stored() != before:
                        self._store()
                raise

    def _draw(self) -> int:
        self._last = self._last % 999 + 1
        return self._last

    def _stored(self) -> int:
        if self._path is None:
            return self._last
        try:
            with open(self._path, "rb") as file:
                stored = file.read(64)
        except FileNotFoundError:
            return 0
        found = re.fullmatch(rb"(?:\xef\xbb\xbf)?\s*(\d{0,3})\s*", stored)
        if found is None:
            raise Error(f"{self._path}: found {stored!r}, expected the last sequence number")
        return int(found[1] or 0)

    def _store(self) -> None:
        if self._path is not None:
            flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
            with open(os.open(self._path, flags, 0o666), "r+b", buffering=0) as file:
                file.write((b"%03d\n" % self._last).ljust(min(os.fstat(file.fileno()).st_size, 64)))
