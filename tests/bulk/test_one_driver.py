"""`write`, `encode` and `decode` treat a row alike."""

import json
import shutil
import warnings

import pandas
import pytest

import rocodec
from rocodec import bulk
from synthetic.soundings import MOIST, WHOLE, later, numbered, saved, visible

FIRST, LAST = numbered(2)
TOO_LONG = later(WHOLE, 60, refractivity=rocodec.Refractivity(height=[1.0] * 70_000))
UNPLACED = later(WHOLE, 60, bending=WHOLE.bending.replace(latitude=None))

pytestmark = pytest.mark.filterwarnings("ignore:.* cannot hold")


@pytest.mark.parametrize("output", ["out.bufr", "out/"])
@pytest.mark.parametrize("command", [["encode"], ["decode", "--format", "bufr"]])
def test_a_profile_that_is_too_long_costs_only_itself(run, tmp_path, command, output):
    (tmp_path / "in").mkdir()
    for name, occ in zip("abc", (FIRST, TOO_LONG, LAST), strict=True):
        rocodec.write(occ, tmp_path / f"in/{name}.nc", format="cf")
    result = run(*command, tmp_path / "in", "-o", f"{tmp_path}/{output}")
    assert result.exit_code == 1
    assert f"error: {tmp_path}/in/b.nc: found 70000 refractivity levels" in result.stderr
    assert "3 found, 2 written, 1 refused" in result.stderr
    assert [occ.software_id for occ in rocodec.read_all(tmp_path / output)] == [0, 1]


@pytest.mark.parametrize("output", ["out.nc", "out/"])
def test_ioda_refuses_a_sounding_whose_rays_have_no_position(tmp_path, output):
    occs, output = [FIRST, UNPLACED, LAST], f"{tmp_path}/{output}"
    with pytest.raises(rocodec.Error, match="occultation 1: IODA needs the position"):
        rocodec.write(occs, output, format="ioda")
    assert not (tmp_path / "out.nc").exists()
    shutil.rmtree(output, ignore_errors=True)
    with pytest.warns(rocodec.DataWarning, match="in: IODA needs the position"):
        summary = bulk.decode(saved(tmp_path / "in", *occs), output, format="ioda", errors="skip")
    assert (summary.written, summary.refused) == (2, 1)


def test_ioda_names_a_sounding_that_has_no_bending_angle(tmp_path):
    occs = [FIRST, later(MOIST, 60)]
    with pytest.warns(rocodec.DataWarning, match="no bending angle, and so no row in IODA"):
        assert len(rocodec.write(occs, f"{tmp_path}/given/", format="ioda")) == 1
    with pytest.warns(rocodec.DataWarning, match="no bending angle, and so no row in IODA"):
        summary = bulk.decode(saved(tmp_path / "in", *occs), tmp_path / "out.nc", format="ioda")
    assert (summary.written, summary.unselected) == (1, 1)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("output", "split"), [("one", None), ("out/", None), ("out/", "1d")])
@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_sounding_with_no_row_in_a_table_is_not_written(tmp_path, format, output, split, jobs):
    source = saved(tmp_path / "in", later(MOIST, -86400), FIRST, later(MOIST, 60), LAST)
    options = {"format": format, "split": split, "jobs": jobs, "report": tmp_path / "report"}
    summary = bulk.decode(source, f"{tmp_path}/{output}", **options)
    assert (summary.found, summary.written, summary.unselected) == (4, 2, 2)
    assert "occultations that have no row in the table bending" in summary.warnings[-1]
    files = [tmp_path / "one"] if output == "one" else visible(tmp_path / "out")
    assert json.loads((tmp_path / "report").read_text())["outputs"] == list(map(str, files))
    tables = [getattr(pandas, f"read_{format}")(file) for file in files]
    assert [table.occultation.nunique() for table in tables] in ([2], [1, 1])


def test_the_tables_of_one_input_number_its_soundings_alike(tmp_path):
    occs = [later(MOIST, -60), FIRST, later(MOIST, 60), LAST]
    for block in ("header", "bending"):
        bulk.decode(saved(tmp_path / "in", *occs), tmp_path / f"{block}.csv", block=block)
    with pytest.warns(rocodec.DataWarning, match="no row in the table bending"):
        rocodec.write(rocodec.read_all(tmp_path / "in"), tmp_path / "given.csv")
    assert (tmp_path / "given.csv").read_bytes() == (tmp_path / "bending.csv").read_bytes()
    header, bending = (pandas.read_csv(tmp_path / f"{name}.csv") for name in ("header", "bending"))
    joined = bending.merge(header, on="occultation")
    assert sorted(set(bending.occultation)) == [1, 3]
    assert (joined.time_x == joined.time_y).all()


def test_a_table_to_which_no_sounding_gives_a_row_is_said_to_be_empty(tmp_path):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        summary = bulk.decode(saved(tmp_path / "in", MOIST), tmp_path / "out.csv")
    assert (summary.written, len(pandas.read_csv(tmp_path / "out.csv"))) == (0, 0)
    assert summary.warnings[0].endswith("out.csv is empty")
