"""Encoding the rows of a batch, where one row's fault leaves the others whole."""

import numpy as np
import pytest

import judges
import rocodec
from rocodec import Envelope, gts
from synthetic.bufr import MESSAGE, SMALL
from synthetic.soundings import run_over

OUTSIDE = SMALL.replace(undulation=190, software_id=20_000)
UNWRITABLE = SMALL.replace(envelope=Envelope(data_category=300))


@pytest.mark.parametrize("strict", [False, True])
def test_each_row_has_its_own_message_or_fault(tmp_path, strict):
    rocodec.write([SMALL, OUTSIDE, UNWRITABLE, SMALL], tmp_path / "in.nc", format="cf")
    with pytest.warns(rocodec.DataWarning):
        summary = rocodec.bulk.encode(
            tmp_path / "in.nc", tmp_path / "out.bufr", strict=strict, errors="skip"
        )
    blanked = rocodec.encode(SMALL.replace(undulation=None, software_id=None))
    assert (tmp_path / "out.bufr").read_bytes() == MESSAGE + blanked * (not strict) + MESSAGE
    assert (summary.refused, len(summary.warnings)) == ((2, 0) if strict else (1, 1))
    outside, unwritable = *summary.warnings, *summary.errors
    assert "software_id has 1" in outside
    assert "undulation has 1" in outside
    assert "envelope.data_category" in unwritable


def test_write_names_the_occultation_that_fails_in_a_later_batch(tmp_path):
    with pytest.raises(rocodec.Error, match=r"occultation 203: envelope\.data_category"):
        rocodec.write([SMALL] * 203 + [UNWRITABLE], tmp_path / "out.bufr")
    assert not list(tmp_path.iterdir())


def test_headings_follow_each_row(tmp_path):
    occs = [
        SMALL,
        SMALL.replace(latitude=-45, longitude=-100, time="2025-01-02T03:04:59.9"),
        SMALL.replace(latitude=None, envelope=Envelope(centre=78, edition=3)),
        SMALL.replace(centre=254, satellite_id=4),
        SMALL.replace(centre=250),
        SMALL.replace(time=None),
    ]
    summary, written = run_over(occs, tmp_path, ftp=True)
    expected = ["IUTD14 EKMI 201030", "IUTJ14 EKMI 020304", "IUTX14 EDZW 201030"]
    assert gts.read_headings(written) == [*expected, "IEGX01 EUMC 201030"]
    sound = rocodec.decode_many(tmp_path / "in.bufr")[:4]
    alone = [gts.bulletin(occ, sequence=n, ftp=True) for n, occ in enumerate(sound, 1)]
    assert written == b"".join(alone) + gts.FTP_END
    assert summary.refused == 2
    assert "centre 250; --heading sets one" in summary.errors[0]
    assert "needs the occultation's time" in summary.errors[1]


@pytest.mark.parametrize(
    ("given", "old", "expected"),
    [
        (None, "IUTA14 KWBC 010000 CCB", "IUTD14 EKMI 201030 CCB"),
        ("EGRR", "IUTA14 KWBC 010000 CCA", "IUTD14 EGRR 201030 CCA"),
        ("IUTA14 EGRR 020000 CCC", "IUTA14 KWBC 010000 CCA", "IUTA14 EGRR 020000 CCC"),
        (None, "IUTA14 KWBC 010000 RRA", "IUTD14 EKMI 201030"),
    ],
)
def test_a_correction_stays_marked(tmp_path, given, old, expected):
    (tmp_path / "in").write_bytes(gts.bulletin(SMALL, heading=old))
    rocodec.bulk.encode(tmp_path / "in", tmp_path / "out", gts=True, heading=given)
    assert gts.read_headings(tmp_path / "out") == [expected]


def test_a_run_keeps_the_mark_of_a_correction(tmp_path):
    (tmp_path / "in").write_bytes(gts.bulletin(SMALL, heading="IUTD14 EKMI 201030 CCA"))
    rocodec.bulk.encode(tmp_path / "in", tmp_path / "out", gts=True)
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()


@pytest.mark.parametrize("levels", [3, 247])
@pytest.mark.parametrize("carrier", [1575.42, 1.57542, 5e7, -1227.6])
def test_a_frequency_in_mhz_never_reads_as_the_corrected_angle(levels, carrier):
    occ = rocodec.thin(rocodec.testing.example(), levels)
    occ.bending.frequency[:, 0] = carrier
    with pytest.raises(rocodec.Error, match=rf"bending\.frequency has {levels} values outside"):
        rocodec.encode(occ, strict=True)
    with pytest.warns(rocodec.RangeWarning, match="the unit is Hz" if carrier > 0 else "outside"):
        message = rocodec.encode(occ)
    assert np.isnan(judges.eccodes_values(message)[42])
    back = rocodec.decode(message).bending
    assert np.isnan(back.frequency[:, 0]).all()
    np.testing.assert_allclose(back.corrected.angle, occ.bending.angle[:, 2], atol=1e-8)


def test_a_lone_signal_with_a_missing_frequency_is_not_the_corrected_one():
    bending = rocodec.Bending(frequency=1575.42, impact_parameter=[6.4e6], angle=[0.01])
    with pytest.warns(rocodec.RangeWarning):
        back = rocodec.decode(rocodec.encode(SMALL.replace(bending=bending)))
    assert back.bending.angle.tolist() == [[0.01]]
    assert np.isnan(back.bending.corrected.angle).all()


def test_a_row_that_is_too_long_for_a_bulletin_fails_alone(tmp_path):
    long = SMALL.replace(refractivity=rocodec.Refractivity(height=[0.0] * 65_000))
    summary, written = run_over([long, SMALL], tmp_path, gts=True)
    assert written == gts.bulletin(SMALL)
    with pytest.raises(rocodec.Error) as alone:
        gts.bulletin(long)
    assert [str(alone.value) in error for error in summary.errors] == [True]
