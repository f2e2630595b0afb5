"""Which files a name stands for, and that none of them is lost in silence."""

import errno
import glob
import gzip
import os
import subprocess
import sys

import pytest

import rocodec
from rocodec._errors import explain
from rocodec._files import listing
from rocodec._files.location import Location
from rocodec._files.patterns import Patterns
from rocodec._files.splitting import parts
from rocodec._formats.registry import CONTENTS
from rocodec.testing import example
from synthetic.packed import tar_of, zip_of

MESSAGE = rocodec.encode(rocodec.thin(example(), 3))


@pytest.fixture
def make(tmp_path, monkeypatch):
    """Makes files in the working folder."""
    monkeypatch.chdir(tmp_path)

    def make(*names, content=MESSAGE):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content)

    return make


def entries(paths, include=(), exclude=(), outside=()):
    patterns = Patterns.of(include, exclude)
    return listing.entries(Location.each(paths), patterns, Location.each(outside))


def shown(paths, **options):
    """Each entry's name, in brackets if it is passed over, or else its error."""
    found = []
    for entry in entries(paths, **options):
        name = f"({entry.location})" if entry.passed_over else entry.location.name
        found.append(explain(entry.error) if entry.error else name)
    return found


def members(paths, **options):
    found = []
    for entry in entries(paths, **options):
        for unit in listing.units_of(entry, CONTENTS):
            found += parts(unit.source, CONTENTS) if unit.source.location else [unit]
    return [f"({unit.source.name})" if unit.passed_over else unit.source.name for unit in found]


@pytest.mark.parametrize("given", ["in", "in/**", "in/*/*", "in/**/?"])
def test_an_unreadable_subfolder_is_one_failure_under_its_own_name(make, monkeypatch, given):
    make("in/aa/1", "in/bb/2", "in/cc/3")
    listdir = os.listdir

    def denying(path):
        if path == "in/bb":
            raise PermissionError(errno.EACCES, "Permission denied", path)
        return listdir(path)

    monkeypatch.setattr(os, "listdir", denying)
    assert shown(given) == ["in/aa/1", "in/bb: Permission denied", "in/cc/3"]
    assert shown(given, include="3")[1:] == ["in/bb: Permission denied", "in/cc/3"]


@pytest.mark.parametrize("given", ["in", "in/*"])
def test_a_fifo_and_a_broken_link_are_one_failure_each(make, given):
    make("in/a", "in/d")
    os.mkfifo("in/b")
    os.symlink("absent", "in/c")
    first, fifo, link, last = shown(given)
    assert (first, link, last) == ("in/a", "in/c: No such file or directory", "in/d")
    assert fifo.startswith("in/b: this is a pipe")
    with pytest.warns(rocodec.DataWarning) as warned:
        assert len(list(rocodec.read_all(given, errors="skip"))) == 2
    assert len(warned) == 2


@pytest.mark.parametrize(
    "pattern",
    [
        "*/x.nc",
        "**/*.nc",
        "a/**/x.*",
        "?/b/[xy].nc",
        "**/b/**/*.nc",
        "*/.h/*",
        "a/.*.nc",
        "*/../t*",
    ],
)
def test_globs_find_the_files_that_python_s_do(make, pattern):
    make("top.nc", "a/x.nc", "a/.x.nc", "a/.h/x.nc", "a/b/x.nc", "a/b/b/y.nc", "c/b/y.nc", "c/z")
    expected = sorted(set(glob.glob(pattern, recursive=True)))
    assert sorted(shown(pattern)) == expected != []


def test_a_folder_that_a_glob_matches_is_read_once(make):
    make("d1/d2/x", "d1/y", "e/d3/z", "e/w", "dx")
    os.symlink("..", "e/up")
    assert shown("d?/") == ["d1/d2/x", "d1/y"]
    assert shown("**/d?") == ["d1/d2/x", "d1/y", "dx", "e/d3/z"]
    assert shown(["absent/*", "*/absent"]) == [
        "absent/*: No file matches",
        "*/absent: No file matches",
    ]


def test_a_version_is_taken_without_opening_the_file(make, monkeypatch):
    make("in/a")
    os.utime("in/a", ns=(1, 1234))
    monkeypatch.setattr("builtins.open", None)
    assert [entry.version for entry in entries(["in", "in/a", "-"])] == [
        f"{len(MESSAGE)} 1234",
        f"{len(MESSAGE)} 1234",
        None,
    ]


@pytest.mark.parametrize("given", ["in", "in/*", "in/**"])
def test_a_run_s_own_outputs_are_not_found(make, tmp_path, given):
    make("in/a", "in/out/b", "in/report.json", "in/outer/c")
    os.symlink("out", "in/link")
    outside = [tmp_path / "in/out/", "./in/report.json", "in/not yet"]
    assert shown(given, outside=outside) == ["in/a", "in/outer/c"]
    assert shown("in/report.json", outside=outside) == ["in/report.json"]


NOT_DATA = ["MD5SUMS", "README", "ReadMe.txt", "a.nc.part", "a.nc.sha256", "b.TMP", "md5sum.txt"]


def test_what_is_no_data_is_counted_unless_it_is_asked_for(make):
    make(*(f"in/{name}" for name in NOT_DATA), "in/tmp.nc")
    expected = [*(f"(in/{name})" for name in NOT_DATA), "in/tmp.nc"]
    assert shown("in") == shown("in/*") == shown("in", include="*") == expected
    assert len(list(rocodec.read_all("in"))) == 1
    assert shown(["in/README", "in/*.part"]) == ["in/README", "in/a.nc.part"]
    assert "in/b.TMP" in shown("in", include="*.TMP")


def test_a_pattern_with_a_slash_matches_the_path_and_any_other_the_name(make):
    make("in/atm/x.nc", "in/wet/atm.nc", "in/wet/y.bufr")

    def read(**options):
        return [name for name in shown("in", **options) if name[0] != "("]

    assert read(include="atm*") == ["in/wet/atm.nc"]
    assert read(include="atm/*") == read(include="*/atm/*") == ["in/atm/x.nc"]
    assert read(exclude="wet/") == read(exclude="./in/wet/*") == ["in/atm/x.nc"]
    assert read(include="tm/*") == []
    assert read(include=["*.nc", "y*"], exclude=["x*"]) == ["in/wet/atm.nc", "in/wet/y.bufr"]
    assert shown("in/atm/x.nc", include="y*", exclude="x*") == ["in/atm/x.nc"]


@pytest.mark.parametrize(
    ("name", "pack"),
    [("a.tar", tar_of), ("a.zip", zip_of), ("a.tgz", lambda m: gzip.compress(tar_of(m)))],
)
def test_patterns_reach_into_archives(make, name, pack):
    content = pack({"atm1": MESSAGE, "wet1": MESSAGE, "README": b"text"})
    make(f"in/{name}", "unnamed", content=content)

    def expected(archive):
        return [f"{archive}/atm1", f"({archive}/wet1)", f"({archive}/README)"]

    assert members("in", include="atm*") == members("in", exclude="wet*") == expected(f"in/{name}")
    assert members("unnamed", include="atm*") == expected("unnamed")
    assert members("in", include=name, exclude="wet*") == expected(f"in/{name}")
    assert members("in", exclude=name) == members("in", include="b.tar") == [f"(in/{name})"]


def test_names_in_a_list_may_be_quoted(make, tmp_path, monkeypatch):
    make("a b", "it's", '"q"', "#c", 'x"y')
    monkeypatch.setenv("HOME", str(tmp_path))
    lines = ['"a b"', " 'a b' ", "a b", "'it'\\''s'", '"q"', '"#c"', "#c", '"x""y"', '""', "~/a b"]
    (tmp_path / "list").write_text("\r\n".join(lines), encoding="utf-8-sig")
    assert shown("@list") == [*["a b"] * 3, "it's", '"q"', "#c", 'x"y', f"{tmp_path}/a b"]


def test_a_bad_line_of_a_list_costs_only_itself(make, tmp_path):
    make("a")
    (tmp_path / "list").write_text("absent\nabsent*\na\n")
    assert shown(["@list", "@none"]) == [
        "absent: No such file or directory",
        "absent*: No file matches",
        "a",
        "none: No such file or directory",
    ]


def test_a_list_in_another_encoding_than_the_system_s(make, tmp_path):
    make("é")
    (tmp_path / "old").write_text("é\n", encoding="cp1252")
    assert shown("@old")[0].endswith("if old is in a Windows code page, save it as UTF-8")
    (tmp_path / "list").write_text("é\n", encoding="utf-8")
    script = "import rocodec; assert len(list(rocodec.read_all('@list'))) == 1"
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", script], env=os.environ | ascii_only, check=True)


def test_a_tilde_is_the_home_folder(make, tmp_path, monkeypatch):
    make("home/a")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    rocodec.write(rocodec.read("~/a"), "~/out/", format="bufr")
    assert (len(shown("~")), shown("~/*", outside="~/out")) == (2, [f"{tmp_path}/home/a"])
    assert os.listdir() == ["home"]
