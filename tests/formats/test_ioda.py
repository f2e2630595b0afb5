"""IODA files, read with the netCDF4 package and held against one from JEDI's own converter."""

import subprocess
import sys
import tracemalloc

import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec import QualityFlags, Refractivity
from rocodec.testing import example

pytestmark = pytest.mark.filterwarnings("ignore:ioda cannot hold")
same = np.testing.assert_array_equal
ANGLE, REFRACTIVITY = "ObsValue/bendingAngle", "ObsValue/atmosphericRefractivity"
DUMP = "bufr/ncep_kompsat5_2018.bufr"


@pytest.fixture
def written(tmp_path):
    opened = []

    def written(occultations):
        rocodec.write(occultations, path := tmp_path / f"{len(opened)}.nc", format="ioda")
        opened.append(netCDF4.Dataset(path))
        return opened[-1]

    yield written
    for file in opened:
        file.close()


def numbers(variable):
    return variable[:].astype(float).filled(np.nan)


def variables(file):
    groups = file.groups.values()
    return {
        f"{group.name}/{n}": variable for group in groups for n, variable in group.variables.items()
    }


def test_every_variable_equals_that_of_jedi_s_converter(data, written):
    ours = written(rocodec.decode_many(data / DUMP))
    with netCDF4.Dataset(data / "ioda/kompsat5_2018_jedi.nc") as jedi:
        assert ours.data_model == "NETCDF4"
        assert {n: len(d) for n, d in ours.dimensions.items()} == {"Location": 6900}
        assert not any(group.dimensions for group in ours.groups.values())
        assert ours.date_time == jedi.date_time
        assert len(variables(jedi)) == 20
        for path, theirs in variables(jedi).items():
            variable = ours[path]
            assert (variable.dtype, variable.dimensions) == (theirs.dtype, theirs.dimensions), path
            same(numbers(variable), numbers(theirs), path)
            for name in set(theirs.ncattrs()) - {"longname"}:
                same(
                    variable.getncattr(name), theirs.getncattr(name), f"{path}:{name}", strict=True
                )


def test_it_has_what_jedi_s_python_converter_adds(written):
    occ = example().replace(satellite_id=269, satellite_sub_id=117, time="2024-03-20T21:00")
    file = written(occ)
    assert file.datetimeReference == "2024-03-21T00:00:00Z"
    same(numbers(file["MetaData/satelliteSubIdentifier"]), 117)
    same(numbers(file["MetaData/satelliteInstrument"]), 202)
    same(numbers(file["ObsError/bendingAngle"]), occ.bending.error[:, 2].astype("f4"))
    same(numbers(file["ObsError/atmosphericRefractivity"]), occ.refractivity.error.astype("f4"))
    same(numbers(file["PreQC/bendingAngle"]), 0)
    same(numbers(file["PreQC/atmosphericRefractivity"]), 0)


def test_times_are_rounded_down(written):
    file = written(example().replace(time="2024-03-20T10:30:15.999", time_increment=52.9))
    same(file["MetaData/dateTime"][:], 1710930615)
    same(file["MetaData/timeOffset"][:], 52)


def test_what_is_missing_stays_missing(written):
    bending = rocodec.Bending(latitude=[1], longitude=[2], frequency=[1.5e9], angle=[0.01])
    with pytest.warns(rocodec.DataWarning, match="carriers' own bending angles"):
        file = written(rocodec.Occultation(bending=bending))
    held = {path.split("/")[1] for path, variable in variables(file).items() if variable[:].count()}
    assert held == {"latitude", "longitude", "sequenceNumber", *file["PreQC"].variables}
    assert not file[ANGLE][:].count()
    assert "date_time" not in file.ncattrs()
    file["MetaData/dateTime"].set_auto_mask(False)
    assert file["MetaData/dateTime"][0] == 2**63 - 1


def test_bad_profiles_are_kept_and_stay_bad(written):
    changes = [
        {"quality": QualityFlags.NON_NOMINAL | QualityFlags.RISING},
        {"quality": QualityFlags.BACKGROUND},
        {"quality": None, "confidence": 0},
    ]
    file = written([example().replace(**change) for change in changes])
    same(numbers(file["MetaData/qualityFlags"])[::247], [0xA000, 2, np.nan])
    same(numbers(file["MetaData/satelliteAscendingFlag"])[::247], [1, 0, np.nan])
    same(numbers(file["PreQC/bendingAngle"])[::247], [0, 1, 1])


@pytest.mark.parametrize("levels", [247, 400])
def test_refractivity_on_other_levels_is_taken_at_the_ray(written, levels):
    occ, height = example(), np.linspace(2000, 40_000, levels)
    block = Refractivity(height=height, value=310 * np.exp(-height / 7200))
    file = written(occ.replace(refractivity=block))
    true = occ.refractivity
    inside = np.where((true.height > 2000) & (true.height < 40_000), 1, np.nan)
    np.testing.assert_allclose(numbers(file["MetaData/height"]), true.height * inside, atol=0.2)
    np.testing.assert_allclose(numbers(file[REFRACTIVITY]), true.value * inside, rtol=3e-5)


def test_refractivity_is_not_paired_where_the_ray_cannot_be_told(written):
    with pytest.warns(rocodec.DataWarning, match="refractivity off the rays"):
        file = written(example().replace(undulation=None))
    assert file[ANGLE][:].count() == 247
    assert file[REFRACTIVITY][:].count() == file["MetaData/impactHeightRO"][:].count() == 0


@pytest.mark.parametrize("pattern", ["bufr/*", "cdaac/atmPrf*", "aws/*G13*", "ropp/*"])
def test_real_products_give_rows_on_one_ray(data, written, pattern):
    occs = list(rocodec.read_all(sorted(data.glob(pattern))))
    file = written(occs)
    placed = [np.isfinite(occ.bending.latitude + occ.bending.longitude) for occ in occs]
    angles = [occ.bending.corrected.angle[levels] for occ, levels in zip(occs, placed, strict=True)]
    same(numbers(file[ANGLE]), np.concatenate(angles).astype("f4"))
    names = "height geoidUndulation earthRadiusCurvature impactParameterRO"
    *radii, impact = (numbers(file[f"MetaData/{name}"]) for name in names.split())
    apart = abs((1 + 1e-6 * numbers(file[REFRACTIVITY])) * sum(radii) - impact)
    assert np.isfinite(apart).mean() > 0.9
    assert np.nanmax(apart) < 10


def test_levels_and_soundings_with_no_position_are_named(written):
    occ = example()
    occ.bending.latitude[:7] = np.nan
    with pytest.warns(rocodec.DataWarning) as caught:
        file = written([occ, example().replace(bending=None), example().replace(gnss_prn=9)])
    no_row, losses = (str(warning.message) for warning in caught)
    assert no_row.endswith("levels 0/247/82> has no bending angle, and so no row in IODA")
    assert "bending angles on levels that have no position" in losses
    same(file["MetaData/sequenceNumber"][:], np.repeat([1, 2], [240, 247]))
    same(file["MetaData/satelliteTransmitterId"][:], np.repeat([20, 9], [240, 247]))
    same(file[ANGLE][:240], occ.bending.angle[7:, 2].astype("f4"))


def test_a_valid_range_masks_no_value(written):
    occ = example()
    occ.bending.angle[[0, -1], 2] = 0.0812345, -0.0023456
    same(numbers(written(occ)[ANGLE]), occ.bending.angle[:, 2].astype("f4"))


def test_the_provenance_is_carried_or_named(written):
    def of(number):
        return rocodec.Provenance(
            licence=f"licence {number % 2}",
            processing_date=str(number),
            methods={"thin": "LOG"},
            _left_out=["level 1a"],
        )

    small = rocodec.thin(example(), 2)
    with pytest.warns(rocodec.DataWarning, match="level 1a.*processing_date"):
        file = written([small.replace(provenance=of(number)) for number in range(102)])
    assert (file.licence, file.thin_method) == ("licence 0\nlicence 1", "LOG")
    assert "processing_date" not in file.ncattrs()


def test_an_empty_file_has_every_variable(written):
    file = written([])
    assert len(file.dimensions["Location"]) == 0
    assert variables(file).keys() == variables(written(example())).keys()


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(count):
        tracemalloc.start()
        rocodec.write([occ] * count, tmp_path / "a.nc", format="ioda")
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    occ = example()
    assert peak(3000) < 1.3 * peak(1000)


def test_sequence_numbers_are_unique_across_inputs_and_workers(data, tmp_path):
    inputs = [data / DUMP, data / "ncep/kompsat5_2018_native.bufr"]
    command = ["decode", *inputs, "-o", tmp_path / "a.nc", "--format", "ioda", "--jobs", "2"]
    subprocess.run([sys.executable, "-m", "rocodec", *command], check=True, capture_output=True)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        same(file["MetaData/sequenceNumber"][:], np.repeat(np.arange(1, 47), 300))


def test_refractivity_that_is_partly_a_forecast_is_marked_unfit(data, written):
    analysed = rocodec.read(next(data.glob("aws/*l2b*"))).provenance
    with pytest.warns(rocodec.DataWarning) as caught:
        file = written([example(), example().replace(provenance=analysed)])
    assert "forecast" not in str(caught[0].message)
    same(numbers(file["PreQC/atmosphericRefractivity"]), np.repeat([0, 1], 247))
    same(numbers(file["PreQC/bendingAngle"]), 0)


def test_a_row_with_no_impact_parameter_is_marked_unfit(written):
    occ = example()
    occ.bending.latitude[0] = occ.bending.impact_parameter[5] = np.nan
    for variable in written(occ)["PreQC"].variables.values():
        same(np.flatnonzero(numbers(variable)), [4])
