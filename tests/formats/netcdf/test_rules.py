"""The rules of a table and their errors, on each container, held against explicit values."""

import h5py
import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec._formats.netcdf import STRING, Row, Table
from synthetic.containers import NeedsH5py, natively, opened, with_h5py

NAN = np.nan


@pytest.fixture(params=["classic", "netCDF-4", "h5py"])
def fetch(request, tmp_path):
    """Writes variables, each as its dimensions, values and attributes, and fetches a table.

    The native containers may not turn to h5py, not even for an error.
    """
    format = "NETCDF3_CLASSIC" if request.param == "classic" else "NETCDF4"

    def fetch(table, records=None, attributes=(), **variables):
        write(path := tmp_path / "a.nc", format, dict(attributes), variables)
        return (with_h5py if request.param == "h5py" else natively)(path, table, records)

    return fetch


def write(path, format, attributes, variables):
    with netCDF4.Dataset(path, "w", format=format) as nc:
        nc.setncatts(attributes)
        for name, (dimensions, values, stated) in variables.items():
            array, others = np.asarray(values), dict(stated)
            for dimension, length in zip(dimensions, array.shape, strict=True):
                if dimension not in nc.dimensions:
                    nc.createDimension(dimension, length)
            fill = others.pop("_FillValue", None)
            variable = nc.createVariable(name, array.dtype, tuple(dimensions), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable[...] = array
            variable.setncatts(others)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int16([-32768, -32767, -9, 5]), {}, [NAN, NAN, NAN, 5]),
        (np.int16([-32768, -32767, 7, 5]), {"_FillValue": 7}, [-32768, -32767, NAN, 5]),
        (np.int16([-32768, -32767, -9]), {"scale_factor": 2.0}, [-65536, NAN, -18]),
        (np.int16([-32768, -32767, -9, -2]), {"_Unsigned": "True"}, [32768, NAN, NAN, 65534]),
        (np.int8([-1, -2, 3]), {"_Unsigned": "true", "_FillValue": -1}, [NAN, 254, 3]),
        (np.int8([-2, 3]), {"_Unsigned": "true", "add_offset": "0.5"}, [254.5, 3.5]),
        (np.int8([-2, 3]), {"_Unsigned": "false"}, [-2, 3]),
        (np.float32([-2, 0.1]), {"_Unsigned": "true", "missing_value": "0.1"}, [-2, NAN]),
        (np.float64([1, 2, 3]), {"missing_value": "1, 2"}, [NAN, NAN, 3]),
        (np.float64([1, 2, 3]), {"missing_value": "1, or 2", "valid_max": 2}, [NAN, 2, 3]),
    ],
)
def test_masking_and_unpacking(fetch, stored, attributes, expected):
    table = Table([Row("a", dimensions=("n",))], markers=(-9,))
    np.testing.assert_array_equal(fetch(table, a=("n", stored, attributes))["a"], expected)


@pytest.mark.parametrize(("records", "count"), [(None, 1), (slice(0, 5), 1), (slice(1, 2), 0)])
def test_a_record_dimension_that_was_lost_or_gained(fetch, records, count):
    rows = [
        Row("lost", dimensions=("record", "n")),
        Row("gained", dimensions=("record", "n")),
        Row("@number", dimensions=("record",)),
        Row("letters", dimensions=("record",), dtype=STRING),
        Row("@word", dimensions=("record",), dtype=STRING),
    ]
    found = fetch(
        Table(rows, records="record"),
        records,
        {"number": 7.0, "word": "one"},
        lost=("n", [1.0, 2], {}),
        gained=("xrn", [[[3.0, 4]]], {}),
        letters=("n", [b"a", b"b"], {}),
    )
    assert (found["lost"].tolist(), found["gained"].tolist()) == (
        [[1, 2]] * count,
        [[3, 4]] * count,
    )
    assert found["@number"].tolist() == [7] * count
    assert (found["letters"], found["@word"]) == (["ab"] * count, ["one"] * count)


def test_numbers_in_a_row_of_text_are_written_as_python_writes_them(fetch):
    doubles = [5.0, -0.25, 1e-4, 1e-5, 1e15, 1.5e16, 1e300, NAN, -np.inf]
    rows = [Row(name, dimensions=None, dtype=STRING) for name in ("doubles", "singles", "whole")]
    found = fetch(
        Table([*rows, Row("@number", dtype=STRING)]),
        attributes={"number": np.int32(20)},
        doubles=("n", doubles, {}),
        singles=("s", np.float32([0.1, 2.5e20]), {}),
        whole=("s", np.int32([-3, 2_000_000]), {}),
    )
    assert found["doubles"] == list(map(str, doubles))
    assert (found["singles"], found["whole"]) == (["0.1", "2.5e+20"], ["-3", "2000000"])
    assert found["@number"] == "20.0"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (Row("b", required=True, aliases=("c",)), "variable b is missing"),
        (Row("@b", required=True), "attribute b of the file is missing"),
        (Row("square@b", required=True), "attribute b of square is missing"),
        (Row("b", aliases=("letters",)), "variable letters: found text, expected numbers"),
        (Row("@told"), 'attribute told: found "it\'s 5", expected a number'),
        (Row("square@units"), "attribute units of square: found 'ell', expected a number"),
        (Row("marked", dimensions=None), "variable marked: found 'none', expected a number"),
        (Row("square"), "variable square: found shape (2, 2), expected ()"),
        (
            Row("marked", dimensions=("any", "xyz")),
            "variable marked: found shape (2,), expected (any, 3)",
        ),
        (
            Row("square", dimensions=("y", "x")),
            "variable square: found the dimensions ('x', 'y'), expected ('y', 'x')",
        ),
        (
            Row("square", unit="m", dimensions=("x", "y")),
            "variable square: found units 'ell', which rocodec cannot convert to m",
        ),
        (
            Row("packed", dimensions=None),
            "variable packed: scale_factor and add_offset must be one number each",
        ),
    ],
)
def test_an_error_says_where_what_was_found_and_what_was_expected(fetch, row, message):
    with pytest.raises(rocodec.Error) as caught:
        fetch(
            Table([row], lengths={"xyz": 3}),
            attributes={"told": "it's 5"},
            square=("xy", np.eye(2), {"units": "ell"}),
            letters=("x", [b"a", b"b"], {}),
            marked=("x", [1.0, 2], {"missing_value": "none"}),
            packed=("x", [1.0, 2], {"scale_factor": [1.0, 2]}),
        )
    assert (caught.type, str(caught.value)) == (rocodec.Error, message)


@pytest.mark.parametrize("uses_h5py", [False, True])
def test_a_check_goes_on_after_a_fault(tmp_path, uses_h5py):
    variables = {"a": ("n", [1.0, 2], {}), "b": ("m", [1.0, 2, 3], {})}
    write(path := tmp_path / "a.nc", "NETCDF4", {}, variables)
    rows = [Row(name, dimensions=("n",), specified=True) for name in "cab"]
    with opened(path) as dataset:
        if uses_h5py:
            dataset.use_h5py()
        faults = [finding.text for finding in dataset.check(Table([*rows, Row("optional")]))]
    assert faults == ["variable c is missing", "variable b: found shape (3,), expected (2,)"]


def test_h5py_takes_over_in_the_middle_of_a_table(tmp_path):
    """Each type that netCDF does not have is read as the nearest that it has."""
    with h5py.File(path := tmp_path / "a.nc", "w", libver=("v110", "v114")) as file:
        file["usual"], file["half"], file["truth"] = [1.0, 2], np.float16([0.5, 2]), [True, False]
        file["complex"], file["words"] = [1j, 2], np.array([b"one", b"two "])
    table = Table(Row(name, dimensions=("n",)) for name in ("usual", "half", "truth"))
    assert natively(path, Table([table["usual"]]))["usual"].tolist() == [1, 2]
    with pytest.raises(NeedsH5py):
        natively(path, table)
    with opened(path) as dataset:
        found = [values.tolist() for values in dataset.fetch(table).values()]
        assert found == [[1, 2], [0.5, 2], [1, 0]]
        assert (dataset.text("words"), dataset.texts("words")) == ("one", ["one", "two"])
        with pytest.raises(rocodec.Error, match="variable complex: found text, expected numbers"):
            dataset.numbers("complex")
