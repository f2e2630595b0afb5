import json

import numpy as np
import pandas
import pdbufr
import pyarrow.parquet
import pytest

import rocodec
from rocodec.testing import example

OCC = example()
BATCH = rocodec.Batch([OCC, rocodec.thin(OCC, 5).replace(satellite_id=None, meteo=None)])
BLOCKS = ("header", "bending", "signals", "refractivity", "meteo")


def test_levels_agree_with_pdbufr(data):
    path = data / "bufr/ucar_cosmic2_2021.bufr"
    flat = pdbufr.read_bufr(path, flat=True).iloc[0]
    angles = flat[[name for name in flat.index if name.endswith("#bendingAngle")]].to_numpy(float)
    batch = rocodec.decode_many(path)
    signals = batch.to_pandas("signals")
    np.testing.assert_allclose(signals[["angle", "error"]], angles.reshape(-1, 2), rtol=1e-12)
    corrected = signals[signals.frequency == 0]
    np.testing.assert_array_equal(
        batch.to_pandas("bending")[["level", "angle"]], corrected[["level", "angle"]]
    )


def test_headers_and_missing_values():
    table = BATCH.to_pandas()
    assert table.satellite_id.isna().tolist() == [False, True]
    assert table.satellite_name.tolist() == [OCC.satellite_name, ""]
    assert table.leo_position_z[0] == OCC.leo_position[2]
    assert table.meteo_levels.tolist() == [82, 0]
    assert BATCH.to_arrow()["satellite_id"].to_pylist() == [OCC.satellite_id, None]
    table.loc[0, "latitude"] = 1
    assert BATCH.latitude[0] == OCC.latitude
    with pytest.raises(rocodec.Error, match="no table 'angles'"):
        BATCH.to_pandas("angles")


@pytest.mark.parametrize("block", BLOCKS)
def test_an_empty_selection_has_the_same_columns(block, run, tmp_path):
    names = list(BATCH.to_pandas(block))
    assert list(BATCH[:0].to_pandas(block)) == BATCH[:0].to_arrow(block).column_names == names
    arguments = ["-o", "-", "--format", "csv", "--block", block, "--end", "1999-01-01"]
    result = run("decode", "-", *arguments, input=rocodec.encode(OCC))
    assert (result.exit_code, result.stdout) == (0, ",".join(names) + "\n")


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_files_of_tables(format, tmp_path):
    batch = BATCH[np.ones(450, int)]
    with pytest.warns(rocodec.DataWarning, match="the table header; the table refractivity; the t"):
        rocodec.write(batch, tmp_path / "out", format=format)
    if format == "csv":
        table = pandas.read_csv(tmp_path / "out")
        assert table.time[0] == f"{OCC.time}000Z"
    else:
        table = pyarrow.parquet.read_table(tmp_path / "out").to_pandas()
    np.testing.assert_array_equal(table.occultation, np.repeat(np.arange(450), 5))
    np.testing.assert_allclose(table.angle, batch.bending.corrected.angle, rtol=1e-9)


def test_the_warning_points_at_the_caller(tmp_path):
    with pytest.warns(rocodec.DataWarning) as caught:
        rocodec.write(OCC, tmp_path / "out", format="csv")
    assert caught[0].filename == __file__


def test_json(run):
    result = run("decode", "-", "-o", "-", "--format", "json", input=rocodec.encode_many(BATCH))
    first, second = json.loads(result.stdout, parse_constant=pytest.fail)
    np.testing.assert_allclose(first["bending"]["angle"], OCC.bending.angle, atol=5e-9)
    assert (second["satellite_id"], second["meteo"]["pressure"]) == (None, [])
    assert run("decode", "-", "-o", "-", "--block", "meteo").exit_code == 2


def test_notebook_tables():
    assert f"<td>{OCC.satellite_name}</td>" in OCC._repr_html_()
    html = BATCH[np.zeros(99, int)]._repr_html_()
    assert (html.count("<tr>"), "5 of 99" in html) == (6, True)


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.CSV", b"occ"),
        ("a.parquet", b"PAR1"),
        ("a.json", b"["),
        ("a.bufr", b"BUFR"),
        ("a", b"CDF"),
    ],
)
def test_a_file_s_ending_gives_the_format_unless_one_is_named(run, tmp_path, name, start):
    rocodec.write(example(), path := tmp_path / name)
    assert path.read_bytes().startswith(start)
    assert run("decode", "-", "-o", path, input=rocodec.encode(example())).exit_code == 0
    assert path.read_bytes().startswith(start)
    rocodec.write(example(), path, format="ropp")
    assert path.read_bytes().startswith(b"CDF")
