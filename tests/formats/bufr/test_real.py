"""Messages from other producers."""

import numpy as np
import pytest

import judges
import rocodec


def test_values_are_those_of_eccodes(real_messages):
    for message in real_messages:
        judges.assert_eccodes_reads(message, rocodec.decode(message), within=0)


def test_values_are_the_floats_nearest_their_decimals(real_messages):
    for message in real_messages[:4]:
        values, steps = judges.values_and_steps(rocodec.decode(message))
        for value, step in zip(values[~np.isnan(values)], steps[~np.isnan(values)], strict=True):
            assert value == float(f"{value:.{max(0, round(-np.log10(step)))}f}")


def test_messages_encode_back_to_their_bytes(real_messages):
    for message in real_messages:
        if message[7] == 3:  # DMI pads with blanks
            one, _, three, four = judges.sections(message)
            assert (three[-1], four[-1]) == (0x20, 0x20)
            expected = judges.join(3, one, three[:-1] + b"\0", four[:-1] + b"\0")
        else:
            expected = message
        occ = rocodec.decode(message)
        assert rocodec.encode(occ) == expected
        assert rocodec.encode_many(rocodec.decode_many(message)) == expected
        # The bytes come from the values, so a change to one shows.
        occ.bending.angle[100, 0] = 0.01234567
        judges.assert_eccodes_reads(rocodec.encode(occ), occ, within=0)


@pytest.mark.parametrize(
    ("name", "count", "time", "sender"),
    [
        ("dmi_metopa_2012", 1, "2012-09-11T03:27:06.538", (3, 94, 0)),
        ("gfz_gracefo_2025", 1, "2025-03-18T19:47:59.883", (4, 78, 173)),
        ("ncep_kompsat5_2018", 23, "2018-04-15T00:18:23", (4, 60, 0)),
        ("ucar_cosmic1_2016", 1, "2016-06-08T00:04:28", (4, 60, 0)),
        ("ucar_cosmic2_2021", 1, "2021-08-02T11:57:11", (4, 60, 0)),
    ],
)
def test_messages_are_found_among_other_bytes(data, name, count, time, sender):
    path = data / "bufr" / f"{name}.bufr"
    batch = rocodec.decode_many(path)
    assert len(batch) == count
    assert list(batch) == list(rocodec.read_all(path))
    envelope = batch[0].envelope
    assert batch.time[0] == np.datetime64(time)
    assert (envelope.edition, envelope.centre, envelope.sub_centre) == sender


def test_other_kinds_of_bufr_are_passed_over(data, real_messages):
    others = b"".join(path.read_bytes() for path in data.glob("bufr-other/*"))
    assert len(rocodec.decode_many(others)) == 0
    assert rocodec.decode(others + real_messages[0] + others) == rocodec.decode(real_messages[0])
    with pytest.raises(rocodec.Error, match=r"6 BUFR message.*no radio occultation"):
        rocodec.decode(others)
