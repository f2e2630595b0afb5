"""Damage that HDF5 does not notice, or on which it never ends, and sound files that resemble it."""

import re
import struct

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

import capped
import rocodec
from rocodec._formats.netcdf import STRING, Row, Table
from synthetic.containers import natively, opened, with_h5py
from synthetic.resave import through_h5py

TABLE = Table([Row("a", dimensions=None)])
#: A chunk of 10 doubles has 80 bytes, and 200 chunks need a tree of two levels.
VALUES = np.arange(2000.0)
#: Where a node of a tree has its count and its first key, and the bytes from one key to the next.
COUNT, SIZE, MASK, OFFSET, ADDRESS, STEP = 6, 24, 28, 32, 48, 32


@pytest.fixture
def faults(data):
    return data.parent / "faults"


def test_chunks_with_room_to_grow(faults):
    found = rocodec.read_all(path := faults / "chunks_with_room_to_grow.nc")
    angles = np.array([occ.bending.corrected.angle for occ in found])
    assert angles[:, 0].round(5).tolist() == [0.01954, 0.02150, 0.02345, 0.02541]
    with h5py.File(path) as file:
        np.testing.assert_array_equal(angles, file["bangle"])


def test_a_damaged_chunk_index_is_an_error_on_every_route(faults):
    path = faults / "damaged_chunk_index.nc"
    expected = r"at impact, is .* damaged: the chunk at \(0, 0\) has the filter mask 1, expected 0"
    with pytest.raises(rocodec.Error, match=expected):
        list(rocodec.read_all(path))
    with pytest.raises(rocodec.Error, match=expected):
        xarray.open_datatree(path, engine="rocodec")


def _with_free_space_first(content):
    """The damage of `damaged_heap.nc`: a step that lands on zeros, which is a size of 0."""
    start = content.index(b"GCOL") + 16
    return content[:start] + bytes(16) + content[start + 16 :]


@pytest.mark.parametrize("way", ["as it is", "joined", "user block", "oldest"])
def test_a_damaged_heap_fails_at_once_on_every_route(faults, tmp_path, way):
    """All ways but the first make a file that the native reader does not support."""
    content, path = (faults / "damaged_heap.nc").read_bytes(), tmp_path / "a.nc"
    if way == "joined":
        content = bytes(512) + content
    elif way != "as it is":
        options = {"userblock_size": 512} if way == "user block" else {}
        through_h5py(faults / "gras_format_14.nc", path, file=options)
        content = _with_free_space_first(path.read_bytes())
    path.write_bytes(content)
    script = f"""
import pathlib, rocodec, xarray
from click.testing import CliRunner
from rocodec._cli import main
from rocodec._files.sources import Source
from rocodec._formats.netcdf import Dataset, Quirks, groups
path = {str(path)!r}
for route in (
    lambda: rocodec.read(path),
    lambda: rocodec.read(pathlib.Path(path).read_bytes()),
    lambda: xarray.open_dataset(path, engine="rocodec"),
    lambda: xarray.open_datatree(path, engine="rocodec"),
    lambda: groups.groups(Dataset(Source.of(path), is_classic=False), Quirks()),
):
    try:
        route()
    except rocodec.Error as error:
        print("the heap at byte" in str(error))
try:
    rocodec.read_phase(path)
except rocodec.Error:
    print(True)
for command in ("check", "info", "dump"):
    done = CliRunner().invoke(main, [command, path])
    print(done.exit_code == 1 and "the heap at byte" in done.output)
"""
    done = capped.run(script, megabytes=4000)
    assert done.stdout.split() == ["True"] * 9, done.stderr


def test_a_damaged_heap_that_only_xarray_reads(tmp_path):
    with h5py.File(path := tmp_path / "a.nc", "w", userblock_size=512) as file:
        file.attrs["format_version"] = np.bytes_("ROPP I/O V1.1")
        file["year"], file.attrs["note"] = [2024], "A text in the heap"
    path.write_bytes(_with_free_space_first(path.read_bytes()))
    done = capped.run(
        f"import xarray; xarray.open_datatree({str(path)!r}, engine='rocodec')", megabytes=4000
    )
    assert "the heap at byte" in done.stderr


def chunked(path, version, **filters):
    with h5py.File(path, "w", libver=(version, "latest")) as file:
        file.create_dataset("a", data=VALUES, chunks=(10,), **filters)
    return path


@pytest.mark.parametrize("version", ["v108", "earliest"], ids=["Rust", "h5py"])
@pytest.mark.parametrize(
    ("filters", "level", "place", "change", "expected"),
    [
        ({}, 0, SIZE, -8, r"the chunk at \(0,\) has 72 bytes, expected 80"),
        ({"fletcher32": True}, 0, MASK, 1, "has 84 bytes, expected 80"),
        ({"compression": "gzip"}, 0, MASK, 1, "bytes, expected 80"),
        ({"shuffle": True}, 0, MASK, 1, "has the filter mask 1, expected 0"),
        ({"shuffle": True, "compression": "lzf"}, 0, MASK, 1, "has the filter mask 1"),
        ({}, 0, OFFSET, 1, "is misplaced"),
        ({}, 0, OFFSET, 10, "out of order"),
        ({}, 1, OFFSET + STEP, 10, "out of order"),
        ({}, 0, COUNT, -1, "has lost a chunk"),
        ({}, 1, COUNT, -1, "has lost a chunk"),
        ({}, 0, ADDRESS, 8, "overlaps another"),
        ({}, 0, ADDRESS + 4, 1, "lies outside the file"),
    ],
)
def test_damage_to_a_tree_of_chunks(tmp_path, version, filters, level, place, change, expected):
    content = bytearray(chunked(tmp_path / "a.nc", version, **filters).read_bytes())
    nodes = [node.start() for node in re.finditer(b"TREE\x01" + bytes([level]), content)]
    start = min(nodes, key=lambda node: struct.unpack_from("<Q", content, node + OFFSET)) + place
    struct.pack_into("<H", content, start, struct.unpack_from("<H", content, start)[0] + change)
    with opened(bytes(content)) as dataset, pytest.raises(rocodec.Error, match=expected):
        dataset.fetch(TABLE)


@pytest.mark.parametrize("compression", [None, "gzip"])
@pytest.mark.parametrize(("greatest", "block"), [((2000,), b"FADB"), ((None,), b"EAIB")])
def test_a_wrong_address_in_an_array_of_chunks(tmp_path, compression, greatest, block):
    path = chunked(tmp_path / "a.nc", "v110", maxshape=greatest, compression=compression)
    content = bytearray(path.read_bytes())
    content[content.index(block) + 15] ^= 4
    with opened(bytes(content)) as dataset, pytest.raises(rocodec.Error, match="damaged"):
        dataset.fetch(TABLE)


def test_damage_on_which_hdf5_crashes(tmp_path):
    path = chunked(tmp_path / "a.nc", "earliest", compression="gzip", fletcher32=True)
    with h5py.File(path, "a") as file:
        file.attrs["title"] = "Synthetic"
    content = path.read_bytes()
    for place, byte, expected in (
        (content.index(b"TREE\x01\x00") + SIZE, 3, "has only 3 bytes"),
        (content.index(b"title") + 9, 2, "a type is of no known kind"),
    ):
        damaged = content[:place] + bytes([byte]) + content[place + 1 :]
        with pytest.raises(rocodec.Error, match=expected), opened(damaged) as dataset:
            dataset.fetch(TABLE)


@pytest.mark.parametrize("chunks", [None, (1,)])
@pytest.mark.parametrize("version", ["earliest", "v108", "v110"])
def test_a_string_that_claims_gigabytes(tmp_path, version, chunks):
    with h5py.File(path := tmp_path / "a.nc", "w", libver=(version, "latest")) as file:
        stored = file.create_dataset("a", None, h5py.string_dtype(), ["a", "b"], chunks=chunks).id
        start = stored.get_chunk_info(0).byte_offset if chunks else stored.get_offset()
    content = bytearray(path.read_bytes())
    content[start + 3] = 0x80
    with opened(bytes(content)) as dataset, pytest.raises(rocodec.Error, match="has no object"):
        dataset.fetch(Table([Row("a", dimensions=None, dtype=STRING)]))


@pytest.mark.parametrize("version", ["earliest", "v108", "v110"])
@pytest.mark.parametrize("mask", [3, 2**32 - 1])
def test_a_chunk_that_was_stored_without_its_filters_is_sound(tmp_path, version, mask):
    path = chunked(tmp_path / "a.nc", version, shuffle=True, compression="gzip")
    with h5py.File(path, "a") as file:
        file["a"].id.write_direct_chunk((10,), VALUES[10:20].tobytes(), mask)
    with opened(path) as dataset:
        np.testing.assert_array_equal(dataset.fetch(TABLE)["a"], VALUES)


def test_a_dimension_that_lists_a_deleted_variable_is_sound(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as nc:
        nc.createDimension("record")
        for name in ("gone", "a"):
            nc.createVariable(name, "f8", "record")[:3] = [1, 2, 3]
    with h5py.File(path, "a") as file:
        address = file.id.links.get_info(b"gone").u
        del file["gone"]
    content = bytearray(path.read_bytes())
    content[address : address + 16] = bytes(16)  # as when its room is used again
    with opened(bytes(content)) as dataset:
        assert dataset.fetch(TABLE)["a"].tolist() == [1, 2, 3]


def test_widths_of_four_bytes_are_sound(tmp_path):
    properties = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    properties.set_sizes(4, 4)
    with h5py.File(h5py.h5f.create(bytes(path := tmp_path / "a.nc"), fcpl=properties)) as file:
        file.create_dataset("a", data=VALUES, chunks=(10,), compression="gzip").attrs["units"] = "m"
    found = with_h5py(path, Table([Row("a", unit="m", dimensions=None)]))
    np.testing.assert_array_equal(found["a"], VALUES)


def test_the_native_reader_calls_a_truncated_file_damaged(tmp_path):
    content = chunked(tmp_path / "a.nc", "v108").read_bytes()
    with pytest.raises(rocodec.Error, match=f"it has 5000 bytes, expected {len(content)}"):
        natively(content[:5000], TABLE)
