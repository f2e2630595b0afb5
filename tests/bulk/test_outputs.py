"""Status 0 means that the output is this run's whole result."""

import json
import os
import subprocess
import sys

import netCDF4
import pytest

import rocodec
from commands import bufr2ropp, eum2bufr, ropp2bufr
from rocodec import bulk, gts
from rocodec.bulk._chunks import Chunk
from rocodec.testing import example
from running import COMMAND
from synthetic.soundings import WHOLE, numbered, saved, visible


@pytest.fixture
def source(tmp_path):
    return saved(tmp_path / "in/a.bufr", *numbered(3))


@pytest.mark.parametrize(("option", "content"), [("--strict", b""), ("--ftp", gts.FTP_END)])
def test_an_empty_selection_replaces_the_last_cycle(run, source, tmp_path, option, content):
    (out := tmp_path / "out.bufr").write_bytes(b"the last cycle")
    result = run("encode", source, "-o", out, "--start", "2030010100", option)
    assert (result.exit_code, out.read_bytes()) == (0, content)
    assert "warning: none of 3 occultation(s) was selected" in result.stderr


def test_a_format_that_cannot_be_empty_fails(run, source, tmp_path):
    result = run("decode", source, "-o", tmp_path / "out.nc", "--start", "2030010100")
    assert (result.exit_code, "cannot be empty" in result.stderr) == (3, True)
    assert run("decode", source, "-o", tmp_path / "out.bufr", "--start", "2030").exit_code == 0
    (out := tmp_path / "out.csv").write_text("the last cycle")
    assert run("decode", source, "-o", out, "--start", "2030010100").exit_code == 0
    assert out.read_text().count("\n") == 1


def test_standard_streams_are_appended_to(source, tmp_path):
    out, log = tmp_path / "day.bufr", tmp_path / "log"
    out.write_bytes(b"earlier"), log.write_bytes(b"earlier\n")
    with out.open("ab") as stdout, log.open("ab") as stderr:
        options = ["-o", "/dev/stdout", "--report", "/dev/stderr"]
        subprocess.run(
            [*COMMAND, "encode", source, *options], stdout=stdout, stderr=stderr, check=True
        )
    assert out.read_bytes() == b"earlier" + source.read_bytes()
    first, line, _ = log.read_text().splitlines()
    assert (first, json.loads(line)["written"]) == ("earlier", 3)


def test_a_report_has_a_place_of_its_own(run, source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = json.loads(run("encode", source, "-o", "out", "--report", "-").stdout)
    assert (line["outputs"], line["delay"] > 0, os.path.exists("-")) == (["out"], True, False)
    before = source.read_bytes()
    for output, report in [("out", "./out"), ("-", "-"), ("-", "/dev/stdout"), ("out", source)]:
        assert run("encode", "in", "-o", output, "--report", report).exit_code == 2
    assert source.read_bytes() == before
    for _ in range(2):
        assert run("encode", "in", "-o", "out", "--report", "in/report").exit_code == 0


def test_the_report_of_an_unfinished_run_says_so(run, source, tmp_path):
    result = run("encode", source, "-o", tmp_path / "absent/out", "--report", tmp_path / "report")
    last = json.loads((tmp_path / "report").read_text().splitlines()[-1])
    assert (result.exit_code, last["ok"], "did not finish" in last["errors"][0]) == (3, False, True)


@pytest.mark.parametrize("command", ["encode", "decode"])
def test_an_output_folder_inside_the_input_is_not_read_back(run, source, command):
    for _ in range(2):
        result = run(command, source.parent, "-o", f"{source.parent}/out/")
        assert "1 inputs, 0 failed, 3 found, 3 written" in result.stderr
    assert len(visible(source.parent / "out")) == 3
    assert run(command, source.parent, "-o", source.parent).exit_code == 2


def test_a_url_as_the_output(run, source, tmp_path, monkeypatch):
    import fsspec

    monkeypatch.chdir(tmp_path)
    assert run("encode", source, "-o", "memory://bucket/out/").exit_code == 0
    assert run("encode", source, "-o", "memory://bucket/all.bufr").exit_code == 0
    store = fsspec.filesystem("memory")
    assert (len(store.ls("bucket/out")), store.cat("bucket/all.bufr")) == (3, source.read_bytes())
    assert os.listdir() == ["in"]
    assert run("encode", source, "-o", "memory://bucket/out/", "--resume").exit_code == 2
    for output in ("memory://bucket/all.bufr", "memory://bucket/"):
        assert run("encode", "memory://bucket", "-o", output).exit_code == 2
    results = [run("encode", source, "-o", "memory://cycles/", "--split", "1d") for _ in range(2)]
    assert ["were replaced" in result.stderr for result in results] == [False, True]


@pytest.mark.parametrize("command", ["index", "append"])
def test_runs_at_once_lose_none_of_each_other_s_work(tmp_path, command):
    inputs = [saved(tmp_path / str(n), *numbered(20, 20 * n)) for n in range(3)]
    out = tmp_path / ("c.csv" if command == "index" else "all.nc")
    append = ["-c", "from rocodec._cli.ropp_tools import bufr2ropp; bufr2ropp()", "-a"]
    start = [*COMMAND, "index"] if command == "index" else [sys.executable, *append]
    runs = [
        subprocess.Popen([*start, path, "-o", out], stderr=subprocess.DEVNULL) for path in inputs
    ]
    assert [run.wait() for run in runs] == [0] * 3
    assert bulk.encode(out, os.devnull).written == 60


def test_counts_say_what_happened(run, source, tmp_path):
    result = run("info", source, "--end", "2024032011")
    assert result.stderr == "rocodec: 1 inputs, 0 failed, 3 found, 1 listed, 2 unselected\n"
    result = run(source, "-n", 2, "-d", "-m", "-o", tmp_path / "two.nc", command=bufr2ropp)
    assert "3 found, 2 written, 1 unselected" in result.stderr


def test_ropp_s_age_of_zero_is_the_default(run, source):
    assert "3 written" in run(source, "-t", "00:00", "-d", "-o", "-", command=ropp2bufr).stderr
    assert "3 unselected" in run(source, "-g", "-t00:00", "-o", "-", command=ropp2bufr).stderr


@pytest.mark.parametrize("command", [ropp2bufr, eum2bufr])
@pytest.mark.parametrize("earlier", [None, "file", "link"])
def test_ropp_s_tools_leave_no_file_if_nothing_is_left(run, source, tmp_path, command, earlier):
    out = tmp_path / "out"
    if earlier == "link":
        out.symlink_to(tmp_path / "target")
    if earlier:
        out.write_bytes(b"earlier")
    result = run(source, "-g", "-o", out, command=command)
    assert (result.exit_code, "nothing was written to" in result.stderr) == (0, True)
    assert not out.exists()
    assert out.is_symlink() == (earlier == "link")


def test_a_row_that_leaves_without_a_reason_fails_the_run(source, tmp_path, monkeypatch):
    def drop(chunk, kept, outcome):
        chunk.batch = chunk.batch[list(kept)]

    monkeypatch.setattr(Chunk, "keep", drop)
    with pytest.raises(rocodec.Error, match="books of this run do not balance"):
        bulk.encode(source, tmp_path / "out", select=bulk.Selection(end="2024032011"))
    assert os.listdir(tmp_path) == ["in"]


def test_an_ending_that_names_another_format(run, source, tmp_path):
    assert "suggests netCDF" in run("encode", source, "-o", tmp_path / "y.nc").stderr
    assert "suggests a spreadsheet" in run("decode", source, "-o", tmp_path / "y.xlsx").stderr
    assert "suggests" not in run("decode", source, "-o", tmp_path / "y.nc", "--format", "cf").stderr


def test_names_work_wherever_a_code_does(run, source):
    options = "--centre ECMWF --satellite S117 --processing-centre ucar --data-category 2"
    occ = rocodec.decode_many(run("encode", source, "-o", "-", *options.split()).stdout_bytes)[0]
    assert (occ.envelope.centre, occ.envelope.data_category, occ.centre) == (98, 2, 60)
    assert (occ.satellite_id, occ.satellite_sub_id) == (269, 117)


def test_the_sender_of_a_product_follows_its_processing_centre(run, tmp_path):
    rocodec.write(WHOLE, path := tmp_path / "a.nc")
    envelope = rocodec.decode(
        run("encode", path, "-o", "-", "--processing-centre", "GFZ").stdout_bytes
    ).envelope
    assert (envelope.centre, envelope.sub_centre) == (78, 173)


@pytest.mark.parametrize("ending", ["parquet", "nc"])
def test_a_file_does_not_depend_on_the_jobs(run, tmp_path, ending):
    for n in range(12):
        saved(tmp_path / f"in/{n}", *numbered(3, 3 * n))
    (tmp_path / "in/5").write_bytes(rocodec.encode(example()) * 330)
    for jobs in (1, 2):
        assert (
            run(
                "decode", tmp_path / "in", "-o", tmp_path / f"{jobs}.{ending}", "-j", jobs
            ).exit_code
            == 0
        )
    assert (tmp_path / f"1.{ending}").read_bytes() == (tmp_path / f"2.{ending}").read_bytes()


def test_a_sounding_with_no_row_in_ioda_is_not_counted_as_written(run, tmp_path):
    unplaced = WHOLE.replace(bending=WHOLE.bending.replace(latitude=None))
    source = saved(tmp_path / "in", WHOLE, WHOLE.replace(bending=None), unplaced)
    result = run("decode", source, "-o", tmp_path / "out.nc", "--format", "ioda")
    assert result.stderr.endswith("3 found, 1 written, 1 unselected, 1 refused\n")
    assert ("no row in IODA" in result.stderr, result.exit_code) == (True, 1)


def test_a_code_that_no_format_holds_is_missing_or_with_strict_refused(run, tmp_path):
    rocodec.write([WHOLE, WHOLE], path := tmp_path / "a.nc")
    with netCDF4.Dataset(path, "a") as file:
        file["wmo_software_id"][0] = -5
    plain, strict = (run("encode", path, "-o", "-", *more) for more in ([], ["--strict"]))
    assert rocodec.decode_many(plain.stdout_bytes).software_id.tolist() == [-1, WHOLE.software_id]
    assert ("warning" in plain.stderr, "1 written, 1 refused" in strict.stderr) == (True, True)
