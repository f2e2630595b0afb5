"""Written granules, judged by the netCDF4 package and by the tables of the specification."""

import re
import warnings

import h5py
import netCDF4
import numpy as np
import pytest

import rocodec
from rocodec import QualityFlags as Q
from rocodec import names
from rocodec.testing import example
from synthetic import granule
from synthetic.resave import values

OCC, THINNED = "data/occultation", "data/level_1b/thinned"
TYPES = {"double": "f8", "int": "i4", "ubyte": "u1", "string": str}


@pytest.fixture
def write(tmp_path):
    """Gives the granule's path, and what the warning names."""

    def write(occ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            rocodec.write(occ, tmp_path / "out.nc", format="eps-sg")
        return tmp_path / "out.nc", " ".join(str(warning.message) for warning in caught)

    return write


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A synthetic granule, and the one that is written from it."""
    folder = tmp_path_factory.mktemp("granules")
    source = granule.write(folder / "in.nc", items=granule.subset(granule.contents(levels=20)))
    (path,) = rocodec.write(rocodec.read(source), f"{folder}/out/", format="eps-sg")
    return source, path


def test_a_granule_comes_back_as_it_was(written):
    source, path = written
    assert rocodec.read(path) == rocodec.read(source) == rocodec.read(path, resolution="high")
    assert rocodec.read(path).provenance == rocodec.read(source).provenance
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(path) as new:
        for group in (OCC, THINNED, "quality"):
            for name, variable in old[group].variables.items():
                path = f"{group}/{name}"
                if variable.dtype is not str and not np.isnan(found := values(new, path)).all():
                    np.testing.assert_allclose(found, values(old, path), atol=5e-4, err_msg=path)
        assert (new.spacecraft, new.environment) == ("SGA1", "Operational")
        assert new[f"{OCC}/occultation_type"][...] == "setting"
        assert new["data/transmitter/satellite"].satellite_prn == "G20"


def test_its_name_follows_section_2_3(written):
    assert str(names.EumetsatFile.parse(written[1])) == (
        "W_xx-eumetsat-darmstadt,SAT,SGA1-RO_-1B-BND_C_EUMT_20260104103015_G_O_"
        "20260104103015_20260104103015_T_N_G20"
    )


def test_text_is_stored_as_strings_of_variable_length(written):
    with h5py.File(written[1]) as file:
        for holder, name in (
            ("/", "spacecraft"),
            ("/", "keywords"),
            (f"{THINNED}/bangle", "units"),
        ):
            assert h5py.check_string_dtype(file[holder].attrs.get_id(name).dtype).length is None


def test_it_passes_the_check(findings, written):
    assert findings(written[1]) == []


@pytest.mark.parametrize(
    ("group", "start", "end"),
    [
        (OCC, "3.7.1 Occultation Meta Data", "3.7.2 Receiver Data"),
        ("data/level_1b", "3.7.6.4 Time repr", "3.7.6.5 High"),
        (THINNED, "3.7.6.5 High", "3.7.6.6 Thinned"),
        ("quality", "3.8 Quality Group", "4 REPROCESSED"),
    ],
)
def test_it_has_each_variable_of_the_specification(data, written, group, start, end):
    text = (data.parent / "specs/eps-sg-level1b.txt").read_text()
    section = text.rpartition(f"\n{start}")[2].partition(f"\n{end}")[0]
    rows = re.findall(r"^(\w+)\t.*\t(-|\(\w+\))\t(double|int|ubyte|string)\t", section, re.M)
    rows = [row for row in rows if row[0] != "title"]
    with netCDF4.Dataset(written[1]) as nc:
        assert nc[group].title
        assert {row[0] for row in rows} == nc[group].variables.keys() - {
            "frequency_bands",
            "confidence",
        }
        for name, shape, kind in rows:
            variable = nc[group][name]
            assert variable.dimensions == tuple(re.findall(r"\w+", shape)), name
            assert variable.dtype == TYPES[kind], name
            assert set(variable.ncattrs()) == {"long_name", "units", "missing_value"}, name


def test_another_centres_sounding_does_not_become_eumetsats(data, write):
    occ = rocodec.read(data / "bufr/ucar_cosmic2_2021.bufr")
    path, lost = write(occ)
    back = rocodec.read(path)
    for name in ("satellite_id", "instrument_id", "centre", "software_id", "gnss_name"):
        assert getattr(back, name) == getattr(occ, name)
    assert back.time == occ.time + np.timedelta64(round(occ.time_increment * 1000), "ms")
    assert all(word in lost for word in ("meteo", "refractivity", "time_increment"))
    np.testing.assert_array_equal(back.bending.frequency, occ.bending.frequency)
    with netCDF4.Dataset(path) as nc:
        assert np.isnan(values(nc, f"{THINNED}/frequencies")).all()
        np.testing.assert_array_equal(values(nc, f"{THINNED}/bangle"), occ.bending.corrected.angle)


def test_a_corrected_angle_alone_gains_no_carriers(atmprf, write):
    occ = rocodec.thin(rocodec.read(atmprf), 30)
    path, lost = write(occ)
    assert rocodec.read(path).bending == occ.bending.replace(optimised_angle=None)
    assert "bending.optimised_angle" in lost


@pytest.mark.parametrize(
    ("quality", "confidence", "expected"),
    [
        (Q.OFFLINE | Q.RISING, 100, (Q.OFFLINE | Q.RISING, 100)),
        (Q.BENDING_NON_NOMINAL, 100, (Q.NON_NOMINAL | Q.BENDING_NON_NOMINAL, 0)),
        (0, 0, (Q.NON_NOMINAL, 0)),
        (None, 0, (None, 0)),
    ],
)
def test_a_bad_profile_stays_bad(write, quality, confidence, expected):
    back = rocodec.read(write(example().replace(quality=quality, confidence=confidence))[0])
    assert (back.quality, back.confidence) == expected


def test_a_background_never_passes_as_an_observation(write):
    path, lost = write(example().replace(quality=Q.BACKGROUND))
    with netCDF4.Dataset(path) as nc:
        assert nc["quality/overall_quality_ok"][...] == 0
    assert rocodec.read(path).quality == Q.BACKGROUND | Q.NON_NOMINAL
    assert "that this is a background" in lost


def test_one_file_holds_one_occultation(write):
    with pytest.raises(rocodec.Error, match="folder"):
        write([example(), example()])
