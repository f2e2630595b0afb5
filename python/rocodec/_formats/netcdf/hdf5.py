"""Gives the stored arrays of a netCDF-4 file that the native reader does not support."""

import io
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from rocodec import _extras
from rocodec._errors import Error
from rocodec._files import limits
from rocodec._files.sources import Source
from rocodec._native import Hdf5Inspector

from .counter import ValueCounter
from .fills import default_fill
from .table import STRING

#: What h5py raises when the HDF5 library cannot make sense of a file.
_DAMAGE = (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError, IndexError)
#: What a chunk costs in time, and a text of variable length in memory, as a number of values.
_CHUNK_COST, _TEXT_COST = 20, 8
#: How netCDF marks a dimension that has no variable of its name.
_ONLY_A_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"
#: What netCDF puts before the name of a variable that shares it with another's dimension.
_NO_COORDINATE = "_nc4_non_coord_"
#: The filters that h5py has itself: HDF5's own six, and LZF.
_BUILT_IN = (1, 2, 3, 4, 5, 6, 32000)
_FILTER_NAMES = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "zstd"}
#: How a global heap starts.
_HEAP = b"GCOL\x01"


class Stored(NamedTuple):
    """An array in the form that the native code takes."""

    #: A type of number such as "f4", text of a fixed length such as "S1", or `STRING`.
    code: str
    shape: tuple[int, ...]
    #: The little-endian bytes of all the items, or else the bytes of each string.
    items: NDArray[np.uint8] | list[bytes]


class InspectedStream(io.RawIOBase):
    """A file for HDF5 to read, which raises where that would meet a damaged heap.

    HDF5 can loop for ever on one. It reads a heap from its start, whatever led it there.
    """

    def __init__(self, source: Source) -> None:
        self._opened = ExitStack()
        self._stream = self._opened.enter_context(source.open())
        self.inspector = Hdf5Inspector(source.path or source.data)

    def close(self) -> None:
        self._opened.close()
        super().close()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start = self._stream.tell()
        count: int = self._stream.readinto(buffer)  # type: ignore[attr-defined]
        if memoryview(buffer)[: len(_HEAP)].tobytes() == _HEAP:
            self.inspector.heap(start)
        return count


@contextmanager
def _damage_in(place: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as cause:
        if isinstance(cause, Error) or (isinstance(cause, OSError) and cause.errno):
            raise
        raise Error(f"{place or 'the netCDF-4 file'} is truncated or damaged: {cause}") from None


def _require_filters(path: str, variable: h5py.Dataset) -> None:
    properties = variable.id.get_create_plist()
    for code in (properties.get_filter(n)[0] for n in range(properties.get_nfilters())):
        found = f"{path} is compressed with {_FILTER_NAMES.get(code, f'HDF5 filter {code}')}"
        if code not in _BUILT_IN:
            try:
                _extras.require("hdf5plugin", "compression")  # Importing it adds its filters.
            except ModuleNotFoundError as cause:
                raise ModuleNotFoundError(f"{found}, and {cause}", name=cause.name) from None
        if not h5py.h5z.filter_avail(code):
            raise Error(f"{found}, which neither h5py nor hdf5plugin has")


def _local(path: str, found: Any) -> Any:
    """Refuses values that lie in other files. HDF5 may open those to tell even a shape."""
    if not isinstance(found, h5py.h5d.DatasetID):
        return h5py.Group(found) if isinstance(found, h5py.h5g.GroupID) else h5py.Datatype(found)
    properties = found.get_create_plist()
    if (virtual := properties.get_layout() == h5py.h5d.VIRTUAL) or properties.get_external_count():
        kind = "is a virtual dataset" if virtual else "has external storage"
        raise Error(f"{path} {kind}, and rocodec does not follow it into other files")
    return h5py.Dataset(found, readonly=True)  # This lets h5py remember the shape.


def _as_utf8(name: str) -> str:
    """A name that the native code takes, whatever bytes the file has for it."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def _stored_shape(variable: h5py.Dataset) -> tuple[int, ...]:
    return (0,) if variable.shape is None else variable.shape


def _refuse_objects(path: str, dtype: np.dtype[Any]) -> None:
    if dtype.hasobject and not h5py.check_string_dtype(dtype):
        found = "found references or lists of variable length, expected numbers or text"
        raise Error(f"variable {path}: {found}")


def _type_code(dtype: np.dtype[Any]) -> str:
    """The nearest type that netCDF has. What is no number, such as a compound, is text."""
    if dtype.kind == "b":
        return "u1"
    if dtype.kind == "f" and dtype.itemsize != 4:
        return "f8"
    return f"{dtype.kind}{dtype.itemsize}" if dtype.kind in "fiuS" else STRING


def _stored(values: NDArray[Any]) -> Stored:
    code = _type_code(values.dtype)
    if code == STRING:
        texts = [item if isinstance(item, bytes) else str(item).encode() for item in values.flat]
        return Stored(code, values.shape, texts)
    return Stored(code, values.shape, values.astype(f"<{code}", copy=False).ravel().view(np.uint8))


def _attribute(holder: Any, name: str) -> NDArray[Any] | None:
    if not h5py.h5a.exists(holder.id, key := name.encode()):
        return None
    stored = h5py.h5a.open(holder.id, key)
    values = np.zeros((0,) if (shape := stored.shape) is None else shape, stored.dtype)
    if values.size:
        stored.read(values)
    return values


def _is_only_a_dimension(found: Any) -> bool:
    name = _attribute(found, "NAME")
    if name is None or name.size != 1:
        return False
    return isinstance(text := name.item(), bytes) and text.startswith(_ONLY_A_DIMENSION)


class Hdf5File:
    """A container for the native rules, whose `reader.rs` calls it. It counts what it reads."""

    def __init__(self, source: Source, counter: ValueCounter) -> None:
        self._counter = counter
        self._stream = InspectedStream(source)
        self._stream.inspector.header("", None)
        with _damage_in(""):
            self._file = h5py.File(self._stream, "r")
            self._objects: dict[str, Any] = {"": self._file["/"]}
        self._found: dict[str, Any] = {}
        #: Where the header lies of each object whose values have not been inspected.
        self._uninspected: dict[Any, int] = {}
        self._record_lengths: dict[Any, int] = {}

    def close(self) -> None:
        self._file.close()
        self._stream.close()

    def _open(self, path: str) -> Any:
        """The HDF5 object at a path, or None."""
        if path not in self._objects:
            folder, _, name = path.rpartition("/")
            group, key = self._open(folder), name.encode("utf-8", "surrogateescape")
            with _damage_in(path):
                found = None
                if isinstance(group, h5py.Group) and group.id.links.exists(key):
                    # netCDF writes only hard links. Any other could lead into another file.
                    if (link := group.id.links.get_info(key)).type != h5py.h5l.TYPE_HARD:
                        raise Error(f"{path} is a link, and rocodec does not follow links")
                    self._stream.inspector.header(_as_utf8(path), link.u)
                    found = _local(path, h5py.h5o.open(group.id, key))
                    self._uninspected[found.id] = link.u
            self._objects[path] = found
        return self._objects[path]

    def _find(self, path: str) -> Any:
        """The variable or group that netCDF knows by a path, or None."""
        if path not in self._found:
            with _damage_in(path):
                if (found := self._open(path)) is not None and _is_only_a_dimension(found):
                    folder, slash, name = path.rpartition("/")
                    found = self._open(f"{folder}{slash}{_NO_COORDINATE}{name}")
            self._found[path] = found
        return self._found[path]

    def _variable(self, path: str) -> h5py.Dataset:
        if (found := self._find(path)) is None:
            raise Error(f"variable {path} is missing")
        if not isinstance(found, h5py.Dataset):
            raise Error(f"{path} is a group, expected a variable")
        return found

    def contains(self, path: str) -> bool:
        return self._find(path) is not None

    def _paths_in(self, path: str) -> list[str]:
        keys: list[bytes] = []
        if isinstance(group := self._open(path), h5py.Group):
            with _damage_in(path):
                limits.check(len(group), limits.OBJECTS, "variables and groups")
                group.id.links.iterate(keys.append)  # A group's own iterator searches for each.
        return [f"{path}/{key.decode('utf-8', 'surrogateescape')}".lstrip("/") for key in keys]

    def members(self, path: str) -> list[str]:
        members = filter(self.contains, self._paths_in(path))
        names = {member.rpartition("/")[2].removeprefix(_NO_COORDINATE) for member in members}
        return sorted(map(_as_utf8, names))

    def attribute(self, path: str, name: str) -> Stored | None:
        with _damage_in(f"attribute {name} of {path or 'the file'}"):
            holder = self._find(path)
            values = None if holder is None else _attribute(holder, name)
            return None if values is None else _stored(values)

    def _referred(self, path: str, reference: Any) -> Any:
        return _local(f"what {path} refers to", h5py.h5r.dereference(reference, self._file.id))

    def _scale(self, path: str, axis: int) -> h5py.Dataset | None:
        """The object that stands for a variable's dimension. A coordinate stands for its own."""
        variable = self._variable(path)
        if "DIMENSION_LIST" not in variable.attrs:
            return variable if axis == 0 and "CLASS" in variable.attrs else None
        scales = variable.attrs["DIMENSION_LIST"][axis]
        return self._referred(path, scales[0]) if len(scales) else None

    def dimensions(self, path: str) -> list[str]:
        with _damage_in(f"variable {path}"):
            scales = [self._scale(path, axis) for axis in range(len(self._shape(path)))]
            return ["" if scale is None else str(scale.name).rpartition("/")[2] for scale in scales]

    def form(self, path: str) -> tuple[str, list[int]]:
        """The code of the type that `read` gives, and the variable's shape."""
        with _damage_in(f"variable {path}"):
            dtype = self._variable(path).dtype
            _refuse_objects(path, dtype)
            return _type_code(dtype), self._shape(path)

    def _shape(self, path: str) -> list[int]:
        """The shape, in which an unlimited dimension is as long as the longest variable on it."""
        variable = self._variable(path)
        shape = list(_stored_shape(variable))
        for axis, most in enumerate(variable.maxshape or ()):
            if most is None and (scale := self._scale(path, axis)) is not None:
                shape[axis] = max(shape[axis], self._record_length(path, scale))
        return shape

    def _record_length(self, path: str, scale: h5py.Dataset) -> int:
        if scale.id not in self._record_lengths:
            lengths = [0 if _is_only_a_dimension(scale) else len(scale)]
            for reference, axis in scale.attrs.get("REFERENCE_LIST", ()):
                with suppress(KeyError):  # A reference outlives what it refers to.
                    lengths.append(self._referred(path, reference).shape[axis])
            self._record_lengths[scale.id] = max(lengths)
        return self._record_lengths[scale.id]

    def read(self, path: str, shape: list[int], part: tuple[int, int] | None) -> Stored:
        """The values of a variable of this shape, or those in a range of its first dimension."""
        # Casting a fill or a signalling NaN is no cause for a warning.
        with _damage_in(f"variable {path}"), np.errstate(all="ignore"):
            variable = self._variable(path)
            self._check(path, variable, shape)
            stored = [range(length) for length in _stored_shape(variable)]
            if part:
                start, stop = part
                shape[0], stored[0] = stop - start, stored[0][start:stop]
            # HDF5 leaves alone, or makes zeros of, what was never written.
            values = np.full(shape, self._fill(variable), variable.dtype)
            if all(stored) and variable.id.get_storage_size():
                source = tuple(slice(axis.start, axis.stop) for axis in stored)
                variable.read_direct(values, source, tuple(slice(len(axis)) for axis in stored))
            return _stored(values)

    def _fill(self, variable: h5py.Dataset) -> Any:
        properties = variable.id.get_create_plist()
        if properties.fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED:
            return variable.fillvalue
        if variable.dtype.kind not in "fiu":
            return b"" if variable.dtype.kind in "SO" else 0
        stated = _attribute(variable, "_FillValue")
        if stated is not None and stated.size and stated.dtype.kind in "fiub":
            return np.float64(stated.flat[0])
        return default_fill(variable.dtype)

    def _check(self, path: str, variable: h5py.Dataset, shape: list[int]) -> None:
        """Refuses a variable that cannot be read, is damaged or is beyond the limits."""
        dtype, more = variable.dtype, 0
        _refuse_objects(path, dtype)
        size = 8 * _TEXT_COST if dtype.hasobject else 8 if dtype.kind in "fiub" else dtype.itemsize
        self._counter.add(path, shape, size)
        if chunk := variable.chunks:
            count = math.prod(-(-n // step) for n, step in zip(shape, chunk, strict=True))
            limits.check(count, limits.CHUNKS, f"chunks in {path}")
            values = math.prod(chunk) * size // 8
            limits.check(values, self._counter.variable_limit, f"values in a chunk of {path}")
            self._counter.add(path, shape, size, more := count * _CHUNK_COST)
            _require_filters(path, variable)
        if (address := self._uninspected.get(variable.id)) is not None:
            self._stream.inspector.variable(_as_utf8(path), address)
            del self._uninspected[variable.id]
        for longest in self._longest_texts(variable) if dtype.hasobject else ():
            # NumPy gives each text the room of the longest, at four bytes for a character.
            self._counter.add(path, shape, size := max(size, 4 * longest), more)

    def _longest_texts(self, variable: h5py.Dataset) -> Iterator[int]:
        """The longest text in each safe number of items, any of which may share one text."""
        count = variable.size or 0
        step = max(8 * self._counter.variable_limit // self._counter.size, 1)
        for start in range(0, count, step) if count > step else ():
            places = np.unravel_index(np.arange(start, min(start + step, count)), variable.shape)
            space, texts = variable.id.get_space(), np.zeros(len(places[0]), variable.dtype)
            space.select_elements(np.column_stack(places))
            variable.id.read(h5py.h5s.create_simple(texts.shape), space, texts)
            yield max(map(len, texts))

    def check_all(self) -> None:
        # A group that two links lead to counts twice, since it is read twice.
        paths = self._paths_in("")
        for path in paths:
            limits.check(path.count("/"), limits.GROUP_DEPTH, "groups in groups", so_far=True)
            paths += self._paths_in(path)
            limits.check(len(paths), limits.OBJECTS, "variables and groups", so_far=True)
            with _damage_in(path):
                if (found := self._open(path)) is None:
                    raise KeyError("its group lists it, but does not hold it")
                if isinstance(found, h5py.Dataset):
                    self._check(path, found, list(_stored_shape(found)))
                    self._check_references(path, found)

    def _check_references(self, path: str, variable: h5py.Dataset) -> None:
        """Checks what a variable's dimension scales refer to, since no link need lead there."""
        scales = chain.from_iterable(variable.attrs.get("DIMENSION_LIST", ()))
        users = (user for user, _ in variable.attrs.get("REFERENCE_LIST", ()))
        for reference in chain(scales, users):
            with suppress(KeyError):  # A reference outlives what it refers to.
                self._referred(path, reference)
