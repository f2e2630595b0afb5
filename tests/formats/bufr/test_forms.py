"""BUFR as it arrives: local sequences, prefixes, several subsets and damage."""

import gzip

import eccodes
import numpy as np
import pytest

import judges
import rocodec
from rocodec.testing import assert_equivalent, example
from synthetic.bufr import (
    FOUR,
    MESSAGE,
    ONE,
    SMALL,
    THREE,
    body,
    descriptors,
    ncep,
    section4,
    two_subsets,
)


@pytest.mark.parametrize("with_errors", [False, True])
def test_ecmwf_s_local_sequence(data, with_errors):
    message = (data / "bufr/ecmwf_gracea_2012.bufr").read_bytes()
    if with_errors:  # The file's errors, which end its data, are all missing.
        message = message[:-206] + bytes(range(200)) + message[-6:]
    values, occ = judges.eccodes_values(message), rocodec.decode(message)
    np.testing.assert_array_equal(
        judges.values_and_steps(occ)[0][:38].round(8), values[:38].round(8)
    )
    levels, b = values[38 : 38 + 7 * 247].reshape(247, 7), occ.bending
    ours = np.column_stack(
        [
            b.latitude,
            b.longitude,
            b.azimuth,
            b.signal_count,
            b.frequency,
            b.impact_parameter,
            b.angle,
        ]
    )
    np.testing.assert_allclose(ours, levels, rtol=1e-12)
    handle = eccodes.codes_new_from_message(message)
    eccodes.codes_set(handle, "unpack", 1)
    for key, ours in (
        ("percentConfidence", b.confidence),
        ("firstOrderStatisticalValue", b.error[:, 0]),
    ):
        theirs = eccodes.codes_get_double_array(handle, f"bendingAngle->{key}")
        np.testing.assert_allclose(judges.for_eccodes(ours), theirs, rtol=1e-12)
    assert np.isfinite(b.confidence).any()
    assert np.isfinite(b.error).any() == with_errors


def test_ecmwf_s_local_sequence_is_rewritten_as_the_standard_one(data):
    occ = rocodec.read(data / "bufr/ecmwf_gracea_2012.bufr")
    standard = rocodec.encode(occ)
    assert judges.eccodes_keys(standard, "unexpandedDescriptors") == [310026]
    judges.assert_eccodes_reads(standard, occ)


def test_every_real_file_is_read_and_the_rest_is_counted(data, tmp_path):
    summary = rocodec.bulk.encode([data / "bufr", data / "bufr-other"], tmp_path / "out")
    assert (summary.written, summary.others, summary.placeholders, summary.ok) == (28, 8, 1, True)


def test_ncep_subsets():
    first, second = rocodec.decode_many(ncep([SMALL, rocodec.Occultation(), example()]))
    assert_equivalent(first, SMALL)
    assert_equivalent(second, example())
    with pytest.raises(rocodec.Error, match="NCEP subset 1 says that it has"):
        rocodec.decode_many(ncep([SMALL], error=1))


@pytest.mark.parametrize("compressed", [0, 1])
def test_several_subsets_from_eccodes(compressed):
    given = {"satelliteIdentifier": [3, 5], "impactParameter": [6.4e6, np.nan], "height": [70, 70]}
    batch = rocodec.decode_many(two_subsets(compressed, given))
    np.testing.assert_array_equal(
        [batch.satellite_id, batch.bending.impact_parameter, batch.refractivity.height],
        list(given.values()),
    )


def test_the_platform_prefix_is_written_back():
    one = ONE[:13] + bytes([39]) + ONE[14:]  # A master table that has 0 02 006.
    message = judges.join(
        4, one, THREE[:7] + descriptors(2006, 310026), section4("000101" + body(SMALL))
    )
    assert judges.eccodes_values(message)[0] == 5
    assert_equivalent(rocodec.decode(message), SMALL)
    assert rocodec.encode(rocodec.decode(message)) == message


def test_the_sequence_written_out(data):
    rows = [
        line.split(",")
        for line in (data.parent / "wmo/table_d.csv").read_text("utf-8").splitlines()
    ]
    members = [
        int(next(f for f in row[3:] if len(f) == 6 and f.isdigit()))
        for row in rows
        if row[2:3] == ["310026"]
    ]
    assert (
        rocodec.encode(rocodec.decode(judges.join(4, ONE, THREE[:7] + descriptors(*members), FOUR)))
        == MESSAGE
    )


def test_markers_inside_data_and_gzip():
    marked = rocodec.encode(SMALL.replace(envelope=rocodec.Envelope(section2=b"7777" + MESSAGE)))
    assert len(rocodec.decode_many(gzip.compress(marked * 2))) == 2


@pytest.mark.parametrize("length", [100, len(MESSAGE) - 1])
@pytest.mark.parametrize("threads", [1, 3])
def test_the_scan_goes_on_inside_a_damaged_message(length, threads):
    # The second's declared length ends just where the whole message after it does.
    covering = MESSAGE[:4] + (length + len(MESSAGE)).to_bytes(3) + MESSAGE[7:length]
    with pytest.warns(rocodec.DataWarning, match="skipped") as caught:
        batch = rocodec.decode_many(
            MESSAGE[:length] + MESSAGE + covering + MESSAGE, errors="skip", threads=threads
        )
    assert (len(caught), rocodec.encode_many(batch)) == (2, MESSAGE * 2)


def test_a_long_stream_is_read_in_pieces(tmp_path):
    bulletin = rocodec.gts.bulletin(example())
    (tmp_path / "long").write_bytes(bulletin * 400 + bulletin[:5000] + bulletin * 3)
    with pytest.warns(
        rocodec.DataWarning, match=f"long: message 401, byte {401 * len(bulletin) - 8}: "
    ):
        assert len(list(rocodec.read_all(tmp_path / "long", errors="skip"))) == 403
    assert set(rocodec.gts.read_headings(bulletin * 400)) == {"IUTD14 EKMI 201030"}


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
def test_changed_bytes_in_rare_forms_cause_no_panic(data):
    compressed = judges.join(4, ONE, THREE[:5] + b"\x02\xc0" + THREE[7:], FOUR)
    rng, kept = np.random.default_rng(0), 0
    for message in (
        (data / "bufr/ecmwf_gracea_2012.bufr").read_bytes(),
        ncep([SMALL] * 2),
        compressed,
    ):
        for at in [*range(8, 260), *rng.integers(8, len(message), 200)]:
            changed = bytearray(message)
            changed[at] ^= rng.integers(1, 256)
            kept += len(rocodec.decode_many(changed, errors="skip"))
    assert 0 < kept < 3 * 452
