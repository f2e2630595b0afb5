"""What users give as the levels to thin to."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import rocodec
from rocodec._profiles.thinning import target
from rocodec.testing import example


@pytest.fixture
def control(tmp_path):
    def control(text, encoding="utf-8"):
        (path := tmp_path / "levels.dat").write_bytes(text.encode(encoding))
        return path

    return control


def meaning(wanted):
    return wanted.method, wanted.most if wanted.heights is None else wanted.heights.tolist()


@pytest.mark.parametrize(
    "levels",
    [
        "3000,4000",
        "3000, 4000",
        " 3000  4000 ",
        "3000;4000",
        "3e3,4000.0,",
        "[3000, 4000]",
        "4000,3000",
        (3000, 4000),
        range(3000, 5000, 1000),
        np.array([4000, 3000], "f4"),
    ],
    ids=str,
)
def test_heights_as_users_type_them(levels):
    assert meaning(target(levels)) == ("LOG", [3000, 4000])


def test_counts_and_single_heights():
    assert meaning(target(" 100")) == meaning(target(np.int16(100))) == ("SAMPLE", 100)
    assert meaning(target("3000,")) == meaning(target("3000.0")) == ("LOG", [3000])
    assert meaning(target("Standard", "lin")) == ("LIN", target("standard").heights.tolist())
    assert rocodec.thin(example(), 10**30) == example()


def test_a_request_does_not_follow_later_edits_to_its_array():
    wanted = target(heights := np.array([3000.0, 4000]))
    heights[0] = 9000
    assert wanted.heights[0] == 3000


def test_a_worker_describes_a_request_as_its_parent_does():
    requests = [target("standard"), target(9), target(9, as_ropp=True), target([9]), target([8])]
    texts = [str(wanted) for wanted in requests]
    assert [str(pickle.loads(pickle.dumps(wanted))) for wanted in requests] == texts
    assert len(set(texts)) == len(requests)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_control_file(control, encoding):
    text = "Title=Två\r\nmethod = lin\r\nNlevels=2\r\nHlevels=\r\n\r\n 3000.0\r\n4e3 ! top\r\n"
    assert meaning(target(control(text, encoding))) == ("LIN", [3000, 4000])
    assert meaning(target(control(text, encoding), "SGLOG")) == ("SGLOG", [3000, 4000])


@pytest.mark.parametrize(
    "text", ["3000\n4000", "Impact height (m)\n3000\n4000\n", '"height",\r"3000",\r"4000",\r,\r']
)
def test_a_plain_column_of_heights(control, text):
    assert meaning(target(str(control(text)))) == ("LOG", [3000, 4000])


@pytest.mark.parametrize("count", [0, 375])
def test_ropp_s_control_file_for_none(control, count):
    path = control(f"Title=No thinning\nMethod=None\nNlevels={count}\nHlevels=0\n")
    assert rocodec.thin(example(), path) == example()


@pytest.mark.parametrize("ending", ["Hlevels=0\n", "Hlevels=\n0\n", ""])
def test_ropp_s_control_file_for_sample(control, ending):
    path = control(f"Title=Sampling\nMethod=Sample\nNlevels=100\n{ending}")
    found = rocodec.thin(example(), path).bending.angle
    np.testing.assert_array_equal(found, example().bending.angle[::3])
    assert meaning(target(path, "LOG")) == ("LOG", 100)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Method=LOG\nNlevels=2\nHlevels=\n3000", "Nlevels is 2, but 1 heights follow"),
        ("Hlevels=\n3000,5", "line 2: found '3000,5', expected a height"),
        ("3OOO\n4000", "line 1: found '3OOO', expected a height"),
        ("n/a\n4000", "line 1: found 'n/a', expected a height"),
        ("3000\n#N/A\n5000", "line 2: found '#N/A', expected a height"),
        ("height_km\n3\n4", "line 1: found 'height_km', but the heights must be in metres"),
        ("Method=CUBIC\nNlevels=5", "no thinning method 'CUBIC'"),
        ("Nlevels=many", "Nlevels is 'many', expected a whole number"),
        ("3000\n5000\n4000", "turn at 5000"),
        ("", "neither heights nor Nlevels"),
    ],
)
def test_a_bad_control_file_is_named_with_its_fault(control, text, expected):
    with pytest.raises(rocodec.Error, match=f"levels.dat: .*{expected}"):
        target(control(text))


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ("std", "no control file 'std'; the levels must be 'standard', a count"),
        ("5km,10km", "heights in metres such as 3000,4000"),
        ("", "the levels must be 'standard'"),
        ("10,000", "no mark between thousands"),
        (0, "at least 1"),
        ("-5", "at least 1"),
        (100.0, "a count such as 100.* but found 100.0"),
        (True, "but found True"),
        (None, "but found None"),
        ([], r"shape \(0,\)"),
        ([1, 3, 2], "turn at 3"),
        ([np.nan], "finite heights"),
    ],
)
def test_a_slip_says_what_to_do(levels, expected):
    with pytest.raises(rocodec.Error, match=expected):
        rocodec.thin(example(), levels)


def test_a_missing_control_file_can_be_caught_as_one(tmp_path):
    with pytest.raises(FileNotFoundError):
        target(tmp_path / "absent")


def test_the_command_takes_a_slip_for_wrong_usage(tmp_path):
    (tmp_path / "a.bufr").write_bytes(rocodec.encode(example()))
    command = [sys.executable, "-m", "rocodec", "encode", "a.bufr", "-o", "b.bufr", "--thin", "std"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "the levels must be 'standard'" in done.stderr


@pytest.mark.parametrize(
    "text",
    [
        "Our own choice\n3000\n4000.5",
        "Standard levels up to 60 km\n3000\n4000.5",
        "Metop, standard levels\n3000\n4000.5",
        "2024 report\nExported 2024-03-20\n\nheight\n(m)\n3000\n4000.5",
        "sep=,\nheight,remark\n3000,lowest level\n4000.5,",
        "sep=;\r\nlevel;Impact height [m];pressure\r\n1;3000;700\r\n2;4000,5;616\r\n;;\r\n",
        "3000,low\n4000.5,high",
        ",height\n0,3000\n1,4000.5",
        'name\tz\tdistance_km\n-\tm\tkm\n"low, wet"\t3000\t1\nhigh\t4000.5\t2',
        "name,level\nlow,3000\nhigh,4000.5",
        "\t3000\t\n\t4000.5\t",
    ],
)
def test_heights_as_spreadsheets_save_them(control, text):
    occ = rocodec.thin(example(), control(text))
    np.testing.assert_allclose(occ.impact_height, [3000, 4000.5], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,3000\n2,4000", "line 1: .*or a heading such as level,height"),
        ("level,value\n1,3000\n2,4000", "line 2: .*or a heading such as level,height"),
        ("Height, m\n3,500\n4,500", "line 2: found '3,500'"),
        ("height;note\n3,500;a\n4,500;b", "line 2: found '3,500;a'"),
        ("height,altitude\n3000,2000", "line 1: .*only one column"),
        ("level,height\n1,3000\n2,\n3,5000", "line 3: found '2'"),
        ("level,height\n-,km\n1,3", "line 2: .*must be in metres"),
        ("Our choice in km\n3\n4", "line 1: .*must be in metres"),
        ("height_ft\n3000", "line 1: .*must be in metres"),
        ("Metod=LIN\n3000", "line 1: found 'Metod=LIN'"),
        ("Method LIN\nheight\n3000", "line 1: found 'Method LIN'"),
        ("Heights: 3000\n4000", "line 1: found 'Heights: 3000'"),
        ("NaN\n4000", "line 1: found 'NaN'"),
        ("height\nmissing\n4000", "line 2: found 'missing'"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(control, text, expected):
    with pytest.raises(rocodec.Error, match=f"levels.dat: {expected}"):
        rocodec.thin(example(), control(text))
