"""Reading the AWS archive: files from its own reformatter, and synthetic ones."""

import netCDF4
import numpy as np
import pytest
import xarray

import rocodec
from synthetic.resave import resave

close = np.testing.assert_allclose


def one(data, pattern):
    return next(data.glob(pattern))


@pytest.mark.parametrize(("pattern", "instrument"), [("aws/refr*", 102), ("aws/*l2a*", 103)])
def test_g13_is_that_of_cdaac(data, atmprf, pattern, instrument):
    occ, source = rocodec.read(one(data, pattern)), rocodec.read(atmprf)
    assert (occ.time, occ.satellite_id, occ.gnss_name, occ.centre) == (source.time, 741, "G13", 60)
    assert (occ.instrument_id, occ.satellite_sub_id, occ.quality) == (instrument, None, 0)
    for name, step in [
        ("latitude", 1e-5),
        ("longitude", 1e-5),
        ("azimuth", 1e-4),
        ("impact_parameter", 1e-6),
        ("angle", 0),
        ("optimised_angle", 0),
    ]:
        close(getattr(occ.bending, name), getattr(source.bending, name), rtol=0, atol=step)
    for name in ("height", "value", "dry_pressure"):
        close(getattr(occ.refractivity, name), getattr(source.refractivity, name), rtol=2e-7)
    assert np.linalg.norm(occ.centre_of_curvature - source.centre_of_curvature) < 150


@pytest.mark.parametrize("pattern", ["aws/atmos*", "aws/*l2b*"])
def test_g09_is_that_of_cdaac(data, pattern):
    occ, source = rocodec.read(one(data, pattern)), rocodec.read(one(data, "cdaac/wet*"))
    assert (occ.time, occ.quality, source.quality, source.confidence) == (
        source.time,
        None,
        None,
        100,
    )
    close(occ.meteo.geopotential_height, source.meteo.geopotential_height, atol=0.01)
    for name in ("temperature", "pressure", "specific_humidity"):
        close(getattr(occ.meteo, name), getattr(source.meteo, name), rtol=5e-7)


def synthetic(path, attributes, variables):
    with netCDF4.Dataset(path, "w") as nc:
        nc.setncatts({"title": "Synthetic"} | attributes)
        for name, (dimensions, given) in variables.items():
            array = np.asarray(given)
            for dimension, length in zip(dimensions.split(), array.shape, strict=True):
                if dimension not in nc.dimensions:
                    nc.createDimension(dimension, length)
            nc.createVariable(name, array.dtype, dimensions.split())[...] = array
    return path


@pytest.mark.parametrize(
    ("pattern", "variable", "flags"),
    [
        ("aws/refr*", "quality", 0x8C00),  # bits 1, 5 and 6 of flag table 0 33 039
        ("aws/*l2a*", "post_Abel/quality", 0x8C00),
        ("aws/atmos*", "quality", 0x8200),  # bits 1 and 7
        ("aws/*l2b*", "quality", 0x8200),
    ],
)
def test_a_bad_retrieval_is_not_nominal(data, tmp_path, pattern, variable, flags):
    path = copy_of(data, pattern, tmp_path)
    for top, expected in [(0, (flags, 0)), (1, (0, 100))]:
        with netCDF4.Dataset(path, "a") as nc:
            nc["setting"][...], nc[variable][:], nc[variable][-1] = 1, 0, top
        occ = rocodec.read(path)
        np.testing.assert_equal((occ.quality, occ.confidence), expected)


@pytest.mark.parametrize(("centre", "count"), [("jpl", 50), ("jpl", 400), ("romsaf", 400)])
def test_a_file_as_documented_whose_levels_are_not_its_rays(tmp_path, centre, count):
    """Table 2A has no radius of curvature, no direction and no units that must be there."""
    radius, altitude = 6_378_137.0 - 1000, np.linspace(1000, 20_000, 400)
    refractivity = 300 * np.exp(-altitude / 7000)
    rays = (1 + 1e-6 * refractivity) * (altitude + radius + 30)
    impact = np.linspace(rays[-1] + 500, rays[0] + 10, count)
    path = synthetic(
        tmp_path / "in.nc",
        {
            "file_type": "GNSS-RO-in-AWS-Open-Data-refractivityRetrieval",
            "leo": "cnofs",
            "occGnss": "G05",
            "processing_center": centre,
            "wmo_satellite_identifier": 821,
        },
        {
            "refTime": ("", 1e9),
            "refLatitude": ("", 0.0),
            "refLongitude": ("", 0.0),
            "undulation": ("", 30.0),
            "centerOfCurvature": ("xyz", [1000.0, 0, 0]),
            "impactParameter": ("impact", impact),
            "carrierFrequency": ("signal", [1227.6e6, 1575.42e6]),
            "rawBendingAngle": ("impact signal", np.tile([0.002, 0.001], (count, 1))),
            "bendingAngle": ("impact", np.full(count, 0.003)),
            "altitude": ("level", altitude),
            "refractivity": ("level", refractivity),
            "latitude": ("level", (rays - radius) / 1e4),
            "longitude": ("level", ((rays - radius) / 1e4 + 359) % 360 - 180),
        },
    )
    occ = rocodec.read(path)
    assert (occ.satellite_id, occ.centre, occ.quality, str(occ.time)) == (
        786,
        {"jpl": 173, "romsaf": 94}[centre],
        None,
        "2011-09-14T01:46:25.000",
    )
    assert occ.bending.angle[0].tolist() == [0.001, 0.002, 0.003]
    expected = np.where(impact > rays[-1], np.nan, (impact - radius) / 1e4)[::-1]
    close(occ.bending.latitude, expected)
    close(occ.bending.longitude, (expected + 359) % 360 - 180)


@pytest.mark.parametrize("new", [False, True])
def test_phases(tmp_path, new):
    phase, orbit = np.arange(8.0).reshape(4, 2), np.arange(12.0).reshape(4, 3)
    codes = ("signal obscode", np.frombuffer(b"L1CL2W", "S1").reshape(2, 3))
    common = {"time": ("time", np.arange(4) / 50)}
    if new:
        attributes = {"VersionID": "2.0", "ProcessingLevel": "1B", "transmitter": "G01"}
        variables = {
            "start_time": ("", 1e9),
            "phase_observation_code": codes,
            "carrier_frequency": ("signal", [1.5e9, 1.2e9]),
        }
        variables |= dict.fromkeys(["excess_phase", "snr"], ("signal time", phase.T))
        variables |= dict.fromkeys(
            ["receiver_orbit", "transmitter_orbit"], ("cartesian time", orbit.T)
        )
    else:
        attributes = {"file_type": "GNSS-RO-in-AWS-Open-Data-calibratedPhase"}
        variables = {
            "startTime": ("", 1e9),
            "phaseCode": codes,
            "carrierFrequency": ("signal", [1.5e9, 1.2e9]),
        }
        variables |= dict.fromkeys(["excessPhase", "snr"], ("time signal", phase))
        variables |= dict.fromkeys(["positionLEO", "positionGNSS"], ("time xyz", orbit))
    path = synthetic(tmp_path / "in.nc", attributes, common | variables)
    found = rocodec.read_phase(path)
    assert str(found.time[1]) == "2011-09-14T01:46:25.020000000"
    assert (found.signals[1].code, found.signals[1].excess_phase.tolist()) == ("L2W", [1, 3, 5, 7])
    assert (found.gnss.position.tolist(), found.gnss.position_frame, found.gnss.velocity) == (
        orbit.tolist(),
        "ECF",
        None,
    )
    with pytest.raises(rocodec.Error, match="read_phase"):
        rocodec.read(path)


def test_a_file_saved_again(data, tmp_path):
    path = one(data, "aws/*l2b*")
    with xarray.open_dataset(path) as dataset:
        dataset.to_netcdf(
            tmp_path / "again.nc", encoding={"time": {"units": "seconds since 2007-01-01"}}
        )
    assert rocodec.read(tmp_path / "again.nc") == rocodec.read(path)
    old = one(data, "aws/atmos*")
    assert rocodec.read(resave(old, tmp_path / "copy.nc", format="NETCDF4")) == rocodec.read(old)


def copy_of(data, pattern, tmp_path):
    path = tmp_path / "in.nc"
    path.write_bytes(one(data, pattern).read_bytes())
    return path


@pytest.mark.parametrize("pattern", ["aws/refr*", "aws/*l2a*", "aws/atmos*", "aws/*l2b*"])
def test_confidence_is_100_on_the_levels_that_hold_a_value(data, pattern):
    occ = rocodec.read(one(data, pattern))
    assert occ.confidence == 100
    for block, held in [
        (occ.bending, occ.bending.corrected.angle),
        (occ.refractivity, occ.refractivity.value),
        (occ.meteo, occ.meteo.temperature),
    ]:
        np.testing.assert_equal(block.confidence, np.where(np.isnan(held), np.nan, 100))


@pytest.mark.parametrize("pattern", ["aws/atmos*", "aws/*l2b*"])
def test_the_refractivity_of_ucars_level_2b_goes_to_bufr_with_a_warning(data, tmp_path, pattern):
    path = copy_of(data, pattern, tmp_path)
    with pytest.warns(rocodec.DataWarning, match="partly a forecast"):
        rocodec.encode(rocodec.read(path))
    rocodec.encode(rocodec.read(path).replace(refractivity=None))
    with netCDF4.Dataset(path, "a") as nc:
        nc.setncatts({"processing_center": "jpl", "wmo_originating_center_identifier": 173})
    rocodec.encode(rocodec.read(path))


def test_the_refractivity_of_level_2a_replaces_that_of_2b_and_its_warning(data):
    dry, moist = (rocodec.read(one(data, f"aws/*l2{level}*")) for level in "ab")
    same = ("satellite_id", "gnss_prn", "time", "latitude", "longitude")
    moist = moist.replace(**{name: getattr(dry, name) for name in same})
    assert len(rocodec.decode(rocodec.encode(rocodec.merge(moist, dry))).refractivity) == 5128
    with pytest.warns(rocodec.DataWarning, match="partly a forecast"):
        rocodec.encode(rocodec.merge(moist, dry.replace(refractivity=None)))


@pytest.mark.parametrize("pattern", ["aws/refr*", "aws/*l2a*"])
def test_provenance(data, pattern):
    provenance = rocodec.read(one(data, pattern)).provenance
    assert (provenance.licence, provenance.processing_version) == (
        "https://www.ucar.edu/terms-of-use/data",
        "2007.3200",
    )
    with netCDF4.Dataset(one(data, "aws/*l2a*")) as nc:
        doi = [f"doi:{nc.IdentifierProductDOI}"] if "l2a" in pattern else []
        assert provenance.references.split(", ") == nc.references + doi


@pytest.mark.parametrize(
    ("pattern", "variable"),
    [
        ("aws/refr*", "impactParameter"),
        ("aws/refr*", "bendingAngle"),
        ("aws/refr*", "latitude"),
        ("aws/*l2a*", "post_Abel/altitude"),
        ("aws/*l2a*", "post_Abel/refractivity"),
        ("aws/atmos*", "temperature"),
        ("aws/*l2b*", "geopotential"),
    ],
)
def test_a_zeroed_tail_is_refused(data, tmp_path, pattern, variable):
    with netCDF4.Dataset(path := copy_of(data, pattern, tmp_path), "a") as nc:
        nc[variable][-100:] = 0
    with pytest.raises(rocodec.Error, match=r"exactly 0 on 10[01] of"):
        rocodec.read(path)


@pytest.mark.parametrize(
    ("pattern", "variable"),
    [("aws/*l2a*", "pre_Abel/bending_angle"), ("aws/atmos*", "temperature")],
)
def test_a_main_variable_that_was_never_written_is_not_nominal(data, tmp_path, pattern, variable):
    with netCDF4.Dataset(path := copy_of(data, pattern, tmp_path), "a") as nc:
        nc[variable][:] = np.ma.masked
    with pytest.warns(rocodec.DataWarning, match="on any level"):
        assert rocodec.read(path).nominal is False


def test_a_carrier_of_0_is_not_taken_for_the_corrected_signal(data, tmp_path):
    with netCDF4.Dataset(path := copy_of(data, "aws/refr*", tmp_path), "a") as nc:
        nc["rawBendingAngle"][:], nc["carrierFrequency"][0] = 0.01, 0
    with pytest.raises(rocodec.Error, match="carrierFrequency is 0"):
        rocodec.read(path)


def test_level_2b_without_geopotential_gets_it_from_the_altitude(data, tmp_path):
    with netCDF4.Dataset(path := copy_of(data, "aws/atmos*", tmp_path), "a") as nc:
        expected = nc["geopotential"][:] / 9.80665
        nc["geopotential"][:] = np.ma.masked
    close(rocodec.read(path).meteo.geopotential_height, expected, atol=0.02)


@pytest.mark.parametrize("pattern", ["aws/refr*", "aws/*l2a*", "aws/atmos*", "aws/*l2b*"])
def test_a_run_to_bufr_skips_nothing_that_bufr_holds(data, tmp_path, run, pattern):
    result = run("encode", one(data, pattern), "-o", tmp_path / "out.bufr")
    occ = rocodec.read(one(data, pattern))
    assert ("partly a forecast" in result.output) == bool(len(occ.meteo))
    assert (tmp_path / "out.bufr").read_bytes() == rocodec.encode(occ.replace(provenance=None))
