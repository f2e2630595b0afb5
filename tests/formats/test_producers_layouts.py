"""Layouts that producers really deliver, and what a reader can do without."""

import h5py
import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec import QualityFlags as Q
from rocodec.testing import example
from synthetic import granule, level3, ropp

OCC, THINNED = "data/occultation", "data/level_1b/thinned"
ITEMS = granule.contents(levels=20)


@pytest.fixture
def faults(data):
    return data.parent / "faults"


@pytest.fixture
def edited(tmp_path):
    """Copies a file, and lets a function change the copy through the netCDF4 package."""

    def edited(source, change):
        (path := tmp_path / "edited.nc").write_bytes(source.read_bytes())
        with netCDF4.Dataset(path, "a") as file:
            change(file)
        return path

    return edited


@pytest.fixture
def write_granule(tmp_path):
    return lambda changes: granule.write(tmp_path / "granule.nc", changes, items=ITEMS)


def texts(found):
    return [f"{finding.kind}: {finding.text}" for finding in found]


def test_a_bad_top_height_turns_nothing_over(faults):
    occ = rocodec.read(faults / "atmPrf_bad_top_height_nc")
    assert occ.refractivity.height.tolist() == [*range(2000, 40_000, 1000), -500]
    assert (np.diff(occ.refractivity.value) < 0).all()
    assert (np.diff(occ.bending.angle[:, 0]) < 0).all()
    assert "remark: the refractivity levels fall 1 time(s) on their way up" in texts(
        rocodec.check(occ)
    )


def test_three_levels_go_by_their_values_if_their_heights_disagree(tmp_path):
    changes = {"alt_refrac": np.array([20e3, 10e3, 30e3]), "refrac": np.array([20.0, 90, 270])}
    occ = rocodec.read(ropp.write(tmp_path / "in.nc", ropp.profile(3, "2a", **changes)))
    assert occ.refractivity.value.tolist() == [270, 90, 20]


@pytest.mark.parametrize("name", ["atmPrf_old_impact_height_nc", "atmPrf_bad_top_height_nc"])
def test_the_levels_tell_what_impact_height_counts_from(faults, name):
    lowest = rocodec.read(faults / name).bending.impact_parameter[0, 0]
    assert lowest == pytest.approx(6_383_565.9, abs=0.05)


@pytest.mark.parametrize("over_geoid", [True, False])
def test_either_impact_height_of_a_real_profile(atmprf, edited, over_geoid):
    def change(file):
        file["Impact_parm"][:] -= file.rfict + over_geoid * file.rgeoid
        file.renameVariable("Impact_parm", "Impact_height")

    with netCDF4.Dataset(atmprf) as file:
        expected = 1000 * file["Impact_parm"][::-1]
    found = rocodec.read(edited(atmprf, change)).bending.impact_parameter[:, 0]
    np.testing.assert_allclose(found, expected, 0, 0.01)


def test_the_archive_s_copy_of_a_rom_saf_file_has_the_reference_time(data, faults):
    source = rocodec.read(data / "ropp" / "cosmic1_ropp11.nc")
    occ = rocodec.read(faults / "aws_from_romsaf.nc")
    reference = source.time + np.timedelta64(round(1000 * source.time_increment), "ms")
    assert (occ.time, occ.time_significance, occ.time_increment) == (reference, 25, 0)


@pytest.mark.parametrize("pattern", ["aws/atmos*", "aws/*l2b*"])
def test_the_rom_saf_s_level_2b_has_analysed_refractivity(data, edited, pattern):
    def change(file):
        file.setncatts({"processing_center": "romsaf", "institution": "romsaf"})
        file.wmo_originating_center_identifier = np.int32(94)

    with pytest.warns(rocodec.DataWarning, match="partly a forecast"):
        rocodec.encode(rocodec.read(edited(next(data.glob(pattern)), change)))


@pytest.mark.filterwarnings("ignore:aws-2.0 cannot hold")
def test_what_rocodec_wrote_for_the_rom_saf_keeps_its_meaning(tmp_path):
    for path in rocodec.write(example(), f"{tmp_path}/", format="aws-2.0"):
        occ = rocodec.read(path)
        assert (occ.centre, occ.time_significance) == (94, 17)
        rocodec.encode(occ)


def test_a_wrong_radius_moves_no_position(data, edited):
    source = next(data.glob("aws/refr*"))
    path = edited(source, lambda file: file["radiusOfCurvature"].assignValue(6.3e6))
    assert rocodec.read(path).bending == rocodec.read(source).bending


def test_an_older_granule_reads_with_its_methods_date_and_dois(faults):
    occ = rocodec.read(faults / "gras_format_12.nc")
    assert (occ.quality, occ.confidence, occ.bending.angle.shape) == (0, 100, (12, 3))
    assert occ.provenance == rocodec.Provenance(
        references="10.0000/first, 10.0000/second",
        processing_version="1.5",
        processing_date="2026-01-01 11:15:00.000",
        methods={"pod": "synthetic", "phase": "zero differencing", "bangle": "wave optics"},
    )
    newer = rocodec.read(faults / "gras_format_14.nc")
    assert newer.provenance.references == occ.provenance.references


def test_dois_are_carried_over(data, atmprf, edited):
    path = edited(atmprf, lambda file: file.setncattr("doi", "10.0000/ucar"))
    assert rocodec.read(path).provenance.references == "10.0000/ucar"
    climate = {"product_doi": "10.0000/record", "product_version": "1.1"}
    path = edited(data / "ropp" / "cosmic1_ropp11.nc", lambda file: file.setncatts(climate))
    provenance = rocodec.read(path).provenance
    assert provenance.references == "10.0000/record"
    assert "1.1" in provenance.processing_version


def test_an_absent_flag_is_clear(write_granule, atmprf, edited):
    absent = {path: None for path in ITEMS if path.startswith("quality/")} | {"@environment": None}
    occ = rocodec.read(write_granule(absent | {f"{OCC}/occultation_type": "rising"}))
    assert occ.quality == Q.RISING
    assert np.isnan(occ.confidence)
    occ = rocodec.read(edited(atmprf, lambda file: file.delncattr("bad")))
    assert occ.quality == rocodec.read(atmprf).quality
    assert np.isnan(occ.confidence)


def test_without_the_direction_quality_is_missing(write_granule):
    assert rocodec.read(write_granule({f"{OCC}/occultation_type": None})).quality is None


def test_check_still_asks_for_the_flags(write_granule, findings):
    found = findings(write_granule({"quality/ol_data_used": None}))
    assert texts(found) == ["error: variable quality/ol_data_used is missing"]


def test_a_granule_with_no_profile_is_kept_and_is_not_nominal(write_granule):
    profiles = (THINNED, "data/level_1b/high_resolution")
    path = write_granule({path: None for path in ITEMS if path.startswith(profiles)})
    with pytest.warns(rocodec.DataWarning, match="no corrected bending angle"):
        occ = rocodec.read(path)
    assert (len(occ.bending), occ.nominal) == (0, False)


def test_a_granule_with_only_the_other_profile_is_not_called_empty(write_granule):
    path = write_granule({path: None for path in ITEMS if path.startswith(THINNED)})
    with pytest.raises(rocodec.Error, match="has only the resolution 'high'"):
        rocodec.read(path)


def test_a_granule_without_its_second_carrier(write_granule):
    whole = rocodec.read(write_granule({}))
    with pytest.warns(rocodec.DataWarning, match="bangle_l5 is missing"):
        occ = rocodec.read(write_granule({f"{THINNED}/bangle_l5": None}))
    assert np.array_equal(occ.bending.angle[:, ::2], whole.bending.angle[:, ::2], equal_nan=True)
    assert np.isnan(occ.bending.angle[:, 1]).all()


def test_an_absent_block_is_empty(atmprf, edited):
    def change(file):
        for name in ("MSL_alt", "Ref", "Ref_stdv", "Temp", "Pres"):
            file.renameVariable(name, f"other_{name}")

    assert rocodec.read(edited(atmprf, change)) == rocodec.read(atmprf).replace(refractivity=None)


@pytest.mark.parametrize(("spacecraft", "version"), [("SGA1", "13.1"), ("M02", "15.0")])
def test_a_newer_format_is_named(write_granule, findings, spacecraft, version):
    path = write_granule({"@spacecraft": spacecraft, "status/processing@format_version": version})
    with pytest.warns(rocodec.DataWarning, match=f"format_version is {version}"):
        rocodec.read(path)
    (found,) = texts(findings(path))
    assert found.startswith(f"remark: format_version is {version}")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {f"{OCC}/gnss_system": "Galileo"},
            "error: satellite_prn is G20, but gnss_system is Galileo",
        ),
        (
            {f"{OCC}/gnss_system": "Navic"},
            "error: variable data/occultation/gnss_system is 'Navic'",
        ),
        (
            {"status/processing@processing_mode": "Fast"},
            "error: attribute processing_mode is 'Fast'",
        ),
        ({"@instrument": "GRAS"}, "error: attribute instrument is 'GRAS', expected RO_"),
        ({"@product_level": "2"}, "error: attribute product_level is '2', expected 1B"),
        ({"@spacecraft": "SGA4"}, "error: attribute spacecraft is 'SGA4'"),
        ({"@history": "made"}, "remark: attribute history is 'made'"),
    ],
)
def test_check_holds_a_granule_to_the_listed_values(write_granule, findings, changes, expected):
    (found,) = texts(findings(write_granule(changes)))
    assert found.startswith(expected)


def test_check_knows_the_ranges_of_the_rom_saf_s_appendices(data, edited, findings):
    def change(file):
        for name, value in {"snr_L1ca": 6e4, "dry_temp": 360, "lon_tp": 200}.items():
            file[name].delncattr("valid_range")
            file[name][0, 0] = value
        file.createVariable("bg_fcperiod", "f4", ("dim_unlim",))[0] = 48

    assert texts(findings(edited(data / "ropp" / "cosmic1_ropp11.nc", change))) == [
        "remark: variable snr_L1ca has 1 value(s) outside the format's range of 0 to 50000",
        "remark: variable lon_tp has 1 value(s) outside the format's range of -180 to 180",
        "remark: variable dry_temp has 1 value(s) outside the format's range of 150 to 350",
        "remark: variable bg_fcperiod has 1 value(s) outside the format's range of 0 to 24",
    ]


def test_check_knows_the_ranges_of_level_3(tmp_path, findings):
    with netCDF4.Dataset(path := level3.zgrid(tmp_path / "in.nc"), "a") as file:
        file["REF"][0, 0, 0, 0], file["REF_num"][0, 0, 0, 0] = 600, -5
    assert texts(findings(path)) == [
        "error: variable REF has 1 value(s) outside 0 to 500",
        "error: variable REF_num has 1 value(s) outside 0 to 999999",
    ]


def test_check_holds_the_header_against_the_levels(faults):
    (found,) = texts(rocodec.check(rocodec.read(faults / "azimuth_in_radians.nc")))[-1:]
    assert found.startswith("error: azimuth is 3.81354, which is 145 degrees or more from")
    occ = example()
    found = texts(rocodec.check(occ.replace(latitude=occ.latitude + 20, centre_of_curvature=None)))
    assert [text.partition(", which")[0] for text in found] == [
        f"error: the position is {occ.latitude + 20:g}, {occ.longitude:g}"
    ]


@pytest.mark.parametrize(
    ("header", "levels"), [((0, 179.9, 359), (0, -179.9, 1)), ((89, 0, 5), (89, 170, 5))]
)
def test_neither_the_date_line_nor_a_pole_parts_a_header_from_its_levels(header, levels):
    occ, names = example(), ("latitude", "longitude", "azimuth")
    for name, value in zip(names, levels, strict=True):
        getattr(occ.bending, name)[:] = value
    moved = occ.replace(**dict(zip(names, header, strict=True)), centre_of_curvature=None)
    assert rocodec.check(moved) == []


def test_check_finds_levels_with_no_position(faults):
    lacking = "the position (bending.latitude and bending.longitude) is missing for"
    found = rocodec.check(rocodec.read(faults / "no_tangent_points.nc"))
    assert f"error: {lacking} 30 corrected angle(s)" in texts(found)
    (occ := example()).bending.longitude[5] = np.nan
    assert texts(rocodec.check(occ)) == [f"remark: {lacking} 1 corrected angle(s)"]


@pytest.mark.filterwarnings("ignore:.* cannot hold")
@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])
def test_a_sub_centre_comes_back_from_the_archive_s_layout(tmp_path, format):
    bought = example().replace(centre=160, envelope=rocodec.Envelope(centre=160, sub_centre=220))
    rocodec.write(bought, path := tmp_path / "out.nc", format=format)
    with netCDF4.Dataset(path) as file:
        assert file.wmo_originating_center_sub_identifier == 220
    assert rocodec.decode(rocodec.encode(rocodec.read(path))).envelope.sub_centre == 220


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize(
    ("group", "kept"), [("post_Abel", "bending"), ("pre_Abel", "refractivity")]
)
def test_the_archive_s_level_2a_without_one_of_its_groups(data, tmp_path, group, kept):
    source = next(data.glob("aws/*l2a*"))
    (path := tmp_path / "in.nc").write_bytes(source.read_bytes())
    with h5py.File(path, "a") as file:
        del file[group]
    occ, whole = rocodec.read(path), rocodec.read(source)
    assert len(occ.bending) + len(occ.refractivity) == len(getattr(whole, kept))
    values = "angle" if kept == "bending" else "value"
    np.testing.assert_array_equal(*(getattr(getattr(one, kept), values) for one in (occ, whole)))
