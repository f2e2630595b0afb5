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


#: The names that 912df74 gave to the files of receivers and centres that it did not know.
FORMER_NAMES = [
    ({"satellite_id": 825}, "oc_20240320103015_unkn_g020_dmi_.bufr"),
    ({"centre": 98}, "oc_20240320103015_metc_g020_unkn.bufr"),
    (
        {"satellite_id": 269, "satellite_sub_id": 117, "centre": 178},
        "oc_20240320103015_unkn_g020_unkn.bufr",
    ),
]


@pytest.mark.parametrize("command", [["encode"], ["decode", "--format", "bufr"]])
@pytest.mark.parametrize(("codes", "name"), FORMER_NAMES)
def test_a_file_under_its_former_name_is_not_written_again(run, tmp_path, command, codes, name):
    message = rocodec.encode(OCC.replace(**codes))
    (out := tmp_path / "out").mkdir()
    earlier = [out / name, out / name.replace(".bufr", "_2.bufr")]
    for path in earlier:
        path.write_bytes(message)
    result = run(*command, "-", "-o", out, input=message * 2)
    assert result.stderr == "rocodec: 1 inputs, 0 failed, 2 found, 2 written\n"
    assert sorted(out.glob("*.bufr")) == earlier


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("encode", "oc_20240320103015_unkn_g020_dmi_.bufr"),
        ("encode", "oc_20240320103015_kom5_g020_dmi_.bufr"),
        ("decode", "dis20240320_103015_UNKN_G020_N0000_XXXX.nc"),
    ],
)
def test_an_earlier_file_that_differs_has_a_warning(run, tmp_path, command, name):
    (earlier := tmp_path / name).write_text("as an earlier release wrote it")
    message = rocodec.encode(OCC.replace(satellite_id=825))
    result = run(command, "-", "-o", tmp_path, input=message)
    assert "1 file(s) were added beside an earlier run's" in result.stderr
    assert len(list(tmp_path.glob(f"*{earlier.suffix}"))) == 2
