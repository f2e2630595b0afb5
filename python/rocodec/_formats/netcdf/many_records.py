"""Writes one file of any number of records, in flat memory."""

import math
import shutil
import struct
import tempfile
from collections.abc import Iterator, Mapping
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._files.spool import Spool

from .table import CHARACTERS, STRING, Table

#: The bytes that are handled at once. A netCDF-4 file no larger than this is made in memory.
_AT_ONCE = 8 << 20
#: What a string is taken to cost in memory, in bytes.
_STRING_COST = 64
_MOST_RECORDS = 2**31 - 1
#: Where an HDF5 file states its length.
_FILE_LENGTH = slice(28, 36)

#: Some records of each row, in the types that the file stores.
_Block = dict[str, NDArray[Any]]


class RecordWriter:
    """Collects the records of a file, whose header depends on all of them, in a spool.

    The table's `records` is the first dimension of each row that is appended. The other dimensions
    may differ from one append to the next, and rows may come and go: all are padded with fill to
    the greatest lengths. The file's bytes do not depend on how the records were split.
    """

    def __init__(self, table: Table) -> None:
        self._table, self._records = table, str(table.records)
        self._numbers = {row.key: number for number, row in enumerate(table)}
        self._keys: set[str] = set()
        self._spool = Spool()
        #: The number of records so far, and the greatest length of each other dimension.
        self.lengths: dict[str, int] = {self._records: 0, **table.lengths}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def append(self, values: Mapping[str, Any]) -> None:
        """Add some records, in the form that `Table.classic_file` describes."""
        lengths: dict[str, int] = {}
        part: dict[str, tuple[tuple[int, ...], Any]] = {}
        for key, value in values.items():
            if value is not None:
                row, shape = self._table[key], np.shape(value)
                axes = row.axes or ()
                known = tuple(map(lengths.setdefault, axes, shape))
                if axes[:1] != (self._records,) or len(axes) != len(shape) or known != shape:
                    raise ValueError(f"cannot append {row.path}: it has the shape {shape}")
                part[key] = shape, self._stored(key, value)
        count = lengths.pop(self._records)
        self._spool.add((count, part))
        self._keys.update(values)
        self.lengths |= {name: max(n, self.lengths.get(name, 0)) for name, n in lengths.items()}
        self.lengths[self._records] += count

    def _stored(self, key: str, value: Any) -> Any:
        row = self._table[key]
        if row.dtype == STRING:
            return [text or "" for text in np.asarray(value, object).ravel().tolist()]
        is_integer = isinstance(value, np.ndarray) and value.dtype.kind in "iu"
        if is_integer and value.dtype == f"<{row.dtype}" and row.unit is None:
            return value.tobytes()
        return self._table.for_writing.stored(self._numbers[key], value)

    def _array(self, key: str, stored: Any) -> NDArray[Any]:
        row = self._table[key]
        if row.dtype == STRING:
            return np.array(stored, object)
        if row.dtype == CHARACTERS:
            return np.frombuffer(stored, f"S{self.lengths[(row.dimensions or ())[-1]]}")
        return np.frombuffer(stored, f"<{row.dtype}")

    def _blanks(self) -> _Block:
        """One record of each row that was appended, all fill, in the table's order."""
        blanks = {}
        for row in (row for row in self._table if row.key in self._keys):
            shape = [self.lengths.get(name, 0) for name in (row.axes or ())[1:]]
            fill = self._array(row.key, self._stored(row.key, None))
            blanks[row.key] = np.broadcast_to(fill, (1, *shape))
        return blanks

    def _blocks(self, blanks: _Block) -> Iterator[_Block]:
        """All the records, padded, in blocks of equal length."""
        left, step = self.lengths[self._records], max(_AT_ONCE // _record_size(blanks), 1)
        block: _Block = {}
        size = used = 0
        for count, stored in self._spool.values():
            part = {
                key: self._array(key, raw).reshape(shape) for key, (shape, raw) in stored.items()
            }
            done = 0
            while done < count:
                if used == size:
                    size, used = min(step, left), 0
                    block = {
                        key: np.empty((size, *blank.shape[1:]), blank.dtype)
                        for key, blank in blanks.items()
                    }
                taken = min(count - done, size - used)
                for key, whole in block.items():
                    onto, given = whole[used : used + taken], part.get(key)
                    if given is None or given.shape[1:] != onto.shape[1:]:
                        onto[...] = blanks[key]
                    if given is not None:
                        corner = tuple(map(slice, (taken, *given.shape[1:])))
                        onto[corner] = given[done : done + taken]
                done, used, left = done + taken, used + taken, left - taken
                if used == size:
                    yield block

    def _write(
        self,
        is_classic: bool,
        values: Mapping[str, Any],
        more: Mapping[str, Any],
        stored: dict[str, Any],
    ) -> bytes:
        for key in self._keys:
            if f"{self._table[key].path}@_FillValue" in more:
                raise ValueError(f"the fill of {key} cannot change once records are appended")
        return self._table.for_writing.write(is_classic, dict(values), dict(more), stored, False)

    def classic(
        self, out: IO[bytes], values: Mapping[str, Any] = {}, more: Mapping[str, Any] = {}
    ) -> None:
        """Write a classic file. `values` has the attributes, and the rows that have no records."""
        blanks, count = self._blanks(), self.lengths[self._records]
        if count > _MOST_RECORDS:
            raise Error(f"found {count:,} records, but netCDF-3 holds {_MOST_RECORDS:,}")
        # The records come last in such a file, so it is one with no record and then all of them.
        empty = {key: ((0, *blank.shape[1:]), b"") for key, blank in blanks.items()}
        header = self._write(True, values, more, empty)
        out.write(header[:4] + struct.pack(">I", count) + header[8:])
        # Each variable is padded to four bytes in a record, unless it is the only one.
        sizes = [
            blank.nbytes + (-blank.nbytes % 4 if len(blanks) > 1 else 0)
            for blank in blanks.values()
        ]
        for block in self._blocks(blanks):
            records, start = np.zeros((len(next(iter(block.values()))), sum(sizes)), np.uint8), 0
            for array, size in zip(block.values(), sizes, strict=True):
                onto = records[:, start : start + array.nbytes // len(array)]
                onto.view(array.dtype.newbyteorder(">"))[...] = array.reshape(len(array), -1)
                start += size
            out.write(records.data)

    def netcdf4(
        self, out: IO[bytes], values: Mapping[str, Any] = {}, more: Mapping[str, Any] = {}
    ) -> None:
        """Write a netCDF-4 file, in which the record dimension has a fixed length."""
        blanks, count = self._blanks(), self.lengths[self._records]
        if count * _record_size(blanks) <= _AT_ONCE:
            whole = next(self._blocks(blanks), {key: blank[:0] for key, blank in blanks.items()})
            strings = {key: array for key, array in whole.items() if array.dtype.hasobject}
            stored = {
                key: (array.shape, array.tobytes())
                for key, array in whole.items()
                if key not in strings
            }
            out.write(self._write(False, {**values, **strings}, more, stored))
            return
        import h5py

        later = {key: ((count, *blank.shape[1:]), None) for key, blank in blanks.items()}
        with tempfile.TemporaryFile() as temporary:
            temporary.write(header := self._write(False, values, more, later))
            temporary.truncate(int.from_bytes(header[_FILE_LENGTH], "little"))
            with h5py.File(temporary, "r+") as file:
                variables, start = {key: file[self._table[key].path] for key in blanks}, 0
                for block in self._blocks(blanks):
                    for key, array in block.items():
                        if array.dtype.hasobject:
                            variables[key][start : start + len(array)] = array
                        elif array.size:  # The other variables are plain bytes at a known place.
                            offset = variables[key].id.get_offset() + start * array[:1].nbytes
                            temporary.seek(offset)
                            temporary.write(array.view(np.uint8).data)
                    start += len(array)
            self._spool.close()
            temporary.seek(0)
            shutil.copyfileobj(temporary, out, 1 << 20)


def _record_size(blanks: _Block) -> int:
    sizes = (
        math.prod(blank.shape) * (_STRING_COST if blank.dtype.hasobject else blank.itemsize)
        for blank in blanks.values()
    )
    return max(sum(sizes), 1)
