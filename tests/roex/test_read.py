"""The ROEX reader on synthetic text."""

import bz2
import contextlib
import gzip
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rocodec
from rocodec import roex
from synthetic.packed import zipped
from synthetic.roex import ATMOSPHERIC, epoch, ionospheric, record, row

NAN = np.nan
equal = np.testing.assert_array_equal


def read(text, **options):
    return roex.read(text.encode(), **options)


def test_a_mixed_atmospheric_file():
    closed, opened = read(ATMOSPHERIC).sections.values()
    assert str(closed.time[0]) == "2022-01-02T01:16:13.940000100"
    assert str(closed.utc[0]) == "2022-01-02T01:16:09.940000100"
    equal(closed["C10"]["L2I"], [-100089171.765, NAN, NAN])
    equal(closed["C10"]["S2I"], [41.89, 44.1, NAN])
    equal(closed["G06"]["L1C"], [5081641.782, NAN, 5082083.869])
    equal([closed.flag, closed["C10"].present], [[0, 0, 1], [1, 1, 0]])
    equal(
        [closed.clock_offset, closed.tangent_height],
        [[1.234e-9] * 2 + [NAN], [12345.678] * 2 + [NAN]],
    )
    assert {name: list(track) for name, track in opened.items()} == {
        "C10": ["O2I", "I2I", "Q2I"],
        "G06": ["L2X"],
    }


@pytest.mark.parametrize(
    ("system", "stated", "behind"),
    [
        ("G", "", 18),
        ("C", "", 4),
        ("E", "", 18),
        ("J", "", 18),
        ("I", "", 18),
        ("R", "", 0),
        ("C", "GPS", 18),
        ("G", "GLO", 0),
    ],
)
def test_utc(system, stated, behind):
    text = ionospheric(system, epoch(30, 1), row(f"{system}01", 1), time_system=stated)
    section = read(text).sections["observations"]
    assert section.time - section.utc == np.timedelta64(behind, "s")


def test_a_mixed_file_without_a_time_system_has_no_utc():
    section = read(ATMOSPHERIC.replace("BDT", "   ")).sections["open_loop"]
    with pytest.raises(rocodec.Error, match="time system is unknown"):
        _ = section.utc


def test_events_comments_and_a_change_of_codes():
    text = ionospheric(
        "G",
        record("> looks like an epoch", "COMMENT"),
        epoch(1, 1),
        record("G01 looks like data", "COMMENT"),
        row("G01", 1, 2),
        epoch(None, 2, flag=4, tail=""),
        record("G    2 C1C L1C", "SYS / # / OBS TYPES"),
        record("why", "COMMENT"),
        epoch(2, 0, flag=5),
        epoch(None, 1, flag=3, tail="") + "\n",
        epoch(3, 1),
        row("G 1", 3, 4),
    )
    file = read(text)
    section = file.sections["observations"]
    equal([section.flag, np.isnat(section.time)], [[0, 4, 5, 3, 0], [0, 1, 0, 1, 0]])
    equal(
        [section["G01"][code][[0, 4]] for code in ("L1C", "S1C", "C1C")],
        [[1, 4], [2, NAN], [NAN, 3]],
    )
    assert section.comments == ((0, "> looks like an epoch"), (1, "G01 looks like data"))
    assert [(i, r.label) for i, r in section.records] == [
        (1, "SYS / # / OBS TYPES"),
        (1, "COMMENT"),
    ]
    out = io.BytesIO()
    roex.write(file, out)
    assert roex.read(out.getvalue()).sections == file.sections


def test_blank_satellites_in_the_header_are_told_apart():
    blank = ATMOSPHERIC.replace("C10  G06", " " * 8)
    assert read(blank).sections == read(ATMOSPHERIC).sections
    one_system = read(blank.replace("C10", "G10").replace("\nC    ", "\nG    "))
    assert list(one_system.sections["closed_loop"]["G06"]) == ["L1C"]


def reorder(text):
    lines = text.splitlines(keepends=True)
    return "".join([lines[0], *lines[8:0:-1], *lines[9:]])


def test_header_records_come_in_any_order_and_may_be_blank():
    clean = read(ATMOSPHERIC)
    assert read(reorder(ATMOSPHERIC)).sections == clean.sections
    labels = [
        "OCC SETTING",
        "OCC AZIM RANGE",
        "LEAP SECONDS",
        "TIME OF LAST OPE",
        "INTERVAL OF OBS CLO",
    ]
    end = record("", "END OF HEADER")
    assert (
        read(ATMOSPHERIC.replace(end, "".join(record("", label) for label in labels) + end))
        == clean
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda t: t.replace("\n", "\r\n").encode(),
        lambda t: t.replace("\n", "\r").encode(),
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.encode("utf-16"),
        lambda t: t.encode("utf-16-be"),
        lambda t: t.replace("\n", " " * 50 + "\n").encode(),
        lambda t: ("\n" + t.replace("\n", "\n  \n")).encode(),
        lambda t: t.rstrip().encode(),
        lambda t: (
            t.replace(" TIME OF FIRST", "TIME OF FIRST").replace("  COMMENT", "COMMENT").encode()
        ),
        lambda t: (t + "\x1a").encode(),
        lambda t: t.replace("FIRST CLO", "FIRST CLO\0\0\0").encode(),
        lambda t: t.replace("TIME OF FIRST", "TIME\xa0OF FIRST").encode(),
        lambda t: re.sub(
            r"(?m)^(.{60})([A-Z].*)", lambda m: m[1] + m[2].lower().replace("/", " / "), t
        ).encode(),
        lambda t: gzip.compress(t.encode()),
        lambda t: bz2.compress(t.encode()),
        lambda t: zipped(t.encode()),
    ],
)
def test_a_file_as_people_save_it(save, tmp_path):
    clean, saved = read(ATMOSPHERIC), save(ATMOSPHERIC)
    (path := tmp_path / "saved").write_bytes(saved)
    assert roex.read(saved) == roex.read(io.BytesIO(saved)) == roex.read(path) == clean
    assert roex.read_header(saved) == clean.header


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_that_is_read_in_many_pieces(newline, tmp_path):
    # The event's record looks like the start of an epoch, and is no place to cut.
    event = epoch(None, 1, flag=4, tail="") + record("> 2022", "COMMENT")
    pairs = [epoch(n / 1000, 1) + row("G01", n, 7) + event for n in range(1, 5001)]
    path, text = tmp_path / "long", ionospheric("G", *pairs)
    path.write_text(text, newline=newline)
    section = roex.read(path).sections["observations"]
    equal(section["G01"]["L1C"][::2], range(1, 5001))
    assert [index for index, _ in section.records] == list(range(1, 10_000, 2))

    path.write_text(text.replace(row("G01", 4900, 7), "G01 x\n"), newline=newline)
    line = text.splitlines(keepends=True).index(row("G01", 4900, 7)) + 1
    with pytest.raises(rocodec.Error, match=f'long: line {line}, column 4: found "x"'):
        roex.read(path)


@pytest.mark.parametrize(
    ("name", "encoding", "counted_in"),
    [
        ("国家空间科学中心", "gbk", "gbk"),
        ("国家空间科学中心", "gbk", None),
        ("国家空间", "utf-8", "utf-8"),
        ("国家空间", "utf-8", "gbk"),
        ("国家空间", "utf-16", None),
        ("Müller Estação", "latin-1", None),
        ("Müller", "utf-8", "utf-8"),
    ],
)
def test_text_that_is_not_ascii(name, encoding, counted_in):
    def pad(width):
        return name + " " * (width - len(name.encode(counted_in) if counted_in else name))

    text = ATMOSPHERIC.replace("NAME".ljust(20), pad(20)).replace(
        "Synthetic: no instrument observed this".ljust(60), pad(60)
    )
    text = text.replace(
        record("", "END OF HEADER"), pad(60) + "MY NOTE\n" + record("", "END OF HEADER")
    )
    file = roex.read((text + pad(60) + "COMMENT").encode(encoding))
    assert (file.header.observer, file.header.agency, file.header.comments) == (
        name,
        "AGENCY",
        (name,),
    )
    assert file.header.other == (("MY NOTE", name),)
    assert file.sections["open_loop"].comments == ((1, name),)


FAULTS = [
    ("44.100", "44.1x0", 'line 16, column 20: found "44.1x0", expected a number'),
    ("44.100", "   nan", "line 16, column 20: .*expected a number"),
    ("44.100", "44.1", "line 16, column 20: .*cut inside a number"),
    ("44.100", " 44.100", "line 16, column 20: .*or shifted"),
    ("44.100", "44.100           1.000", "line 16, column 36: .*after all declared codes"),
    (
        "13.9600000  0  2",
        "13.9600000  0  3",
        "line 15, column 33: the epoch declares 3 satellites, but 2",
    ),
    (
        "13.9600000  0  2",
        "13.9600000  0  1",
        "line 15, column 33: the epoch declares 1 satellites, but 2",
    ),
    ("13.9600000  0", "13.9600000  7", "line 15, column 30: .*epoch flag"),
    ("13.9600000  0", "13.9600000  4", "line 16, column 1: .*a header record after the event"),
    ("16 13.9600000", "61 13.9600000", "line 15, column 3: .*a date and time"),
    ("13.9600000", "1x.9600000", "line 15, column 19: .*seconds"),
    ("G06         0.000", "G07         0.000", "line 17, column 1: .*no codes for satellite G07"),
    ("G06         0.000", "C10         0.000", "line 17, column 1: C10 occurs twice"),
    ("> 2022  1  2  1 16 13.96", "? 2022  1  2  1 16 13.96", "line 15, column 1: .*an epoch"),
]


@pytest.mark.parametrize(("old", "new", "expected"), FAULTS)
def test_a_bad_epoch_is_an_error_or_is_counted(tmp_path, old, new, expected):
    path = tmp_path / "bad.rox"
    path.write_text(ATMOSPHERIC.replace(old, new))
    with pytest.raises(rocodec.Error, match=rf"bad\.rox: {expected}"):
        roex.read(path)
    with pytest.warns(rocodec.DataWarning, match=rf"bad\.rox: 1 epoch lost; {expected}"):
        skipped = roex.read(path, errors="skip")
    lines = ATMOSPHERIC.splitlines(keepends=True)
    assert skipped == read("".join(lines[:14] + lines[17:]))


@pytest.mark.parametrize(("marker", "line"), [("END OF OBS CLO", 20), ("END OF OBS OPE", 25)])
def test_a_missing_end_marker(marker, line):
    text = ATMOSPHERIC.replace(record("", marker), "")
    with pytest.raises(rocodec.Error, match=f"line {line}, column 1: {marker} is missing"):
        read(text)
    with pytest.warns(rocodec.DataWarning, match=f"0 epochs lost.*{marker} is missing"):
        assert read(text, errors="skip") == read(ATMOSPHERIC)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            record("     2.11           OBSERVATION DATA    G", "RINEX VERSION / TYPE"),
            "RINEX 2.11; convert it",
        ),
        (
            record("     3.04           N: GNSS NAV DATA    M", "RINEX VERSION / TYPE"),
            "navigation file",
        ),
        (
            record("3.0                 COMPACT RINEX FORMAT", "CRINEX VERS   / TYPE"),
            "Hatanaka.*crx2rnx",
        ),
        ("", "not ROEX or RINEX"),
        (ATMOSPHERIC.replace("/ TYPE", "/ TYPE x", 1), 'column 61: found "ROEX VERSION / TYPE x"'),
        (
            ATMOSPHERIC.replace("END OF HEADER", "COMMENT"),
            "line 12, column 1: END OF HEADER is missing",
        ),
        (
            ATMOSPHERIC.replace("C    2 L2I", "C    3 L2I"),
            "line 5, column 4: .*3 codes, but lists 2",
        ),
        (ATMOSPHERIC.replace("FIRST CLO", "FIRST CLO    sic"), "line 9, column 81: found ' sic'"),
        (ATMOSPHERIC.replace("BDT", "XYZ"), "line 9, column 49: found 'XYZ'"),
        (ATMOSPHERIC.replace("  2022     1", "  2022    1x"), "line 9, column 7: found '1x'"),
        (ATMOSPHERIC.replace(record("", "START OF OBS CLO"), ""), "line 11, .*START OF OBS CLO"),
    ],
    ids=range(11),
)
def test_a_file_that_is_refused(text, expected):
    with pytest.raises(rocodec.Error, match=expected):
        read(text)


def test_rinex_4_with_cycle_slips_and_a_scale_factor():
    text = "".join(
        [
            record("     4.00           OBSERVATION DATA    E", "RINEX VERSION / TYPE"),
            record("E    1 L1C", "SYS / # / OBS TYPES"),
            record("E   10", "SYS / SCALE FACTOR"),
            record("", "END OF HEADER"),
            *(epoch(1, 1, tail=""), "E11       123.45617\n"),
            *(epoch(1, 1, flag=6, tail=""), "E11         2.000\n"),
        ]
    )
    with pytest.warns(rocodec.DataWarning, match="not divided by SYS / SCALE FACTOR"):
        track = read(text).sections["observations"]["E11"]
    equal(
        [track["L1C"], track.loss_of_lock["L1C"], track.signal_strength["L1C"]],
        [[123.456, NAN], [1, 0], [7, 0]],
    )


@given(
    st.from_regex(
        r"[+-]?([0-9]{1,6}\.?[0-9]{0,6}|\.[0-9]{1,9}|[0-9]\.[0-9]{3}[eE]-?[0-9]{2})", fullmatch=True
    )
)
def test_any_spelling_of_a_number_equals_float(text):
    value = read(ionospheric("G", epoch(1, 1), f"G01{text:>14}\n")).sections["observations"]["G01"][
        "L1C"
    ]
    equal(value, float(text) or NAN)


@given(st.data())
@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
def test_no_change_causes_a_panic(data):
    text = bytearray(ATMOSPHERIC.encode())
    for _ in range(3):
        at = data.draw(st.integers(0, len(text)))
        text[at : at + data.draw(st.integers(0, 3))] = data.draw(st.binary(max_size=2))
    with contextlib.suppress(rocodec.Error):
        roex.read(text, errors="skip")


def test_many_files_keep_their_order():
    texts = [ionospheric("G", epoch(n, 1), row("G01", n)).encode() for n in range(1, 20)]
    assert roex.read_many(texts, threads=3) == [roex.read(text) for text in texts]
