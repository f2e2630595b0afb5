import re
import tarfile
import warnings

import numpy as np
import pandas
import pytest

import rocodec
from rocodec import bulk
from rocodec.testing import example
from synthetic import granule, level3
from synthetic.soundings import saved

OCC = rocodec.thin(example(), 3).replace(
    satellite_id=4, gnss_prn=7, centre=94, time="2026-01-02T03:04:05.5", longitude=-90.25
)
LATER = OCC.replace(time=OCC.time + np.timedelta64(1, "h"))


@pytest.fixture
def catalogue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=early|%41").write_bytes(rocodec.encode(OCC))
    (tmp_path / "late").write_bytes(rocodec.encode(LATER))
    bulk.index(".", "c.csv")
    return tmp_path / "c.csv"


def encoded(source, **options):
    bulk.encode(source, ".out", **options)
    return list(rocodec.decode_many(".out").time)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_the_real_files_are_three_soundings(data, run, tmp_path, ending):
    path = tmp_path / f"catalogue.{ending}"
    for folder in ("cdaac", "aws", "aws"):
        assert run("index", data / folder, "-o", path).exit_code == 0
    table = getattr(pandas, f"read_{ending}")(path)
    assert table["leo-ttt"].tolist() == ["cosmic1c2-G13", "cosmic1c2-G31", "cosmic1c3-G09"]
    assert table["date-time"].tolist() == [
        "2007-10-01-03-02",
        "2007-10-01-04-10",
        "2007-08-28-15-04",
    ]
    assert table.ucar_refractivityRetrieval[0].count("|") == 1
    assert table.ucar_wetPrf.notna().tolist() == [False, False, True]
    with pytest.warns(rocodec.DataWarning, match="partly a forecast"):
        assert bulk.encode(path, tmp_path / "out").written == 7


def test_the_format(catalogue):
    assert catalogue.read_text().splitlines()[:2] == [
        "format_version,leo-ttt,date-time,second,satellite_id,longitude,latitude,local_time,"
        "geometry,quality,romsaf_bufr",
        f"1,metopa-G07,2026-01-02-03-04,5.5,4,-90.25,{OCC.latitude},21.05153,"
        "setting,nominal,./=early%7C%2541",
    ]


def test_an_update_joins_near_times_and_keeps_a_user_s_column(catalogue, tmp_path):
    pandas.read_csv(catalogue).assign(my_note="seen").to_csv(catalogue, index=False)
    near = OCC.replace(centre=60, time=OCC.time - np.timedelta64(200, "s"))
    (tmp_path / "near").write_bytes(rocodec.encode(near))
    bulk.index(".", catalogue)
    table = pandas.read_csv(catalogue).fillna("")
    assert table[["ucar_bufr", "my_note"]].values.tolist() == [["./near", "seen"], ["", "seen"]]


def test_only_matching_files_are_opened_and_a_gone_one_is_reported(catalogue, run):
    (catalogue.parent / "late").unlink()
    assert encoded(catalogue, select=bulk.Selection(end=LATER.time)) == [OCC.time]
    result = run("encode", catalogue, "-o", ".out")
    assert result.exit_code == 1
    assert re.search(r"late: this file is in .*c\.csv, but has gone", result.stderr)


def test_a_deleted_row_stays_out_of_a_shared_file_in_an_archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "both").write_bytes(rocodec.encode_many([OCC, LATER]))
    with tarfile.open("day.tar", "w") as archive:
        archive.add("both", "folder/both")
    bulk.index("day.tar", "c.csv")
    pandas.read_csv("c.csv")[1:].to_csv("c.csv", index=False)
    assert encoded("c.csv") == [LATER.time]


def _european(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: _european(text).replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: f"sep=;\n{_european(text)};;;\n\n".encode(),
        lambda text: ("My soundings\n\n" + text.replace("romsaf_bufr", "ROMSAF_BUFR")).encode(),
        lambda text: text.replace("leo-ttt", "Leo-TTT").replace("metopa", "METOPA").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("2026-01-02-03-04", "02.01.2026 03:04").encode(),
        lambda text: text.replace("2026-01-02-03-04", "2026/1/2 3:04:00").encode(),
    ],
)
def test_as_a_spreadsheet_saves_it(catalogue, saved):
    clean = catalogue.read_text()
    catalogue.write_bytes(saved(clean))
    assert encoded(catalogue) == [OCC.time, LATER.time]
    bulk.index("late", catalogue)
    assert catalogue.read_text() == clean


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2026-01-02-03-04", "1/2/2026 3:04", "line 2: date-time is .* cannot be told apart"),
        ("-90.25", "-9025", "line 2: longitude is '-9025'"),
        ("\n1,", "\n2,", "format_version is 2"),
        ("metopa-G07", "", "line 2: leo-ttt is ''"),
        ("nominal", "good", "line 2: quality is 'good'"),
        ("romsaf_bufr", "files", "lists no file"),
        ("local_time", "second", "two columns named second"),
        ("metopa-G07", "metopa-G08", "holds none of the soundings"),
        (",./late", "", "line 3: found 10 cells, expected 11"),
    ],
)
def test_what_cannot_be_read_is_named(catalogue, old, new, cause):
    catalogue.write_text(catalogue.read_text().replace(old, new))
    with pytest.raises(rocodec.Error, match=cause):
        encoded(catalogue)


def test_another_file_is_not_overwritten(run, tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n")
    assert run("index", tmp_path, "-o", tmp_path / "mine.csv").exit_code == 2
    assert (tmp_path / "mine.csv").read_text() == "a,b\n"


def test_a_constellation_s_soundings_are_found_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    occs = [OCC.replace(satellite_id=code, satellite_sub_id=4) for code in (265, 267, 269, 5)]
    occs += [OCC.replace(satellite_id=269, latitude=latitude) for latitude in (40, -40)]
    (tmp_path / "all").write_bytes(rocodec.encode_many(occs))
    for _ in range(2):
        bulk.index("all", "c.csv")
    assert (len(pandas.read_csv("c.csv")), len(encoded("c.csv"))) == (6, 6)
    assert len(encoded("c.csv", select=bulk.Selection(satellites=["S004"]))) == 1


def test_a_sounding_that_has_left_a_file_of_several_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "both").write_bytes(rocodec.encode_many([OCC, LATER]))
    bulk.index("both", "c.csv")
    (tmp_path / "both").write_bytes(rocodec.encode(OCC))
    with pytest.raises(rocodec.Error, match=r"lacks 1 of the soundings .* 2026-01-02T04"):
        encoded("c.csv")


def test_rows_follow_their_files(catalogue, tmp_path):
    pandas.read_csv(catalogue).assign(my_note="seen").to_csv(catalogue, index=False)
    (tmp_path / "late").write_bytes(rocodec.encode(LATER.replace(latitude=47)))
    bulk.index("late", catalogue)
    assert pandas.read_csv(catalogue)[["latitude", "my_note"]].values.tolist()[1] == [47, "seen"]
    (tmp_path / "late").write_bytes(rocodec.encode(LATER.replace(latitude=-30)))
    (tmp_path / "=early|%41").unlink()
    bulk.index(".", catalogue)
    assert pandas.read_csv(catalogue).latitude.tolist() == [-30]


def test_a_file_that_cannot_be_read_keeps_its_rows(catalogue, run):
    before = catalogue.read_text()
    (catalogue.parent / "late").write_text("half")
    assert (run("index", ".", "-o", catalogue).exit_code, catalogue.read_text()) == (1, before)


def test_files_of_phases_and_of_monthly_means(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    phase = rocodec.read_phase(granule.write(tmp_path / ".granule.nc", levels=5))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rocodec.write_phase(phase, "phase.nc")
    level3.zgrid(tmp_path / "grid.nc")
    first, second = run("info", ".").stdout.splitlines()
    assert ("zgrid" in first, "excess phases" in second) == (True, True)
    assert "2 checked" in run("check", ".").stderr


@pytest.mark.parametrize(
    "options", [{"cycle": "2026010206"}, {"select": bulk.Selection(area="-90,0,0,90")}]
)
def test_a_row_is_opened_if_any_of_its_products_could_pass(tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    first = OCC.replace(time="2026-01-02T02:59:50", bending=None, refractivity=None)
    saved(tmp_path / "in/a", first)
    saved(tmp_path / "in/b", OCC.replace(time="2026-01-02T03:00:20", meteo=None, longitude=-89))
    bulk.index("in", "c.csv")
    for merge in (True, False):
        assert encoded("c.csv", merge=merge, **options) == [np.datetime64("2026-01-02T03:00:20")]
    assert len(encoded("c.csv", exclude="b")) == 1


@pytest.mark.parametrize("bound", [{"start": OCC.time + 20_000}, {"area": (-180, 30, 180, 90)}])
def test_a_file_with_a_sounding_on_both_sides_of_a_bound(tmp_path, monkeypatch, bound):
    monkeypatch.chdir(tmp_path)
    second = OCC.replace(latitude=30.3, time=OCC.time + np.timedelta64(40, "s"))
    (tmp_path / "day").write_bytes(rocodec.encode_many([OCC.replace(latitude=29.8), second]))
    for _ in range(2):
        bulk.index(["day", "day"], "c.csv")
    assert (tmp_path / "c.csv").read_text().endswith(",./day|./day\n")
    assert encoded("c.csv", select=bulk.Selection(**bound)) == [second.time]


def test_a_row_that_is_dropped_is_counted_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "both").write_bytes(rocodec.encode_many([OCC, LATER]))
    bulk.index("both", "c.csv")
    summary = bulk.encode("c.csv", "out", select=bulk.Selection(end=LATER.time))
    assert (summary.found, summary.written, summary.unselected) == (2, 1, 1)
