"""A download in progress has its whole length, with zeros for what has not come."""

import warnings

import netCDF4
import numpy as np
import pytest

import rocodec
import rocodec.testing
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit
from rocodec._formats import reading
from rocodec._formats.options import ReadOptions
from synthetic import granule

pytestmark = pytest.mark.filterwarnings("ignore::rocodec.DataWarning")

WAYS = {
    "whole": ReadOptions(),
    "for BUFR": ReadOptions(beyond_bufr=False),
    "header": ReadOptions(levels=False),
}
#: The tails that leave a valid file: the byte `setting`, and the last digits of a last number.
CANNOT_BE_TOLD = {"aws/refr*": {1}, "cdaac/wetPrf*": {1, 2, 3}}
REAL = [
    *("aws/refr*", "aws/atmos*", "aws/*l2a*", "aws/*l2b*"),
    *("cdaac/atmPrf*G13*", "cdaac/atmPrf*G31*", "cdaac/wetPrf*", "ropp/*", "reported/wetPf2*"),
]


def changed_silently(content, options=None):
    """The lengths of the zeroed tails that give no error, no warning, and other values."""

    def read(content):
        warnings.filterwarnings("error", ".*as an unfinished download has")
        if options is None:
            return rocodec.read_phase(content)
        return list(reading.occultations([Unit(Source.of(content))], options))

    intact, found = read(content), set()
    spread = np.linspace(0, len(content) - 8, 50), np.geomspace(18, len(content) - 8, 30)
    for length in {*range(1, 18), *np.concatenate(spread).astype(int).tolist()} - {0}:
        try:
            if read(content[:-length] + bytes(length)) != intact:
                found.add(length)
        except (rocodec.Error, rocodec.RangeWarning):
            pass
    return found


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("pattern", REAL)
def test_a_real_file_with_a_zeroed_tail_is_refused_or_reads_as_before(data, pattern, way):
    (path,) = data.glob(pattern)
    assert changed_silently(path.read_bytes(), WAYS[way]) <= CANNOT_BE_TOLD.get(pattern, set())


@pytest.mark.parametrize("format", ["ropp", "aws-1.1", "aws-2.0", "eps-sg"])
def test_so_is_a_file_that_rocodec_wrote(data, tmp_path, format):
    occ = rocodec.read(data / "bufr" / "ucar_cosmic2_2021.bufr")
    rocodec.write(occ, tmp_path / "out.nc", format=format)
    assert changed_silently((tmp_path / "out.nc").read_bytes(), WAYS["whole"]) == set()


@pytest.mark.parametrize("format", [None, "ropp", "aws-1.1", "aws-2.0"])
def test_so_are_phases(data, tmp_path, format):
    path = data / "ropp" / "cosmic1_ropp11.nc"
    if format:
        rocodec.write_phase(rocodec.read_phase(path), path := tmp_path / "out.nc", format=format)
    assert changed_silently(path.read_bytes()) == set()


def test_so_is_a_synthetic_granule(tmp_path):
    path = granule.write(tmp_path / "granule.nc", items=granule.subset(granule.contents(levels=50)))
    assert changed_silently(path.read_bytes(), WAYS["whole"]) == set()


def test_a_direction_that_the_flags_contradict_is_refused(tmp_path):
    occ = rocodec.testing.example().replace(quality=0)
    rocodec.write(occ, tmp_path / "out.nc", format="aws-1.1")
    with netCDF4.Dataset(tmp_path / "out.nc", "a") as file:
        file["setting"][...] = 0
    with pytest.raises(rocodec.Error, match="setting is 0, but wmo_quality_flags says setting"):
        rocodec.read(tmp_path / "out.nc")


def test_one_value_of_0_is_kept_in_a_file_that_does_not_end_in_zeros(data, tmp_path):
    (source,) = data.glob("aws/refr*")
    (path := tmp_path / "copy.nc").write_bytes(source.read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        file["refractivity"][-1] = file["setting"][...] = 0
    occ = rocodec.read(path)
    assert (occ.refractivity.value[-1], occ.rising) == (0, True)


def test_signals_that_are_not_used_may_be_zeros(data):
    with warnings.catch_warnings(action="error"):
        occ = rocodec.read(path := data.parent / "faults" / "unused_signals.nc")
    with netCDF4.Dataset(path) as file:
        assert occ.bending.angle.T.tolist() == file["bangle"][:].tolist()
    assert not occ.bending.frequency.any()


@pytest.mark.parametrize(
    ("source", "variable", "path"),
    [
        ("ropp/*", "dry_temp", "refractivity.dry_temperature"),
        ("ropp/*", "bangle_opt", "bending.optimised_angle"),
        ("ropp/*", "refrac_sigma", "refractivity.error"),
        ("ropp/*", "lat_tp", "bending.latitude"),
        ("aws/refr*", "dryPressure", "refractivity.dry_pressure"),
        ("aws/*l2a*", "pre_Abel/optimized_bending_angle", "bending.optimised_angle"),
        ("cdaac/atmPrf*G13*", "Bend_ang_stdv", "bending.error"),
    ],
)
def test_an_optional_variable_that_is_all_zeros_is_absent(data, tmp_path, source, variable, path):
    (copy := tmp_path / "in.nc").write_bytes(next(data.glob(source)).read_bytes())
    intact = rocodec.read(copy)
    with netCDF4.Dataset(copy, "a") as file:
        file[variable][:] = 0
    with warnings.catch_warnings(action="error"):
        occ = rocodec.read(copy)
    block, name = path.split(".")
    emptied = np.full_like(getattr(getattr(intact, block), name), np.nan)
    assert occ == intact.replace(**{block: getattr(intact, block).replace(**{name: emptied})})


def test_zeros_in_what_a_product_can_do_without_are_missing_with_a_warning(data):
    content = (data / "ropp/cosmic1_ropp11.nc").read_bytes()
    with pytest.warns(rocodec.RangeWarning, match="variable dry_temp has 309 zero"):
        occ = rocodec.read(content[:-15_966] + bytes(15_966))
    assert np.isnan(occ.refractivity.dry_temperature).sum() == 309
    assert occ.bending == rocodec.read(content).bending


def test_confidences_of_0_stay(data, tmp_path):
    (path := tmp_path / "in.nc").write_bytes((data / "ropp/cosmic1_ropp11.nc").read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        file.set_auto_mask(False)
        file["refrac_qual"][:] = 0
    assert set(rocodec.read(path).refractivity.confidence) == {0}


def zeroed(data, tmp_path, pattern, *names, part=slice(None)):
    (path := tmp_path / "in.nc").write_bytes(next(data.glob(pattern)).read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        file.set_auto_mask(False)
        for name in names:
            file[name][part] = 0
    return rocodec.read(path)


def test_zeros_in_degrees_celsius_are_zeros(data, tmp_path):
    with pytest.raises(rocodec.Error, match="variable Temp is exactly 0 on 128 of"):
        zeroed(data, tmp_path, "cdaac/wetPrf*", "Temp", part=slice(100, 228))
    assert (
        zeroed(data, tmp_path, "cdaac/wetPrf*", "Temp", part=100).meteo.temperature[100] == 273.15
    )
    assert zeroed(data, tmp_path, "cdaac/atmPrf*G13*", "Temp").refractivity.dry_temperature is None


def test_no_satellite_is_at_the_earth_s_centre(data, tmp_path):
    occ = zeroed(data, tmp_path, "ropp/*", "r_leo", "v_leo", "r_gns", "v_gns")
    assert np.isnan([occ.leo_position, occ.leo_velocity, occ.gnss_position]).all()
    nowhere = {"data/occultation/position_rec_fixed": np.zeros(3)}
    assert np.isnan(rocodec.read(granule.write(tmp_path / "granule", nowhere)).leo_position).all()


def test_zeros_in_an_azimuth_that_no_header_bears_out(data, tmp_path):
    assert np.isnan(zeroed(data, tmp_path, "aws/refr*", "orientation").bending.azimuth).all()
    with pytest.raises(rocodec.Error, match="variable orientation is exactly 0 on 100 of"):
        zeroed(data, tmp_path, "aws/refr*", "orientation", part=slice(500, 600))
