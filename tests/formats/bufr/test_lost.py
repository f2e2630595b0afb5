"""Messages that are lost between whole ones are reported, however the stream is read."""

import os
import random
import re
import warnings

import pytest

import judges
import rocodec
from rocodec._formats.bufr import pieces
from synthetic.bufr import MESSAGE, SMALL

BULLETIN = rocodec.gts.bulletin(SMALL)
FTP = rocodec.gts.bulletin(SMALL, ftp=True)
HEAD = BULLETIN[: BULLETIN.index(b"BUFR")]
NIL = HEAD + b"NIL\r\r\n\x03"
ZEROED = bytes(8) + MESSAGE[8:]

LOST = {
    "start zeroed": (ZEROED, "end in 7777"),
    "one letter changed": (b"BUFS" + MESSAGE[4:], "end in 7777"),
    "length and edition zeroed": (b"BUFR" + bytes(4) + MESSAGE[8:], "end in 7777"),
    "all but the end zeroed": (bytes(len(MESSAGE) - 4) + b"7777", "end in 7777"),
    "start cut off": (MESSAGE[100:], "end in 7777"),
    "before a length prefix": (ZEROED + b"0000777700", "end in 7777"),
    "zeroed in a bulletin": (HEAD + ZEROED + b"\r\r\n\x03", "IUTD14 EKMI 201030 has no message"),
    "zeroed with its heading": (bytes(60) + BULLETIN[60:], "end in 7777"),
    "cut after its heading": (HEAD, "IUTD14 EKMI 201030 has no message"),
    "cut correction": (HEAD[:-3] + b" CCA\r\r\nBU", "201030 CCA has no message"),
    "empty bulletin": (HEAD + b"\r\r\n\x03", "has no message"),
    "cut with its end marker": (MESSAGE[:50] + MESSAGE[60:], "expected the end|truncated"),
}
HARMLESS = {
    "NIL": NIL,
    "NIL on the heading's line": HEAD[:-3] + b" NIL=\r\r\n\x03",
    "a length of 7777": b"0000777700" + b"****0000007777****",
    "text": b"\x01\r\r\n002\r\r\nUSUK01 EGRR 201200\r\r\nTTAA 77777 47777 88999=\r\r\n\x03",
    "GRIB": b"GRIB\0\0\0\2" + bytes(range(256)) + b"7777",
    "GRIB with 7777 inside": b"GRIB\0\0\x30\1" + b"\0007777" * 8,
    "padding": bytes(300),
}


@pytest.fixture
def in_pieces(tmp_path):
    def in_pieces(data):
        """Gives the count of occultations and the errors, as `read_all` and a run agree on them."""
        (path := tmp_path / "in").write_bytes(data)
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            count = len(list(rocodec.read_all(path, errors="skip")))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            summary = rocodec.bulk.encode(path, os.devnull, errors="skip")
        errors = [str(warning.message).removeprefix("skipped ") for warning in caught]
        assert (summary.found, summary.errors) == (count, errors)
        return count, errors

    return in_pieces


@pytest.mark.parametrize("name", LOST)
@pytest.mark.parametrize(("before", "after"), [(1, 1), (0, 2), (2, 0)])
def test_a_lost_message_is_reported_once(in_pieces, name, before, after):
    remains, expected = LOST[name]
    data = BULLETIN * before + remains + BULLETIN * after
    for threads in (1, 3):
        with pytest.raises(rocodec.Error, match=f"message {before + 1}, byte .*({expected})"):
            rocodec.decode_many(data, threads=threads)
    with pytest.warns(rocodec.DataWarning, match=expected) as caught:
        assert len(rocodec.decode_many(data, errors="skip")) == 2
    found, errors = in_pieces(data)
    assert (found, len(errors), len(caught)) == (2, 1, 1)


@pytest.mark.parametrize("name", HARMLESS)
def test_what_feeds_put_between_messages_is_no_fault(in_pieces, name):
    data = HARMLESS[name].join([b"", BULLETIN, FTP, MESSAGE, b""])
    assert len(rocodec.decode_many(data)) == 3
    assert in_pieces(data) == (3, [])


def test_a_nil_bulletin_alone_is_an_empty_batch():
    assert len(rocodec.decode_many(NIL)) == 0


def test_a_line_between_heading_and_message_is_no_fault():
    assert len(rocodec.decode_many(HEAD + b"ROBUF1\r\r\n" + MESSAGE)) == 1


@pytest.mark.parametrize(("whole", "least"), [(BULLETIN, 4), (FTP, 14), (MESSAGE, 1)], ids="bfm")
def test_a_stream_cut_anywhere_before_a_message_s_end_is_an_error(whole, least):
    for length in range(least, whole.rindex(b"7777") + 4):
        with pytest.raises(rocodec.Error, match="message 2"):
            rocodec.decode_many(whole + whole[:length])


@pytest.mark.parametrize("seed", range(6))
def test_cutting_into_pieces_neither_hides_a_fault_nor_makes_one(in_pieces, seed, monkeypatch):
    rng = random.Random(seed)
    faulty = [remains for name, (remains, _) in LOST.items() if name != "cut with its end marker"]
    # Long stretches with no whole message are cut too, so that memory stays flat.
    parts = [BULLETIN, FTP, NIL * 3000, b"GRIB" + bytes(90_000) + b"7777", *HARMLESS.values()]
    data = BULLETIN + b"".join(rng.choices(parts + faulty, k=60))
    monkeypatch.setattr(pieces, "_PIECE", 1 << 30)
    whole = in_pieces(data)
    assert whole[1]
    for size, seam in ((rng.randrange(2048, 4000), 700), (70_001, 1 << 16), (200_000, 5000)):
        monkeypatch.setattr(pieces, "_PIECE", size)
        monkeypatch.setattr(pieces, "_SEAM", seam)
        assert in_pieces(data) == whole


def test_a_run_names_the_input_and_keeps_the_whole_messages(run, tmp_path):
    (tmp_path / "in.bufr").write_bytes(MESSAGE + ZEROED + MESSAGE)
    result = run("encode", tmp_path / "in.bufr", "-o", tmp_path / "out.bufr")
    assert result.exit_code == 1
    assert f"in.bufr: message 2, byte {2 * len(MESSAGE) - 4}: " in result.output
    assert (tmp_path / "out.bufr").read_bytes() == MESSAGE * 2


UNKNOWN = r"message 2, byte 410: .*category 3 / 50.* unknown sequence 3 10 150"


@pytest.fixture
def next_template(data):
    return data.parent / "faults/next_template.bufr"


@pytest.mark.parametrize(
    "read",
    [
        rocodec.read,
        rocodec.decode_many,
        rocodec.gts.read_headings,
        lambda path: rocodec.decode(path.read_bytes()),
        lambda path: rocodec.decode_many(path.read_bytes() * 200, threads=2),
        lambda path: list(rocodec.read_all(path)),
    ],
)
def test_occultations_in_an_unknown_sequence_are_an_error(next_template, read):
    with pytest.raises(rocodec.Error, match=UNKNOWN):
        read(next_template)


@pytest.mark.parametrize("command", ["encode", "decode", "index", "info", "check"])
def test_each_command_names_an_unknown_sequence(next_template, run, tmp_path, command):
    out = tmp_path / {"decode": "out.nc", "index": "out.csv"}.get(command, "out.bufr")
    result = run(command, next_template, *([] if command in ("info", "check") else ["-o", out]))
    assert result.exit_code == 1
    assert re.search(UNKNOWN, result.output)
    if command in ("encode", "decode"):
        assert len(list(rocodec.read_all(out))) == 1


def test_an_unknown_sequence_of_another_sub_category_is_passed_over(next_template):
    first, second = judges.eccodes_messages(next_template)
    with pytest.warns(rocodec.DataWarning, match=UNKNOWN):
        assert len(rocodec.decode_many(first + second + first, errors="skip")) == 2
    assert len(rocodec.decode_many(first + second[:19] + b"\x33" + second[20:])) == 1
