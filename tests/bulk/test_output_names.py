"""An output is what its name says."""

import pytest

import rocodec
from judges import eccodes_messages
from rocodec.testing import example

OCC = example()


@pytest.fixture
def source(tmp_path):
    return rocodec.write(OCC, tmp_path / "in.bufr")[0]


@pytest.mark.parametrize(
    "name", ["a.bfr", "A.BFR", "bfrPrf_C2E1.2024.080.10.30.G20_0001.0001_bufr"]
)
def test_a_name_for_plain_bufr(name, run, source, tmp_path):
    rocodec.write(OCC, path := tmp_path / name)
    assert list(eccodes_messages(path)) == [rocodec.encode(OCC)]
    path.unlink()
    assert "warning" not in run("decode", source, "-o", path).stderr
    assert list(eccodes_messages(path)) == [rocodec.encode(OCC)]


@pytest.mark.parametrize("name", ["gpsrobufr", "gdas.t00z.gpsro.tm00.bufr_d"])
def test_a_name_for_ncep_s_layout(name, run, source, tmp_path):
    cycle = ("--cycle", "2024032012")
    expected = run("encode", source, "-o", "-", "--ncep", *cycle).stdout_bytes
    assert "warning" not in run("decode", source, "-o", tmp_path / name, *cycle).stderr
    assert (tmp_path / name).read_bytes() == expected
    rocodec.write(OCC, tmp_path / name)
    assert (tmp_path / name).read_bytes() == run("encode", source, "-o", "-", "--ncep").stdout_bytes


@pytest.mark.parametrize("command", [["encode"], ["decode", "--format", "bufr"]])
def test_a_format_that_is_asked_for_wins_with_a_warning(command, run, source, tmp_path):
    result = run(*command, source, "-o", tmp_path / "gpsrobufr")
    assert "suggests NCEP's layout" in result.stderr
    assert (tmp_path / "gpsrobufr").read_bytes() == rocodec.encode(OCC)


def test_a_folder_s_name_says_nothing(run, source, tmp_path):
    run("encode", source, "-o", f"{tmp_path}/gpsrobufr/")
    (file,) = tmp_path.glob("gpsrobufr/*.bufr")
    assert file.read_bytes() == rocodec.encode(OCC)
