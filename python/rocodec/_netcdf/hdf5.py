"""netCDF-4, through h5py's low-level calls, which take a third of the time of its objects."""

import os
from collections.abc import Container
from typing import Any

import numpy as np
from h5py import h5a, h5d, h5f, h5g, h5l, h5o, h5s, h5t
from numpy.typing import NDArray

from .._errors import Error
from .._sources import Source
from .dataset import Dataset

#: What h5py raises when the HDF5 library cannot make sense of a file.
_DAMAGE = (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError)


def _damaged(place: str, cause: Exception) -> Exception:
    if isinstance(cause, Error) or (isinstance(cause, OSError) and cause.errno):
        return cause
    return Error(f"{place} is truncated or damaged: {cause}")


def _empty(handle: Any) -> NDArray[Any]:
    """An array to read a variable or an attribute into."""
    stored = handle.get_type()
    plain = stored.get_class() == h5t.FLOAT and stored.get_size() == 8
    shape = handle.get_space().get_simple_extent_dims()
    return np.zeros((0,) if shape is None else shape, np.float64 if plain else stored.dtype)


def _memory_type(array: NDArray[Any]) -> Any:
    return h5t.NATIVE_DOUBLE if array.dtype == np.float64 else h5t.py_create(array.dtype)


class Hdf5Dataset(Dataset):
    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        try:
            if source.path is None:
                self._file = h5f.open_file_image(source.data)
            else:
                self._file = h5f.open(os.fsencode(source.path), h5f.ACC_RDONLY)
            self._objects: dict[str, Any] = {"": h5g.open(self._file, b"/")}
        except _DAMAGE as cause:
            raise _damaged("the netCDF-4 file", cause) from None

    def close(self) -> None:
        self._objects.clear()
        self._file.close()

    def _open(self, path: str) -> Any:
        if path not in self._objects:
            folder, _, name = path.rpartition("/")
            group, key = self._open(folder), name.encode()
            try:
                found = isinstance(group, h5g.GroupID) and group.links.exists(key)
                # netCDF writes only hard links. Any other could lead into another file.
                if found and group.links.get_info(key).type != h5l.TYPE_HARD:
                    raise Error(f"{path} is a link, and rocodec does not follow links")
                self._objects[path] = h5o.open(group, key) if found else None
            except _DAMAGE as cause:
                raise _damaged(path, cause) from None
        return self._objects[path]

    def __contains__(self, path: str) -> bool:
        return self._open(path) is not None

    def _read(self, path: str) -> NDArray[Any]:
        variable = self._open(path)
        if not isinstance(variable, h5d.DatasetID):
            raise Error(f"{path} is a group, expected a variable")
        try:
            values = _empty(variable)
            if values.size:
                variable.read(h5s.ALL, h5s.ALL, values, _memory_type(values))
        except _DAMAGE as cause:
            raise _damaged(f"variable {path}", cause) from None
        return values

    def _attributes(self, path: str, wanted: Container[str]) -> dict[str, Any]:
        holder = self._open(path)
        found = {}
        try:
            keys: list[bytes] = []
            h5a.iterate(holder, keys.append)
            for key in keys:
                if (name := key.decode("utf-8", "replace")) in wanted:
                    attribute = h5a.open(holder, key)
                    found[name] = values = _empty(attribute)
                    if values.size:
                        attribute.read(values, _memory_type(values))
        except _DAMAGE as cause:
            raise _damaged(f"an attribute of {path or 'the file'}", cause) from None
        return found
