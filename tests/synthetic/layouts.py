"""Synthetic files of one variable, "a", in a random layout that a seed decides."""

from typing import NamedTuple

import h5py
import netCDF4
import numpy as np

FILL = 111
TITLE = "Synthetic"
NUMBERS = ("i1", "i2", "i4", "f4", "f8", "u2", "i8")
VERSIONS = ("earliest", "v108", "v110", "v110", "latest", "latest")
FORMATS = (*["NETCDF4"] * 5, "NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA")


class Layout(NamedTuple):
    #: What was written, with `FILL` or an empty text where nothing was.
    values: np.ndarray
    #: Whether the headers have checksums, and whether each chunk of values has one.
    guards_headers: bool
    guards_values: bool
    #: Fletcher-32 alone does not show a chunk's wrong address, since it passes a run of zeros.
    is_deflated: bool


def write(path, seed):
    rng = np.random.default_rng(seed)
    # One file in ten has enough chunks for an index of several levels or pages.
    lengths = ((3000,), (60, 60), (14, 14, 14)) if rng.random() < 0.1 else ((40,), (9, 9), (5,) * 3)
    shape = tuple(int(rng.integers(1, most + 1)) for most in _one_of(rng, lengths))
    chunk = tuple(int(rng.integers(1, min(length, 7) + 1)) for length in shape)
    return _one_of(rng, (_with_h5py, _with_h5py, _with_netcdf4))(path, rng, shape, chunk)


def _one_of(rng, choices):
    return choices[rng.integers(len(choices))]


def _fill_in(rng, variable, shape, dtype):
    """Writes slabs in any order, perhaps leaves some out, and gives what the variable holds."""
    is_text = dtype is str
    values = rng.integers(0, _one_of(rng, (1, 100, 100)), shape)
    values = np.char.multiply("é", values % 9).astype(object) if is_text else values.astype(dtype)
    held = np.full(shape, "" if is_text else FILL, values.dtype)
    axis, share = rng.integers(len(shape)), _one_of(rng, (1, 1, 1, 1, 0.6))
    cuts = np.unique([0, shape[axis], *rng.integers(0, shape[axis], 4)]).tolist()
    for number in rng.permutation(len(cuts) - 1):
        slab = [slice(0, length) for length in shape]
        slab[axis] = slice(cuts[number], cuts[number + 1])
        # The last slab gives an unlimited dimension its length.
        if rng.random() < share or number == len(cuts) - 2:
            variable[tuple(slab)] = held[tuple(slab)] = values[tuple(slab)]
    return held


def _with_h5py(path, rng, shape, chunk):
    version, is_ordered = _one_of(rng, VERSIONS), rng.random() < 0.5
    dtype = str if rng.random() < 0.15 else _one_of(rng, "<>") + _one_of(rng, NUMBERS)
    options = (
        {"dtype": h5py.string_dtype()} if dtype is str else {"dtype": dtype, "fillvalue": FILL}
    )
    options["dcpl"] = properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if rng.random() < 0.2:  # With no filter and no unlimited axis, such chunks need no index.
        properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    if is_chunked := rng.random() < 0.9:
        greatest = [_one_of(rng, (n, n, n + int(rng.integers(1, 20)), None)) for n in shape]
        options |= {"chunks": chunk, "maxshape": tuple(greatest)}
        if rng.random() < 0.7:
            options["compression"] = _one_of(rng, (None, "gzip", "gzip", "gzip", "lzf"))
            options["shuffle"] = rng.random() < 0.5
            options["fletcher32"] = dtype is not str and rng.random() < 0.3
    block = 512 if rng.random() < 0.05 else None
    with h5py.File(path, "w", libver=(version, "latest"), userblock_size=block) as file:
        file.attrs["title"] = TITLE
        variable = file.create_dataset("a", shape, track_order=is_ordered, **options)
        held = _fill_in(rng, variable, shape, dtype)
        if is_chunked and rng.random() < 0.25:
            variable.resize([rng.integers(1, length + 1) for length in shape])
            held = held[tuple(map(slice, variable.shape))]
    is_deflated = options.get("compression") == "gzip" and dtype is not str
    return Layout(
        held, version != "earliest", is_deflated or options.get("fletcher32"), is_deflated
    )


def _with_netcdf4(path, rng, shape, chunk):
    format = _one_of(rng, FORMATS)
    is_hdf5, has_all = format.startswith("NETCDF4"), format == "NETCDF4"
    dtype = str if has_all and rng.random() < 0.15 else _one_of(rng, NUMBERS[: 7 if has_all else 5])
    options = {} if dtype is str else {"fill_value": FILL}
    if is_hdf5 and rng.random() < 0.9:
        options["chunksizes"] = chunk
    if is_hdf5 and dtype is not str:
        options |= {name: rng.random() < 0.5 for name in ("zlib", "shuffle", "fletcher32")}
        if rng.random() < 0.3:
            options["endian"], dtype = "big", f">{dtype}"
    with netCDF4.Dataset(path, "w", format=format) as file:
        (file.setncattr_string if has_all else file.setncattr)("title", TITLE)
        names = [f"axis{axis}" for axis in range(len(shape))]
        for name, length in zip(names, shape, strict=True):
            is_unlimited = rng.random() < 0.3 and (has_all or name == names[0])
            file.createDimension(name, None if is_unlimited else length)
        held = _fill_in(rng, file.createVariable("a", dtype, names, **options), shape, dtype)
    is_deflated = options.get("zlib")
    return Layout(held, is_hdf5, is_deflated or options.get("fletcher32"), is_deflated)
