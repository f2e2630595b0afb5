"""Ranges, rounding and the rules for angles, frequencies and times."""

import numpy as np
import pytest

import judges
import rocodec
from rocodec import Bending, Meteo, Occultation, Refractivity
from rocodec.testing import example


def round_trip(occ):
    return rocodec.decode(rocodec.encode(occ))


@pytest.mark.parametrize("bad", [0.1, -0.00100001, 0.08288607, np.inf, -np.inf, 1e300, -1e300])
def test_a_value_out_of_range_is_missing_with_one_warning(bad):
    occ = example()
    occ.bending.angle[[17, 200], [2, 0]] = bad
    with pytest.warns(rocodec.RangeWarning) as caught:
        message = rocodec.encode(occ)
    assert [str(warning.message) for warning in caught] == [
        "bending.angle has 2 values outside -0.001 to 0.08288606, "
        f"the first being {bad:.12g} at level 17, signal 2; written as missing"
    ]
    assert caught[0].filename == __file__
    with pytest.raises(rocodec.Error, match=r"bending\.angle has 2 values"):
        rocodec.encode(occ, strict=True)
    occ.bending.angle[[17, 200], [2, 0]] = np.nan
    judges.assert_eccodes_reads(message, occ)


@pytest.mark.parametrize(
    "changes",
    [
        {"satellite_id": 1023},
        {"satellite_id": -1},
        {"centre": 300},
        {"quality": 0xFFFF},
        {"latitude": -90.1},
        {"longitude": -181},
        {"azimuth": -361},
        {"radius_of_curvature": 6378.0},
        {"leo_position": [2e7, np.nan, np.nan]},
        {"time": "4095-01-01"},
    ],
)
def test_a_header_value_out_of_range_is_missing(changes):
    with pytest.warns(rocodec.RangeWarning, match=f"^{next(iter(changes))}"):
        message = rocodec.encode(Occultation(**changes))
    assert judges.sections(message)[3] == judges.sections(rocodec.encode(Occultation()))[3]


@pytest.mark.parametrize("form", [list, iter, rocodec.Batch])
def test_a_batch_has_one_warning_for_all_its_fields(form):
    occs = [example() for _ in range(4)]
    for occ in occs[2:]:
        occ.meteo.temperature[5] = 500
    occs[3].refractivity.value[0] = -1
    with pytest.warns(rocodec.RangeWarning) as caught:
        rocodec.encode_many(form(occs), threads=2)
    (text,) = (str(warning.message) for warning in caught)
    assert (
        "temperature has 2 values outside 0 to 409.4, the first being 500 at occultation 2" in text
    )
    assert "refractivity.value has 1 value outside" in text
    with pytest.raises(rocodec.Error, match="occultation 2, level 5"):
        rocodec.encode_many(form(occs), strict=True)


def test_angles_are_brought_into_range():
    given = [180, 180.00001, 270.5, 360, 360.000004, -180] * 4, [-0.01, -90, -360, 0, 360, 10] * 4
    occ = Occultation(
        longitude=350, azimuth=-10, bending=Bending(longitude=given[0], azimuth=given[1])
    )
    back = round_trip(occ)
    assert (back.longitude, back.azimuth) == (-10, 350)
    assert back.bending.longitude.tolist() == [180, -179.99999, -89.5, 0, 0, -180] * 4
    assert back.bending.azimuth.tolist() == [359.99, 270, 0, 0, 360, 10] * 4


def test_the_frequency_rule():
    given = [1575.42e6, 1602e6, 1.62e9, 1.6e9, 1.5e9, 1.63e9, 1227.6e6, 1176.45e6, 1278.75e6, 0]
    back = round_trip(Occultation(bending=Bending(frequency=given))).bending.frequency[:, 0]
    assert (back / 1e8).tolist() == [15, 15, 15, 16, 15, 16, 12, 12, 13, 0]


def test_rounding_is_to_nearest_and_decimals_are_exact():
    back = round_trip(Occultation(meteo=Meteo(temperature=[273.1, 273.149, 273.151, -0.04])))
    assert back.meteo.temperature.tolist() == [273.1, 273.1, 273.2, 0]


def test_seconds_carry_into_the_year():
    message = rocodec.encode(Occultation(time="2023-12-31T23:59:59.9996"))
    assert judges.eccodes_values(message)[6:12].tolist() == [2024, 1, 1, 0, 0, 0]
    assert judges.eccodes_keys(message, "typicalYear", "typicalSecond") == [2024, 0]


def with_clock(**fields):
    arrays = judges.by_key(Occultation(time="2016-12-31T23:59:00"))
    return judges.eccodes_encode(arrays | {k: judges.for_eccodes([v]) for k, v in fields.items()})


def test_second_60_is_read():
    assert rocodec.decode(with_clock(second=60.25)).time == np.datetime64("2017-01-01T00:00:00.250")


@pytest.mark.parametrize("fields", [{"second": 61}, {"month": 13}, {"month": 2}, {"hour": 24}])
def test_an_impossible_time_is_an_error(fields):
    with pytest.raises(rocodec.Error, match=r"message 1, byte 50: 2016-.* is not a time"):
        rocodec.decode(with_clock(**fields))


def test_a_time_with_a_missing_field_is_reported():
    for call in (rocodec.decode, rocodec.decode_many):
        with pytest.warns(rocodec.DataWarning, match="only some of the fields of the time"):
            assert np.isnat(call(with_clock(minute=np.nan)).time)


def test_the_counters_can_be_full():
    occ = Occultation(
        bending=Bending(angle=np.full((2, 255), 0.01)),
        refractivity=Refractivity(height=np.arange(65535.0)),
    )
    judges.assert_eccodes_reads(rocodec.encode(occ), occ)
    assert round_trip(occ).replace(envelope=None) == occ


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"meteo": Meteo(pressure=np.zeros(65536))}, "65536 meteo levels, but .* at most 65535"),
        ({"bending": Bending(angle=np.zeros((1, 256)))}, "signal_count is 256 at level 0"),
        ({"bending": Bending(angle=np.zeros((8000, 200)))}, "at most 16777215"),
    ],
)
def test_more_than_the_format_holds_is_an_error(changes, expected):
    occ = Occultation(**changes)
    with pytest.raises(rocodec.Error, match=expected):
        rocodec.encode(occ)
    with pytest.raises(rocodec.Error, match=f"occultation 1: .*{expected}"):
        rocodec.encode_many([example(), occ])
