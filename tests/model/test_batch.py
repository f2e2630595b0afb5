"""A batch's operations, held against plain NumPy on the occultations themselves."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rocodec
from rocodec import Batch, Bending, Envelope, Meteo, Occultation, Provenance, QualityFlags
from rocodec._model.batch import batches_of, concatenate, digests
from rocodec._model.blocks import BLOCKS
from rocodec._model.flags import FLAG_NAMES
from rocodec.testing import example, occultations

NAN = np.nan
TERMS = Provenance(licence="CC BY 4.0", methods={"pod": "Bernese"}, _left_out=["level 1a"])
FULL = Occultation(
    satellite_id=4,
    time="2024-01-02T03:04:05.678",
    latitude=0.0,
    leo_position=[1, 2, 3],
    bending=Bending(signal_count=[2, 1], frequency=[[1.5e9, 0], [0, NAN]], optimised_angle=[1, 2]),
    meteo=Meteo(pressure=[5.0]),
    envelope=Envelope(centre=7, time=(1, 2, 3, 4, 5, 6), section1_extra=b"", section2=b"x"),
    provenance=TERMS,
)


@settings(max_examples=30)
@given(st.lists(occultations(max_levels=3), max_size=3), st.randoms())
def test_rows_survive_stacking_taking_and_joining(drawn, rng):
    occs = [*drawn, FULL]
    batch = Batch(occs)
    np.testing.assert_array_equal(batch.gnss_velocity, [occ.gnss_velocity for occ in occs])
    assert batch.gnss_prn.tolist() == [-1 if o.gnss_prn is None else o.gnss_prn for o in occs]
    for name in BLOCKS:
        blocks, columns = [getattr(occ, name) for occ in occs], getattr(batch, name)
        assert np.diff(columns.offsets).tolist() == list(map(len, blocks))
        for column in set(blocks[0]._NAMES) - set(blocks[0]._EXTRAS):
            flat = np.concatenate([block._compared()[column] for block in blocks])
            np.testing.assert_array_equal(getattr(columns, column), flat)
    assert list(batch) == occs
    rows = rng.choices(range(-len(occs), len(occs)), k=4)
    assert list(batch[rows]) == [occs[row] for row in rows]
    assert concatenate([Batch(drawn), Batch(), Batch([FULL])]) == batch
    assert digests(batch) == [digests(Batch([occ]))[0] for occ in occs]


def test_a_row_is_a_view_and_a_selection_is_a_copy():
    batch = Batch([example()] * 2)
    row, chosen = batch[1], batch[1:]
    row.bending.angle[0, 1], row.leo_position[2] = 0.5, 7
    assert (batch.bending.angle[742], batch.leo_position[1, 2]) == (0.5, 7)
    assert chosen[0] == example()
    batch.meteo.pressure.flags.writeable = False
    assert not batch[0].meteo.pressure.flags.writeable
    del batch
    assert row.bending.angle[0, 1] == 0.5


def test_what_a_batch_cannot_hold_is_refused_by_name():
    with pytest.raises(rocodec.Error, match="occultation 1: gnss_prn is -1, but a batch holds"):
        Batch([FULL, Occultation(gnss_prn=-1)])
    with pytest.raises(TypeError, match="expected Occultation, found str"):
        Batch(["file.nc"])


@pytest.mark.parametrize(
    ("path", "value"),
    [("signal_count", -1), ("signal_count", 4), ("offsets", -5), ("offsets", 10**12)],
)
def test_counts_and_offsets_changed_in_place_never_give_wrong_rows(path, value):
    batch = Batch([example()] * 2)
    getattr(batch.bending, path)[1] = value
    for call in (list, digests, rocodec.encode_many, lambda batch: batch[:1]):
        with pytest.raises(rocodec.Error, match="bending"):
            call(batch)


def test_a_generator_may_use_its_arrays_again():
    def reusing(occ):
        for value in range(201):
            occ.meteo.pressure[0] = value
            yield occ

    batches = list(batches_of(reusing(copy.deepcopy(FULL))))
    assert list(map(len, batches)) == [200, 1]
    assert concatenate(batches).meteo.pressure.tolist() == list(range(201))


def test_a_digest_never_changes():
    """Journals hold these, so another value would make a resumed run write everything again."""
    assert digests(Batch([FULL]))[0].hex() == "3f7a17c6c187a897024696f9e45985dd"


def test_digests_agree_exactly_where_equality_does():
    other_nan = np.frombuffer(b"\1\0\0\0\0\0\xf8\xff")[0]
    alike = [
        FULL.replace(latitude=-0.0, longitude=other_nan, provenance=None),
        FULL.replace(meteo=Meteo(pressure=[5.0], height=[NAN], temperature=[other_nan])),
    ]
    different = [
        FULL,
        FULL.replace(time="2024-01-02T03:04:05.679"),
        FULL.replace(satellite_id=None, satellite_sub_id=4),
        FULL.replace(leo_position=[1, 2, np.nextafter(3, 4)]),
        FULL.replace(meteo=Meteo(temperature=[5.0])),
        FULL.replace(meteo=Meteo(pressure=[5.0, NAN])),
        FULL.replace(meteo=Meteo(pressure=[5.0], height=[1])),
        FULL.replace(surface=rocodec.Surface(confidence=1)),
        FULL.replace(envelope=FULL.envelope.replace(update_sequence=1)),
        FULL.replace(envelope=FULL.envelope.replace(section1_extra=None)),
        FULL.replace(envelope=FULL.envelope.replace(section1_extra=b"x", section2=b"")),
    ]
    assert alike == [FULL] * 2
    assert set(digests(Batch(alike))) == set(digests(Batch([FULL])))
    assert len(set(digests(Batch(different)))) == len(different)


def test_provenance_travels_but_is_not_compared():
    batch = Batch([example(), FULL])
    twins = [FULL.replace(latitude=1), batch[1], batch[::-1][0], concatenate([batch, batch])[3]]
    twins += [pickle.loads(pickle.dumps(FULL)), pickle.loads(pickle.dumps(batch))[1]]
    for twin in twins:
        assert (twin.provenance, twin.provenance._left_out) == (TERMS, ("level 1a",))
    assert batch == Batch([example(), FULL.replace(provenance=None)])
    assert rocodec.decode(rocodec.encode(example())).provenance == Provenance()
    with pytest.raises(TypeError):
        TERMS.methods["pod"] = "other"
    with pytest.raises(rocodec.Error, match="'orbit'; the steps are pod"):
        Provenance(methods={"orbit": "Bernese"})


@pytest.mark.parametrize("name", FLAG_NAMES[1:])
def test_a_named_flag_can_be_missing(name):
    bit = QualityFlags[name.upper()].value
    occs = [Occultation(quality=quality) for quality in (bit, 0xFFFE ^ bit, None)]
    batch = Batch(occs)
    assert [getattr(occ, name) for occ in occs] == getattr(batch, name).tolist()
    assert getattr(batch, name).tolist() == [True, False, None]
    assert list(batch[getattr(batch, name)]) == occs[:1]
    assert list(batch[~getattr(batch, name)]) == occs[1:2]


def test_bits_1_4_and_5_and_no_confidence_each_make_a_profile_non_nominal():
    occs = [Occultation(quality=1 << (16 - bit)) for bit in range(1, 8)]
    occs += [Occultation(quality=0, confidence=0), Occultation(confidence=0), Occultation()]
    expected = [False, True, True, False, False, True, True, False, False, None]
    assert [occ.nominal for occ in occs] == Batch(occs).nominal.tolist() == expected


def test_impact_height_is_above_each_occultation_s_own_radius():
    bending = Bending(frequency=[[1.5e9, 0], [0, 1.5e9]], impact_parameter=[[1, 10], [20, 2]])
    occs = [Occultation(bending=bending, radius_of_curvature=radius) for radius in (3, 5)]
    assert occs[0].impact_height.tolist() == [7, 17]
    assert Batch([occs[0], Occultation(), occs[1]]).impact_height.tolist() == [7, 17, 5, 15]


@pytest.mark.parametrize("holder", [example(), FULL, Batch([example()]), Batch([FULL])])
def test_an_edit_to_a_derived_array_is_refused(holder):
    derived = [*holder.bending.corrected, holder.impact_height]
    for array in derived + ([holder.rising, holder.nominal] if isinstance(holder, Batch) else []):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_one_frequency_stands_for_every_signal():
    assert Bending(frequency=0, angle=[0.1, 0.2]).corrected.angle.tolist() == [0.1, 0.2]
    uneven = Bending(frequency=0, signal_count=[1, 0], angle=[0.1, NAN])
    np.testing.assert_array_equal(uneven.frequency, [[0], [NAN]])


def test_every_warning_class_is_exported():
    assert {kind.__name__ for kind in rocodec.DataWarning.__subclasses__()} <= set(rocodec.__all__)


@settings(max_examples=40)
@given(occultations(plausible=True))
def test_plausible_occultations_pass_the_checks_and_can_be_thinned(occ):
    assert rocodec.check(occ) == []
    assert None not in (occ.satellite_name, occ.gnss_name)
    assert np.isfinite(rocodec.thin(occ, "standard").bending.corrected.angle).sum() > 150
    rocodec.testing.assert_equivalent(occ, rocodec.decode(rocodec.encode(occ, strict=True)))
