"""Cycles, and one file for each window or receiver."""

import random
import resource
import subprocess
import sys

import pytest

import judges
import rocodec
from rocodec import bulk
from synthetic.soundings import WHOLE, numbered, saved, visible

TIMES = ["14T20:59:59.999", "14T21:00", "15T02:59:59.999", "15T03:00", "15T23:00"]


@pytest.fixture
def source(tmp_path):
    occs = [
        WHOLE.replace(time=f"2018-04-{time}", software_id=n, satellite_id=3 + n % 2)
        for n, time in enumerate(TIMES)
    ]
    return saved(tmp_path / "in", *occs[::-1])


def ids(path):
    return sorted(
        int(judges.eccodes_values(message)[4]) for message in judges.eccodes_messages(path)
    )


@pytest.mark.parametrize(("window", "kept"), [([], [1, 2]), (["--window", "12h"], [0, 1, 2, 3])])
def test_a_cycle_ends_just_under_half_a_window_after(run, source, tmp_path, window, kept):
    assert (
        run("encode", source, "-o", tmp_path / "out", "--cycle", 2018041500, *window).exit_code == 0
    )
    assert ids(tmp_path / "out") == kept


@pytest.mark.parametrize(
    ("split", "files"),
    [
        ("6h", {"2018041418": [0], "2018041500": [1, 2], "2018041506": [3], "2018041600": [4]}),
        ("satellite", {"Metop-A": [1, 3], "Metop-B": [0, 2, 4]}),
        (
            ["satellite", "1d"],
            {"2018041500_Metop-A": [1, 3], "2018041500_Metop-B": [0, 2], "2018041600_Metop-B": [4]},
        ),
    ],
)
def test_a_file_for_each(source, tmp_path, split, files):
    assert bulk.encode(source, f"{tmp_path}/out/", split=split).written == 5
    assert {path.stem: ids(path) for path in visible(tmp_path / "out")} == files


@pytest.mark.filterwarnings("ignore:.*cannot hold")
@pytest.mark.parametrize("format", ["ropp", "cf", "ioda", "parquet", "csv", "json"])
def test_a_window_s_file_is_that_cycle_s_file(source, tmp_path, format):
    bulk.decode(source, f"{tmp_path}/out/", split="6h", format=format)
    bulk.decode(source, tmp_path / "one", cycle="2018041500", format=format)
    (path,) = (tmp_path / "out").glob("2018041500.*")
    assert path.read_bytes() == (tmp_path / "one").read_bytes()


def test_an_earlier_file_is_replaced_with_a_warning_and_no_time_is_no_loss(source, tmp_path):
    bulk.encode(source, f"{tmp_path}/out/", split="6h")
    saved(
        source,
        WHOLE.replace(time="2018-04-15", software_id=9),
        WHOLE.replace(time=None, envelope=rocodec.Envelope(time=(2018, 1, 1, 0, 0, 0))),
    )
    with pytest.warns(rocodec.DataWarning) as caught:
        bulk.encode(source, f"{tmp_path}/out/", split="6h")
    assert ("were replaced" in str(caught[0].message), "no-time" in str(caught[1].message)) == (
        True,
        True,
    )
    assert ids(tmp_path / "out/2018041500.bufr") == [9]


def test_many_windows_need_few_open_files(tmp_path):
    occs = numbered(100)
    random.Random(0).shuffle(occs)
    command = [
        sys.executable,
        "-m",
        "rocodec",
        "encode",
        saved(tmp_path / "in", *occs),
        "--split",
        "1h",
    ]
    limit = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))  # noqa: E731
    subprocess.run([*command, "-o", f"{tmp_path}/out/"], check=True, preexec_fn=limit)
    assert [rocodec.read(path).software_id for path in visible(tmp_path / "out")] == list(
        range(100)
    )


@pytest.mark.parametrize(
    "options",
    [
        "encode -o one --split 6h",
        "encode -o out/ --split 7h",
        "encode -o out/ --split 6h --split 3h",
        "encode -o out/ --split receiver",
        "encode -o out/ --split 6h --resume",
        "encode -o one --window 6h",
        "encode -o one --ncep --gts",
        "encode -o one --watch",
        "encode -o out/ --settle 1s",
        "decode -o out/ --split 6h --format aws-2.0",
    ],
)
def test_options_that_do_not_fit(run, source, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    assert run(*options.split(), source).exit_code == 2
    assert visible(tmp_path) == [source]


@pytest.mark.parametrize("options", [{"cycle": "2018041500"}, {"split": "6h"}])
def test_ncep_s_placeholder_has_the_cycle_s_time(source, tmp_path, options):
    out = tmp_path / "2018041500.bufr"
    bulk.encode(source, tmp_path if "split" in options else out, ncep=True, **options)
    _, _, placeholder, *soundings = judges.eccodes_messages(out)
    assert judges.eccodes_keys(placeholder, "typicalDay", "typicalHour") == [15, 0]
    assert [judges.eccodes_keys(message, "dataSubCategory") for message in soundings] == [
        [10],
        [10],
    ]


def test_each_file_for_ncep_has_the_tables_and_the_sub_identifier_one_warning(run, tmp_path):
    source = saved(tmp_path / "in", *(occ.replace(satellite_sub_id=7) for occ in numbered(3)))
    result = run("encode", source, "-o", f"{tmp_path}/out/", "--ncep")
    assert (result.exit_code, result.stderr.count("sub-identifier")) == (0, 1)
    assert [len(list(judges.eccodes_messages(file))) for file in visible(tmp_path / "out")] == [
        4
    ] * 3
