"""netCDF-4, through h5py's low-level calls, which cost far less than its objects."""

import os
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from h5py import h5a, h5d, h5f, h5g, h5l, h5o, h5s, h5t
from numpy.typing import NDArray

from .._errors import Error
from .._sources import Source
from .dataset import VALUE_ATTRIBUTES, Dataset, Stored

#: What h5py raises when the HDF5 library cannot make sense of a file.
_DAMAGE = (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError)
_DOUBLE = np.dtype(np.float64), h5t.NATIVE_DOUBLE


def _damaged(place: str, cause: Exception) -> Exception:
    if isinstance(cause, Error) or (isinstance(cause, OSError) and cause.errno):
        return cause
    return Error(f"{place} is truncated or damaged: {cause}")


class _Form(NamedTuple):
    """How to read a variable or an attribute."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    memory_type: Any


def _form(handle: Any, *, widen: bool = False) -> _Form:
    """With `widen`, numbers of any type are read as doubles."""
    shape = handle.get_space().get_simple_extent_dims()
    shape = (0,) if shape is None else shape
    stored = handle.get_type()
    kind = stored.get_class()
    if (kind == h5t.FLOAT and (widen or stored.get_size() == 8)) or (kind == h5t.INTEGER and widen):
        return _Form(shape, *_DOUBLE)
    dtype = stored.dtype
    return _Form(shape, dtype, h5t.py_create(dtype))


def _read_variable(variable: Any, form: _Form) -> NDArray[Any]:
    values = np.zeros(form.shape, form.dtype)
    if values.size:
        variable.read(h5s.ALL, h5s.ALL, values, form.memory_type)
    return values


def _read_attribute(attribute: Any, form: _Form) -> NDArray[Any]:
    values = np.zeros(form.shape, form.dtype)
    if values.size:
        attribute.read(values, form.memory_type)
    return values


class Hdf5Dataset(Dataset):
    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        self._forms: dict[tuple[bytes, int], _Form] = {}
        self._preloaded: dict[str, Stored] = {}
        try:
            if source.path is None or not source.on_disk:
                file = h5f.open_file_image(source.read())
            else:
                file = h5f.open(os.fsencode(source.path), h5f.ACC_RDONLY)
            # HDF5 closes the file with the last of these handles.
            self._objects: dict[str, Any] = {"": h5g.open(file, b"/")}
        except _DAMAGE as cause:
            raise _damaged("the netCDF-4 file", cause) from None

    def close(self) -> None:
        for handle in self._objects.values():
            if handle is not None:
                handle.close()

    def __contains__(self, path: str) -> bool:
        return self._open(path) is not None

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

    def members(self, path: str) -> list[str]:
        group = self._open(path)
        try:
            return (
                [key.decode("utf-8", "replace") for key in group]
                if isinstance(group, h5g.GroupID)
                else []
            )
        except _DAMAGE as cause:
            raise _damaged(path, cause) from None

    def preload(self, paths: Iterable[str]) -> None:
        present = [path for path in paths if isinstance(self._open(path), h5d.DatasetID)]
        with suppress(*_DAMAGE):  # `_load` meets it again, and names the variable
            self._preloaded.update(zip(present, self._load_all(present), strict=True))

    def _load(self, path: str) -> Stored:
        if path in self._preloaded:
            return self._preloaded.pop(path)
        if not isinstance(self._open(path), h5d.DatasetID):
            raise Error(f"{path} is a group, expected a variable")
        try:
            return self._load_all([path])[0]
        except _DAMAGE as cause:
            raise _damaged(f"variable {path}", cause) from None

    def _load_all(self, paths: Sequence[str]) -> list[Stored]:
        # HDF5's code for one variable overflows the CPU's instruction cache. Taking each step for
        # all variables in turn keeps it there.
        variables = [self._objects[path] for path in paths]
        forms = [_form(variable) for variable in variables]
        values = list(map(_read_variable, variables, forms))
        return list(map(Stored, values, self._attributes_of_all(variables, VALUE_ATTRIBUTES)))

    def _attribute(self, name: str, path: str) -> Any:
        holder, key = self._open(path), name.encode()
        try:
            return self._value(h5a.open(holder, key), key) if h5a.exists(holder, key) else None
        except _DAMAGE as cause:
            raise _damaged(f"attribute {name} of {path or 'the file'}", cause) from None

    def _attributes_of_all(
        self, holders: list[Any], wanted: Container[str]
    ) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = [{} for _ in holders]
        keys: list[tuple[bytes, int]] = []
        for index, holder in enumerate(holders):
            own: list[bytes] = []
            h5a.iterate(holder, own.append)
            keys += [(key, index) for key in own if key.decode("latin-1") in wanted]
        keys.sort()
        handles = [h5a.open(holders[index], key) for key, index in keys]
        for (key, index), handle in zip(keys, handles, strict=True):
            found[index][key.decode()] = self._value(handle, key)
        return found

    def _value(self, attribute: Any, key: bytes) -> NDArray[Any]:
        # Asking for a type and a shape costs more than the reading, and a file's attributes of one
        # name and size nearly always share theirs. If not, h5py or HDF5 refuses the read.
        alike = key, attribute.get_storage_size()
        if alike in self._forms:
            with suppress(*_DAMAGE):
                return _read_attribute(attribute, self._forms[alike])
        self._forms[alike] = _form(attribute, widen=True)
        return _read_attribute(attribute, self._forms[alike])
