"""Real ROEX and RINEX files."""

import io
import json
from decimal import Decimal

import numpy as np
import pytest

import plain_roex
import rocodec
from rocodec import roex

ROEX = ["cloAtm*", "occIon*C10*", "occIon*G15*"]


@pytest.mark.parametrize("pattern", ROEX)
def test_every_value_and_time_equals_a_plain_reader_s(data, pattern):
    path = next(data.glob(f"roex/{pattern}"))
    file, plain = roex.read(path), plain_roex.read(path)
    assert list(file.sections) == list(plain)
    for name, (epochs, satellites) in plain.items():
        section = file.sections[name]
        minutes, seconds, flags, offsets, numbers = zip(*epochs, strict=True)
        times = np.array(["{}-{:02}-{:02}T{:02}:{:02}".format(*m) for m in minutes], "M8[ns]")
        times += np.array([int(Decimal(s) * 10**9) for s in seconds], "m8[ns]")
        np.testing.assert_array_equal(section.time, times)
        np.testing.assert_array_equal(section.utc, times - np.timedelta64(18, "s"))
        assert (section.flag.tolist(), section.clock_offset.tolist()) == (
            list(flags),
            list(offsets),
        )
        assert np.column_stack([section.tangent_height, section.extra]).tolist() == list(numbers)
        assert list(section) == list(satellites)
        for satellite, rows in satellites.items():
            expected = np.where(np.array(rows) == 0, np.nan, rows)
            assert (
                np.column_stack(list(section[satellite].values())).tobytes() == expected.tobytes()
            )


@pytest.mark.parametrize("pattern", ROEX)
def test_written_and_read_again(data, pattern):
    path = next(data.glob(f"roex/{pattern}"))
    file, out = roex.read(path), io.BytesIO()
    roex.write(file, out)
    assert roex.read(out.getvalue()) == file
    (our_head, ours), (their_head, theirs) = (
        t.split(b"END OF HEADER") for t in (out.getvalue(), path.read_bytes())
    )
    assert ours == theirs
    lines = [
        sorted(line[:60] + line[60:].replace(b" ", b"") for line in h.splitlines())
        for h in (our_head, their_head)
    ]
    assert lines[0] == lines[1]


def test_the_header(data):
    path = next(data.glob("roex/cloAtm*"))
    header = roex.read_header(path)
    assert header == roex.read(path).header == roex.read_header(path.read_bytes()[:2500])
    assert (header.kind, header.marker_name, header.receiver_type) == (
        "atmospheric",
        "FY3F",
        "GNOS II",
    )
    assert (header.longitude, header.latitude, header.setting) == (-108.904, -52.349, True)
    assert (header.occulting_satellite, header.reference_satellite) == ("G15", "G02")
    assert header.last_time["open_loop"] == np.datetime64("2024-05-31T05:51:05.99")
    assert header.interval == {"closed_loop": 0.02, "open_loop": 0.01}
    assert header.other == (("OCC FOR/BACK", " 0"),)
    assert header.codes[3] == ("open_loop", "reference", "G", ("L1C", "L2X", "C1C", "C2X"))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("pattern", ["demo3*", "ABMF*", "CEDA*"])
def test_rinex_agrees_with_georinex(data, pattern):
    import georinex

    path = next(data.glob(f"rinex/{pattern}"))
    section = roex.read(path).sections["observations"]
    # georinex takes minutes for the whole of the large file, which the benchmark compares.
    times = section.time[:150]
    theirs = georinex.load(path, useindicators=True, tlim=times[[0, -1]].astype("M8[us]").tolist())
    np.testing.assert_array_equal(theirs.time, times)
    assert set(theirs.sv.values) == {name for name in section if section[name].present[:150].any()}
    for satellite in theirs.sv.values:
        track, judged = section[satellite], theirs.sel(sv=satellite)
        for code in track:
            np.testing.assert_array_equal(track[code][:150], judged[code].where(judged[code] != 0))
            for suffix, digits in (("lli", track.loss_of_lock), ("ssi", track.signal_strength)):
                if code + suffix in judged:
                    np.testing.assert_array_equal(
                        digits[code][:150], judged[code + suffix].fillna(0)
                    )


def test_what_georinex_does_not_give(data):
    file = roex.read(data / "rinex/demo3.10o")
    assert file.sections["observations"].clock_offset.tolist() == [-0.123456789012] * 2
    assert file.header.glonass_channels == {"R11": -5, "R19": 3, "R23": -6}
    assert file.header.leap_seconds[:3] == (15, 15, 1573)


def test_the_commands(data, run):
    path = next(data.glob("roex/cloAtm*"))
    assert (
        "ROEX atmospheric  G15 G02  epochs: closed_loop 4400, open_loop 5100"
        in run("info", path).stdout
    )
    rows = [json.loads(line) for line in run("info", "--json", data / "rinex").stdout.splitlines()]
    assert [row["sections"]["observations"]["epochs"] for row in rows] == [3, 4675, 2]
    result = run("encode", path, "-o", "-")
    assert (result.exit_code, "raw phases hold no bending angles" in result.stderr) == (1, True)
    with pytest.raises(rocodec.Error, match=r"roex\.read"):
        rocodec.read(path)
