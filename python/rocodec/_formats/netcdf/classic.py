"""netCDF-3, through the `netcdf-reader` crate."""

from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._files import limits
from rocodec._files.sources import Source
from rocodec._native import ClassicFile

from .claims import FEW
from .dataset import Dataset, Stored


class ClassicDataset(Dataset):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._file = ClassicFile(self.source.read())
        self._names = set(names := self._file.names())
        limits.check(len(names), limits.OBJECTS, "variables and groups")
        if len(names) > len(self._names):
            raise Error("the netCDF-3 file is damaged: two variables have one name")
        self._global = self._file.attributes(None)

    def __contains__(self, path: str) -> bool:
        return path in self._names

    def _load(self, path: str) -> Stored:
        # The core refuses a variable of more values than the file has bytes, before it reads it.
        values = np.asarray(self._file.read(path))
        if not 0 < values.size <= FEW:
            self.claims.add(path, values.shape)
        return Stored(values, self._file.attributes(path))

    def check_all(self) -> None:
        for path in self.members(""):
            self._load(path)

    def _attribute(self, name: str, path: str) -> Any:
        return (self._file.attributes(path) if path else self._global).get(name)

    def members(self, path: str) -> list[str]:
        return [] if path else sorted(self._names)
