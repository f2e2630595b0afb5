"""Seeded property tests of the codec."""

import contextlib
import csv
import pickle

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import judges
import rocodec
from rocodec import _native
from rocodec._model.occultation import MODEL
from rocodec.testing import assert_equivalent, example, occultations


@given(occultations())
def test_a_round_trip_is_within_half_a_step_and_a_second_changes_no_byte(occ):
    message = rocodec.encode(occ, strict=True)
    decoded = rocodec.decode(message)
    assert_equivalent(occ, decoded)
    assert rocodec.encode(decoded, strict=True) == message


@given(occultations(max_levels=300, max_signals=3))
def test_the_fast_kernels_equal_the_plain_one(occ):
    message, _ = MODEL.encode(occ, "plain")
    for kernel in ("best", "portable"):
        assert MODEL.encode(occ, kernel) == (message, [])
        assert MODEL.decode(message, kernel) == MODEL.decode(message, "plain")


@given(occultations())
def test_eccodes_reads_what_we_write(occ):
    judges.assert_eccodes_reads(rocodec.encode(occ), occ)


@given(occultations())
def test_eccodes_writes_what_we_write_and_we_read_it(occ):
    values, steps = judges.values_and_steps(occ)
    arrays = judges.by_key(occ)
    message = judges.eccodes_encode(arrays)
    judges.assert_eccodes_reads(message, rocodec.decode(message), within=0)
    ours = rocodec.encode(occ)
    ties = abs(values / steps % 1 - 0.5) < 1e-6
    if ties.any():
        np.testing.assert_array_equal(*(judges.eccodes_values(m)[~ties] for m in (ours, message)))
    else:
        assert judges.sections(ours)[3] == judges.sections(message)[3]


@given(occultations())
def test_the_length_is_the_sum_of_the_template_s_bits(occ):
    bits = 851 + 16 * (occ.satellite_sub_id is not None)
    bits += 82 * len(occ.bending) + 84 * occ.bending.signal_count.sum()
    bits += 69 * len(occ.refractivity) + 97 * len(occ.meteo)
    frame = 8 + 22 + (9 if occ.satellite_sub_id is None else 11) + 4 + 4
    assert len(rocodec.encode(occ)) == frame + -(-bits // 8)


@given(occultations(max_levels=3), st.data())
def test_a_cut_is_an_error_and_a_changed_byte_no_panic(occ, data):
    message = bytearray(rocodec.encode(occ))
    with pytest.raises(rocodec.Error):
        rocodec.decode(message[: data.draw(st.integers(0, len(message) - 1))])
    message[data.draw(st.integers(0, len(message) - 1))] ^= data.draw(st.integers(1, 255))
    for call in (rocodec.decode, rocodec.decode_many):
        with contextlib.suppress(rocodec.Error, rocodec.DataWarning):
            call(message)


@settings(max_examples=40)
@given(st.lists(occultations(max_levels=4), max_size=5))
def test_batches_agree_with_single_calls(occs):
    messages = [rocodec.encode(occ) for occ in occs]
    data = b"".join(messages)
    for threads in (1, 3, None):
        batch = rocodec.decode_many(data, threads=threads)
        assert list(batch) == [rocodec.decode(message) for message in messages]
        for form in (
            occs,
            iter(occs),
            rocodec.Batch(occs),
            batch,
            pickle.loads(pickle.dumps(batch)),
        ):
            assert rocodec.encode_many(form, threads=threads) == data
    assert list(rocodec.Batch(occs)) == occs
    assert rocodec.encode_many(batch[::-1]) == b"".join(messages[::-1])


def test_the_example_is_the_nominal_message():
    message = rocodec.encode(example(), strict=True)
    assert len(message) == 13_591
    theirs = judges.eccodes_encode(judges.by_key(example()))
    assert judges.sections(message)[3] == judges.sections(theirs)[3]


@pytest.mark.parametrize(
    "condition",
    [
        lambda occ: len(occ.meteo) == 0 < len(occ.bending),
        lambda occ: len(set(occ.bending.signal_count)) > 2,
        lambda occ: (occ.bending.angle == -0.001).any() and np.isnan(occ.bending.angle).any(),
        lambda occ: (occ.meteo.temperature == 409.4).any(),
        lambda occ: occ.satellite_id == 1022,
    ],
)
def test_the_strategy_reaches_the_corners(condition):
    assert condition(
        find(
            occultations(), condition, settings=settings(max_examples=1000, phases=[Phase.generate])
        )
    )


def test_every_field_has_the_range_that_the_wmo_tables_give(data):
    """Expands 3 10 026 from the published tables, operators and all."""

    def table(name):
        with open(data.parent / "wmo" / name, encoding="utf-8") as file:
            return list(csv.DictReader(file))

    b, d = {row["FXY"]: row for row in table("table_b.csv")}, table("table_d.csv")

    def expand(descriptor):
        members = [row["FXY2"] for row in d if row["FXY1"] == descriptor]
        return [leaf for member in members for leaf in expand(member)] or [descriptor]

    changes, expected = {"201": 0, "202": 0}, []
    for descriptor in ["001016", *expand("310026")]:
        if descriptor[:3] in changes:
            changes[descriptor[:3]] = int(descriptor[3:]) and int(descriptor[3:]) - 128
        elif descriptor[0] == "0" and not descriptor.startswith(
            ("031", "00400", "008023", "008003")
        ):
            scale = int(b[descriptor]["BUFR_Scale"]) + changes["202"]
            least = int(b[descriptor]["BUFR_ReferenceValue"])
            most = least + 2 ** (int(b[descriptor]["BUFR_DataWidth_Bits"]) + changes["201"]) - 2
            expected.append((scale, float(f"{least}e{-scale}"), float(f"{most}e{-scale}")))
    assert [field[1:] for field in _native.fields()] == expected
