"""BUFR and ROEX past their limits are refused by name, in little memory and time."""

import threading
import time

import numpy as np
import pytest

import capped
import judges
import rocodec
from rocodec.testing import example
from synthetic import bufr
from synthetic.roex import CODES, code_list, epoch, header, ionospheric, record, row

EMPTY = bufr.body(rocodec.Occultation())
# The bits before the count of bending levels, and after it.
BEFORE, AFTER = EMPTY[:741], EMPTY[757:]
EXPANDS = "past the limit of 16777216 values"


def outcome(tmp_path, data, call):
    """What `call` prints or raises for the file at `path`, in a capped process."""
    (tmp_path / "input").write_bytes(data)
    done = capped.run(
        f"import rocodec, warnings\npath = {str(tmp_path / 'input')!r}\n"
        "warnings.simplefilter('ignore')\n"
        f"try: print({call})\nexcept rocodec.Error as error: print(error)",
        megabytes=900,
        seconds=10,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def compressed(subsets, levels):
    """Equal subsets with only missing refractivity, in which each field takes its bits once."""
    header = [10, 11, 8, 8, 14, 5, 12, 4, 6, 5, 6, 16, 16, 7, *[31] * 6, 9, 17, *[31] * 6]
    header += [18, 25, 26, 31, 31, 31, 22, 16, 15]

    def missing(widths):
        return "".join("1" * width + "0" * 6 for width in widths)

    none, count = "0" * 22, f"{levels:016b}000000"
    blocks = none + count + missing([17, 19, 6, 14, 6, 7]) * levels + none
    bits = missing(header) + blocks + missing([6, 17, 14, 6, 6, 6, 7])
    return bufr.message([310026], bits, subsets, compressed=True)


def lopsided(levels):
    """One level has 255 signals, and the others none."""
    first, other = "1" * 67 + "1" * 8 + "1" * (84 * 255 + 7), "1" * 67 + "0" * 8 + "1" * 7
    return bufr.message([310026], f"{BEFORE}{levels:016b}{first}{other * (levels - 1)}{AFTER}")


def with_local_section(subsets, size):
    one, _, three, four = judges.sections(bufr.message([310026], EMPTY * subsets, subsets))
    return judges.join(4, one[:9] + b"\x80" + one[10:], bytes(size), three, four)


def test_the_odd_forms_are_read_below_their_limits():
    assert judges.eccodes_values(compressed(3, 2)).size == 3 * (47 + 2 * 6)
    assert len(rocodec.decode_many(compressed(1000, 247)).refractivity.height) == 247_000
    assert rocodec.decode(lopsided(1000)).bending.angle.shape == (1000, 255)
    assert len(rocodec.decode_many(with_local_section(100, 1000))) == 100


BUFR = {
    "compressed values": (lambda: compressed(60_000, 60_000), EXPANDS),
    "compressed subsets, message after message": (lambda: compressed(65_535, 0) * 500, EXPANDS),
    "padding": (lambda: lopsided(65_535), EXPANDS),
    "padding, message after message": (lambda: lopsided(2000) * 100, EXPANDS),
    "copies of section 2": (lambda: with_local_section(5000, 2_000_000), EXPANDS),
    "repeated operators": (
        lambda: bufr.message(
            [310226, *[101000, 31002, 222000] * 300], BEFORE + "0" * 16 + "1" * 16 * 300
        ),
        EXPANDS,
    ),
    "descriptors": (lambda: bufr.message([310226, *[222000] * 100_000], EMPTY), "limit of 1024"),
    "expansion": (lambda: bufr.message([310026] * 100, EMPTY), "limit of 1024 descriptors"),
    "nesting": (lambda: bufr.message([101000, 31001, 310026], EMPTY), "limit of 2 in depth"),
    "levels": (lambda: bufr.message([310026], BEFORE + "1" * 16), "65535 bending levels need"),
    "subsets": (lambda: bufr.message([310026], EMPTY, 65_535), "section 4 ends before"),
    "length": (lambda: b"BUFR\xff\xff\xff\x04" + bufr.MESSAGE[8:], "needs 16777215 bytes"),
}


@pytest.mark.parametrize("name", BUFR)
def test_bufr_past_a_limit(name, tmp_path):
    make, expected = BUFR[name]
    assert expected in outcome(tmp_path, make(), "rocodec.decode_many(path, threads=2)")


def test_encode_stops_at_the_padding_that_decode_refuses():
    widest = rocodec.decode(lopsided(16_449))
    assert rocodec.decode(rocodec.encode(widest)) == widest
    with pytest.raises(rocodec.Error, match=EXPANDS):
        rocodec.decode(lopsided(16_450))

    counts = [255] + [0] * 16_449
    bending = rocodec.Bending(angle=np.full((16_450, 255), np.nan), signal_count=counts)
    with pytest.raises(rocodec.Error, match=f"16450 bending levels to the 255 signals .*{EXPANDS}"):
        rocodec.encode(rocodec.Occultation(bending=bending))


def test_a_refused_message_does_not_cost_the_next_its_place():
    data = compressed(65_535, 100) + bufr.MESSAGE + bufr.local()
    with pytest.warns(rocodec.DataWarning, match=f"message 1, .*{EXPANDS}"):
        assert len(rocodec.decode_many(data, errors="skip")) == 2


def test_messages_within_messages_are_not_read_without_end(tmp_path):
    # Each hides the next in its section 3, which is too long, and all end together.
    last, tail = b"\0" + bufr.THREE[7:], bufr.FOUR + b"7777"
    heads = [
        b"BUFR%b\x04%b%b\0\0\1\x80\0"
        % ((38 * n + len(last + tail)).to_bytes(3), bufr.ONE, (38 * n - 30 + 3).to_bytes(3))
        for n in range(100_000, 0, -1)
    ]
    call = "len(rocodec.decode_many(path, errors='skip'))"
    assert outcome(tmp_path, b"".join(heads) + last + tail + bufr.MESSAGE, call) == "1\n"


@pytest.mark.parametrize(
    ("levels", "signals", "expected"),
    [
        (65_536, 1, "found 65536 bending levels, but BUFR's counter holds at most 65535"),
        (1, 256, "256 at level 0, but BUFR's counter holds 0 to 255"),
        (65_535, 24, "BUFR holds at most 16777215"),
    ],
)
def test_an_occultation_past_a_limit(levels, signals, expected, tmp_path):
    bending = f"rocodec.Bending(angle=__import__('numpy').zeros(({levels}, {signals})))"
    assert expected in outcome(
        tmp_path, b"", f"rocodec.encode(rocodec.Occultation(bending={bending}))"
    )


SATELLITES = [f"G{number:02}" for number in range(1, 100)]


def change(codes):
    records = code_list(codes)
    return epoch(None, len(records), 4, "") + "".join(record(*r) for r in records)


def seen(satellites):
    return epoch(1, len(satellites), tail="") + "".join(f"{name}\n" for name in satellites)


ROEX = {
    "the length of the line": lambda: ionospheric("G", record("x" * 10**7, "COMMENT")),
    "the number of header records": lambda: header("I", "G", *[("", "COMMENT")] * 100_001),
    "the number of codes": lambda: header("I", "G", *code_list(CODES[:1000])),
    ": the number of codes": lambda: (
        header("I", "G", *code_list(CODES[:999]))
        + seen(["G01"])
        + change(CODES[999:])
        + seen(["G01"])
    ),
    ": satellites times codes": lambda: (
        header("I", "G", *code_list(CODES[:999])) + seen(SATELLITES)
    ),
    "changes of the code lists": lambda: (
        header("I", "G", *code_list(CODES[:300]))
        + (seen(SATELLITES) + change(CODES[1:300]) + seen(SATELLITES) + change(CODES[:300])) * 150
    ),
    "epochs times satellites times codes": lambda: (
        header("I", "G", *code_list(CODES[:600])) + seen(SATELLITES) + seen([]) * 100_000
    ),
}


@pytest.mark.parametrize("name", ROEX)
def test_roex_past_a_limit(name, tmp_path):
    found = outcome(tmp_path, ROEX[name]().encode(), "rocodec.roex.read(path, errors='skip')")
    assert f"{name} exceeds the limit of" in found


def test_a_line_of_data_ends_with_its_fields(tmp_path):
    text = ionospheric("G", epoch(1, 1), row("G01", *[1] * 10**6))
    assert "expected the end of the line" in outcome(
        tmp_path, text.encode(), "rocodec.roex.read(path)"
    )


def test_lost_epochs_and_repeated_headers_do_not_cost_a_pass_over_every_column(tmp_path):
    start = header("I", "G", *code_list(CODES[:600])) + seen(SATELLITES)
    events = (change(CODES[:600]) + seen(SATELLITES)) * 30
    call = "len(rocodec.roex.read(path, errors='skip').sections['observations'].time)"
    assert outcome(tmp_path, (start + events + ">\n" * 10**6).encode(), call) == "61\n"


@pytest.mark.filterwarnings("ignore::rocodec.RangeWarning")
def test_arrays_that_another_thread_changes_give_a_whole_message_or_an_error():
    batch, stop = rocodec.decode_many(rocodec.encode(example()) * 50), []
    bending = batch.bending

    def meddle():
        while not stop:
            for angle, count, offset in ((np.inf, 255, 10**9), (1e300, 3, 247), (0.01, 3, 247)):
                bending.angle[:], bending.signal_count[7], bending.offsets[1] = angle, count, offset

    thread, whole = threading.Thread(target=meddle), 0
    thread.start()
    try:
        for _ in range(1000):
            try:
                data = rocodec.encode_many(batch, threads=2)
            except rocodec.Error:
                time.sleep(0.001)  # A refusal keeps the GIL, so the other thread would not move on.
                continue
            assert len(rocodec.decode_many(data)) == 50
            if (whole := whole + 1) == 20:
                break
    finally:
        stop.append(True)
        thread.join()
    assert whole == 20


def test_an_array_whose_copy_is_itself():
    class Stubborn(np.ndarray):
        def copy(self, order="C"):
            return self

    occ = rocodec.Occultation(refractivity=rocodec.Refractivity(height=[1, 3]))
    object.__setattr__(occ.refractivity, "height", np.arange(1.0, 5).view(Stubborn)[::2])
    assert list(rocodec.decode(rocodec.encode(occ)).refractivity.height) == [1, 3]
