import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec import Batch, Bending, Meteo, Occultation, Refractivity, regrid
from rocodec._analysis.regridding import on_heights
from rocodec.testing import example

close = np.testing.assert_allclose
RADIUS = 6.37e6
Z = np.arange(1000.0, 30_000, 130)
Z = Z[(Z < 10_000) | (Z > 12_000)]


def decay(z):
    return np.exp(-z / 7000)


def analytic():
    return Occultation(
        radius_of_curvature=RADIUS,
        undulation=50,
        bending=Bending(
            frequency=np.tile([0, 1.5e9], (len(Z), 1)),
            impact_parameter=RADIUS + Z[:, None] + [0, 40],
            angle=decay(Z)[:, None] * [0.03, 0.04],
        ),
        refractivity=Refractivity(
            height=Z,
            value=300 * decay(Z),
            dry_temperature=280 - Z / 500,
            dry_pressure=9e4 * decay(Z),
        ),
        meteo=Meteo(
            height=Z,
            temperature=290 - Z / 500,
            pressure=1e5 * decay(Z),
            specific_humidity=0.01 * decay(Z),
        ),
    )


@pytest.mark.parametrize("step", [1, -1])
def test_each_quantity_is_found_and_no_gap_is_bridged(step):
    heights = np.array([500, 1000, 5050, 11_000, 20_020, 40_000])[::step]
    z = np.where(np.isin(heights, [500, 11_000, 40_000]), np.nan, heights)
    found = regrid(analytic(), heights)
    expected = {
        "bending_angle": (0.03 * decay(z), "rad"),
        "refractivity": (300 * decay(z), "1e-6"),
        "dry_temperature": (280 - z / 500, "K"),
        "dry_pressure": (9e4 * decay(z), "Pa"),
        "temperature": (290 - z / 500, "K"),
        "pressure": (1e5 * decay(z), "Pa"),
        "specific_humidity": (0.01 * decay(z), "kg kg-1"),
    }
    assert dict(found.sizes) == {"occultation": 1, "height": 6}
    close(found.height, heights)
    for name, (values, units) in expected.items():
        assert (found[name].dims, found[name].units) == (("occultation", "height"), units)
        close(found[name][0], values, rtol=1e-12)


def test_a_missing_value_is_not_bridged():
    occ = analytic()
    occ.meteo.temperature[10] = np.nan
    found = regrid(occ, Z[8:12] + 65)
    assert np.isnan(found.temperature[0]).values.tolist() == [False, True, True, False]
    assert np.isfinite(found.pressure).all()


def test_meteo_from_bufr_is_put_on_altitude_and_not_on_geopotential_height(data):
    path = next(data.glob("cdaac/wetPrf*"))
    occ = rocodec.read(path)
    as_in_bufr = occ.replace(meteo=occ.meteo.replace(height=None))
    heights = np.array([9050, 15_025, 25_075])
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        expected = np.interp(heights / 1000, file["MSL_alt"][:], file["Temp"][:]) + 273.15
    for given in ([occ], [as_in_bufr], [occ, as_in_bufr]):
        close(regrid(given, heights).temperature, [expected] * len(given), atol=1e-3)


def test_a_zonal_mean_of_real_soundings(data):
    batch = rocodec.decode_many(data / "bufr/ncep_kompsat5_2018.bufr")
    mean = regrid(batch, [15_000]).refractivity.groupby_bins("latitude", [-90, 0, 90]).mean()
    blocks = [occ.refractivity for occ in batch]
    each = np.exp([np.interp(15_000, block.height, np.log(block.value)) for block in blocks])
    close(mean[:, 0], [each[batch.latitude <= 0].mean(), each[batch.latitude > 0].mean()], 1e-5)


def test_a_stream_gives_what_a_batch_gives():
    occs = [example().replace(gnss_prn=number) for number in range(205)] + [Occultation()]
    found = regrid(iter(occs), [5000, 9000])
    assert found.identical(regrid(Batch(occs), [5000, 9000]))
    close(found.gnss_prn, [*range(205), np.nan])
    assert dict(regrid([], [5000]).sizes) == {"occultation": 0, "height": 1}


def test_the_arrays_alone():
    found = on_heights(Batch([analytic()]), np.array([5050.0]), ["refractivity"])
    assert list(found) == ["refractivity"]
    close(found["refractivity"], [[300 * decay(5050)]])


def test_slips_say_what_to_do():
    with pytest.warns(rocodec.DataWarning, match=r"\(300 to 400 m\) miss every profile"):
        regrid(analytic(), [300, 400])
    with pytest.raises(TypeError, match="from_xarray"):
        regrid(analytic().to_xarray(), [5000])
    with pytest.raises(rocodec.Error, match="'standard' or a row of numbers"):
        regrid(analytic(), "usual")
    with pytest.raises(rocodec.Error, match="row of numbers in metres, but found 100"):
        regrid(analytic(), 100)
    with pytest.raises(TypeError, match="read_all"):
        regrid("day.bufr", [5000])


def test_kilometres_get_a_warning_though_a_profile_reaches_the_ground():
    occ = Occultation(refractivity=Refractivity(height=[0, 100], value=[300, 296]))
    with pytest.warns(rocodec.DataWarning, match=r"\(0 to 60\) look like kilometres"):
        assert regrid(occ, np.arange(61)).refractivity.notnull().all()


def test_the_standard_heights():
    assert regrid(analytic(), "standard").height.values[[0, 246]].tolist() == [2094.2, 59896.5]


@pytest.mark.parametrize(
    ("missing", "others", "cause"),
    [
        ({"radius_of_curvature": None}, 1, "no radius of curvature"),
        ({"radius_of_curvature": None, "refractivity": None, "meteo": None}, 0, "no radius of"),
        ({"latitude": None}, 1, "no latitude"),
    ],
)
def test_values_whose_heights_cannot_be_known_are_named(missing, others, cause):
    with pytest.warns(rocodec.DataWarning, match=rf"^1 occultation\(s\) have {cause}") as caught:
        regrid([example().replace(**missing)] + [example()] * others, [5000])
    assert len(caught) == 1
