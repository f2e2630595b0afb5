"""The ROEX writer, file names and observation codes."""

import io
import pickle
import re

import numpy as np
import pytest
from hypothesis import given

import plain_roex
import rocodec
from rocodec import roex
from rocodec.testing import roex_files

START = np.datetime64("2021-04-08T12:11:21")
STEP = np.timedelta64(45, "s")
ONE, NONE = {"G01": {"L1C": [1]}}, {"G01": {"L1C": [np.nan]}}
CODES = roex.CodeList("observations", None, "G", ("L1C",))


def ionospheric(tracks, header=None, **columns):
    epochs = len(next(iter(tracks["G01"].values())))
    section = roex.Section(**{"time": START + np.arange(epochs) * STEP, "tracks": tracks} | columns)
    return roex.File(
        header=roex.Header(kind="ionospheric", **header or {}), sections={"observations": section}
    )


def written(file):
    out = io.BytesIO()
    roex.write(file, out)
    return out.getvalue()


@given(roex_files())
def test_a_generated_file_comes_back_equal(file):
    assert roex.read(written(file)) == file == pickle.loads(pickle.dumps(file))


def test_a_file_from_arrays(tmp_path):
    tracks = {"C10": {"L2I": [1.2344, np.nan]}, "G06": {"L1C": [3, 4], "C1C": [5, 6]}}
    section = roex.Section(
        time=START + np.arange(2), tracks=tracks, clock_offset=[0, 1e-9], time_system="BDT"
    )
    path = tmp_path / "out.rox"
    roex.write(
        roex.File(header=roex.Header(kind="atmospheric"), sections={"open_loop": section}), path
    )
    epochs, satellites = plain_roex.read(path)["open_loop"]
    assert epochs[1] == ((2021, 4, 8, 12, 11), " 22.0000000", 0, 1e-9, [])
    assert satellites == {"C10": [[1.234], [0]], "G06": [[3, 5], [4, 6]]}
    header = roex.read_header(path)
    assert (header.system, header.time_system, header.reference_satellite) == ("M", "BDT", "G06")
    assert header.first_time == {"open_loop": START}


@pytest.mark.parametrize("code", ["L1C", "O1C"])
@pytest.mark.parametrize(
    ("phase", "folded"),
    [
        ([9.9e9, 1e10 + 0.125, np.nan, 1.03e10], [9.9e9, 9e9 + 0.125, np.nan, 9.3e9]),
        ([-9.9e8, -1e9, -1.2e9, -1.6e9, -2e9 - 0.5], [-9.9e8, 1e9, -2e8, -6e8, -0.5]),
    ],
)
def test_a_phase_is_folded_and_unfolded_only_on_request(code, phase, folded):
    section = ionospheric({"G01": {code: phase}}).sections["observations"]
    file = roex.File(header=roex.Header(kind="atmospheric"), sections={"open_loop": section})
    back = roex.read(written(file)).sections["open_loop"]["G01"][code]
    np.testing.assert_array_equal(back, folded)
    np.testing.assert_array_equal(roex.unfold_phase(back), phase)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (
            ionospheric({"G01": {"C1C": [1e10]}}),
            "G01 C1C is 10000000000, which its field cannot hold",
        ),
        (ionospheric({"G01": {"L1C": [np.inf]}}), "G01 L1C is inf"),
        (ionospheric({"G01": {"L1C": [1]}}, clock_offset=[100]), "the clock offset is 100"),
        (ionospheric({"G01": {"L1C": [1]}}, flag=[4]), "the epoch is an event"),
        (ionospheric({"G01": {"L1C": [1]}}, time=[np.datetime64("NaT", "ns")]), "can have no time"),
        (ionospheric(ONE, {"codes": (CODES._replace(codes=("L2X",)),)}), "G01 has a value for L1C"),
        (ionospheric(ONE | {"G02": {"L1C": [1]}}), r"one satellite \(table 8\).* has G01, G02"),
        (ionospheric(ONE, {"occulting_satellite": "G02"}), "one satellite .* has G02, G01"),
        (ionospheric(ONE, {"reference_satellite": "G02"}), r"no reference satellite \(table 7\)"),
        (ionospheric(ONE, {"system": "M", "time_system": "GPS"}), "one satellite system"),
        (ionospheric(ONE, {"system": "C"}), "system is C, but the file has satellite G01"),
        (ionospheric(ONE, {"system": "Z"}), "the system is 'Z'"),
        (ionospheric(ONE, {"occulting_satellite": "G00"}), "'G00' is no satellite"),
        (ionospheric({"G01": {"O1C": [1]}}), "start with L, S, C .* unlike O1C"),
        (ionospheric({"G01": {"D1C": [1]}}), "start with L, S, C .* unlike D1C"),
        (ionospheric({"G01": {"L7I": [1]}}), "L7I names a band that system G does not have"),
        (ionospheric(ONE, {"codes": (CODES._replace(system="E"),)}), "those of system E"),
        (ionospheric(ONE, {"codes": (CODES._replace(role="occulting"),)}), "the role occulting"),
        (ionospheric(ONE, {"interval": {"open_loop": 1}}), "a section open_loop"),
        (ionospheric(ONE, {"interval": {"observations": -1}}), "cannot be negative"),
        (ionospheric(ONE, {"version": 3.04}), "ROEX has version 1.00"),
        (ionospheric(ONE, {"setting": 2}), "setting is 2"),
        (ionospheric(ONE, {"longitude": -1000.0}), "F8.3 cannot hold"),
        (ionospheric(ONE, {"other": (roex.Record("END OF HEADER", ""),)}), "END OF HEADER"),
        (ionospheric(NONE, flag=[6]), "flag must be from 0 to 5"),
        (ionospheric(NONE, flag=[2], records=[(0, roex.Record("NOTE", "x"))]), "flag 4 or 5"),
        (ionospheric({"G01": {"L1C": [1]}}, {"comments": ("x" * 61,)}), "at most 60 characters"),
        (ionospheric({"G01": {"L1C": [1]}}, {"system": "M"}), "must state its time system"),
        (ionospheric({"G01": {"L1C": [1]}}, {"marker_name": "a\nb"}), "must be one line"),
    ],
)
def test_what_the_format_cannot_hold_is_an_error(tmp_path, file, expected):
    with pytest.raises(rocodec.Error, match=expected):
        roex.write(file, tmp_path / "out.rox")
    assert not list(tmp_path.iterdir())


def test_what_is_rounded_away_is_reported():
    with pytest.warns(rocodec.DataWarning, match=r"2 value\(s\) round to 0.000"):
        written(ionospheric({"G01": {"S1C": [0, 0.0004, 1]}}))
    with pytest.warns(rocodec.DataWarning, match="rounded to 100 ns"):
        text = written(ionospheric({"G01": {"L1C": [1]}}, time=[START - np.timedelta64(50, "ns")]))
    assert b"12 11 21.0000000" in text


def test_file_names():
    name = "FY3D_GNOS_20210408121121_00090_GI.ROX"
    file = ionospheric({"G01": {"L1C": [1, 2, 3]}}, {"marker_name": "FY3D", "system": "G"})
    assert str(roex.FileName.of(file, payload="GNOS")) == name
    assert roex.FileName.parse(f"folder/{name}") == roex.FileName.of(file, payload="GNOS")
    rinex = roex.FileName.parse("FY3D_GNOS_20210408121121_86400_MP.rnx.gz")
    assert (rinex.kind, rinex.compression, str(rinex)[-9:]) == ("positioning", "gz", "MP.RNX.gz")
    for bad in ("occIon_GNOS.007.ROX", name.replace("0408", "1308")):
        with pytest.raises(rocodec.Error):
            roex.FileName.parse(bad)


@pytest.mark.parametrize(
    ("satellite", "code", "channel", "expected"),
    [
        ("G15", "L1C", None, ("carrier_phase", "cycles", 1575.42e6)),
        ("C10", "S2I", None, ("signal_to_noise_ratio", "V/V", 1561.098e6)),
        ("C", "C1I", None, ("pseudorange", "m", 1561.098e6)),
        ("E", "O8Q", None, ("open_loop_model_phase", "cycles", 1191.795e6)),
        ("R01", "I1C", -7, ("open_loop_in_phase", "1", 1598.0625e6)),
        ("R01", "Q2P", 6, ("open_loop_quadrature", "1", 1248.625e6)),
        ("I02", "L9A", None, ("carrier_phase", "cycles", 2492.028e6)),
    ],
)
def test_observables(satellite, code, channel, expected):
    assert roex.observable(satellite, code, channel=channel) == expected


def test_every_code_of_table_3_is_known(run, data):
    text = (data.parent / "specs" / "roex.txt").read_text(encoding="utf-8")
    table = text[text.index("B1I Signal") : text.index("# 4.2.3")]
    starts = [
        "B1I Signal",
        "C/A\tL1C",
        "\tG1\t",
        "A PRS\tL1A",
        "L1\t1575.42\tC/A",
        "L1\t\tC/A",
        "A SPS\tL5A",
    ]
    edges = [*map(table.index, starts), None]
    for system, start, end in zip("CGRESJI", edges, edges[1:], strict=False):
        codes = re.findall(r"\t([LSCOIQ]\d[A-Z])(?=\s)", table[start:end])
        assert len(codes) >= 24
        strengths = {code: [1] for code in codes if code[0] == "S"}
        section = roex.Section(time=[START], tracks={f"{system}01": strengths})
        file = roex.File(header=roex.Header(kind="ionospheric"), sections={"observations": section})
        result = run("check", "-", input=written(file))
        assert "1 checked, 0 error(s)" in result.stderr
        assert "table 3 has no code" not in result.stdout
        assert all(
            1.1e9 < roex.observable(system, code, channel=0).frequency < 2.5e9 for code in codes
        )
    assert np.isnan(roex.observable("R01", "L1C").frequency)
    with pytest.raises(rocodec.Error, match="no observation code"):
        roex.observable("G01", "L9C")
