"""UCAR's products: real files, and edited copies of them."""

import netCDF4
import numpy as np
import pytest

import judges
import rocodec
from rocodec import QualityFlags as Q
from synthetic.resave import resave, values


@pytest.fixture
def read(atmprf, tmp_path):
    return lambda **changes: rocodec.read(resave(atmprf, tmp_path / "copy", **changes))


@pytest.mark.parametrize(("prn", "utc"), [(13, "2007-10-01T03:02:26"), (31, "2007-10-01T04:10:14")])
def test_eccodes_finds_the_source(data, prn, utc):
    path = next(data.glob(f"cdaac/atmPrf*G{prn}*"))
    with netCDF4.Dataset(path) as nc:
        v = {name: values(nc, name)[::-1] for name in nc.variables}
        turned = abs(complex(*nc.curv[:2])) * np.exp(1j * np.radians(nc.lon))
        levels = len(v["Ref"])
        expected = rocodec.Occultation(
            satellite_id=741,
            instrument_id=102,
            centre=60,
            product_type=2,
            gnss_class=401,
            gnss_prn=prn,
            time=utc,
            time_significance=17,
            time_increment=nc.occpt_offset,
            quality=Q.OPEN_LOOP,
            confidence=100,
            latitude=nc.lat,
            longitude=nc.lon,
            azimuth=nc.azim + 180,
            undulation=nc.rgeoid * 1000,
            radius_of_curvature=nc.rfict * 1000,
            centre_of_curvature=np.array([turned.real, turned.imag, nc.curv[2]]) * 1000,
            bending=rocodec.Bending(
                latitude=v["Lat"],
                longitude=v["Lon"],
                azimuth=v["Azim"] + 180,
                frequency=[0] * levels,
                impact_parameter=v["Impact_parm"] * 1000,
                angle=v["Bend_ang"],
                error=v["Bend_ang_stdv"],
                confidence=[100] * levels,
            ),
            refractivity=rocodec.Refractivity(
                height=v["MSL_alt"] * 1000,
                value=v["Ref"],
                error=v["Ref_stdv"],
                confidence=[100] * levels,
            ),
        )
    occ = rocodec.read(path)
    judges.assert_eccodes_reads(rocodec.encode(occ), expected)
    np.testing.assert_array_equal(occ.bending.optimised_angle, v["Opt_bend_ang"])
    np.testing.assert_allclose(occ.refractivity.dry_temperature, v["Temp"] + 273.15)
    np.testing.assert_allclose(occ.refractivity.dry_pressure, v["Pres"] * 100)


def test_the_centre_of_curvature_lies_below_the_sounding(atmprf):
    """A radius along the normal leads from it to the WGS 84 ellipsoid."""
    occ = rocodec.read(atmprf)
    lat, lon = np.radians([occ.latitude, occ.longitude])
    normal = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    e2 = 6.69437999014e-3
    surface = 6378137 / np.sqrt(1 - e2 * np.sin(lat) ** 2) * normal * [1, 1, 1 - e2]
    reached = occ.centre_of_curvature + occ.radius_of_curvature * normal
    assert np.linalg.norm(reached - surface) < 5


@pytest.mark.parametrize(
    ("attributes", "quality", "confidence"),
    [
        ({"irs": -1, "iol": 0}, Q.RISING, 100),
        (
            {"bad": "1"},
            Q.NON_NOMINAL | Q.BENDING_NON_NOMINAL | Q.REFRACTIVITY_NON_NOMINAL | Q.OPEN_LOOP,
            0,
        ),
        ({"irs": None, "bad": 1.0}, None, 0),
    ],
)
def test_quality(read, attributes, quality, confidence):
    occ = read(attributes=attributes)
    assert occ.quality == quality
    assert {occ.confidence, *occ.bending.confidence, *occ.refractivity.confidence} == {confidence}


@pytest.mark.parametrize(
    "format", ["NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4"]
)
def test_other_containers(read, atmprf, format):
    assert read(format=format) == rocodec.read(atmprf)


def test_either_form_of_the_time_will_do(read, atmprf):
    time = rocodec.read(atmprf).time
    assert (
        read(attributes={"start_time": None}).time == read(attributes={"year": None}).time == time
    )
    with pytest.warns(rocodec.DataWarning, match="start_time says"):
        assert read(attributes={"year": 2008}).time == time


def test_a_constellation_s_number_is_the_sub_identifier(read):
    occ = read(attributes={"fileStamp": "S125.2007.274.03.02.E07"})
    assert (occ.satellite_id, occ.satellite_sub_id, occ.instrument_id) == (269, 125, 530)
    assert (occ.satellite_name, occ.gnss_name) == ("Spire-125", "E07")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"drop": ["Bend_ang"]}, "variable Bend_ang is missing"),
        ({"attributes": {"rfict": None}}, "attribute rfict of the file is missing"),
        ({"attributes": {"lat": "north"}}, "attribute lat: found 'north', expected a number"),
        ({"attributes": {"irs": 0}}, "attribute irs is 0, expected -1 or 1"),
        ({"attributes": {"start_time": None, "month": 13}}, "which is no time"),
    ],
)
def test_faults_are_named(read, changes, expected):
    with pytest.raises(rocodec.Error, match=f"copy: .*{expected}"):
        read(**changes)


@pytest.mark.parametrize("length", [5, 700, 5000, 200_000, -1])
def test_a_truncated_file_is_an_error(atmprf, length):
    with pytest.raises(rocodec.Error, match="truncated"):
        rocodec.read(atmprf.read_bytes()[:length])


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
def test_a_changed_header_byte_causes_no_panic(atmprf):
    content, refused = bytearray(atmprf.read_bytes()), 0
    for at in range(0, 4400, 3):
        content[at] ^= 0xFF
        try:
            rocodec.read(content)
        except rocodec.Error:
            refused += 1
        content[at] ^= 0xFF
    assert refused > 100


def test_a_newer_atmprf(read, atmprf):
    def edit(nc):
        nc["Impact_height"][:] -= nc.rfict + nc.rgeoid
        for name, value in {"Bend_ang1": 0.001, "Bend_ang2": 0.002, "Bend_ang_conf": 70}.items():
            nc.createVariable(name, "f8", ("MSL_alt",))[:] = value

    doubles = {"year": 2007.0, "irs": 1.0, "bad": 0.0}
    bending = read(
        format="NETCDF4", attributes=doubles, rename={"Impact_parm": "Impact_height"}, edit=edit
    ).bending
    old = rocodec.read(atmprf).bending
    np.testing.assert_allclose(
        bending.impact_parameter[:, 2], old.impact_parameter[:, 0], rtol=0, atol=1e-6
    )
    assert (bending.angle[0].tolist(), bending.confidence[0]) == (
        [0.001, 0.002, old.angle[0, 0]],
        70,
    )


def test_wetprf_and_wetpf2(data, tmp_path):
    path = next(data.glob("cdaac/wet*"))
    occ = rocodec.read(path)
    with netCDF4.Dataset(path) as nc:
        nc.set_auto_mask(False)
        observed = nc["Ref_obs"][:]
    np.testing.assert_array_equal(
        occ.refractivity.value, np.where(observed == -999, np.nan, observed)
    )

    def edit(nc):
        nc.createVariable("gph", "f8", ("MSL_alt",))[:] = np.arange(400) / 8

    gone = dict.fromkeys(["start_time", "year"]) | {"date": "2007-08-28_15:04:51.0000"}
    renamed = {"Lat": "lat", "Lon": "lon", "Ref_obs": "ref"}
    new = rocodec.read(
        resave(path, tmp_path / "wetPf2", attributes=gone, drop=["Ref"], rename=renamed, edit=edit)
    )
    assert new == occ.replace(meteo=occ.meteo.replace(geopotential_height=np.arange(400) * 125))


def test_a_bad_moist_retrieval_fails_its_own_step(data, tmp_path):
    path = resave(
        next(data.glob("cdaac/wet*")), tmp_path / "wet", attributes={"bad": "1", "irs": 1}
    )
    message = rocodec.encode(rocodec.read(path))
    # Field 13 has bits 1 and 7 of flag table 0 33 039, and field 14 is the confidence.
    assert judges.eccodes_values(message)[12:14].tolist() == [0x8200, 0]


def test_ionprf_is_refused(read):
    with pytest.raises(rocodec.Error, match="ionPrf: electron density"):
        read(drop=["Bend_ang", "Impact_parm"], rename={"Ref": "ELEC_dens"})
