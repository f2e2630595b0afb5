import errno
import gc
import gzip
import json
import os
import sys
import threading
import time

import numpy as np
import pandas
import pdbufr
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rocodec
from rocodec import _native
from rocodec._formats.tables import parquet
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
        ("a.ndjson", b"{"),
        ("a.ndjson.gz", b"\x1f\x8b"),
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


@pytest.mark.parametrize("block", BLOCKS[1:])
def test_each_level_stands_alone(block):
    flagged = OCC.replace(quality=rocodec.QualityFlags.RISING, latitude=12.5)
    table = rocodec.Batch([flagged, OCC.replace(quality=None)]).to_pandas(block)
    first, last = table.iloc[0], table.iloc[-1]
    assert (first.time, first.satellite_name, first.gnss_name, first.quality) == (
        OCC.time,
        "Metop-C",
        "G20",
        0x2000,
    )
    assert (first.rising, first.nominal, first.open_loop) == (True, True, False)
    assert last[["quality", "rising"]].isna().all()
    assert last.nominal  # It has no flags, but a confidence above 0.
    assert table.rising.dtype == "boolean"
    if block in ("bending", "signals"):
        assert (first.latitude, first.occultation_latitude) == (OCC.bending.latitude[0], 12.5)
        np.testing.assert_array_equal(
            table.impact_height, table.impact_parameter - OCC.radius_of_curvature
        )
    else:
        assert (first.latitude, first.longitude) == (12.5, OCC.longitude)


@pytest.mark.parametrize(
    ("block", "released"),
    [
        ("bending", "latitude longitude azimuth confidence signal_count optimised_angle"),
        ("signals", "signal frequency impact_parameter angle error"),
        ("refractivity", "height value error confidence geopotential_height dry_temperature"),
    ],
)
def test_the_released_columns_keep_their_places(block, released):
    expected = ["occultation", "time", "satellite_id", "level", *released.split()]
    assert list(BATCH.to_pandas(block))[: len(expected)] == expected


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize("block", BLOCKS)
def test_parquet_has_units_and_utc_and_the_values_of_pandas(block, tmp_path):
    batch = rocodec.Batch([*BATCH, OCC.replace(time=None, quality=None)])
    rocodec.write(batch, tmp_path / "out.parquet", block=block)
    table = pyarrow.parquet.read_table(tmp_path / "out.parquet")
    table.validate(full=True)
    assert table.schema.field("time").type.tz == "UTC"
    assert table.schema.field("latitude").metadata == {b"units": b"degrees_north"}
    floats = [field for field in table.schema if field.type == "double"]
    assert [field.name for field in floats if not field.metadata] == []
    for name, column in batch.to_pandas(block).items():
        expected = pyarrow.array(column, from_pandas=True).cast(table[name].type)
        assert table[name].to_pylist() == expected.to_pylist(), name


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize(("ending", "separator"), [("csv", ","), ("tsv", "\t")])
def test_text_is_what_pandas_would_write(block, ending, separator, tmp_path):
    odd = OCC.replace(time=None, quality=None, latitude=1e-7, longitude=-1e-16, azimuth=1e2)
    batch = rocodec.Batch([*BATCH, odd])
    rocodec.write(batch, path := tmp_path / f"out.{ending}", block=block)
    expected = batch.to_pandas(block).to_csv(
        index=False, sep=separator, date_format="%Y-%m-%dT%H:%M:%S.%fZ", lineterminator="\n"
    )
    assert path.read_text().splitlines() == expected.splitlines()


@given(st.lists(st.floats(allow_nan=False), max_size=50))
def test_the_core_spells_numbers_so_that_they_come_back(numbers):
    text = _native.delimited([np.array(numbers, float)], ",")
    assert list(map(float, text.split())) == numbers


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
def test_csv_needs_no_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pandas", None)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    rocodec.write(OCC, tmp_path / "out.csv")
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 248


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize("ending", ["csv", "tsv", "json", "jsonl"])
def test_gzip_is_written_as_named_and_has_no_clock_in_it(ending, tmp_path):
    rocodec.write(BATCH, plain := tmp_path / f"out.{ending}")
    rocodec.write(BATCH, packed := tmp_path / f"out.{ending}.gz")
    assert gzip.decompress(packed.read_bytes()) == plain.read_bytes()
    assert packed.read_bytes()[3:8] == bytes(5)


def test_json_lines_has_the_objects_of_json(tmp_path):
    rocodec.write(BATCH, tmp_path / "out.json")
    rocodec.write(BATCH, tmp_path / "out.jsonl")
    lines = (tmp_path / "out.jsonl").read_text().splitlines()
    assert list(map(json.loads, lines)) == json.loads((tmp_path / "out.json").read_text())
    assert len(lines) == 2


@pytest.mark.parametrize("block", BLOCKS)
def test_arrow_s_times_have_no_zone_as_in_the_release(block):
    times = BATCH.to_arrow(block)["time"]
    assert (times.type, times[0].as_py()) == (pyarrow.timestamp("ms"), OCC.time.item())


@pytest.mark.parametrize("block", BLOCKS)
def test_an_arrow_table_shares_no_memory_with_its_batch(block):
    batch = rocodec.Batch([OCC])
    table = batch.to_arrow(block)
    for values in (batch.latitude, batch.bending.latitude, batch.bending.angle):
        values[:] = 7
    batch.refractivity.value[:] = batch.meteo.pressure[:] = 7
    assert table.equals(rocodec.Batch([OCC]).to_arrow(block))


def test_each_level_of_a_parquet_file_has_its_own_occultation_s_header(tmp_path):
    occs = [
        rocodec.thin(OCC, 3).replace(quality=rocodec.QualityFlags.RISING, satellite_id=None),
        OCC.replace(bending=None, gnss_prn=1),
        rocodec.thin(OCC, 2).replace(quality=None, gnss_prn=2),
    ]
    with pytest.warns(rocodec.DataWarning):
        rocodec.write(occs * 300, tmp_path / "out.parquet", block="signals")
    table = pyarrow.parquet.read_table(tmp_path / "out.parquet").to_pydict()
    assert table["rising"] == ([True] * 9 + [None] * 6) * 300
    assert table["gnss_name"] == (["G20"] * 9 + ["G02"] * 6) * 300
    assert table["satellite_name"] == ([""] * 9 + ["Metop-C"] * 6) * 300
    assert table["occultation"][-7:] == [897] + [899] * 6


@pytest.mark.filterwarnings("ignore:parquet cannot hold")
def test_parquet_s_bytes_do_not_depend_on_which_thread_is_ahead(tmp_path, monkeypatch):
    def slowly(occs):
        for number, occ in enumerate(occs):
            time.sleep(0.05 if number % 200 == 0 else 0)
            yield occ

    rocodec.write(slowly([OCC] * 700), first := tmp_path / "first.parquet")
    monkeypatch.setattr(parquet, "_GATHERED_BYTES", 2000)
    rocodec.write([OCC] * 700, second := tmp_path / "second.parquet")
    assert pyarrow.parquet.read_metadata(first).num_row_groups > 2
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="only Linux has this device")
@pytest.mark.parametrize("gathered", [100, 1 << 22])
def test_a_full_disk_stops_parquet_cleanly(monkeypatch, gathered):
    monkeypatch.setattr(parquet, "_GATHERED_BYTES", gathered)
    threads = threading.active_count()
    with pytest.raises(OSError, match="No space left") as caught:
        rocodec.write([OCC] * 700, "/dev/full", format="parquet")
    assert (caught.value.errno, threading.active_count()) == (errno.ENOSPC, threads)
    del caught
    gc.collect()  # A stream of Arrow's whose write had failed would crash here.
