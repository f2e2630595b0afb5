"""Seeded trials of the reader. Each gives its outcome in words, which begin with WRONG for a fault.

As a program, this takes a trial's name, a path to write to and a range of seeds, and prints each
outcome. A trial that hangs ends the program.
"""

import re
import resource
import signal
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import h5py
import netCDF4
import numpy as np

import rocodec
from rocodec._formats.netcdf import STRING, Quirks, Row, Table
from rocodec._formats.netcdf.groups import groups
from synthetic import layouts
from synthetic.containers import NeedsH5py, natively, opened, with_h5py

SECONDS = 20


def _table(layout):
    dtype = STRING if layout.values.dtype.hasobject else "f8"
    variable = Row("a", dimensions=None, dtype=dtype, required=True)
    return Table([variable, Row("@title", dtype=STRING)])


def _agree(found, layout):
    """Whether these are the values that were written. A fill may have become NaN."""
    found, expected = np.asarray(found), layout.values
    if expected.dtype.hasobject:
        texts = [text.decode() if isinstance(text, bytes) else text for text in found.flat]
        return texts == list(expected.flat)
    is_number = found.dtype.kind in "fiu"
    return is_number and np.array_equal(np.where(found != found, layouts.FILL, found), expected)


def _fetched(file, table):
    """The values, and the name of the container that gave them."""
    try:
        return natively(file, table), "Rust"
    except NeedsH5py:
        with opened(file) as dataset:
            return dataset.fetch(table), "h5py"


def layout(path, seed):
    """Holds both containers against what was written, and against netCDF4 and h5py."""
    written = layouts.write(path, seed)
    found, container = _fetched(path, table := _table(written))
    readings = {"rocodec": found["a"]}
    is_lzf = False  # netCDF has no such filter.
    if h5py.is_hdf5(path):
        # h5py cannot read a chunk of netCDF's strings that was never written.
        with h5py.File(path) as file, suppress(OSError if written.values.dtype.hasobject else ()):
            is_lzf = file["a"].compression == "lzf"
            readings["h5py"] = file["a"][...]
    if "h5py" in readings:
        readings["rocodec with h5py"] = with_h5py(path, table)["a"]
    if not is_lzf:
        with netCDF4.Dataset(path) as nc:
            nc.set_auto_mask(False)
            readings["netCDF4"] = nc["a"][...]
    wrong = [name for name, values in readings.items() if not _agree(values, written)]
    return f"WRONG values from {wrong}" if wrong else f"the same values, by {container}"


def _part_at(path, place):
    """What a byte of a sound HDF5 file belongs to."""
    content = path.read_bytes()
    with h5py.File(path) as file:
        variable, chunks = file["a"], []
        if variable.chunks:
            variable.id.chunk_iter(lambda chunk: chunks.append((chunk.byte_offset, chunk.size)))
        else:
            chunks.append((variable.id.get_offset(), variable.id.get_storage_size()))
        if any(start <= place < start + size for start, size in chunks):
            return "the values"
        key = 16 + 8 * variable.ndim
    for heap in re.finditer(rb"GCOL\x01...(.{8})", content, re.DOTALL):
        if 0 <= place - heap.start() < int.from_bytes(heap[1], "little"):
            return "a heap"
    for node in re.finditer(rb"TREE\x01.(..)", content, re.DOTALL):
        entry, within = divmod(place - node.start() - 24, key + 8)
        if 0 <= entry < int.from_bytes(node[1], "little"):
            return "a chunk's " + ("size", "mask", "place")[min(within // 4, 2)]
    return "a header"


def changed_byte(path, seed):
    """Changes one byte. Other values are a fault if the file has the means to show it."""
    written, rng = layouts.write(path, seed), np.random.default_rng([seed, 1])
    content = bytearray(path.read_bytes())
    # Most zeros are padding, so the byte is one that is not 0, or lies shortly after one.
    place = rng.choice(np.flatnonzero(content)) + rng.choice([0, 0, 0, 1, 2, 3, 4, 7])
    place = min(place, len(content) - 1)
    content[place] ^= 1 << rng.integers(8) if rng.random() < 0.5 else rng.integers(1, 256)
    if seed % 4 == 0:
        try:
            with opened(bytes(content)) as dataset:
                groups(dataset, Quirks())
        except rocodec.Error:
            pass
    try:
        found, container = _fetched(bytes(content), _table(written))
    except (rocodec.Error, ModuleNotFoundError):
        return "an error"
    if _agree(found["a"], written) and found["@title"] == layouts.TITLE:
        return "the same values"
    if not written.guards_headers:
        return "other values, in a format that has no checksums"
    part, is_text = _part_at(path, place), written.values.dtype.hasobject
    is_unguarded = {
        "the values": not written.guards_values,
        "a heap": is_text or _agree(found["a"], written),
        "a chunk's place": not written.is_deflated,
    }.get(part)
    if is_unguarded:
        return f"other values, from a byte of {part} with no checksum"
    return f"WRONG values by {container}, from byte {place} in {part}"


if __name__ == "__main__":
    name, path, start, stop = sys.argv[1:]
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for seed in range(int(start), int(stop)):
        signal.alarm(SECONDS)  # No handler is set, so this ends even a loop within HDF5.
        print(globals()[name](Path(path), seed), flush=True)
