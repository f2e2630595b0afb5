"""netCDF-3, through the `netcdf-reader` crate."""

from typing import Any

import numpy as np

from .._native import ClassicFile
from .._sources import Source
from .dataset import Dataset, Stored


class ClassicDataset(Dataset):
    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        self._file = ClassicFile(source.read())
        self._names = set(self._file.names())
        self._global = self._file.attributes(None)

    def __contains__(self, path: str) -> bool:
        return path in self._names

    def _load(self, path: str) -> Stored:
        return Stored(np.asarray(self._file.read(path)), self._file.attributes(path))

    def _attribute(self, name: str, path: str) -> Any:
        return (self._file.attributes(path) if path else self._global).get(name)

    def members(self, path: str) -> list[str]:
        return [] if path else sorted(self._names)
