"""Sound files that are unusual, and values that were never written."""

import sys

import h5py
import hdf5plugin
import netCDF4
import numpy as np
import pytest
import xarray

import rocodec
from rocodec._formats.netcdf import STRING, Row, Table
from synthetic import granule, ropp
from synthetic.containers import opened
from synthetic.resave import resave, through_h5py


@pytest.fixture(params=["native", "h5py"])
def read(request):
    """Calls a method of the dataset at a path, with each of the two containers."""

    def read(path, method, *arguments):
        with opened(path) as dataset:
            if request.param == "h5py":
                dataset.use_h5py()
            return getattr(dataset, method)(*arguments)

    return read


def test_a_dimension_with_no_variable_is_a_missing_variable(tmp_path, read):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as nc:
        nc.createDimension("altitude", 4), nc.createDimension("time", 2)
        nc.createVariable("time", "f8", "altitude")[:] = [1, 2, 3, 4]
    assert (read(path, "members", ""), read(path, "__contains__", "altitude")) == (["time"], False)
    with pytest.raises(rocodec.Error, match="variable altitude is missing"):
        read(path, "fetch", Table([Row("altitude", dimensions=None, required=True)]))
    # This variable has the name of a dimension that it does not lie along.
    assert read(path, "numbers", "time").tolist() == [1, 2, 3, 4]
    assert read(path, "dimensions", "time") == ("altitude",)


def test_a_product_that_lost_its_coordinate_has_no_heights_of_zero(data, tmp_path):
    original = next(data.glob("aws/*l2b*"))
    path = resave(original, tmp_path / "a.nc", format="NETCDF4", drop=["geopotential"])
    with pytest.raises(rocodec.Error, match="variable geopotential is missing"):
        rocodec.read(path)


@pytest.mark.parametrize("fill", [None, False, -5])
def test_what_was_never_written_is_missing(tmp_path, read, fill):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as nc:
        nc.createDimension("record"), nc.createDimension("level", 2)
        for name in ("whole", "short", "never"):
            nc.createVariable(name, "f4", ("record", "level"), fill_value=fill)
        nc.createVariable("fixed", "i2", "level", fill_value=fill)
        nc.createVariable("words", str, "record")
        nc["whole"][:3], nc["short"][:1] = 1, 2
    rows = [Row(name, dimensions=("record", "level")) for name in ("short", "never", "whole")]
    rows += [
        Row("fixed", dimensions=("level",)),
        Row("words", dimensions=("record",), dtype=STRING),
    ]
    found = read(path, "fetch", table := Table(rows, records="record"))
    np.testing.assert_array_equal(found["short"], [[2, 2], [np.nan] * 2, [np.nan] * 2])
    assert (found["never"].shape, found["words"]) == ((3, 2), [""] * 3)
    assert found.empty == {"never", "fixed", "words"}
    last = read(path, "fetch", table, slice(2, 3))
    assert (last["whole"].tolist(), "short" in last.empty) == ([[1, 1]], True)


def test_a_product_with_a_record_variable_that_was_never_written(tmp_path):
    classic = ropp.write(tmp_path / "classic.nc", ropp.profile())

    def never_written(nc):
        nc.createVariable("bangle_sigma", "f8", nc["bangle"].dimensions)

    path = resave(
        classic, tmp_path / "a.nc", format="NETCDF4", drop=["bangle_sigma"], edit=never_written
    )
    found, expected = rocodec.read(path).bending.corrected, rocodec.read(classic).bending.corrected
    np.testing.assert_array_equal(found.angle, expected.angle)
    assert np.isnan(found.error).all()


@pytest.mark.parametrize("size", [512, 1024])
def test_a_user_block(data, tmp_path, size):
    original = next(data.glob("aws/*l2b*"))
    (joined := tmp_path / "joined.nc").write_bytes(b"A header".ljust(size) + original.read_bytes())
    made = through_h5py(original, tmp_path / "made.nc", file={"userblock_size": size})
    for path in (joined, made):
        assert rocodec.read(path) == rocodec.read(path.read_bytes()) == rocodec.read(original)
        assert "temperature" in xarray.open_dataset(path, engine="rocodec", group="/")


@pytest.mark.parametrize(
    ("name", "options"), [("zstd", hdf5plugin.Zstd), ("bzip2", hdf5plugin.BZip2)]
)
def test_a_filter_that_needs_the_extra_names_it(data, tmp_path, monkeypatch, name, options):
    original = next(data.glob("aws/*l2b*"))
    path = through_h5py(original, tmp_path / "a.nc", **options())
    assert rocodec.read(path) == rocodec.read(original)
    assert xarray.open_dataset(path, engine="rocodec", group="/")["temperature"].count() > 100
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    expected = rf"compressed with {name}, and this needs hdf5plugin: .*rocodec\[compression\]"
    with pytest.raises(ImportError, match=expected):
        rocodec.read(path)


def test_a_filter_that_nobody_has_is_not_called_damage(tmp_path, read):
    with h5py.File(path := tmp_path / "a.nc", "w") as file:
        file.create_dataset("a", (2,), "f8", compression=40000, allow_unknown_filter=True)
    with pytest.raises(
        rocodec.Error, match="a is compressed with HDF5 filter 40000, which neither"
    ):
        read(path, "numbers", "a")


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        (np.bytes_("four "), "four"),
        ("a text of variable length", "a text of variable length"),
        (np.array([b"a", b"b", b"c"]), "abc"),
        (np.array([b"ab", b"c"]), ["ab", "c"]),
        (np.array(["one"], h5py.string_dtype()), "one"),
        (np.bytes_(b"caf\xe9"), "caf\ufffd"),
        (h5py.Empty("S1"), []),
        (np.arange(3, dtype=">i2"), [0, 1, 2]),
        (np.zeros(0), []),
    ],
)
def test_attributes_of_every_kind(tmp_path, read, stored, expected):
    with h5py.File(path := tmp_path / "a.nc", "w", track_order=True) as file:
        file.attrs["name"] = stored
    found = read(path, "attribute", "name")
    assert (found.tolist() if isinstance(found, np.ndarray) else found) == expected


def test_a_datatree_masks_default_fills(tmp_path):
    with netCDF4.Dataset(path := granule.write(tmp_path / "a.nc"), "a") as nc:
        group = nc.createGroup("more")
        group.createDimension("n", 3)
        for dtype in ("f4", "f8", "i2", "i8", "u4"):
            group.createVariable(dtype, dtype, "n")[:2] = 1
        group.createVariable("stated", "f4", "n", fill_value=-1)[:2] = [1, 9.969209968386869e36]
        group.createVariable("whole", "i4", "n")[:] = 1
    more = xarray.open_datatree(path, engine="rocodec")["more"]
    counts = {name: int(variable.count()) for name, variable in more.items()}
    assert counts == {"f4": 2, "f8": 2, "i2": 2, "i8": 2, "u4": 2, "stated": 1, "whole": 3}


def test_a_classic_header_of_any_length(tmp_path):
    """The first read ends at 32,768 bytes, and here in each field of the last attribute in turn."""
    for length in range(32_660, 32_740, 4):
        with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as nc:
            nc.setncatts({"long": "x" * length, "last": [1.5, 2.5]})
        with opened(path) as dataset:
            assert dataset.attribute("last").tolist() == [1.5, 2.5]
