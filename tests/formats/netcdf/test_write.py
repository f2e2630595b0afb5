"""Written files, held against netCDF-C, h5py and xarray."""

import io
import time

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

import capped
import rocodec.testing
from rocodec._formats.netcdf import CHARACTERS, STRING, Row, Table, many_records
from rocodec._formats.netcdf.many_records import RecordWriter

NAN = np.nan
FLAT = [
    Row("@title", dtype=STRING),
    Row("@blank", dtype=STRING),
    Row("@radius", "radius", "m", "km", dtype="f4"),
    Row("@count", dtype="i4"),
    Row("name", dimensions=("record", "letter"), dtype=CHARACTERS),
    Row("flag", dimensions=("record",), dtype="i1"),
    Row("year", dimensions=("record",), dtype="i4", attributes={"_FillValue": -7}),
    Row("temp", "t", "K", "C", ("record", "level"), "f4", attributes={"range": np.ones(2)}),
    Row("sigma", "s", "K", "C", ("record", "level"), difference=True),
    Row("level", dimensions=("level",), dtype="i2"),
    Row("scalar", "pressure", "Pa", "hPa"),
]
RULES = {"lengths": {"letter": 5}, "fill": -999, "records": "record"}
VALUES = {
    "@title": "Ørsted",
    "@blank": "",
    "radius": 6371500,
    "@count": 3,
    "name": ["ab", "abcde"],
    "flag": [1, NAN],
    "year": np.array([2024, NAN]),
    "t": np.array([[273.15, 283.15, NAN], [300, 200, 100]]),
    "s": np.arange(6.0).reshape(3, 2).T,
    "level": np.arange(3),
    "pressure": 101325.0,
}
GROUPED = Table(
    [
        Row("a/b@note", dtype=STRING),
        Row("@list", dtype=STRING),
        Row("a/z", dimensions=("z",)),
        Row("a/b/along", dimensions=("z", "record"), dtype="u2"),
        Row("c/other", dimensions=("z",), dtype="i8", attributes={"_FillValue": 7 - 2**63}),
        Row("c/words", dimensions=("record",), dtype=STRING),
        Row("c/word", dtype=STRING),
        Row("c/none", dimensions=("empty",), dtype="f4"),
        Row("c/xy", dimensions=("xy", "letter"), dtype=CHARACTERS),
    ],
    lengths={"letter": 1},
    records="record",
)
IN_GROUPS = {
    "a/b@note": "deep",
    "@list": ["one", "två"],
    "a/z": [1.5, 2.5],
    "a/b/along": [[1, 2, 3], [4, 5, 6]],
    "c/other": [5, NAN],
    "c/words": ["", "é", "three"],
    "c/word": "alone",
    "c/none": [],
    "c/xy": ["x", "y"],
}


def saved(tmp_path, content):
    (path := tmp_path / "written.nc").write_bytes(content)
    return path


@pytest.mark.parametrize("write", [Table.classic_file, Table.netcdf4_file])
def test_netcdf_c_finds_the_types_units_fills_and_order(tmp_path, write):
    more = {"temp@range": np.float32([0, 9]), "sigma@_FillValue": -1, "scalar@units": None}
    path = saved(tmp_path, write(Table(FLAT, **RULES), VALUES, more))
    with netCDF4.Dataset(path) as nc:
        nc.set_auto_mask(False)
        assert nc.__dict__ == {"title": "Ørsted", "blank": "", "radius": 6371.5, "count": 3}
        assert nc.ncattrs() == ["title", "blank", "radius", "count"]
        assert (nc.radius.dtype, nc.count.dtype, nc["temp"].range.dtype) == ("f4", "i4", "f4")
        assert list(nc.variables) == [row.path for row in FLAT[4:]]
        assert [v.dtype for v in nc.variables.values()] == [row.dtype for row in FLAT[4:]]
        assert [v.dimensions for v in nc.variables.values()] == [r.dimensions for r in FLAT[4:]]
        assert nc.dimensions["record"].isunlimited() == (write is Table.classic_file)
        assert netCDF4.chartostring(nc["name"][:]).tolist() == ["ab", "abcde"]
        assert (nc["flag"][:].tolist(), nc["year"][:].tolist()) == ([1, -127], [2024, -7])
        np.testing.assert_allclose(nc["temp"][:], [[0, 10, -999], [26.85, -73.15, -173.15]], 1e-6)
        assert nc["sigma"][:].tolist() == [[0, 2, 4], [1, 3, 5]]
        assert nc["sigma"].__dict__ == {"units": "C", "_FillValue": -1}
        assert (nc["scalar"][...], nc["scalar"].ncattrs()) == (1013.25, [])
    for engine in ("netcdf4", "scipy" if write is Table.classic_file else "h5netcdf"):
        with xarray.open_dataset(path, engine=engine) as dataset:
            np.testing.assert_array_equal(dataset["year"], [2024, NAN])
            assert dataset["sigma"].sel(level=2).values.tolist() == [4, 5]


@pytest.mark.parametrize("strings", [False, True])
def test_groups_strings_and_empty_dimensions(tmp_path, strings):
    path = saved(tmp_path, GROUPED.netcdf4_file(IN_GROUPS, {"c@blank": ""}, strings=strings))
    with netCDF4.Dataset(path) as nc:
        assert (nc.list, nc["a/b"].note, nc["c/word"][...]) == (["one", "två"], "deep", "alone")
        dimensions = [list(group.dimensions) for group in (nc, nc["a"], nc["a/b"], nc["c"])]
        assert dimensions == [["record"], ["z"], [], ["z", "empty", "xy", "letter"]]
        assert nc["a/b/along"][:].tolist() == IN_GROUPS["a/b/along"]
        assert (nc["c/other"][:].tolist(), nc["c"].blank) == ([5, None], "")
        assert (nc["c/words"][:].tolist(), nc["c/none"].shape) == (["", "é", "three"], (0,))
        assert nc["c/xy"].dimensions == ("xy", "letter")
    with h5py.File(path) as file:
        assert (file["c/other"][1], file["c/other"].fillvalue) == (7 - 2**63, 7 - 2**63)
        assert [scales[0].name for scales in file["a/b/along"].dims] == ["/a/z", "/record"]
        assert len(file["a/b"].attrs) == 1
        assert file["a/b"].attrs.get_id("note").dtype.hasobject == strings
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_datatree(path, engine=engine) as tree:
            assert tree["a/b/along"].sel(z=2.5).values.tolist() == [4, 5, 6]
            assert tree["c/xy"].values.tolist() == [b"x", b"y"]


@pytest.mark.parametrize("at_once", [64, 1 << 20])
def test_an_empty_dimension_is_unlimited_as_in_netcdf_c(tmp_path, monkeypatch, at_once):
    """netCDF-Java refuses a fixed dimension of length 0, and HDF5 1.10 cannot repack one."""
    monkeypatch.setattr(many_records, "_AT_ONCE", at_once)
    occ = rocodec.Occultation(bending=rocodec.testing.example().bending)
    rocodec.write([occ] * 2, path := tmp_path / "a.nc", format="cf")
    with h5py.File(path) as file:
        empty = {name: variable for name, variable in file.items() if not variable.size}
        assert {"meteo_level", "meteo_temperature"} <= empty.keys()
        for variable in empty.values():
            assert variable.maxshape == tuple(length or None for length in variable.shape)
    with netCDF4.Dataset(path) as nc:
        assert nc["meteo_temperature"].shape == (2, 0)
    assert [found.bending for found in rocodec.read_all(path)] == [occ.bending] * 2


def test_a_text_that_is_too_long_for_a_header(tmp_path):
    text = "A long licence. " * 5000
    with netCDF4.Dataset(saved(tmp_path, Table([]).netcdf4_file({}, {"@terms": text}))) as nc:
        assert nc.terms == text


def test_netcdf_c_can_edit_a_written_file(tmp_path):
    path = saved(tmp_path, GROUPED.netcdf4_file(IN_GROUPS))
    with netCDF4.Dataset(path, "a") as nc:
        for number in range(12):  # HDF5 moves more than eight members or attributes to a heap.
            nc.setncattr(f"n{number}", number)
            nc["a/z"].setncattr(f"n{number}", number)
            nc["a"].createVariable(f"v{number}", "f8", ("z", "record"))[:] = number
        nc["a/b"].delncattr("note")
        nc["c/words"][0], nc["a/z"][0] = "first", 0.5
    with netCDF4.Dataset(path) as nc:
        assert nc.ncattrs() == ["list", *(f"n{number}" for number in range(12))]
        assert (nc["a/z"].n11, nc["a/v11"][1, 2], nc["a/b"].ncattrs()) == (11, 11, [])
        assert nc["c/words"][:].tolist() == ["first", "é", "three"]
        assert nc["a/z"][:].tolist() == [0.5, 2.5]


@pytest.mark.parametrize("write", [Table.classic_file, Table.netcdf4_file])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"flag": [1, 300]}, "flag: the type i1 cannot hold 3e2"),
        ({"year": [1, np.inf]}, "year: the type i4 cannot hold inf"),
        ({"t": np.full((2, 3), 1e40)}, "temp: the type f4 cannot hold 1e40"),
        ({"name": ["abcdef", ""]}, 'name: "abcdef" is longer than 5 bytes'),
        ({"s": np.zeros((3, 2))}, r"sigma: its shape \[3, 2\] does not fit"),
    ],
)
def test_a_value_is_never_changed_to_fit(write, change, expected):
    with pytest.raises(ValueError, match=expected):
        write(Table(FLAT, **RULES), VALUES | change)


def parts():
    """Records of which some are short and some lack a row."""
    rng = np.random.default_rng(0)
    for number in range(20):
        part = {"name": [f"n{number}"], "flag": [number], "s": rng.random((1, number % 4 + 1))}
        yield part | {"t": None} | ({"year": [number]} if number > 9 else {})


def spooled_file(kind, cuts, table=None):
    """The records between two cuts are padded here, and appended together."""
    records = list(parts())
    with RecordWriter(table or Table(FLAT, **RULES)) as writer:
        for start, stop in zip([0, *cuts], [*cuts, len(records)], strict=True):
            some = records[start:stop]
            levels = max(record["s"].shape[1] for record in some)
            padded = [np.append(r["s"], [NAN] * levels)[:levels] for r in some]
            part = {key: [r.get(key, [NAN])[0] for r in some] for key in some[-1].keys() - {"t"}}
            writer.append(part | {"s": np.array(padded), "t": None})
        getattr(writer, kind)(out := io.BytesIO(), {"level": np.arange(4), "@title": "x"})
    return out.getvalue()


def test_the_bytes_do_not_depend_on_the_clock(monkeypatch):
    monkeypatch.setattr(many_records, "_AT_ONCE", 64)

    def files():
        spooled = [spooled_file(kind, [7]) for kind in ("classic", "netcdf4")]
        return [GROUPED.netcdf4_file(IN_GROUPS), *spooled]

    first = files()
    time.sleep(1.1)  # HDF5's times are in whole seconds.
    assert files() == first


@pytest.mark.parametrize("at_once", [400, 1 << 20])
@pytest.mark.parametrize("kind", ["classic", "netcdf4"])
def test_a_spool_pads_and_does_not_show_how_it_was_fed(tmp_path, monkeypatch, kind, at_once):
    monkeypatch.setattr(many_records, "_AT_ONCE", at_once)
    rows = [row._replace(attributes={"_FillValue": -9}) if row.unit else row for row in FLAT]
    if kind == "netcdf4":
        rows[4] = Row("name", dimensions=("record",), dtype=STRING)
    table = Table(rows, **RULES)
    content, *others = (spooled_file(kind, cuts, table) for cuts in ([], range(1, 20), [3]))
    assert others == [content, content]
    with netCDF4.Dataset(path := saved(tmp_path, content), "a") as nc:
        names = netCDF4.chartostring(nc["name"][:]) if kind == "classic" else nc["name"][:]
        assert names.tolist() == [f"n{number}" for number in range(20)]
        assert nc["year"][:].tolist() == [None] * 10 + list(range(10, 20))
        assert (nc["flag"][:].tolist(), nc.title) == (list(range(20)), "x")
        assert (nc["temp"].shape, nc["temp"][:].count()) == ((20, 4), 0)
        for row, part in zip(nc["sigma"][:], parts(), strict=True):
            assert row.compressed().tolist() == part["s"][0].tolist()
    with xarray.open_dataset(path, engine="scipy" if kind == "classic" else "h5netcdf") as dataset:
        assert dataset["sigma"].count() == 50


def test_a_lone_record_variable_is_not_padded(tmp_path):
    with RecordWriter(Table([FLAT[5]], records="record")) as writer:
        writer.append({"flag": [1, 2, 3]})
        writer.classic(out := io.BytesIO())
    with netCDF4.Dataset(saved(tmp_path, out.getvalue())) as nc:
        assert nc["flag"][:].tolist() == [1, 2, 3]


@pytest.mark.parametrize("kind", ["classic", "netcdf4"])
def test_a_spool_does_not_hold_its_file_in_memory(kind):
    script = f"""
import numpy
from rocodec._formats.netcdf import Row, Table
from rocodec._formats.netcdf.many_records import RecordWriter
class Counter:
    size = 0
    def write(self, data): self.size += memoryview(data).nbytes
with RecordWriter(Table([Row("a", dimensions=("r", "z"))], records="r")) as spool:
    for _ in range(300):
        spool.append({{"a": numpy.ones((128, 1024))}})
    spool.{kind}(out := Counter())
print(out.size >> 20)
"""
    done = capped.run(script, megabytes=270)
    assert done.stdout == "300\n", done.stderr


def test_writing_and_reading_a_product_do_not_import_h5py(tmp_path):
    (tmp_path / "in.bufr").write_bytes(rocodec.encode(rocodec.testing.example()))
    script = f"""
import sys, warnings, rocodec
warnings.simplefilter("ignore")
occ = rocodec.read({str(tmp_path / "in.bufr")!r})
for format in ("aws-1.1", "aws-2.0", "eps-sg", "ropp"):
    for path in rocodec.write(occ, {str(tmp_path)!r} + f"/{{format}}/", format=format):
        rocodec.read(path)
print("h5py" in sys.modules)
"""
    done = capped.run(script)
    assert done.stdout == "False\n", done.stderr
