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
    meteo = occ.meteo.replace(geopotential_height=np.arange(400) * 125)
    assert new == occ.replace(meteo=meteo, refractivity=None)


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


def with_raw_angles(nc):
    for name, value in {"Bend_ang1": 0.001, "Bend_ang2": 0.002}.items():
        nc.createVariable(name, "f8", ("MSL_alt",))[:] = value


@pytest.mark.parametrize(
    ("transmitter", "named", "expected"),
    [
        ("G13", (None, None), [1575.42e6, 1227.6e6]),
        ("G13", ("L1C", "L5Q"), [1575.42e6, 1176.45e6]),
        ("E13", ("L1C", "L7Q"), [1575.42e6, 1207.14e6]),
        ("E13", (None, None), [1575.42e6, 1.2e9]),
        ("R13", ("L1C", "L2C"), [1.5e9, 1.2e9]),
        ("R13", (None, None), [1.5e9, 1.2e9]),
        ("C13", ("L2I", "L6I"), [1561.098e6, 1268.52e6]),
        ("C13", (None, None), [1.5e9, 1.2e9]),
    ],
)
def test_carriers_follow_freq1_and_freq2(read, transmitter, named, expected):
    attributes = {"fileStamp": f"C2E1.2007.274.03.02.{transmitter}"}
    attributes |= dict(zip(["freq1", "freq2"], named, strict=True))
    occ = read(attributes=attributes, edit=with_raw_angles)
    assert occ.bending.frequency[0].tolist() == [*expected, 0]


def test_an_unknown_signal_gives_its_band(read):
    with pytest.warns(rocodec.DataWarning, match="freq2 is 'L9Z'"):
        occ = read(attributes={"freq2": "L9Z"}, edit=with_raw_angles)
    assert occ.bending.frequency[0].tolist() == [1575.42e6, 1.2e9, 0]


def test_todays_wetpf2(data, tmp_path):
    path = data / "reported/wetPf2_C2E1_nc"
    with pytest.warns(rocodec.CodeWarning, match="centre is missing"):
        occ = rocodec.read(path)
    assert (occ.satellite_id, occ.gnss_name, str(occ.time)) == (
        750, "E23", "2026-07-18T23:57:16.112",
    )  # fmt: skip
    assert (occ.latitude, occ.longitude, occ.undulation) == (36.798, 14.5, 50.91)
    assert (occ.quality, occ.confidence, len(occ.refractivity)) == (0, 100, 0)
    with netCDF4.Dataset(path) as nc:
        np.testing.assert_allclose(occ.meteo.temperature, values(nc, "Temp") + 273.15)
        np.testing.assert_allclose(occ.meteo.pressure, values(nc, "Pres") * 100)
        np.testing.assert_allclose(occ.meteo.geopotential_height, values(nc, "gph") * 1000)
        np.testing.assert_allclose(occ.meteo.specific_humidity, values(nc, "sph") / 1000, rtol=0.01)
    with pytest.warns(rocodec.DataWarning, match=r"the analysed refractivity \(ref\)"):
        rocodec.write(occ, tmp_path / "out.nc", format="eps-sg")


def test_a_failed_retrieval_says_why(tmp_path):
    with netCDF4.Dataset(tmp_path / "wet", "w", format="NETCDF3_CLASSIC") as nc:
        nc.setncatts({"fileStamp": "C2E1.2026.200.00.00.E23", "errstr": "no convergence"})
    with pytest.raises(rocodec.Error, match=r"retrieval failed.*'no convergence'"):
        rocodec.read(tmp_path / "wet")


@pytest.mark.parametrize("kind", ["avnPrf", "echPrf"])
def test_a_forecast_is_refused_by_name(data, kind):
    path = data / f"reported/{kind}_C2E1_nc"
    for source in (path, path.read_bytes()):
        with pytest.raises(rocodec.Error, match=f"{kind}.*forecast"):
            rocodec.read(source)


def test_phase_files_are_refused_by_name(atmprf, tmp_path):
    changes = {"drop": ["Bend_ang", "Impact_parm"], "rename": {"Ref": "exL1"}}
    path = resave(atmprf, tmp_path / "copy", **changes)
    for read in (rocodec.read, rocodec.read_phase):
        with pytest.raises(rocodec.Error, match="conPhs or atmPhs: excess phases"):
            read(path)


def test_an_offset_of_300_s_gives_the_reference_time(data):
    occ = rocodec.decode(rocodec.encode(rocodec.read(data / "reported/atmPrf_offset_300_nc")))
    assert (str(occ.time), occ.time_significance, occ.time_increment) == (
        "2024-05-31T01:07:00.000", 25, 0,
    )  # fmt: skip


def test_yam_8_is_known(data):
    occ = rocodec.read(data / "reported/atmPrf_YM08_nc")
    assert (occ.satellite_id, occ.satellite_sub_id, occ.instrument_id) == (768, 8, 534)


@pytest.mark.filterwarnings("ignore::rocodec.CodeWarning")
def test_an_aircraft_has_category_2_and_no_optimised_angle(data, read):
    occ = rocodec.read(data / "reported/atmPrf_aircraft_nc")
    assert occ.satellite_id is None
    assert judges.eccodes_keys(rocodec.encode(occ), "dataCategory") == [2]
    occ = read(attributes={"aircraftIdentifer": "790"})
    assert occ.bending.optimised_angle is None
    assert "the partial bending angle (Opt_bend_ang)" in occ.provenance._left_out


def test_gfz_has_its_sub_centre(read):
    message = rocodec.encode(read(attributes={"center": "GFZ"}))
    assert judges.eccodes_keys(message, "bufrHeaderCentre", "bufrHeaderSubCentre") == [78, 173]


def test_provenance(atmprf, read):
    assert rocodec.read(atmprf).provenance == rocodec.Provenance(
        processing_version="2007.3200", methods={"bangle": "roam", "refrac": "roam"}
    )
    provenance = read(attributes={"license": "CC BY 4.0"}).provenance
    assert (provenance.licence, provenance.processing_version) == ("CC BY 4.0", None)


@pytest.mark.filterwarnings("ignore::rocodec.CodeWarning")
@pytest.mark.parametrize(
    "pattern", ["cdaac/atmPrf*G31*", "cdaac/wet*", "reported/wetPf2*", "reported/atmPrf_YM08*"]
)
def test_a_download_in_progress_is_refused_or_read_whole(data, pattern):
    path = next(data.glob(pattern))
    whole, content, refused = rocodec.read(path), path.read_bytes(), 0
    for share in np.linspace(0.05, 0.8, 40):
        zeros = int(share * len(content))
        try:
            occ = rocodec.read(content[:-zeros] + bytes(zeros))
        except rocodec.Error:
            refused += 1
        else:
            assert occ == whole, share
    assert refused > 10


def test_an_angle_that_was_never_written_is_not_nominal(read):
    def edit(nc):
        nc.createVariable("Bend_ang", "f8", ("MSL_alt",))

    with pytest.warns(rocodec.DataWarning, match="no corrected bending angle"):
        occ = read(drop=["Bend_ang"], edit=edit)
    assert (occ.nominal, occ.bending_non_nominal, occ.confidence) == (False, True, 0)
    assert len(occ.refractivity) == 5128


def test_a_time_with_no_second_keeps_its_date(read):
    with pytest.warns(rocodec.DataWarning, match="second 0"):
        occ = read(attributes={"start_time": None, "second": None})
    assert str(occ.time) == "2007-10-01T03:01:46.000"


def test_real_files_pass_the_check(findings, data):
    paths = [*data.glob("cdaac/*"), data / "reported/wetPf2_C2E1_nc"]
    assert [findings(path) for path in paths] == [[]] * 4


@pytest.mark.parametrize(
    ("changes", "kind", "text"),
    [
        ({"drop": ["Lon"]}, "error", "variable Lon is missing"),
        ({"attributes": {"bad": None}}, "error", "attribute bad of the file is missing"),
        ({"attributes": {"fileStamp": "C002.G13"}}, "error", "fileStamp is 'C002.G13'"),
        ({"attributes": {"occulting_sat_id": 14}}, "error", "occulting_sat_id is 14"),
        ({"attributes": {"curv": None}}, "remark", "attribute curv is missing"),
    ],
)
def test_check_names_what_real_files_have(findings, atmprf, tmp_path, changes, kind, text):
    (found,) = findings(resave(atmprf, tmp_path / "copy", **changes))
    assert found.kind == kind
    assert text in found.text
