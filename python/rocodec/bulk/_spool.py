"""Keeps values on disk for a while, so that memory stays flat."""

import os
import pickle
import tempfile
from types import TracebackType
from typing import Any, Self

from rocodec._files.output import is_stream
from rocodec._files.sources import Path


class Spool:
    """One nameless file, which the system removes however the run ends."""

    def __init__(self, output: Path | None) -> None:
        """It lies beside the output if it can, since the temporary folder may be in memory."""
        is_local = output is not None and not is_stream(output) and "TMPDIR" not in os.environ
        folder = os.path.dirname(os.path.join(os.curdir, output)) if output and is_local else ""
        self._folder = folder if os.access(folder, os.W_OK) else tempfile.gettempdir()
        self._file = tempfile.TemporaryFile(prefix=".", dir=self._folder)  # noqa: SIM115

    def add(self, value: object) -> int:
        """Gives the place from which `get` brings the value back."""
        try:
            place = self._file.seek(0, os.SEEK_END)
            pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            error.filename = f"a temporary file in {self._folder}"
            raise
        return place

    def get(self, place: int) -> Any:
        self._file.seek(place)
        return pickle.load(self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._file.raw.close()  # What a full disk left in the buffer is not written again.
