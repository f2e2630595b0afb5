"""The native path gives what h5py and the plain rules give, or else declines."""

import h5py
import hdf5plugin
import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec._formats.netcdf import CHARACTERS, STRING, Row, Table
from rocodec._native import Declined
from synthetic import containers, granule
from synthetic.containers import comparable, natively, opened, plainly, table_of
from synthetic.resave import save_again, through_h5py

ORDERED = {"track_order": True}
#: Each way of saving a file, and whether the native path must read it.
WAYS = {
    "contiguous": (save_again, {}, True),
    "chunks": (save_again, {"chunksizes": 2}, True),
    "deflate": (save_again, {"compression": "zlib", "shuffle": False}, True),
    "all filters": (save_again, {"compression": "zlib", "fletcher32": True, "chunksizes": 7}, True),
    "big-endian": (save_again, {"endian": "big"}, True),
    "unlimited": (save_again, {"unlimited": True, "chunksizes": 5}, True),
    "strings": (through_h5py, {"file": ORDERED}, True),
    "characters": (through_h5py, {"file": ORDERED, "texts": np.bytes_}, True),
    "newest": (through_h5py, {"file": {"libver": ("v110", "v114")}, "compression": "gzip"}, True),
    "oldest": (through_h5py, {"file": {"libver": "earliest"}}, False),
    "user block": (through_h5py, {"file": ORDERED | {"userblock_size": 512}}, False),
    "lzf": (through_h5py, {"file": ORDERED, "compression": "lzf"}, False),
    "zstd": (through_h5py, {"file": ORDERED, **hdf5plugin.Zstd()}, False),
    "bzip2": (through_h5py, {"file": ORDERED, **hdf5plugin.BZip2()}, False),
}


def netcdf_files(data):
    found = [path for path in sorted(data.rglob("*nc*")) if path.is_file()]
    return [path for path in found if path.read_bytes().startswith((b"CDF", b"\x89HDF"))]


def test_every_real_file(data, tmp_path):
    paths = [*netcdf_files(data), granule.write(tmp_path / "granule.nc")]
    assert len(paths) > 14
    for path in paths:
        table = table_of(path)
        found = natively(path, table)
        assert comparable(found) == comparable(plainly(path, table)), path
        assert comparable(found) == comparable(natively(path.read_bytes(), table)), path
        assert_as_netcdf_c(path, table, found)


def assert_as_netcdf_c(path, table, found):
    """Every number that is not missing is the one that netCDF-C reads. Names and shapes agree."""
    with netCDF4.Dataset(path) as nc, opened(path) as native:
        nc.set_auto_maskandscale(False)
        for row in (row for row in table if "@" not in row.path):
            variable = nc[row.path]
            assert native.shape(row.path) == variable.shape
            assert native.dimensions(row.path) == variable.dimensions
            if not row.is_text:
                own = np.asarray(found[row.key])
                scale, offset = (
                    getattr(variable, "scale_factor", 1),
                    getattr(variable, "add_offset", 0),
                )
                expected = variable[...].astype(float) * float(scale) + offset
                np.testing.assert_array_equal(own[~np.isnan(own)], expected[~np.isnan(own)])
        assert native.members("") == sorted([*nc.variables, *nc.groups])


@pytest.mark.parametrize("way", WAYS)
def test_a_file_saved_in_any_way_reads_as_before(tmp_path, way):
    save, options, is_native = WAYS[way]
    original = containers.write(tmp_path / "original.nc", seed=len(way))
    table, path = table_of(original), save(original, tmp_path / "again.nc", **options)
    expected = comparable(natively(original, table))
    assert comparable(plainly(path, table)) == expected
    with opened(path) as dataset:
        assert comparable(dataset.fetch(table)) == expected
    if is_native:
        assert comparable(natively(path, table)) == expected
    else:
        with pytest.raises(Declined):
            natively(path, table)


@pytest.mark.parametrize("way", ["all filters", "unlimited", "oldest", "zstd"])
def test_a_product_saved_in_another_way_gives_the_same_occultation(data, tmp_path, way):
    save, options, _ = WAYS[way]
    original = next(data.glob("aws/*l2b*"))
    assert rocodec.read(save(original, tmp_path / "a.nc", **options)) == rocodec.read(original)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_units_markers_order_and_records(tmp_path, format, seed):
    path = containers.write(tmp_path / "a.nc", seed, format)
    assert_as_netcdf_c(path, plain := table_of(path), natively(path, plain))
    variables = [
        row for row in plain if row.path.rpartition("/")[2][0] == "v" and row.axes is not None
    ]
    deciding = [row.key for row in variables if row.axes == ("level",)]
    rows = [
        *(row._replace(unit="m", units="km", markers=((10, 12.5),)) for row in variables),
        Row(
            "absent",
            "letters",
            dimensions=("record", "letter"),
            dtype=CHARACTERS,
            aliases=("letters",),
        ),
        Row("words", dimensions=("record",), dtype=STRING),
        Row("word", dtype=STRING),
        Row("never", dimensions=("level",), unit="K", units="C"),
        Row("@told", unit="K", units="C"),
        Row("@told", "difference", unit="K", units="C", difference=True),
        Row("@blank", dimensions=("xyz",)),
        Row("@number2", dimensions=("xyz",)),
    ]
    upward = {
        "level": ["never", *("-" * (seed % 2) + key for key in deciding)],
        "xyz": ["@number2"],
    }
    table = Table(rows, lengths={"xyz": 3}, markers=(-999.9,), upward=upward, records="record")
    for records in (None, (0, 1), (1, 9), (3, 3)):
        found = natively(path, table, records)
        assert comparable(found) == comparable(plainly(path, table, records))
        assert found["letters"] == ["one", "twö", ""][slice(*records or [None])]
    assert (found["@told"], found["difference"]) == (309.65, 36.5)
    assert {"never", "@blank"} <= found.empty
    assert found.paths == {"letters": "letters"}


def test_rows_are_reversed_along_one_dimension(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as nc:
        nc.createDimension("level", 3), nc.createDimension("signal", 2)
        nc.createVariable("height", "f8", "level")[:] = [np.nan, 5, 4]
        nc.createVariable("both", "f8", ("level", "signal"))[:] = [[1, 2], [3, 4], [5, 6]]
    rows = [Row("height", dimensions=("level",)), Row("both", dimensions=("level", "signal"))]
    for fetch in (natively, plainly):
        found = fetch(path, Table(rows, upward={"level": ["height"]}))
        assert (found["both"].tolist(), found.reversed) == ([[5, 6], [3, 4], [1, 2]], {"level"})
        assert fetch(path, Table(rows, upward={"level": ["-height"]}))["both"][0, 0] == 1


def test_a_number_of_unusual_bits_is_left_to_h5py(tmp_path):
    with h5py.File(path := tmp_path / "a.nc", "w", libver=("v110", "v114")) as file:
        twelve = h5py.h5t.STD_I16LE.copy()
        twelve.set_precision(12)
        h5py.h5d.create(file.id, b"a", twelve, h5py.h5s.create_simple((1,)))
        file["a"][:] = -5
    with opened(path) as dataset:
        assert dataset.fetch(Table([Row("a")]))["a"] == -5


@pytest.mark.parametrize("way", ["contiguous", "all filters", "strings", "newest"])
def test_damage_never_gives_values_that_h5py_would_not(tmp_path, way):
    """Some bytes have no checksum and no bearing on the values. HDF5 may object to a change in one
    that the native path passes over, and then the native path must give the true values.
    """
    save, options, _ = WAYS[way]
    original = containers.write(tmp_path / "original.nc", levels=4)
    content = save(original, tmp_path / "again.nc", **options).read_bytes()
    rng, table = np.random.default_rng(0), table_of(original)
    truth, (declined, changed) = comparable(natively(content, table)), (0, 0)
    for place in rng.choice(np.flatnonzero(np.frombuffer(content, "u1")), 500):
        damaged = bytearray(content)
        damaged[place] ^= 1 << rng.integers(8)
        try:
            found = natively(bytes(damaged), table)
        except Declined:
            declined += 1
            continue
        if differing := [key for key, own in comparable(found).items() if own != truth[key]]:
            changed += 1
            rows = Table(table[key] for key in differing if key in table)
            assert comparable(natively(bytes(damaged), rows)) == comparable(plainly(damaged, rows))
    assert declined > 100
    assert changed > 0


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_file_is_an_error(tmp_path, format):
    content = containers.write(tmp_path / "a.nc", format=format).read_bytes()
    for length in (9, 200, len(content) // 2, len(content) - 5):
        with pytest.raises(rocodec.Error, match="truncated or damaged"), opened(content[:length]):
            pass
