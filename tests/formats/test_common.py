"""The rules that all products share."""

import numpy as np
import pytest

import judges
import rocodec
from rocodec import QualityFlags as Q
from rocodec._formats import common, making, reading
from rocodec._model import timescales
from rocodec._notes import Notes
from synthetic import granule

START = np.datetime64("2024-01-01T00:00:00.000")


class Dataset:
    """Stands in for an open file, and collects its warnings."""

    def __init__(self):
        self.notes = Notes()


@pytest.mark.parametrize(
    "frequency", [1575.42e6, 1602e6, 1561.098e6, 1227.6e6, 1176.45e6, 1278.75e6, 1.6e9]
)
def test_a_band_is_what_bufr_writes_and_never_a_carrier(frequency):
    bending = rocodec.Bending(frequency=[frequency], impact_parameter=[6.4e6], angle=[0.01])
    written = rocodec.decode(rocodec.encode(rocodec.Occultation(time=START, bending=bending)))
    band = common.band_of(frequency)
    assert band == written.bending.frequency[0, 0]
    assert np.isnan(common.carrier_or_missing(band))


@pytest.mark.parametrize(
    ("increment", "expected"),
    [(258.046, (0, 17, 258.046)), (258.047, (258_047, 25, 0)), (-5, (-5000, 25, 0))],
)
def test_an_increment_that_bufr_cannot_hold_moves_the_time(increment, expected):
    fields = {"time": START, "time_significance": 17, "time_increment": increment}
    occ = common.occultation(Dataset(), None, **fields)
    assert ((occ.time - START).astype(int), occ.time_significance, occ.time_increment) == expected
    judges.assert_eccodes_reads(rocodec.encode(occ), occ)


@pytest.mark.parametrize(
    ("heights", "refused"), [([0, 1, 2, 3], False), ([0, 0, 1, 0], False), ([1, 0, 0, 0], True)]
)
def test_only_a_run_of_zeros_is_refused(heights, refused):
    block = rocodec.Refractivity(height=heights, value=[4, 3, 2, 1])
    if refused:
        with pytest.raises(rocodec.Error, match=r"refractivity\.height is exactly 0 on 3 of 4"):
            common.occultation(Dataset(), "refractivity", refractivity=block)
    else:
        assert common.occultation(Dataset(), None, refractivity=block).refractivity == block


@pytest.mark.parametrize(("quality", "expected"), [(None, None), (Q.RISING, Q.RISING | Q(0x8800))])
def test_raw_angles_alone_are_not_nominal(quality, expected):
    bending = rocodec.Bending(frequency=[[1.5e9, 0]], angle=[[0.01, np.nan]])
    warned = Dataset()
    occ = common.occultation(warned, "bending", bending=bending, quality=quality, confidence=100)
    assert (occ.quality, occ.confidence, occ.nominal) == (expected, 0, False)
    assert len(warned.notes.faults) == 1


def test_a_writer_names_the_provenance_that_it_leaves_out():
    carried = {"aws.duct": 1.0, "aws._path": "x", "ropp.bg_source": "ECMWF"}
    own = rocodec.Provenance(licence="CC", copyright="X", _left_out=["level 1a"], _carried=carried)
    lost = common.provenance_lost(rocodec.Occultation(provenance=own), ["licence"], ("ropp.",))
    assert lost == {"copyright", "level 1a", "aws.duct"}


def test_reading_for_bufr_alone_gives_the_same_message(data, tmp_path):
    items = granule.subset(granule.contents(levels=5))
    for path in (*data.glob("cdaac/*"), granule.write(tmp_path / "granule.nc", items=items)):
        (lean,) = reading.each(reading.units(path), common.Options(beyond_bufr=False))
        assert rocodec.encode(lean) == rocodec.encode(rocodec.read(path))
        assert (lean.bending.optimised_angle, lean.provenance) == (None, rocodec.Provenance())


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"time": START, "quality": Q.RISING, "centre": 94, "latitude": 1.5, "meteo": None},
        {"time": np.datetime64("2024-01-01T00:00:01"), "leo_position": np.arange(3.0)},
        {"quality": 8192},
        {"centre": 94.0},
        {"latitude": 1},
        {"leo_position": np.arange(3)},
    ],
)
def test_a_readers_occultation_is_the_one_that_the_class_makes(arguments):
    made, expected = making.occultation(arguments), rocodec.Occultation(**arguments)
    assert repr(made._values()) == repr(expected._values())


@pytest.mark.parametrize(
    "arguments", [{"centre": "x"}, {"centre": 1.5}, {"leo_position": np.zeros(2)}, {"nonsense": 1}]
)
def test_it_is_refused_where_the_class_refuses_it(arguments):
    with pytest.raises((rocodec.Error, TypeError), match=next(iter(arguments))):
        making.occultation(arguments)


@pytest.mark.parametrize("step", [1, -1])
def test_a_readers_block_is_the_one_that_the_class_makes(step):
    values = np.arange(12.0).reshape(4, 3)
    columns = {"angle": values, "error": np.asfortranarray(values), "latitude": values[:, 0]}
    expected = rocodec.Bending(**{name: own[::step] for name, own in columns.items()})
    assert repr(making.BENDING.make(columns, step == -1)._values()) == repr(expected._values())


def test_one_time_goes_from_gps_to_utc_as_an_array_does():
    around = np.arange(-1000, 20_000, 500).astype("m8[ms]")
    times = (timescales.LEAP_SECONDS[:, None] + around).ravel()
    each = [timescales.utc_of_gps_count(timescales.to_count(time)) for time in times]
    assert each == list(timescales.gps_to_utc(times))
