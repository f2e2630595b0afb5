"""Writing the AWS archive's files, judged by the archive's own, by netCDF-C and by xarray."""

import os
import tempfile
import warnings

import netCDF4
import numpy as np
import pytest
import xarray
from hypothesis import given, settings

import rocodec
from releases import RELEASED
from rocodec import QualityFlags, bulk
from rocodec.testing import example, occultations
from synthetic.resave import values

close = np.testing.assert_allclose
both_versions = pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])


def one(data, pattern):
    return next(data.glob(pattern))


def one_of_each_satellite(messages):
    return {occ.satellite_id: occ for occ in map(rocodec.decode, messages)}.values()


def written(occ, folder, format):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return rocodec.write(occ, f"{folder}/", format=format)


def variable(path, old, new):
    """A variable's values as netCDF-C reads them, by its name in either version."""
    with netCDF4.Dataset(path) as nc:
        return values(nc, new if path.endswith("4") else old)


def assert_attributes(ours, theirs, in_own_words):
    """We have each of the archive's attributes, with its value unless it is prose."""
    for name in theirs.ncattrs():
        # One variable of version 2.0 has a description where all others have a comment.
        assert name in ours.ncattrs() or (name == "description" and ours.comment)
        if name not in in_own_words | {"long_name"}:
            mine, expected = ours.getncattr(name), theirs.getncattr(name)
            assert type(mine) is type(expected), name
            # The archive's calendar is in GPS time, and its specification asks for UTC.
            np.testing.assert_equal(mine, expected - 14 if name == "second" else expected, name)


def variables(group):
    here = {f"{group.path}/{name}".lstrip("/"): v for name, v in group.variables.items()}
    return here | {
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
    assert os.path.basename(path) == source.name
    with netCDF4.Dataset(path) as ours, netCDF4.Dataset(source) as archive:
        assert (ours.data_model, set(variables(ours))) == ("NETCDF4", set(variables(archive)))
        for key, variable in variables(ours).items():
            theirs = archive[key]
            assert (variable.dimensions, variable.dtype) == (theirs.dimensions, theirs.dtype)
            if variable.dtype != "S1":
                assert_attributes(variable, theirs, in_own_words={"description", "comment"})
            if variable.dtype == "S1":
                assert variable[:].tolist() == archive[key][:].tolist()
            elif "requency" not in key:  # no carrier has a value here
                close(values(ours, key), values(archive, key), rtol=1e-6)
        assert_attributes(ours, archive, in_own_words={"title", "LongName", "comment"})
    with xarray.open_datatree(path) as tree:
        assert tree.attrs["mission"] == "cosmic1"


@both_versions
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


@both_versions
@pytest.mark.parametrize("absent", ["bending", "refractivity"])
def test_an_absent_block(tmp_path, format, absent):
    occ = example().replace(meteo=None, **{absent: None})
    with warnings.catch_warnings(action="ignore", category=UserWarning):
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
    for occ in one_of_each_satellite(real_messages):
        with pytest.warns(rocodec.DataWarning):
            rocodec.write(occ, tmp_path / "out.nc", format="aws-2.0")
        with netCDF4.Dataset(tmp_path / "out.nc") as nc:
            on_levels = values(nc, "post_Abel/latitude")
        if len(occ.refractivity):
            close(on_levels, occ.bending.latitude[~np.isnan(occ.refractivity.height)], rtol=1e-6)
        back = rocodec.read(tmp_path / "out.nc").bending
        for name in ("latitude", "longitude", "azimuth"):
            close(getattr(back, name), getattr(occ.bending, name), rtol=1e-6)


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
        (
            {
                "meteo": MOIST,
                "refractivity": rocodec.Refractivity(
                    height=MOIST.height, geopotential_height=[0, 99]
                ),
            },
            "refractivity.geopotential_height",
        ),
    ],
)
def test_nothing_is_lost_unsaid(tmp_path, changes, expected):
    with pytest.warns(rocodec.DataWarning, match=f"aws-2.0 cannot hold: {expected}"):
        rocodec.write(rocodec.Occultation(**changes), tmp_path, format="aws-2.0")


@both_versions
@pytest.mark.parametrize(
    ("frequencies", "stated"),
    [
        ([1.5e9, 1.2e9], [np.nan, np.nan]),
        ([1575.42e6, 1.2e9], [1575.42e6, np.nan]),
        ([1575.42e6, 1176.45e6], [1575.42e6, 1176.45e6]),
        ([1.6e9, 1.3e9], [np.nan, np.nan]),
        ([1.5e9, np.nan], [np.nan, np.nan]),
    ],
)
def test_a_band_is_no_carrier_and_still_comes_back(tmp_path, format, frequencies, stated):
    occ = example().replace(meteo=None)
    occ = occ.replace(bending=occ.bending.replace(frequency=np.tile([*frequencies, 0], (247, 1))))
    (path,) = written(occ, tmp_path, format)
    close(variable(path, "carrierFrequency", "pre_Abel/carrier_frequency"), stated)
    back = rocodec.read(path).bending
    close(back.frequency, occ.bending.frequency)
    close(back.angle, occ.bending.angle)


@both_versions
def test_the_bands_that_the_release_wrote_as_carriers_are_not_passed_on(tmp_path, format):
    released = rocodec.read_all(RELEASED / "912df74" / format)
    occ = next(occ for occ in released if len(occ.bending))
    (path,) = written(occ, tmp_path, format)
    assert np.isnan(variable(path, "carrierFrequency", "pre_Abel/carrier_frequency")).all()
    back = rocodec.decode(rocodec.encode(rocodec.read(path)))
    assert back.bending.frequency[0].tolist() == [1.5e9, 1.2e9, 0]


@both_versions
@pytest.mark.parametrize(
    "changes",
    [
        {"quality": QualityFlags.NON_NOMINAL | QualityFlags.RISING},
        {"quality": QualityFlags.PHASE_NON_NOMINAL},
        {"quality": QualityFlags.BENDING_NON_NOMINAL},
        {"quality": None, "confidence": 0},
        {"confidence": 0},
        {"quality": QualityFlags.BACKGROUND},
    ],
)
def test_no_reader_takes_a_bad_profile_or_a_background_for_a_good_one(tmp_path, format, changes):
    occ = example().replace(**changes)
    dry, moist = paths = written(occ, tmp_path / "out", format)
    assert set(variable(dry, "quality", "post_Abel/quality")) == {0}
    assert set(variable(moist, "quality", "quality")) == {0}
    for back in rocodec.read_all(paths):
        assert (back.quality, back.confidence) == (occ.quality, occ.confidence)
    if not occ.background:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            done = bulk.encode(paths, tmp_path / "out.bufr", select=bulk.Selection(nominal=True))
        assert (done.found, done.written) == (2, 0)


@both_versions
def test_a_good_profile_keeps_its_flags_and_confidence(tmp_path, format):
    occ = example().replace(confidence=80, time_significance=25)
    occ = occ.replace(meteo=occ.meteo.replace(confidence=np.full(82, 40)))
    dry, moist = written(occ, tmp_path, format)
    assert set(variable(dry, "quality", "post_Abel/quality")) == {1}
    close(variable(moist, "quality", "quality"), 0.4, rtol=1e-6)
    back = rocodec.read(moist)
    assert (back.quality, back.confidence, back.time_significance) == (occ.quality, 80, 25)
    with netCDF4.Dataset(moist, "a") as nc:
        nc["quality"][:] = 0
    assert rocodec.read(moist).nominal is False


@both_versions
def test_the_other_kind_of_height_is_derived_as_the_archive_derives_it(data, tmp_path, format):
    source = str(one(data, "aws/*l2b*"))
    occ = rocodec.read(source).replace(refractivity=None)
    (path,) = written(occ.replace(meteo=occ.meteo.replace(height=None)), tmp_path, format)
    close(variable(path, "altitude", "altitude"), variable(source, "", "altitude"), atol=0.02)
    source = str(one(data, "aws/*l2a*"))
    (path,) = written(rocodec.read(one(data, "cdaac/atmPrf*G13*")), tmp_path, format)
    name = "post_Abel/geopotential"
    close(variable(path, "geopotential", name), variable(source, "", name), rtol=1e-5)


def test_xarray_selects_by_every_coordinate(real_messages, tmp_path):
    occs = list(one_of_each_satellite(real_messages))
    gaps = example().meteo.geopotential_height.copy()
    gaps[[0, 40]] = np.nan
    occs.append(example().replace(meteo=example().meteo.replace(geopotential_height=gaps)))
    with pytest.warns(rocodec.DataWarning, match="levels of meteo that have no geopotential"):
        paths = rocodec.write(occs, tmp_path, format="aws-2.0")
    selected = 0
    for path in paths:
        with xarray.open_datatree(path) as tree:
            for node in tree.subtree:
                for name in {"impact_parameter", "altitude", "geopotential"} & set(node.indexes):
                    axis = node[name]
                    assert "_FillValue" not in axis.encoding
                    assert (abs(axis) < 1e7).all()
                    if axis.size:
                        assert axis.sel({name: axis[5].item() + 1}, method="nearest") == axis[5]
                        selected += 1
    assert selected >= len(paths)


@both_versions
@pytest.mark.parametrize("height", [-1000, 1850.5])
def test_a_duct_is_carried(data, tmp_path, format, height):
    for pattern, old, new in [
        ("aws/refr*", "superRefractionImpactHeight", "post_Abel/superrefraction_impact_height"),
        ("aws/atmos*", "superRefractionAltitude", "superrefraction_altitude"),
    ]:
        (source := tmp_path / "in.nc").write_bytes(one(data, pattern).read_bytes())
        with netCDF4.Dataset(source, "a") as nc:
            nc[old][...] = height
        (path,) = rocodec.write(rocodec.read(source), f"{tmp_path}/out/", format=format)
        assert variable(path, old, new) == height
        with pytest.warns(rocodec.DataWarning, match="duct"):
            rocodec.write(rocodec.read(path), tmp_path / "ropp.nc")


@both_versions
def test_provenance_is_carried_and_cannot_steer_the_files_name(tmp_path, format):
    provenance = rocodec.Provenance(
        licence="CC BY 4.0",
        copyright="© Synthetic",
        references="Author, A., 2020, A title",
        processing_version="../V_11.0",
        processing_date="2024-03-21 01:02:03.000",
        methods={"pod": "Synthetic orbits", "thin": "NONE"},
    )
    for path in written(example().replace(provenance=provenance), tmp_path, format):
        assert os.path.dirname(path) == str(tmp_path)
        assert rocodec.names.AwsFile.parse(path).version == "..-V-11.0"
        assert rocodec.read(path).provenance == provenance
        with netCDF4.Dataset(path) as nc:
            assert (nc.data_use_license, nc.references) == (
                provenance.licence,
                provenance.references,
            )
            assert format == "aws-1.1" or nc.ProductionDateTime == "2024-03-21T01:02:03Z"


def test_a_receiver_without_a_code_keeps_its_name(data, tmp_path):
    (source := tmp_path / "in.nc").write_bytes(one(data, "aws/atmos*").read_bytes())
    with netCDF4.Dataset(source, "a") as nc:
        nc.setncatts({"leo": "newsat1", "mission": "newsat", "processing_center": "newcentre"})
    with pytest.warns(rocodec.CodeWarning):
        (path,) = written(rocodec.read(source), tmp_path, "aws-2.0")
    assert os.path.basename(path).startswith("gnssro_newsat_newcentre_l2b_0001.0002_newsat1-G09")


@both_versions
@settings(max_examples=40)
@given(occultations())
def test_whatever_bufr_holds_is_written_as_a_file_that_netcdf_c_opens(format, occ):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", rocodec.DataWarning)
        for path in rocodec.write(occ, folder, format=format):
            with netCDF4.Dataset(path) as nc:
                time = values(nc, "time" if format == "aws-2.0" else "refTime")
                assert np.isnan(time) == np.isnat(occ.time)
