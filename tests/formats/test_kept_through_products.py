"""What must still be true of a sounding after it has passed through a product's file."""

import pickle
import warnings

import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec.testing import example
from synthetic import granule

pytestmark = pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
PRODUCTS = ["ropp", "aws-1.1", "aws-2.0", "eps-sg"]


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        function(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


def through(occ, format, folder):
    return rocodec.read(rocodec.write(occ, folder / "through.nc", format=format)[0])


def one(data, pattern):
    (path,) = data.glob(pattern)
    return path


def copy_of(data, pattern, folder):
    (path := folder / "copy.nc").write_bytes(one(data, pattern).read_bytes())
    return path


@pytest.mark.parametrize("format", ["ropp", "aws-1.1", "aws-2.0"])
def test_bending_and_refractivity_stay_paired_by_index(data, tmp_path, format):
    occ = rocodec.read(data / "bufr" / "ucar_cosmic2_2021.bufr")
    assert np.isnan(occ.refractivity.height[:7]).all()
    back = rocodec.decode(rocodec.encode(through(occ, format, tmp_path)))
    assert (len(back.bending), len(back.refractivity)) == (247, 247)
    np.testing.assert_array_equal(back.refractivity.value, occ.refractivity.value)
    np.testing.assert_array_equal(back.bending.angle, occ.bending.angle)


def test_padding_in_a_ropp_file_neither_breaks_nor_invents_a_pairing(data, tmp_path):
    paired = rocodec.read(data / "bufr" / "ucar_cosmic2_2021.bufr")
    unpaired = paired.replace(refractivity=rocodec.Refractivity(height=[1, 2], value=[300, 299]))
    longer = rocodec.read(one(data, "cdaac/*G31*")).replace(refractivity=None)
    for others in ([], [longer]):
        rocodec.write([paired, unpaired, *others], tmp_path / "all.nc")
        found = [(len(o.bending), len(o.refractivity)) for o in rocodec.read_all(tmp_path)]
        assert found[:2] == [(247, 247), (247, 2)]


def test_a_producers_ropp_levels_of_one_length_stay_paired(data, tmp_path):
    with netCDF4.Dataset(path := copy_of(data, "ropp/*", tmp_path), "a") as file:
        for name in ("alt_refrac", "geop_refrac", "refrac", "dry_temp"):
            file[name][0, :5] = -99999000.0
    occ = rocodec.read(path)
    assert len(occ.bending) == len(occ.refractivity) == 1124
    assert np.isnan(occ.refractivity.value[:6]).tolist() == [True] * 5 + [False]


@pytest.mark.parametrize(
    ("pattern", "names", "words"),
    [
        ("cdaac/*G31*", ["Impact_parm"], "no impact parameter"),
        ("cdaac/*G31*", ["MSL_alt"], "no height for its refractivity"),
        ("cdaac/wetPrf*", ["MSL_alt"], "no height for its meteo"),
        ("aws/refr*", ["impactParameter"], "no impact parameter"),
        ("aws/refr*", ["altitude"], "no height for its refractivity"),
        ("aws/atmos*", ["altitude", "geopotential"], "no height for its meteo"),
        ("ropp/*", ["impact", "impact_L1", "impact_L2"], "no impact parameter"),
        ("ropp/*", ["alt_refrac"], "no height for its refractivity"),
        (None, ["data/level_1b/thinned/impact"], "no impact parameter"),
    ],
)
def test_a_profile_with_no_coordinate_is_not_nominal_nor_upside_down(
    data, tmp_path, pattern, names, words
):
    path = copy_of(data, pattern, tmp_path) if pattern else granule.write(tmp_path / "granule.nc")
    intact = rocodec.read(path)
    with netCDF4.Dataset(path, "a") as file:
        for name in names:
            file[name].set_auto_mask(False)
            file[name][...] = 9.969209968386869e36
    assert words in said(rocodec.read, path)
    occ = rocodec.read(path)
    assert (intact.nominal is not False, occ.nominal) == (True, False)
    for part in ("bending.angle", "refractivity.value", "meteo.temperature"):
        block, name = part.split(".")
        np.testing.assert_array_equal(*(getattr(getattr(o, block), name) for o in (occ, intact)))


@pytest.mark.parametrize("format", [*PRODUCTS, "cf"])
def test_a_level_of_confidence_0_keeps_it(data, tmp_path, format):
    real = rocodec.read(data / "bufr" / "ucar_cosmic1_2016.bufr")
    assert (real.bending.confidence == 0).any()
    (made := example()).bending.confidence[10:20] = 0
    for occ in (real, made):
        back = through(occ, format, tmp_path)
        np.testing.assert_array_equal(back.bending.confidence, occ.bending.confidence)


@pytest.mark.parametrize("format", ["aws-1.1", "aws-2.0"])
def test_the_refractivity_of_level_2b_keeps_its_own_confidence(data, tmp_path, format):
    occ = rocodec.read(one(data, "cdaac/wetPrf*"))
    occ.refractivity.confidence[50:60] = 0
    assert (through(occ, format, tmp_path).refractivity.confidence[50:60] == 0).all()


def test_a_granule_keeps_a_confidence_between_0_and_100(tmp_path):
    assert through(example().replace(confidence=40), "eps-sg", tmp_path).confidence == 40


def test_an_analysed_refractivity_stays_marked_through_ropp(data, tmp_path, run):
    analysed = rocodec.read(one(data, "aws/*l2b*"))
    assert "forecast" not in said(rocodec.write, [analysed, example()], tmp_path / "both.nc")
    marked = ["forecast" in said(rocodec.encode, occ) for occ in rocodec.read_all(tmp_path)]
    assert marked == [True, False]
    assert "forecast" in run("encode", tmp_path / "both.nc", "-o", tmp_path / "out.bufr").output


def test_the_first_sample_goes_to_bufr_but_is_no_reference_orbit(data, tmp_path):
    occ = rocodec.read(one(data, "ropp/*"))
    back = through(through(occ, "ropp", tmp_path), "ropp", tmp_path)
    with netCDF4.Dataset(tmp_path / "through.nc") as file:
        for name in ("r_leo_ref", "v_leo_ref", "r_gns_ref", "v_gns_ref"):
            assert file[name][:].mask.all()
    assert np.isfinite(occ.leo_position).all()
    assert rocodec.encode(back) == rocodec.encode(occ)
    rocodec.write(occ.replace(leo_position=[7e6, 1, 2]), tmp_path / "set.nc")
    with netCDF4.Dataset(tmp_path / "set.nc") as file:
        assert file["r_leo_ref"][0].tolist() == [7e6, 1, 2]


@pytest.mark.parametrize("format", [*PRODUCTS, "cf"])
def test_the_aircraft_mark_is_named_only_where_it_is_lost(data, tmp_path, format):
    occ = rocodec.read(data / "reported" / "atmPrf_aircraft_nc")
    named = "aircraft" in said(rocodec.write, occ, tmp_path / "out.nc", format=format)
    assert named == (rocodec.read(tmp_path / "out.nc").envelope.data_category != 2)


def test_carriers_with_no_raw_angles_are_carried_or_named(data, tmp_path):
    occ = rocodec.read(one(data, "aws/*l2a*"))
    for format, name in {
        "aws-1.1": "carrierFrequency",
        "aws-2.0": "pre_Abel/carrier_frequency",
    }.items():
        rocodec.write(occ, tmp_path / "out.nc", format=format)
        with netCDF4.Dataset(tmp_path / "out.nc") as file:
            assert file[name][:].tolist() == [1575.42e6, 1227.6e6]
    assert "carrier_frequency" in said(rocodec.write, occ, tmp_path / "ropp.nc")


@pytest.mark.parametrize("name", ["start_time", "time", "day"])
def test_check_finds_ropp_times_that_are_a_day_apart(data, tmp_path, run, name):
    path = copy_of(data, "ropp/*", tmp_path)
    assert "year to second" not in run("check", path).output
    with netCDF4.Dataset(path, "a") as file:
        file[name][0] += 1 if name == "day" else 86400
    result = run("check", path)
    assert result.exit_code == 1
    assert ("time is -86,39" if name == "day" else f", {name} is +86,40") in result.output


@pytest.mark.parametrize("format", PRODUCTS[:3])
@pytest.mark.parametrize("source", ["ropp", "granule"])
def test_phases_keep_their_satellites_centre_and_provenance(data, tmp_path, run, source, format):
    path = one(data, "ropp/*") if source == "ropp" else granule.write(tmp_path / "granule.nc")
    occ, phase = rocodec.read(path), rocodec.read_phase(path)
    rocodec.write_phase(phase, out := tmp_path / "out.nc", format=format)
    back = rocodec.read_phase(out)
    for name in ("satellite_id", "gnss_name", "centre"):
        assert getattr(back.header, name) == getattr(occ, name) is not None
    assert back.header.provenance.methods == occ.provenance.methods
    assert abs(back.time - phase.time).max() <= np.timedelta64(1, "ns")
    result = run("index", out, "-o", tmp_path / "index.csv")
    assert result.exit_code == 0, result.output
    assert occ.gnss_name in (tmp_path / "index.csv").read_text()


def test_the_header_of_phases_is_pickled_and_is_no_part_of_equality(data):
    phase = rocodec.read_phase(one(data, "ropp/*"))
    assert pickle.loads(pickle.dumps(phase)).header == phase.header is not None
    assert phase.replace(header=None) == phase
    with pytest.raises(TypeError, match="header must be an Occultation"):
        phase.replace(header="C001")
