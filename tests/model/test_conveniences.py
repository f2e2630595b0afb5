"""What a newcomer tries first: names for codes, negated flags, and the wrong kind of argument."""

import pickle

import numpy as np
import pytest

import rocodec
from rocodec import Batch, Bending, Envelope, Occultation, QualityFlags
from rocodec._model.flags import FLAG_NAMES
from rocodec.testing import example

CARRIERS = [1575.42e6, 1227.6e6, 0]


@pytest.mark.parametrize("name", FLAG_NAMES)
@pytest.mark.parametrize(
    "negated",
    [
        lambda flag: ~flag,
        lambda flag: ~~~flag[:].copy(),
        np.logical_not,
        lambda flag: flag == False,  # noqa: E712
        lambda flag: flag != True,  # noqa: E712
        lambda flag: flag ^ True,
        lambda flag: ~(np.ones(3, bool) & flag),
        lambda flag: np.zeros(3, bool) | ~flag,
    ],
)
def test_a_negated_flag_does_not_choose_a_row_whose_quality_is_missing(name, negated):
    qualities = (0xFFFE, 0, None)
    batch = Batch(
        Occultation(quality=quality, latitude=row) for row, quality in enumerate(qualities)
    )
    chosen, expected = negated(getattr(batch, name)), [0 if name == "nominal" else 1]
    assert batch.latitude[chosen].tolist() == batch[chosen].latitude.tolist() == expected
    assert chosen.mask.tolist() == [False, False, True]


def test_a_flag_is_still_a_masked_array():
    batch = Batch(Occultation(quality=quality) for quality in (QualityFlags.RISING, 0, None))
    assert (~batch.rising).filled(True).tolist() == [False, True, True]
    assert (batch.rising.sum(), batch.rising.mean()) == (1, 0.5)
    assert batch.to_pandas()[~batch.rising].index.tolist() == [1]
    assert b"rocodec" not in (stored := pickle.dumps(batch.rising))
    assert pickle.loads(stored).tolist() == [True, False, None]


@pytest.mark.parametrize(
    ("names", "codes"),
    [
        ({"satellite_id": "Metop-B"}, {"satellite_id": 3}),
        ({"satellite_id": np.str_("metop b")}, {"satellite_id": 3}),
        ({"satellite_id": "S117"}, {"satellite_id": 269, "satellite_sub_id": 117}),
        (
            {"satellite_id": "S117", "satellite_sub_id": np.nan},
            {"satellite_id": 269, "satellite_sub_id": 117},
        ),
        ({"instrument_id": "GRAS", "centre": "ECMWF"}, {"instrument_id": 202, "centre": 98}),
        ({"gnss_class": "Galileo", "gnss_prn": 7}, {"gnss_class": 403, "gnss_prn": 7}),
        ({"gnss_prn": "R05"}, {"gnss_class": 402, "gnss_prn": 5}),
        ({"gnss_class": "GPS", "gnss_prn": "G13"}, {"gnss_class": 401, "gnss_prn": 13}),
    ],
)
def test_a_name_works_where_a_code_does(names, codes):
    assert Occultation(**names) == Occultation(**codes)


def test_a_new_name_replaces_both_of_its_codes():
    occ = Occultation(satellite_id="S117", gnss_prn="G13")
    moved = occ.replace(satellite_id="Metop-B", gnss_prn="E07")
    assert moved == Occultation(satellite_id=3, gnss_class=403, gnss_prn=7)


def test_a_sender_s_name_gives_its_sub_centre():
    assert Envelope(centre="GFZ") == Envelope(centre=78, sub_centre=173)
    assert Envelope(centre="GFZ", sub_centre=5).sub_centre == 5
    assert Envelope(centre=74, section2=b"x").replace(centre="GFZ") == Envelope(centre="GFZ")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"satellite_id": "Metop-Z"}, "satellite_id: 'Metop-Z' is neither"),
        ({"gnss_class": "Loran"}, "gnss_class: 'Loran' is not GPS"),
        ({"gnss_class": 402, "gnss_prn": "G13"}, "gnss_class is 401, but it is given as 402"),
        ({"satellite_id": "S117", "satellite_sub_id": 4}, "is 117, but it is given as 4"),
        ({"software_id": "ROPP"}, "software_id has no names"),
    ],
)
def test_an_unknown_or_contradictory_name_is_refused(given, message):
    with pytest.raises(rocodec.Error, match=message):
        Occultation(**given)


def test_a_batch_has_every_attribute_of_an_occultation():
    occs = [Occultation(satellite_id="Metop-B", gnss_prn="G13"), Occultation(satellite_id=1020)]
    batch = Batch(occs)
    assert {name for name in dir(occs[0]) if name[0] != "_"} - set(dir(batch)) == {"replace"}
    assert batch.satellite_name.tolist() == ["Metop-B", ""]
    assert batch.gnss_name.tolist() == ["G13", ""]
    with pytest.raises(ValueError, match="read-only"):
        batch.gnss_name[0] = "G14"


@pytest.mark.parametrize("levels", [1, 3, 190])
def test_a_frequency_may_be_given_for_each_signal(levels):
    bending = Bending(frequency=CARRIERS, angle=np.tile([1.0, 2, 3], (levels, 1)))
    assert bending.frequency.tolist() == [CARRIERS] * levels
    assert bending.corrected.angle.tolist() == [3] * levels


def test_a_frequency_for_each_signal_leaves_the_padding_alone():
    bending = Bending(frequency=[0, 1.5e9], angle=[[1, 2], [1, np.nan]], signal_count=[2, 1])
    np.testing.assert_array_equal(bending.frequency, [[0, 1.5e9], [0, np.nan]])


def test_beside_one_signal_the_frequencies_belong_to_the_levels():
    assert Bending(frequency=CARRIERS, angle=[1, 2, 3]).frequency[:, 0].tolist() == CARRIERS
    with pytest.raises(rocodec.Error, match="agree in their number of signals"):
        Bending(frequency=[0, 0], angle=np.ones((2, 3)))


@pytest.mark.parametrize("call", ["Batch", "encode", "encode_many", "write"])
@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: example().to_xarray(), "found Dataset; rocodec.from_xarray"),
        (lambda: Batch([example()]).to_pandas(), "found DataFrame; a table"),
        (lambda: "folder", "found str; rocodec.read_all"),
        (lambda: rocodec.encode(example()), "found bytes; rocodec.decode_many"),
    ],
)
def test_what_is_mistaken_for_occultations_gets_advice(call, make, advice, tmp_path):
    with pytest.raises(TypeError, match=advice):
        getattr(rocodec, call)(make(), *[tmp_path / "out.nc"] * (call == "write"))
