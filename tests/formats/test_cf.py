"""rocodec's own dataset, and its files."""

import subprocess
import sys
import warnings

import netCDF4
import numpy as np
import pytest
import xarray
from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite

import rocodec
from rocodec import QualityFlags as Q
from rocodec._model import codes
from rocodec.testing import example

OCC = example()
RAW = OCC.replace(bending=rocodec.Bending(frequency=[1.5e9] * 3, angle=[3e-3, 2e-3, 1e-3]))
CORRECTED = OCC.replace(
    bending=rocodec.Bending(frequency=[0, 0], angle=[0.02, 0.01], impact_parameter=[6.39e6, 6.4e6]),
    quality=None,
    meteo=None,
)
TERMS = rocodec.Provenance(licence="CC BY 4.0", copyright="© Someone", methods={"thin": "LOG"})
OCCS = [OCC.replace(provenance=TERMS), CORRECTED, RAW]


@pytest.fixture
def dataset():
    return rocodec.Batch(OCCS).to_xarray()


def test_the_corrected_angle_is_found_whichever_signal_it_is(dataset):
    np.testing.assert_array_equal(dataset.corrected_angle[0], OCC.bending.angle[:, 2])
    np.testing.assert_array_equal(dataset.corrected_error[0], OCC.bending.error[:, 2])
    np.testing.assert_array_equal(dataset.corrected_angle[1, :3], [0.02, 0.01, np.nan])
    assert dataset.corrected_angle[2].isnull().all()
    assert dataset.impact_height[1, 0] == 6.39e6 - OCC.radius_of_curvature
    assert (dataset.impact_height.units, dataset.corrected_error.units) == ("m", "rad")
    np.testing.assert_array_equal(dataset.open_loop, [1, np.nan, 1])
    np.testing.assert_array_equal(dataset.rising, [0, np.nan, 0])


def test_the_dataset_shares_no_memory_with_its_batch():
    batch = rocodec.Batch([OCC])
    for variable in batch.to_xarray().data_vars.values():
        if variable.dtype.kind == "f":
            variable.values[...] = 7
    assert batch[0] == OCC


def test_an_edit_to_a_derived_variable_takes_effect(dataset):
    dataset["corrected_angle"] = dataset.corrected_angle.copy(data=dataset.corrected_angle * 2)
    dataset.corrected_error[0, 5] = np.nan
    dataset.impact_height[1, 0] = 1234
    dataset.rising[0] = 1
    dataset.nominal[2] = 0
    first, second, third = rocodec.from_xarray(dataset.isel(bending_level=slice(0, 10)))
    np.testing.assert_array_equal(first.bending.angle, OCC.bending.angle[:10] * [1, 1, 2])
    assert np.argwhere(np.isnan(first.bending.error)).tolist() == [[5, 2]]
    assert second.bending.impact_parameter[:, 0].tolist() == [OCC.radius_of_curvature + 1234, 6.4e6]
    assert (first.quality, third.quality) == (OCC.quality | Q.RISING, OCC.quality | Q.NON_NOMINAL)


def test_an_edit_to_a_source_is_not_undone_by_what_was_derived_from_it(dataset, tmp_path):
    dataset.bending_angle[0, :, 2] = 0.005
    dataset["radius_of_curvature"] += 10
    dataset.quality[0] = Q.RISING.value
    dataset.satellite_id[0] = 3
    dataset.to_netcdf(tmp_path / "edited.nc")
    for occ in (rocodec.from_xarray(dataset)[0], next(rocodec.read_all(tmp_path / "edited.nc"))):
        assert {*occ.bending.corrected.angle} == {0.005}
        np.testing.assert_array_equal(occ.bending.impact_parameter, OCC.bending.impact_parameter)
        assert (occ.quality, occ.satellite_name) == (Q.RISING, "Metop-B")


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"corrected_angle": ((2, 1), 1.0)}, "occultation 2, level 1: .*no corrected signal"),
        (
            {"corrected_angle": ((0, 1), 1.0), "bending_angle": ((0, 1, 2), 2.0)},
            "corrected_angle and bending_angle were both changed",
        ),
        ({"rising": (1, 1)}, "occultation 1: rising cannot take"),
        ({"rising": (0, 0.5)}, "occultation 0: rising cannot take"),
        ({"gnss_name": (0, "G01")}, "gnss_name follows from the codes"),
        ({"satellite_id": (0, 1.5)}, "satellite_id is 1.5, but a code is a whole number"),
    ],
)
def test_an_edit_that_cannot_take_effect_is_refused(dataset, edits, message):
    for name, (place, value) in edits.items():
        dataset[name][place] = value
    with pytest.raises(rocodec.Error, match=message):
        rocodec.from_xarray(dataset)


def test_without_the_unedited_copy_a_disagreement_is_refused(dataset):
    dataset = dataset.drop_vars("unedited_corrected_angle")
    assert list(rocodec.from_xarray(dataset)) == OCCS
    dataset.corrected_angle[0, 0] = 1
    with pytest.raises(rocodec.Error, match="nothing says which was edited"):
        rocodec.from_xarray(dataset)


def test_provenance_stays_with_its_own_occultation(dataset, tmp_path):
    joined = xarray.concat([CORRECTED.to_xarray(), dataset], "occultation", join="outer")
    unknown = rocodec.Provenance()
    assert [o.provenance for o in rocodec.from_xarray(joined)] == [unknown, TERMS, unknown, unknown]
    rocodec.write(OCCS, tmp_path / "all.nc", format="cf")
    assert [o.provenance for o in rocodec.read_all(tmp_path / "all.nc")][:2] == [TERMS, unknown]
    rocodec.write(OCCS[0], tmp_path / "one.nc", format="cf")
    with netCDF4.Dataset(tmp_path / "one.nc") as one, netCDF4.Dataset(tmp_path / "all.nc") as every:
        assert (one.license, "license" in every.ncattrs()) == ("CC BY 4.0", False)


def test_what_the_source_held_beside_its_profile_is_named(data, tmp_path):
    with pytest.warns(rocodec.DataWarning, match="cf cannot hold: level 1a$"):
        rocodec.write(rocodec.read(data / "ropp/cosmic1_ropp11.nc"), tmp_path / "a.nc", format="cf")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("real", [False, True])
def test_the_cf_checker_finds_no_error(real, request, tmp_path):
    occs = OCCS
    if real:  # One file with every real profile has every variable that any of them gives.
        data = request.getfixturevalue("data")
        paths = [
            path for folder in ("aws", "bufr", "cdaac", "ropp") for path in data.glob(f"{folder}/*")
        ]
        paths += [data / "reported/wetPf2_C2E1_nc", data / "reported/atmPrf_aircraft_nc"]
        occs = [next(rocodec.read_all(path)) for path in paths]
    rocodec.write(occs, path := tmp_path / "cf.nc", format="cf")
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as nc:
        results, crashes = suite.run_all(nc, ["cf:1.8"])["cf:1.8"]
    errors = [r for r in results if r.weight == BaseCheck.HIGH and r.value[0] != r.value[1]]
    assert ([result.msgs for result in errors], crashes) == ([], {})
    assert len(results) > 10


def test_the_file_is_the_dataset(dataset, tmp_path):
    rocodec.write(OCCS, tmp_path / "cf.nc", format="cf")
    with xarray.open_dataset(tmp_path / "cf.nc") as saved:
        xarray.testing.assert_equal(saved, dataset)
        assert {n: variable.attrs.keys() for n, variable in saved.variables.items()} == {
            n: variable.attrs.keys() for n, variable in dataset.variables.items()
        }


def test_later_batches_may_be_longer_and_have_more(tmp_path):
    airborne = OCC.replace(envelope=rocodec.Envelope(data_category=2))
    occs = [CORRECTED] * 400 + OCCS + [airborne]
    rocodec.write(occs, tmp_path / "cf.nc", format="cf")
    assert list(rocodec.read_all(tmp_path / "cf.nc")) == occs
    rocodec.write(occs, tmp_path / "cf.zarr")
    with xarray.open_zarr(tmp_path / "cf.zarr") as stored:
        batch = rocodec.from_xarray(stored.load())
    assert (list(batch), batch[400].provenance) == (occs, TERMS)


@pytest.mark.parametrize(("name", "format"), [("cf.nc", "cf"), ("cf.zarr", None)])
def test_no_occultation_gives_an_empty_dataset(name, format, tmp_path):
    rocodec.write([], tmp_path / name, format=format)
    with xarray.open_dataset(tmp_path / name) as stored:
        assert len(rocodec.from_xarray(stored)) == 0


def test_the_file_is_written_and_read_without_xarray(tmp_path):
    script = """if True:
        import sys, rocodec, rocodec.testing
        rocodec.write(occ := rocodec.testing.example(), "cf.nc", format="cf")
        print(rocodec.read("cf.nc") == occ, "xarray" in sys.modules)"""
    done = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert done.split() == ["True", "False"]


def test_a_later_version_is_refused(tmp_path):
    rocodec.write(OCC, tmp_path / "cf.nc", format="cf")
    with netCDF4.Dataset(tmp_path / "cf.nc", "a") as nc:
        nc.rocodec_format_version = 3
    with pytest.raises(rocodec.Error, match="version 3, and needs a newer rocodec"):
        rocodec.read(tmp_path / "cf.nc")


@pytest.mark.parametrize("name", ["cf.nc", "cf.zarr", "saved.nc"])
def test_xarray_reads_the_times_exactly(name, tmp_path):
    batch = rocodec.Batch([rocodec.Occultation()] * 200)
    first, last = np.array(["2001-01-01", "2037-01-01"], "M8[ms]").astype(np.int64)
    batch.time[1:] = np.random.default_rng(0).integers(first, last, 199).astype("M8[ms]")
    if name == "saved.nc":
        batch.to_xarray().to_netcdf(tmp_path / name)
    else:
        rocodec.write(batch, tmp_path / name, format="cf" if name == "cf.nc" else None)
    with xarray.open_dataset(tmp_path / name) as stored:
        np.testing.assert_array_equal(stored.time, batch.time)


def test_the_mark_of_a_forecast_s_refractivity_is_kept(data, tmp_path):
    analysed = rocodec.read(next(data.glob("aws/*l2b*")))
    rocodec.write([OCC] * 200 + [analysed], tmp_path / "cf.nc", format="cf")
    from_file = list(rocodec.read_all(tmp_path / "cf.nc"))[-2:]
    for plain, marked in (from_file, rocodec.from_xarray(rocodec.Batch(from_file).to_xarray())):
        with warnings.catch_warnings(action="error"):
            rocodec.encode(plain)
        with pytest.warns(rocodec.DataWarning, match="partly a forecast"):
            rocodec.encode(marked)


@pytest.mark.filterwarnings("ignore::rocodec.CodeWarning")
def test_an_aircraft_is_kept_and_so_not_named_as_lost(data, tmp_path):
    occ = rocodec.read(data / "reported/atmPrf_aircraft_nc")
    rocodec.write(occ, tmp_path / "cf.nc", format="cf")
    assert rocodec.read(tmp_path / "cf.nc").envelope.data_category == 2


@pytest.mark.parametrize(
    "cut",
    [
        lambda dataset: dataset.drop_vars("bending_angle"),
        lambda dataset: dataset.drop_vars(["bending_angle", "bending_impact_parameter"]),
        lambda dataset: dataset.drop_dims("signal"),
        lambda dataset: dataset[["corrected_angle", "impact_height", "radius_of_curvature"]],
    ],
)
def test_a_derived_variable_stands_in_for_its_dropped_source(dataset, cut):
    dataset.corrected_angle[1, 0] = 0.03
    first, second, third = rocodec.from_xarray(cut(dataset))
    np.testing.assert_array_equal(first.bending.corrected.angle, OCC.bending.corrected.angle)
    np.testing.assert_array_equal(first.impact_height, OCC.impact_height)
    assert second.bending.corrected.angle.tolist() == [0.03, 0.01]
    assert np.isnan(third.bending.corrected.angle).all()


def test_a_derived_variable_that_has_no_place_left_is_named(dataset):
    with pytest.warns(rocodec.DataWarning, match="bending_frequency.*for corrected_angle, corr"):
        rocodec.from_xarray(dataset.drop_vars("bending_frequency"))
    with pytest.warns(rocodec.DataWarning, match="without quality.*no place for rising$"):
        rocodec.from_xarray(dataset[["rising"]])
    with pytest.raises(rocodec.Error, match="impact_height needs radius_of_curvature"):
        rocodec.from_xarray(dataset[["corrected_angle", "impact_height"]])


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("rows", [0, slice(0, 2)])
def test_where_masks_levels_and_keeps_the_rest(rows, drop):
    occ = rocodec.thin(OCC, 20).replace(provenance=TERMS)
    dataset = rocodec.Batch([occ, occ.replace(gnss_prn=1)]).to_xarray().isel(occultation=rows)
    found = rocodec.from_xarray(dataset.where(dataset.impact_height > 30_000, drop=drop))[0]
    angles = found.bending.corrected.angle
    expected = occ.bending.corrected.angle[occ.impact_height > 30_000]
    np.testing.assert_array_equal(angles[~np.isnan(angles)], expected)
    assert len(angles) == (len(expected) if drop else 20)
    assert (found.replace(bending=occ.bending), found.provenance) == (occ, TERMS)


def test_a_header_value_that_differs_by_level_is_refused(dataset):
    dataset["azimuth"] = dataset.bending_azimuth + dataset.bending_level
    with pytest.raises(rocodec.Error, match=r"azimuth has the dim.*select one bending_level of it"):
        rocodec.from_xarray(dataset)


@pytest.mark.parametrize(("name", "format"), [("cf.nc", "cf"), ("cf.zarr", None)])
def test_where_works_on_one_occultation_of_a_saved_dataset(name, format, tmp_path):
    rocodec.write([rocodec.thin(OCC, 20).replace(provenance=TERMS)], tmp_path / name, format=format)
    one = xarray.load_dataset(tmp_path / name).isel(occultation=0)
    (occ,) = rocodec.from_xarray(one.where(one.bending_level < 5, drop=True))
    assert (len(occ.bending), occ.provenance) == (5, TERMS)


@pytest.mark.parametrize("step", [1, -1])
def test_without_the_counts_only_the_padding_at_the_end_is_dropped(step):
    gappy = [np.nan, 0.02, np.nan, 0.01]
    occ = OCC.replace(
        bending=rocodec.Bending(frequency=[0] * 4, angle=gappy),
        refractivity=rocodec.Refractivity(height=[1, 2, np.nan, 4], value=[9, 8, np.nan, 6]),
    )
    dataset = rocodec.Batch([occ, OCC]).to_xarray()[["corrected_angle", "refractivity_value"]]
    found = rocodec.from_xarray(dataset.isel(bending_level=slice(None, None, step)))[0]
    np.testing.assert_array_equal(found.bending.corrected.angle, gappy[::step])
    np.testing.assert_array_equal(found.refractivity.value, [9, 8, np.nan, 6])


def test_a_value_past_the_count_keeps_its_level(dataset):
    dataset.meteo_temperature[1, 3] = 250
    found = rocodec.from_xarray(dataset)[1].meteo.temperature
    np.testing.assert_array_equal(found, [np.nan, np.nan, np.nan, 250])


@pytest.mark.parametrize("kept", [[], ["satellite_id", "gnss_prn"], ["gnss_class"]])
def test_names_stand_in_for_their_dropped_codes(kept):
    known = [row.name for row in codes.listing() if row.kind in ("satellite", "constellation")]
    occs = [rocodec.Occultation(satellite_id=n, gnss_prn="E11") for n in (*known, "Spire-117")]
    occs.append(rocodec.Occultation())
    dataset = rocodec.Batch(occs).to_xarray()
    assert list(rocodec.from_xarray(dataset[["satellite_name", "gnss_name", *kept]])) == occs


def test_a_name_that_does_not_come_back_is_named(dataset):
    dataset.satellite_name[0] = "Sputnik"
    with pytest.warns(rocodec.CodeWarning, match="'Sputnik' has no known WMO code"):
        assert rocodec.from_xarray(dataset[["satellite_name"]]).satellite_id.tolist() == [-1, 5, 5]
    with pytest.warns(rocodec.DataWarning, match="'Sputnik' is left out, as it disagrees"):
        rocodec.from_xarray(dataset[["satellite_name", "satellite_id", "satellite_sub_id"]])


def test_units_may_be_spelled_otherwise_but_not_changed(dataset):
    spellings = {"rad": "radians", "m": "metres", "K": "kelvin", "degree": "deg", "kg kg-1": "1"}
    spellings |= {"1e-6": "N-units", "percent": "%", "m s-1": "m/s", "degrees_north": "degrees"}
    for variable in dataset.variables.values():
        if (unit := variable.attrs.get("units")) in spellings:
            variable.attrs["units"] = spellings[unit]
    assert list(rocodec.from_xarray(dataset)) == OCCS
    for name, unit in {"corrected_angle": "mrad", "azimuth": "radians", "confidence": "1"}.items():
        with pytest.raises(rocodec.Error, match=f"{name} is in '{unit}'"):
            rocodec.from_xarray(dataset.assign({name: dataset[name].assign_attrs(units=unit)}))
