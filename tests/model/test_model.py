import copy
import pickle
import sys
import threading
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import rocodec
from rocodec import Batch, Bending, Meteo, Occultation, QualityFlags, Refractivity
from rocodec._model.batch import BATCHES
from rocodec._model.occultation import MODEL
from rocodec.testing import assert_equivalent, example

NAN = np.nan
HEIGHTS = np.arange(40.0) * 250


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1)


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        lambda a: a.astype("f4"),
        lambda a: a.astype(">f8"),
        lambda a: a.astype("i4"),
        lambda a: np.repeat(a, 2)[::2],
        lambda a: a[::-1].copy()[::-1],
        np.ma.masked_array,
        unaligned,
    ],
)
def test_any_form_of_array_is_accepted(form):
    occ = Occultation(refractivity=Refractivity(height=form(HEIGHTS)))
    assert occ.refractivity.height.dtype == np.float64
    assert rocodec.decode(rocodec.encode(occ)).refractivity.height.tolist() == HEIGHTS.tolist()


def test_signals_in_fortran_order_keep_their_places():
    bending = example().bending
    occ = example().replace(bending=bending.replace(angle=np.asfortranarray(bending.angle)))
    assert rocodec.encode(occ) == rocodec.encode(example())


def test_what_is_masked_is_missing():
    row = np.ma.masked_array([0.01, 0.02], [False, True])
    for given in (np.ma.stack([row, row]), [row, row], [[0.01, None], [0.01, None]]):
        np.testing.assert_array_equal(Bending(angle=given).angle, [[0.01, NAN]] * 2)
    occ = Occultation(latitude=np.ma.masked, satellite_id=np.ma.masked_array(3, True))
    assert occ == Occultation()


def test_arrays_are_shared_and_a_change_in_place_is_seen():
    height = np.repeat(HEIGHTS, 2)[::2]
    occ = Occultation(refractivity=Refractivity(height=height))
    height[0] = 77
    decoded = rocodec.decode(rocodec.encode(occ))
    assert decoded.refractivity.height[0] == 77
    decoded.leo_position[1] = 5
    assert rocodec.decode(rocodec.encode(decoded)).leo_position[1] == 5


def test_a_generator_may_reuse_its_arrays():
    def reusing():
        occ = example()
        for value in (1, 2):
            occ.refractivity.value[0] = value
            yield occ

    batch = rocodec.decode_many(rocodec.encode_many(reusing()))
    assert batch.refractivity.value[::247].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (
            lambda: Meteo(pressure=[1, 2], temperature=[1]),
            "meteo.temperature has 1 levels, but meteo.pressure has 2",
        ),
        (lambda: Meteo(pressure=[[1, 2]]), "meteo.pressure must have a row for each level"),
        (lambda: Meteo(pressure=["1"]), "meteo.pressure must be real numbers"),
        (lambda: Meteo(pressure=[1j]), "meteo.pressure must be real numbers"),
        (lambda: Bending(angle=[[1], [1, 2]]), "rows of equal length"),
        (lambda: Bending(angle=[[1, 2]], error=[[1]]), "number of signals"),
        (lambda: Bending(angle=[[1, 2]], signal_count=[3]), "goes up to 3"),
        (lambda: Bending(angle=[[1, 2]], signal_count=[-1]), "-1 at level 0"),
        (lambda: Bending(angle=[[1, 2]], signal_count=[1]), "past the signal_count at level 0"),
        (lambda: Occultation(leo_position=[1, 2]), "leo_position must be three numbers"),
        (lambda: Occultation(satellite_id=3.5), "satellite_id must be a whole number"),
        (lambda: Occultation(time="noon"), "ISO 8601"),
        (lambda: Occultation(time=5), "time must be a datetime64"),
    ],
)
def test_bad_arguments_are_named(build, expected):
    with pytest.raises(rocodec.Error, match=expected):
        build()


def test_counts_changed_in_place_are_checked_again():
    occ = example()
    for count, expected in [(2, "past the signal_count"), (4, "has 3 columns"), (-1, "0 to 255")]:
        occ.bending.signal_count[9] = count
        with pytest.raises(rocodec.Error, match=expected):
            rocodec.encode(occ)


def test_wrong_types_are_type_errors():
    for call in (
        lambda: rocodec.encode("x"),
        lambda: rocodec.decode("x"),
        lambda: Occultation(meteo=[]),
    ):
        with pytest.raises(TypeError):
            call()


@pytest.mark.parametrize(
    "time",
    [
        "2024-05-31T12:00:00.0004Z",
        "2024-05-31T14:00+02:00",
        datetime(2024, 5, 31, 11, 59, 59, 999600),
        datetime(2024, 5, 31, 13, tzinfo=timezone(timedelta(hours=1))),
        np.datetime64("2024-05-31T11:59:59.999500000"),
        np.datetime64("2024-05-31T12"),
    ],
)
def test_times_become_utc_milliseconds(time):
    assert repr(Occultation(time=time).time) == repr(np.datetime64("2024-05-31T12:00:00.000"))


@pytest.mark.parametrize(
    "occ", [Occultation(), example(), rocodec.decode(rocodec.encode(example()))]
)
def test_values_are_frozen_comparable_and_picklable(occ):
    for twin in (pickle.loads(pickle.dumps(occ)), copy.deepcopy(occ), occ.replace()):
        assert twin == occ
        assert rocodec.encode(twin) == rocodec.encode(occ)
    assert occ.replace(latitude=1) != occ
    assert occ.replace(meteo=Meteo(pressure=[1])) != occ
    assert len(repr(occ)) < 100
    with pytest.raises(AttributeError):
        occ.latitude = 1


UNEVEN = Bending(
    signal_count=[3, 1, 0, 2],
    frequency=[[1.5e9, 0, 0], [1.5e9, NAN, NAN], [NAN] * 3, [0, 1.2e9, NAN]],
    angle=[[0.01, 0.02, 0.03], [0.04, NAN, NAN], [NAN] * 3, [0.05, 0.06, NAN]],
)


def test_the_corrected_signal_is_found_by_value():
    np.testing.assert_array_equal(UNEVEN.corrected.angle, [0.02, NAN, NAN, 0.05])
    batch = Batch([Occultation(bending=UNEVEN)] * 2)
    np.testing.assert_array_equal(batch.bending.corrected.angle, [0.02, NAN, NAN, 0.05] * 2)
    assert len(Bending().corrected.angle) == 0


def test_quality_flags_and_pcd():
    assert QualityFlags.RISING == 8192
    assert QualityFlags.RISING.to_pcd() == 4
    assert QualityFlags.from_pcd(1 + 128 + 1024) == 0x8000 + 0x0100 + 0x0020
    assert QualityFlags.from_pcd(65535) is None
    reserved = rocodec.decode(rocodec.encode(Occultation(quality=0x2038))).quality
    assert (type(reserved), reserved) == (QualityFlags, 0x2038)


def test_a_batch_has_columns():
    occs = [example(), Occultation(bending=UNEVEN), Occultation(satellite_id=4)]
    batch = rocodec.decode_many(rocodec.encode_many(occs))
    assert (batch.satellite_id.dtype, batch.satellite_id.tolist()) == (np.int32, [5, -1, 4])
    offsets = batch.bending.offsets
    assert (offsets.dtype, offsets.tolist()) == (np.int64, [0, 247, 251, 251])
    assert batch.bending.angle[741:].tolist() == [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
    assert (batch.leo_position.shape, batch.time.dtype) == ((3, 3), "datetime64[ms]")
    assert batch.surface.pressure[0] == 101_320
    assert batch.envelope.centre[0] == 94
    assert batch[-2].bending == UNEVEN
    assert list(batch[batch.satellite_id > 0]) == [batch[0], batch[2]]
    assert batch[1:] == Batch(list(batch)[1:]) != batch[:2]
    assert len(batch[[]]) == len(batch[5:]) == 0
    for key in (3, -4, np.array([True])):
        with pytest.raises(IndexError):
            batch[key]


def test_a_batch_keeps_what_bufr_does_not_hold():
    occs = [Occultation(meteo=Meteo(height=[5.0])), example()]
    batch = Batch(occs)
    assert (batch[0].meteo.height.tolist(), batch[1].meteo.height) == ([5.0], None)
    assert batch.bending.optimised_angle is None


def test_offsets_changed_in_place_are_an_error():
    batch = Batch([example()] * 2)
    for offsets in ([0, 300, 100], [0, 82, 170]):
        batch.meteo.offsets[:] = offsets
        with pytest.raises(rocodec.Error, match="meteo levels"):
            rocodec.encode_many(batch)


@pytest.mark.parametrize("call", ["encode_many", "decode_many"])
def test_batches_release_the_gil(call):
    data = rocodec.encode(example()) * 500
    argument = [example()] * 500 if call == "encode_many" else data
    native = {
        "encode_many": lambda: MODEL.encode_all(argument, 1),
        "decode_many": lambda: BATCHES.decode(argument, (0, 0), 1, False),
    }[call]
    go, ran = threading.Event(), []
    other = threading.Thread(target=lambda: go.wait() and ran.append(True))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so that only a release lets the other thread run
    try:
        other.start()
        go.set()
        assert any(native() and ran for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            lambda o: o.bending.angle.__setitem__((7, 1), 0),
            r"bending.angle differs at level 7, signal 1",
        ),
        (lambda o: o.meteo.temperature.__iadd__(0.06), r"meteo.temperature differs at level 0"),
        (lambda o: o.refractivity.error.put(3, NAN), r"refractivity.error differs at level 3"),
        (lambda o: o.replace(gnss_prn=21), "gnss_prn differs: 20 and 21"),
        (lambda o: o.replace(time=None), "time differs"),
        (lambda o: o.replace(longitude=np.inf), "longitude differs"),
        (lambda o: o.replace(meteo=None), "meteo has 82 and 0 levels"),
    ],
)
def test_assert_equivalent_names_the_first_difference(change, expected):
    other = example()
    changed = change(other)
    with pytest.raises(AssertionError, match=expected):
        assert_equivalent(example(), changed if isinstance(changed, Occultation) else other)


class SlottedOccultation(Occultation):
    __slots__ = ()


class SlottedRefractivity(Refractivity):
    __slots__ = ()


class Tagged(Occultation):
    __slots__ = ("__dict__", "in_a_slot")


def test_a_copy_of_a_subclass_has_the_attributes_that_it_added():
    occ = Tagged(latitude=10)
    occ.in_a_slot, occ.other = 1, [2]
    for twin in (copy.copy(occ), copy.deepcopy(occ), pickle.loads(pickle.dumps(occ))):
        assert (twin.latitude, twin.in_a_slot, twin.other) == (10, 1, [2])
    with pytest.raises(AttributeError, match="cannot assign to field 'latitude'"):
        occ.latitude = 11


def test_a_subclass_with_empty_slots_keeps_its_values():
    block = SlottedRefractivity(height=[1, 2], value=[300, 290])
    occ = SlottedOccultation(latitude=10, refractivity=block)
    assert block != SlottedRefractivity(height=[1, 2], value=[300, 280])
    assert occ != SlottedOccultation(latitude=11, refractivity=block)
    for twin in (occ.replace(), pickle.loads(pickle.dumps(occ)), copy.deepcopy(occ)):
        assert (type(twin), twin.latitude) == (SlottedOccultation, 10)
        assert twin.refractivity.replace(error=[1, 1]).value.tolist() == [300, 290]
