"""The AWS archive: files from its own reformatter, and synthetic ones."""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray

import rocodec
from rocodec.testing import example
from synthetic.resave import resave, values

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
    path = tmp_path / "in.nc"
    path.write_bytes(one(data, pattern).read_bytes())
    for top, expected in [(0, (flags, 0)), (1, (0, np.nan))]:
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


def variables(group):
    own = {f"{group.path}/{name}".lstrip("/"): v for name, v in group.variables.items()}
    return own | {
        path: v for child in group.groups.values() for path, v in variables(child).items()
    }


@pytest.mark.parametrize(
    ("pattern", "format"),
    [
        ("aws/refr*", "aws-1.1"),
        ("aws/*l2a*", "aws-2.0"),
        ("aws/atmos*", "aws-1.1"),
        ("aws/*l2b*", "aws-2.0"),
    ],
)
def test_what_we_write_is_what_the_archive_writes(data, tmp_path, pattern, format):
    source = one(data, pattern)
    (path,) = rocodec.write(rocodec.read(source), tmp_path, format=format)
    name, theirs = rocodec.names.AwsFile.parse(path), rocodec.names.AwsFile.parse(source)
    assert (name.type, name.mission, name.centre, name.id) == (
        theirs.type,
        theirs.mission,
        theirs.centre,
        theirs.id,
    )
    with netCDF4.Dataset(path) as ours, netCDF4.Dataset(source) as archive:
        assert (ours.data_model, set(variables(ours))) == ("NETCDF4", set(variables(archive)))
        for key, variable in variables(ours).items():
            assert (variable.dimensions, variable.units) == (
                archive[key].dimensions,
                archive[key].units,
            )
            if variable.dtype == "S1":
                assert variable[:].tolist() == archive[key][:].tolist()
            elif "requency" not in key:  # no carrier has a value here
                close(values(ours, key), values(archive, key), rtol=1e-6)
    with xarray.open_datatree(path) as tree:
        assert tree.attrs["mission"] == "cosmic1"


@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])
def test_one_warning_names_the_losses(tmp_path, format):
    occ = example()
    with pytest.warns(rocodec.DataWarning) as caught:
        paths = rocodec.write([occ, occ], f"{tmp_path}/new/", format=format)
    (text,) = (str(warning.message) for warning in caught)
    assert all(
        word in text for word in ("leo_position", "surface.pressure", "quality", "bending.error")
    )
    assert len(set(paths)) == 4
    back = rocodec.merge(*rocodec.read_all(paths[:2]))
    close(back.bending.angle, occ.bending.angle)
    close(back.meteo.specific_humidity, occ.meteo.specific_humidity, rtol=1e-6)
    with pytest.warns(rocodec.DataWarning, match="meteo, which has a file of its own"):
        rocodec.write(occ, tmp_path / "one.nc", format=format)
    with pytest.raises(rocodec.Error, match="holds one occultation"):
        rocodec.write([occ, occ], tmp_path / "two.nc", format=format)
    assert not (tmp_path / "two.nc").exists()


@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])
@pytest.mark.parametrize("absent", ["bending", "refractivity"])
def test_an_absent_block(tmp_path, format, absent):
    occ = example().replace(meteo=None, **{absent: None})
    with warnings.catch_warnings(action="ignore"):
        back = rocodec.read(*rocodec.write(occ, tmp_path, format=format))
    netCDF4.Dataset(next(tmp_path.iterdir())).close()
    close(back.bending.latitude, occ.bending.latitude, rtol=1e-6)
    close(back.refractivity.value, occ.refractivity.value)


def test_positions_are_written_at_their_own_altitudes(tmp_path):
    """There are as many levels as rays, but they cover only the lower half of them."""
    occ = example().replace(meteo=None)
    impact, height = occ.bending.corrected.impact_parameter, np.linspace(3e3, 3e4, len(occ.bending))
    occ = occ.replace(
        bending=occ.bending.replace(latitude=(impact - occ.radius_of_curvature) / 1e4),
        refractivity=rocodec.Refractivity(height=height, value=300 * np.exp(-height / 7000)),
    )
    with pytest.warns(rocodec.DataWarning, match="own positions"):
        (path,) = rocodec.write(occ, tmp_path, format="aws-1.1")
    with netCDF4.Dataset(path) as nc:
        radius, index = nc["radiusOfCurvature"][...], 1 + 1e-6 * values(nc, "refractivity")
        rays = index * (values(nc, "altitude") + radius + nc["undulation"][...])
        close(values(nc, "latitude"), (rays - radius) / 1e4, rtol=1e-6)


def test_real_messages_keep_their_positions(real_messages, tmp_path):
    for occ in map(rocodec.decode, real_messages):
        with pytest.warns(rocodec.DataWarning):
            rocodec.write(occ, tmp_path / "out.nc", format="aws-2.0")
        with netCDF4.Dataset(tmp_path / "out.nc") as nc:
            close(values(nc, "post_Abel/latitude"), occ.bending.latitude, rtol=1e-6)


MOIST = rocodec.Meteo(height=[0, 100], pressure=[1e5, 9.9e4])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"product_type": 3}, "product_type"),
        ({"gnss_class": 406, "gnss_prn": 1}, "gnss_class and gnss_prn"),
        ({"satellite_sub_id": 0}, "satellite_sub_id 0"),
        (
            {
                "bending": rocodec.Bending(
                    frequency=[[1.5e9, 0]] * 2,
                    impact_parameter=[[6.4e6, np.nan], [6.41e6] * 2],
                    angle=[[0.02, np.nan], [0.01] * 2],
                )
            },
            "the carriers' own impact parameters",
        ),
        *(
            (
                {
                    "meteo": MOIST,
                    "refractivity": rocodec.Refractivity(height=MOIST.height, **{name: [0, 99]}),
                },
                f"refractivity.{name}",
            )
            for name in ("geopotential_height", "confidence")
        ),
    ],
)
def test_nothing_is_lost_unsaid(tmp_path, changes, expected):
    with pytest.warns(rocodec.DataWarning, match=f"aws-2.0 cannot hold: {expected}"):
        rocodec.write(rocodec.Occultation(**changes), tmp_path, format="aws-2.0")
