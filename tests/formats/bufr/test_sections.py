"""Envelopes, and messages that are damaged."""

import pytest

import judges
import rocodec
from rocodec import Envelope, Occultation
from rocodec.testing import example

STAMP = [f"typical{field}" for field in ("Year", "Month", "Day", "Hour", "Minute", "Second")]
TEMPLATE = ["masterTablesVersionNumber", "unexpandedDescriptors"]
MESSAGE = rocodec.encode(example())
ONE, _, THREE, FOUR = judges.sections(MESSAGE)


def keys(occ, *names):
    return judges.eccodes_keys(rocodec.encode(occ), *names)


def test_what_is_unset_follows_from_the_occultation():
    names = ["edition", "bufrHeaderCentre", "bufrHeaderSubCentre", "dataCategory"]
    names += ["internationalDataSubCategory", "dataSubCategory", "observedData"]
    assert keys(example(), *names) == [4, 94, 0, 3, 50, 14, 1]
    assert keys(example(), *STAMP, *TEMPLATE) == [2024, 3, 20, 10, 30, 15, 12, 310026]
    assert keys(example().replace(time_significance=25), *TEMPLATE) == [39, 310026]
    assert keys(example().replace(satellite_sub_id=0), *TEMPLATE) == [39, 1016, 310026]


def test_the_sender_is_apart_from_the_processor():
    occ = example().replace(envelope=Envelope(centre=78, sub_centre=173))
    assert keys(occ, "bufrHeaderCentre", "bufrHeaderSubCentre") == [78, 173]
    judges.assert_eccodes_reads(rocodec.encode(occ), occ)


def test_section_1_keeps_its_own_time_until_the_time_changes():
    message = judges.join(4, ONE[:-1] + b"\x3c", THREE, FOUR)
    occ = rocodec.decode(message)
    assert rocodec.encode(occ.replace(latitude=occ.latitude)) == message
    assert keys(occ.replace(time="2025-01-02T03:04:05.9"), *STAMP) == [2025, 1, 2, 3, 4, 5]
    batch = rocodec.decode_many(message)
    batch.time[0] = "2025-01-02T03:04:05"
    assert judges.eccodes_keys(rocodec.encode_many(batch), *STAMP) == [2025, 1, 2, 3, 4, 5]


def test_sections_1_and_3_follow_the_sub_identifier():
    added = rocodec.encode(rocodec.decode(MESSAGE).replace(satellite_sub_id=7))
    assert judges.eccodes_keys(added, *TEMPLATE) == [39, 1016, 310026]
    assert judges.eccodes_values(added)[0] == 7
    assert rocodec.encode(rocodec.decode(added).replace(satellite_sub_id=None)) == MESSAGE


def test_a_prefix_with_a_missing_value_is_written_back():
    arrays = judges.by_key(example().replace(satellite_sub_id=1))
    message = judges.eccodes_encode(arrays | {"satelliteSubIdentifier": judges.for_eccodes([None])})
    occ = rocodec.decode(message)
    assert occ.satellite_sub_id is None
    assert rocodec.encode(occ) == message


@pytest.mark.parametrize("edition", [3, 4])
@pytest.mark.parametrize("local", [{}, {"section2": b"local!"}, {"section1_extra": b"abc"}])
def test_editions_and_local_sections(edition, local):
    occ = example().replace(envelope=Envelope(edition=edition, sub_centre=5, **local))
    message = rocodec.encode(occ)
    judges.assert_eccodes_reads(message, occ)
    names = ["edition", "bufrHeaderCentre", "bufrHeaderSubCentre", "typicalMinute"]
    assert judges.eccodes_keys(message, *names) == [edition, 94, 5, 30]
    assert edition == 4 or not any(len(section) % 2 for section in judges.sections(message))
    back = rocodec.decode(message)
    assert all(getattr(back.envelope, name) == value for name, value in local.items())
    assert rocodec.encode(back) == rocodec.encode_many(rocodec.decode_many(message)) == message
    assert keys(back.replace(envelope=back.envelope.replace(edition=4)), "typicalYear") == [2024]


@pytest.mark.parametrize("three", [0, 1])
@pytest.mark.parametrize("four", [0, 1, 2, 3, 40])
def test_padding_is_read_and_written_back(three, four):
    message = judges.join(4, ONE, THREE + bytes(three), FOUR + bytes(four))
    assert rocodec.decode(message) == rocodec.decode(MESSAGE)
    assert rocodec.encode(rocodec.decode(message)) == message


@pytest.mark.parametrize(
    ("envelope", "expected"),
    [
        ({"edition": 5}, "edition 5, expected 3 or 4"),
        ({"edition": 3, "centre": 256}, "envelope.centre is 256, but edition 3 holds 0 to 255"),
        ({"data_category": 256}, "envelope.data_category is 256"),
        ({"centre": -1}, "envelope.centre must be from 0"),
        ({"time": (2024, 1)}, "six whole numbers"),
    ],
)
def test_an_envelope_that_cannot_be_written(envelope, expected):
    with pytest.raises(rocodec.Error, match=expected):
        rocodec.encode(Occultation(envelope=Envelope(**envelope)))


def with_bits(position, width, value):
    """The message with a field of section 4 overwritten."""
    shift = 8 * (len(FOUR) - 4) - position - width
    number = int.from_bytes(FOUR) & ~((2**width - 1) << shift) | value << shift
    return judges.join(4, ONE, THREE, number.to_bytes(len(FOUR)))


METEO_COUNT = 741 + 16 + 247 * 334 + 16 + 247 * 69


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (MESSAGE[:9000], "byte 13594: truncated: the message needs 13591 bytes, but only 9000"),
        (MESSAGE[:-1] + b"8", "byte 27181: expected the end marker"),
        (MESSAGE[:7] + b"\x05" + MESSAGE[8:], "edition 5"),
        (MESSAGE[:8] + b"\xff" + MESSAGE[9:], "byte 13602: section 1 declares"),
        (judges.join(4, ONE, THREE, FOUR[:50]), "section 4 ends before its field"),
        (with_bits(741, 16, 65535), "65535 bending levels need at least 5373870 bits"),
        (with_bits(741 + 16 + 246 * 334 + 67, 8, 255), "levels need at least"),
        (with_bits(METEO_COUNT, 16, 83), "83 meteo levels need"),
        (with_bits(METEO_COUNT, 16, 81), "12 bytes of data after its last field"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named_with_its_place(message, expected, tmp_path):
    path = tmp_path / "in.bufr"
    path.write_bytes(MESSAGE + b"\r\r\n" + message)
    for call in (rocodec.decode_many, lambda path: list(rocodec.read_all(path))):
        with pytest.raises(rocodec.Error, match=rf"in\.bufr: message 2, .*{expected}"):
            call(path)


def test_the_word_bufr_is_no_message():
    assert rocodec.decode(b"BUFR follows\n" + MESSAGE + b"end of BUFR data") == rocodec.decode(
        MESSAGE
    )


def test_decode_wants_exactly_one_message():
    with pytest.raises(rocodec.Error, match="second occultation; decode_many"):
        rocodec.decode(MESSAGE * 2)
    for call in (rocodec.decode, rocodec.decode_many):
        with pytest.raises(rocodec.Error, match="no BUFR message in 6 bytes"):
            call(b"<html>")
    assert len(rocodec.decode_many(b"")) == 0
