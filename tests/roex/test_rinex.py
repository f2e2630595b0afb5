"""RINEX 4, and writing positioning files."""

import io

import numpy as np
import pytest

import rocodec
from rocodec import roex
from synthetic.roex import cut, epoch, record, row

NAME = "observations"
START = np.datetime64("2024-05-31T00:00:01", "ns")
SECOND = np.timedelta64(1, "s")
equal = np.testing.assert_array_equal


def written(file):
    roex.write(file, out := io.BytesIO())
    return out.getvalue()


def data_of(text):
    return [line.rstrip() for line in text.split(b"END OF HEADER")[1].splitlines()]


def rinex(*lines, codes="1 L1C"):
    version = record("     4.02           OBSERVATION DATA    G", "RINEX VERSION / TYPE")
    types = record(f"G    {codes}", "SYS / # / OBS TYPES")
    return "".join([version, types, record("", "END OF HEADER"), *lines]).encode()


def positioning(header=None, **columns):
    tracks = {
        "G05": {"C1C": [2e7, np.nan], "L1C": [1.25, 2.5]},
        "G07": {"C1C": [3e7, 4e7], "S1C": [40, 41]},
        "E11": {"L5Q": [-7, -8]},
    }
    given = {"time": START + np.arange(2) * SECOND, "tracks": tracks, "time_system": "GPS"}
    header = roex.Header(kind="positioning", **header or {})
    return roex.File(header=header, sections={NAME: roex.Section(**given | columns)})


def test_the_picoseconds_of_rinex_4_02_are_kept_and_written_back(data):
    path = data / "reported/picoseconds.rnx"
    section = (file := roex.read(path)).sections[NAME]
    equal(section.time, [START, START + SECOND])
    equal([section.picoseconds, section.clock_offset], [[345, 345], [-1.2e-7, np.nan]])
    assert np.isnan(section.tangent_height).all()
    assert data_of(written(file)) == data_of(path.read_bytes())
    assert roex.read(written(file)) == file


def test_whole_nanoseconds_are_part_of_the_time():
    tails = [f"{'':22}{digits}" for digits in ("00000", "99999", "12000")]
    file = roex.read(rinex(*(epoch(1, 1, tail=tail) + row("G01", 1) for tail in tails)))
    section = file.sections[NAME]
    equal(
        [(section.time - section.time[0]).astype(int), section.picoseconds],
        [[0, 99, 12], [0, 999, 0]],
    )
    assert roex.read(written(file)).sections == file.sections


@pytest.mark.parametrize("digits", [" 0034", " 0x345", "100345", " -0345"])
def test_damaged_picoseconds_are_an_error(digits):
    with pytest.raises(rocodec.Error, match="line 4, column 57"):
        roex.read(rinex(epoch(1, 1, tail=" " * 21 + digits), row("G01", 1)))


def test_an_earlier_version_rounds_picoseconds_and_says_so():
    with pytest.warns(rocodec.DataWarning, match=r"1 time\(s\).* 100 ns.*version is 4\.02"):
        text = written(positioning(picoseconds=[0, 5]))
    assert roex.read(text).sections[NAME].picoseconds is None


def test_every_value_of_a_real_rinex_4_file(data):
    path = data / "rinex4/observation_v4.22o"
    file = roex.read(path)
    section, index, count = file.sections[NAME], -1, 0
    for line in data_of(path.read_bytes())[1:]:
        if line.startswith(b">"):
            index += 1
            continue
        track = section[line[:3].decode()]
        for code, at in zip(track, range(3, 1000, 16), strict=False):
            equal(track[code][index], float(line[at : at + 14].strip() or "nan") or np.nan)
            assert track.signal_strength[code][index] == int(line[at + 15 : at + 16].strip() or 0)
        count += 1
    assert (file.header.version, index, count) == (4.0, 3, 136)
    assert file.header.glonass_channels["R24"] == 2
    assert sorted(data_of(written(file))) == sorted(data_of(path.read_bytes()))


@pytest.mark.parametrize("pattern", ["demo3*", "ABMF*", "CEDA*", "*v4.22o"])
def test_a_real_file_comes_back_equal_and_passes_its_checks(run, data, pattern):
    file = roex.read(next(data.glob(f"rinex*/{pattern}")))
    text = written(file)
    assert roex.read(text) == file
    assert "1 checked, 0 error(s)" in run("check", "-", input=text).stderr


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("pattern", ["demo3*", "ABMF*", "CEDA*", "*v4.22o", None])
def test_georinex_reads_what_is_written(data, tmp_path, pattern):
    import georinex

    file = roex.read(next(data.glob(f"rinex*/{pattern}"))) if pattern else positioning()
    section = cut(file.sections[NAME], slice(2))
    # georinex does not read version 4.
    header = file.header.replace(version=3.05) if file.header.version == 4 else file.header
    roex.write(roex.File(header=header, sections={NAME: section}), tmp_path / "out.rnx")
    theirs = georinex.load(tmp_path / "out.rnx", useindicators=True)
    equal(theirs.time, section.time)
    assert set(theirs.sv.values) == {name for name in section if section[name].present.any()}
    for satellite in theirs.sv.values:
        judged = theirs.sel(sv=satellite)
        for code, values in section[satellite].items():
            equal(judged[code], values)
            equal(judged[f"{code}ssi"].fillna(0), section[satellite].signal_strength[code])


def test_a_long_line_of_cycle_slips_is_written_back():
    slips = row("G01", 1, None, None, 12345.5, 2)
    text = rinex(epoch(1, 1, flag=6, tail=""), slips, codes="5 L1C L1W L2W L2C L5Q")
    assert written(roex.read(text)).endswith(b"  6  1\n" + slips.encode())


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (positioning(tangent_height=[1, 2]), "no place for a tangent height"),
        (positioning({"setting": True}), "setting, for which RINEX has no record"),
        (positioning({"version": 2.11}), "RINEX 3 or 4"),
        (positioning(time_system=None), "must state its time system"),
    ],
)
def test_what_rinex_cannot_hold_is_an_error(file, expected):
    with pytest.raises(rocodec.Error, match=expected):
        written(file)
