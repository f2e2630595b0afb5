"""netCDF-3, through the `netcdf-reader` crate."""

from collections.abc import Container
from typing import Any

from numpy.typing import NDArray

from .._native import ClassicFile
from .._sources import Source
from .dataset import Dataset


class ClassicDataset(Dataset):
    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        self._file = ClassicFile(source.read())
        self._names = set(self._file.names())
        self._global = self._file.attributes(None)

    def __contains__(self, path: str) -> bool:
        return path in self._names

    def _read(self, path: str) -> NDArray[Any]:
        return self._file.read(path)

    def _attributes(self, path: str, wanted: Container[str]) -> dict[str, Any]:
        return self._file.attributes(path) if path else self._global
