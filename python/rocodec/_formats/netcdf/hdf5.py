"""netCDF-4, through h5py's low-level calls, which cost far less than its objects."""

import functools
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from h5py import h5a, h5d, h5f, h5g, h5l, h5o, h5r, h5s, h5t
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._files import limits
from rocodec._files.sources import Source

from .claims import FEW
from .dataset import VALUE_ATTRIBUTES, Dataset, Stored

#: What h5py raises when the HDF5 library cannot make sense of a file.
_DAMAGE = (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError)
_DOUBLE = np.dtype(np.float64), h5t.NATIVE_DOUBLE
_VALUE_KEYS = frozenset(name.encode() for name in VALUE_ATTRIBUTES)
#: In an object header's mask of messages: "External Data Files", which is type 7.
_EXTERNAL_FILES = 1 << 7
#: What a chunk costs in time, and a text of variable length in memory, as a number of values.
_CHUNK_COST, _TEXT_COST = 20, 8
#: The bytes that a text of variable length takes in its attribute or variable.
_TEXT_POINTER = 16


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
    if kind == h5t.STRING:
        length = None if stored.is_variable_str() else stored.get_size()
        return _Form(shape, *_text_type(length, stored.get_cset()))
    dtype = stored.dtype
    if dtype.hasobject:
        raise Error("found references or lists of variable length, expected numbers or text")
    plain = dtype.kind in "fiu" and not dtype.metadata
    return _Form(shape, dtype, _number_type(dtype) if plain else h5t.py_create(dtype))


_number_type = functools.cache(h5t.py_create)


@functools.lru_cache(256)
def _text_type(length: int | None, characters: int) -> tuple[np.dtype[Any], Any]:
    dtype = h5t.string_dtype("utf-8" if characters == h5t.CSET_UTF8 else "ascii", length)
    return dtype, h5t.py_create(dtype)


@functools.lru_cache(256)
def _marked(dtype: np.dtype[Any], size: int) -> tuple[NDArray[Any], Any]:
    """Room for an item in each of `size` bytes, and the mark that it is filled with."""
    mark = -1.234e300 if dtype.kind == "f" else b"\xff"
    return np.full(size + 1, mark, dtype), mark


def _chunk_shape(path: str, variable: Any) -> tuple[int, ...] | None:
    """Refuses values that lie in other files. HDF5 may open those to tell even a shape."""
    # These two calls cost a third of the property list. An offset alone rules out only the layouts.
    if variable.get_offset() and not h5o.get_info(variable).hdr.mesg.present & _EXTERNAL_FILES:
        return None
    properties = variable.get_create_plist()
    layout = properties.get_layout()
    if layout == h5d.VIRTUAL or properties.get_external_count():
        kind = "is a virtual dataset" if layout == h5d.VIRTUAL else "has external storage"
        raise Error(f"{path} {kind}, and rocodec does not follow it into other files")
    return properties.get_chunk() if layout == h5d.CHUNKED else None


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


def _referred(variable: Any) -> Iterator[Any]:
    """What a variable's dimension scales refer to. No link need lead there."""
    for key in (b"DIMENSION_LIST", b"REFERENCE_LIST"):
        if h5a.exists(variable, key):
            attribute = h5a.open(variable, key)
            dtype = attribute.dtype
            found = _read_attribute(attribute, _Form(attribute.shape, dtype, h5t.py_create(dtype)))
            for reference in found[dtype.names[0]] if dtype.names else chain.from_iterable(found):
                with suppress(*_DAMAGE):  # It outlives what it refers to.
                    yield h5r.dereference(reference, variable)


class Hdf5Dataset(Dataset):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._forms: dict[tuple[bytes, int], _Form] = {}
        self._preloaded: dict[str, Stored] = {}
        try:
            if self.source.path is None:
                file = h5f.open_file_image(self.source.data)
            else:
                file = h5f.open(os.fsencode(self.source.path), h5f.ACC_RDONLY)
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
            group, key = self._open(folder), name.encode("utf-8", "surrogateescape")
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
        if not isinstance(group, h5g.GroupID):
            return []
        keys: list[bytes] = []
        try:
            limits.check(group.get_num_objs(), limits.OBJECTS, "variables and groups")
            group.links.iterate(keys.append)  # A group's own iterator searches anew for each name.
        except _DAMAGE as cause:
            raise _damaged(path or "the netCDF-4 file", cause) from None
        return [key.decode("utf-8", "surrogateescape") for key in keys]

    def check_all(self) -> None:
        # A group that two links lead to counts twice, since it is read twice.
        paths = self.members("")
        for path in paths:
            limits.check(path.count("/"), limits.GROUP_DEPTH, "groups in groups", so_far=True)
            paths += [f"{path}/{name}" for name in self.members(path)]
            limits.check(len(paths), limits.OBJECTS, "variables and groups", so_far=True)
            try:
                if (handle := self._open(path)) is None:
                    raise KeyError("its group lists it, but does not hold it")
                if isinstance(handle, h5d.DatasetID):
                    self._checked_form(path, handle, _chunk_shape(path, handle))
                    for other in _referred(handle):
                        if isinstance(other, h5d.DatasetID):
                            _chunk_shape(f"what {path} refers to", other)
            except _DAMAGE as cause:
                raise _damaged(path, cause) from None

    def _checked_form(self, path: str, variable: Any, chunk: tuple[int, ...] | None) -> _Form:
        try:
            form = _form(variable)
        except Error as error:
            raise Error(f"variable {path}: {error}") from None
        texts = form.dtype.hasobject
        if not (chunk or texts) and 0 < math.prod(form.shape) * form.dtype.itemsize <= 8 * FEW:
            return form
        size = 8 * _TEXT_COST if texts else form.dtype.itemsize
        self.claims.add(path, form.shape, size)
        more = 0
        if chunk:
            count = math.prod(-(-n // step) for n, step in zip(form.shape, chunk, strict=True))
            limits.check(count, limits.CHUNKS, f"chunks in {path}")
            values = math.prod(chunk) * -(-form.dtype.itemsize // 8)
            limits.check(values, self.claims.variable, f"values in a chunk of {path}")
            self.claims.add(path, form.shape, size, more := count * _CHUNK_COST)
        for longest in self._longest_texts(variable, form) if texts else ():
            # NumPy gives each text the room of the longest, at four bytes for a character.
            self.claims.add(path, form.shape, size := max(size, 4 * longest), more)
        return form

    def _longest_texts(self, variable: Any, form: _Form) -> Iterator[int]:
        """Any number of items may share one text, so they are measured a safe number at a time."""
        count, step = math.prod(form.shape), max(8 * self.claims.variable // self.claims.size, 1)
        for start in range(0, count, step) if count > step else ():
            places = np.unravel_index(np.arange(start, min(start + step, count)), form.shape)
            space, texts = variable.get_space(), np.zeros(len(places[0]), form.dtype)
            space.select_elements(np.column_stack(places))
            variable.read(h5s.create_simple(texts.shape), space, texts, form.memory_type)
            yield max(map(len, texts))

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
        chunks = list(map(_chunk_shape, paths, variables))
        forms = list(map(self._checked_form, paths, variables, chunks))
        values = list(map(_read_variable, variables, forms))
        return list(map(Stored, values, self._attributes_of_all(variables)))

    def _attribute(self, name: str, path: str) -> Any:
        holder, key = self._open(path), name.encode()
        try:
            return self._value(h5a.open(holder, key), key) if h5a.exists(holder, key) else None
        except _DAMAGE as cause:
            raise _damaged(f"attribute {name} of {path or 'the file'}", cause) from None

    def _attributes_of_all(self, holders: list[Any]) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = [{} for _ in holders]
        keys: list[tuple[bytes, int]] = []
        for index, holder in enumerate(holders):
            own: list[bytes] = []
            h5a.iterate(holder, own.append)
            keys += [(key, index) for key in own if key in _VALUE_KEYS]
        keys.sort()
        handles = [h5a.open(holders[index], key) for key, index in keys]
        for (key, index), handle in zip(keys, handles, strict=True):
            found[index][key.decode()] = self._value(handle, key)
        return found

    def _value(self, attribute: Any, key: bytes) -> NDArray[Any]:
        # Asking for a type and a shape costs more than the reading, and a file's attributes of one
        # name and size are nearly always one item of one kind. HDF5 refuses another kind. But h5py
        # does not check the shape, so there is room for an item in each byte, and more items show.
        try:
            size = attribute.get_storage_size()
        except RuntimeError:  # which is how h5py reports a size of 0
            size = 0
        if form := self._forms.get((key, size)):
            blank, mark = _marked(form.dtype, size)
            try:
                attribute.read(values := blank.copy(), form.memory_type)
                if values.item(1) == mark:
                    return values[:1].reshape(form.shape)
            except _DAMAGE:
                pass
        form = _form(attribute, widen=True)
        if form.shape in ((), (1,)) and 0 < size <= 128:
            kind = form.dtype.kind
            # HDF5 would cut a text of variable length to fit one of fixed length.
            if kind in "fO" or (kind == "S" and size != _TEXT_POINTER):
                self._forms[key, size] = form
        return _read_attribute(attribute, form)
