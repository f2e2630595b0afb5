"""One file is one file, however its name is spelled."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import rocodec
from rocodec import bulk, gts
from synthetic.soundings import numbered, saved

SPELLINGS = ["~/a.bufr", "{home}/a.bufr", "file://{home}/a.bufr", "home/../home/a.bufr", "link"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    saved(tmp_path / "home/a.bufr", *numbered(2))
    (tmp_path / "link").symlink_to("home/a.bufr")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home"


@pytest.mark.parametrize("output", SPELLINGS)
@pytest.mark.parametrize("source", [*SPELLINGS, "~", "~/*.bufr"])
def test_an_input_is_never_replaced(home, source, output):
    before = (home / "a.bufr").read_bytes()
    source, output = (name.format(home=home) for name in (source, output))
    with pytest.raises(rocodec.Error, match="both an input and an output"):
        bulk.encode(source, output, thin=2)
    with pytest.raises(rocodec.Error, match="both an input and an output"):
        bulk.encode(source, "other.bufr", report=output)
    assert (home / "a.bufr").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "lost"),
    [
        ("@list -o out --report list", "list"),
        ("link --thin levels -o levels", "levels"),
        ("link --codes codes.csv -o codes.csv", "codes.csv"),
        ("index.csv --start 2090-01-01 -o link", "link"),
        ("index.csv --start 2090-01-01 -o out --report ~/a.bufr", "link"),
        ("- -o link --thin 2 < link", "link"),
        ("- -o out --report link < link", "link"),
        ("link -o - >> link", "link"),
        ("link -o /dev/stdout >> link", "link"),
    ],
)
def test_no_file_that_a_run_reads_is_written_to(home, arguments, lost):
    Path("list").write_text("link\n")
    Path("levels").write_text("3000\n4000\n")
    Path("codes.csv").write_text("kind,code,name\ncentre,400,Lab\n")
    bulk.index("~/a.bufr", "index.csv")
    before = Path(lost).read_bytes()
    command = f"{sys.executable} -m rocodec encode {arguments}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=60)
    assert "is both an input and an output" in done.stderr
    assert (done.returncode, Path(lost).read_bytes()) == (2, before)


def test_a_split_replaces_its_input_only_if_it_keeps_all_of_it(home):
    bulk.encode("link", "cycles/", split="6h")
    (cycle,) = Path("cycles").iterdir()
    before = cycle.read_bytes()
    later = bulk.Selection(start=numbered(2)[1].time)
    for options in ({"select": later}, {"thin": 2}):
        with pytest.raises(rocodec.Error, match="both an input and an output"):
            bulk.encode(cycle, "cycles/", split="6h", **options)
    with pytest.raises(rocodec.Error, match="named for two outputs"):
        bulk.encode("link", "cycles/", split="6h", report=cycle)
    assert cycle.read_bytes() == before

    new = saved(Path("new.bufr"), *numbered(3))
    with pytest.warns(rocodec.DataWarning, match="were replaced"):
        bulk.encode([cycle, new], "cycles/", split="6h", unique=True)
    assert cycle.read_bytes() == new.read_bytes()


def test_a_store_is_not_replaced_with_an_input_or_a_report_in_it(home):
    bulk.decode("link", "day.zarr")
    inside = saved(Path("day.zarr/in.bufr"), *numbered(1))
    with pytest.raises(rocodec.Error, match=r"in\.bufr lies in day\.zarr"):
        bulk.decode(inside, "day.zarr")
    with pytest.raises(rocodec.Error, match=r"report lies in day\.zarr"):
        bulk.decode("link", "day.zarr", report="day.zarr/report")
    assert inside.exists()


@pytest.mark.parametrize("other", ["{home}/new", "file://{home}/new", "home/./new"])
@pytest.mark.parametrize("option", ["report", "sequence_file"])
def test_two_outputs_are_never_one_file(home, option, other):
    with pytest.raises(rocodec.Error, match="named for two outputs"):
        bulk.encode("link", "~/new", **{option: other.format(home=home)})


def test_an_input_folder_is_never_the_output(home):
    with pytest.raises(rocodec.Error, match="both an input and the output"):
        bulk.encode("~", f"file://{home}/")


@pytest.mark.parametrize("start", ["~", "file://{home}"])
def test_every_name_may_start_at_home_or_be_a_file_url(home, start):
    start = start.format(home=home)
    (home / "levels").write_text("3000\n4000\n")
    (home / "list").write_text(f"{start}/a.bufr\n")
    files = {"report": f"{start}/report", "sequence_file": f"{start}/sequence"}
    bulk.encode(f"@{start}/list", f"{start}/out.gts", thin=f"{start}/levels", **files)
    assert json.loads((home / "report").read_text())["written"] == 2
    assert next(gts.Sequence(f"{start}/sequence")) == 3

    bulk.index(f"{start}/a.bufr", f"{start}/index.csv")
    assert bulk.decode(f"{start}/index.csv", f"{start}/day.zarr").written == 2
    assert rocodec.write(numbered(1), f"{start}/one.zarr") == [str(home / "one.zarr")]
    made = {"out.gts", "report", "sequence", "index.csv", "day.zarr", "one.zarr"}
    assert set(os.listdir(home)) == {"a.bufr", "levels", "list", *made}
    assert sorted(os.listdir()) == ["home", "link"]


def test_a_journal_and_a_catalogue_know_a_file_under_any_spelling(home):
    spellings = [name.format(home=home) for name in SPELLINGS[:4]]
    resumed = [bulk.encode(name, "out/", resume=True).resumed for name in spellings]
    assert resumed == [0, 1, 1, 1]
    for name in spellings:
        bulk.index(name, "index.csv")
    assert bulk.encode("index.csv", "out.bufr").written == 2
