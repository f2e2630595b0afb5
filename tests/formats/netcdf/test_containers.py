"""The native reader and h5py both give what netCDF-C reads, however a file was saved."""

import warnings

import h5py
import hdf5plugin
import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec._formats.netcdf import CHARACTERS, STRING, Row, Table
from synthetic import containers, granule
from synthetic.containers import NeedsH5py, comparable, natively, opened, table_of, with_h5py
from synthetic.resave import save_again, through_h5py

ORDERED = {"track_order": True}
#: Each way of saving a file, and whether the native reader must read it.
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


def fetchers(path):
    """A function for each container that can read the file."""
    return [natively] if path.read_bytes().startswith(b"CDF") else [natively, with_h5py]


def by_netcdf4(variable, markers=()):
    """The numbers as the netCDF4 package masks them, and as rocodec is documented to differ."""
    attributes = {name: variable.getncattr(name) for name in variable.ncattrs()}
    variable.set_auto_maskandscale(False)
    stored = np.asarray(variable[...])
    if attributes.keys() & {"valid_range", "valid_min", "valid_max"}:
        # netCDF4 would mask what lies outside, and rocodec does not.
        fill = attributes.get("_FillValue", netCDF4.default_fillvals[stored.dtype.str[1:]])
        missing = stored == np.array(fill, stored.dtype)
    else:
        variable.set_auto_mask(True)
        with warnings.catch_warnings(action="ignore"):  # It passes over a marker that is text.
            missing = np.ma.getmaskarray(variable[...])
    missing = missing | np.isin(stored, np.array(attributes.get("missing_value", []), stored.dtype))
    values = stored.astype(float)
    if stored.dtype.kind == "f":
        missing |= stored == netCDF4.default_fillvals[stored.dtype.str[1:]]
    elif "_FillValue" not in attributes:
        missing |= values == float(netCDF4.default_fillvals[stored.dtype.str[1:]])
    if attributes.keys() & {"scale_factor", "add_offset"}:
        # netCDF4 would scale in single precision.
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        return np.where(missing, np.nan, values * float(scale) + float(offset))
    if stored.dtype.kind == "i" and "_FillValue" not in attributes:
        missing |= stored == np.iinfo(stored.dtype).min
    for marker in markers:
        if isinstance(marker, tuple):
            missing |= (marker[0] <= stored) & (stored <= marker[1])
        else:
            missing |= stored == marker
    return np.where(missing, np.nan, values)


def assert_as_netcdf_c(path, table, found):
    """Asserts that the variables' values, names and shapes are those that netCDF-C reads."""
    with netCDF4.Dataset(path) as nc, opened(path) as dataset:
        for row in (row for row in table if "@" not in row.path):
            variable = nc[row.path]
            assert dataset.shape(row.path) == variable.shape
            assert dataset.dimensions(row.path) == variable.dimensions
            if not row.is_text:
                np.testing.assert_array_equal(found[row.key], by_netcdf4(variable), row.path)
        assert dataset.members("") == sorted([*nc.variables, *nc.groups])


def test_every_real_file(data, tmp_path):
    paths = [*netcdf_files(data), granule.write(tmp_path / "granule.nc")]
    assert len(paths) > 14
    for path in paths:
        table = table_of(path)
        found = natively(path.read_bytes(), table)
        assert_as_netcdf_c(path, table, found)
        for fetch in fetchers(path):
            assert comparable(fetch(path, table)) == comparable(found), path


@pytest.mark.parametrize("way", WAYS)
def test_a_file_saved_in_any_way_reads_as_before(tmp_path, way):
    save, options, is_native = WAYS[way]
    original = containers.write(tmp_path / "original.nc", seed=len(way))
    table, path = table_of(original), save(original, tmp_path / "again.nc", **options)
    expected = comparable(natively(original, table))
    assert comparable(with_h5py(path, table)) == expected
    with opened(path) as dataset:
        assert comparable(dataset.fetch(table)) == expected
    if is_native:
        assert comparable(natively(path, table)) == expected
    else:
        with pytest.raises(NeedsH5py):
            natively(path, table)


@pytest.mark.parametrize("way", ["all filters", "unlimited", "oldest", "zstd"])
def test_a_product_saved_in_another_way_gives_the_same_occultation(data, tmp_path, way):
    save, options, _ = WAYS[way]
    original = next(data.glob("aws/*l2b*"))
    assert rocodec.read(save(original, tmp_path / "a.nc", **options)) == rocodec.read(original)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_units_markers_and_records(tmp_path, format, seed):
    path = containers.write(tmp_path / "a.nc", seed, format)
    assert_as_netcdf_c(path, plain := table_of(path), natively(path, plain))
    variables = [
        row for row in plain if row.path.rpartition("/")[2][0] == "v" and row.axes is not None
    ]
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
    table = Table(rows, lengths={"xyz": 3}, markers=(-999.9,), records="record")
    with netCDF4.Dataset(path) as nc:
        expected = {row.key: in_metres(nc[row.path]) for row in variables}
        three = nc.number2.astype(float)
    for fetch in fetchers(path):
        for records in (None, slice(0, 1), slice(1, 9), slice(3, 3)):
            found, wanted = fetch(path, table, records), records or slice(None)
            for row in variables:
                values = expected[row.key]
                if "record" in row.axes:
                    values = values[wanted]
                np.testing.assert_array_equal(found[row.key], values, strict=True)
                assert (row.key in found.empty) == np.isnan(values).all()
            assert found["@number2"].tolist() == list(three)
            assert found["letters"] == ["one", "twö", ""][wanted]
            if format == "NETCDF4":
                assert (found["words"], found["word"]) == (["a", "", "ü"][wanted], "alone")
            assert (found["@told"], found["difference"]) == (309.65, 36.5)
            assert {"never", "@blank"} <= found.empty
            assert found.paths == {"letters": "letters"}


def in_metres(variable):
    """A variable of `containers.write`, which is in km unless it says otherwise."""
    is_in_metres = getattr(variable, "units", "") in ("m", "Metres ")
    return by_netcdf4(variable, [-999.9, (10, 12.5)]) * (1 if is_in_metres else 1000)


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
    that the native reader passes over, and then the native reader must give the true values.
    """
    save, options, _ = WAYS[way]
    original = containers.write(tmp_path / "original.nc", levels=4)
    content = save(original, tmp_path / "again.nc", **options).read_bytes()
    rng, table = np.random.default_rng(0), table_of(original)
    truth, (refused, changed) = comparable(natively(content, table)), (0, 0)
    for place in rng.choice(np.flatnonzero(np.frombuffer(content, "u1")), 500):
        damaged = bytearray(content)
        damaged[place] ^= 1 << rng.integers(8)
        try:
            with opened(bytes(damaged)) as dataset:
                found = dataset.fetch(table)
        except rocodec.Error:
            refused += 1
            continue
        if differing := [key for key, value in comparable(found).items() if value != truth[key]]:
            changed += 1
            rows = Table(table[key] for key in differing if key in table)
            assert comparable(natively(bytes(damaged), rows)) == comparable(
                with_h5py(damaged, rows)
            )
    assert refused > 100
    assert changed > 0


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_truncated_file_is_an_error(tmp_path, format):
    content = containers.write(tmp_path / "a.nc", format=format).read_bytes()
    for length in (9, 200, len(content) // 2, len(content) - 5):
        with pytest.raises(rocodec.Error, match="truncated or damaged"), opened(content[:length]):
            pass
