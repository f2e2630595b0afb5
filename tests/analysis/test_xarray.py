import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import judges
import plain_roex
import rocodec
from rocodec.testing import assert_equivalent, example, occultations
from synthetic import granule, level3, ropp

OCC = example()
SHORT = rocodec.thin(OCC, 20).replace(satellite_id=None, meteo=None)


def opened(path, **options):
    return xarray.open_dataset(path, engine="rocodec", **options)


def test_no_extra_is_loaded_and_a_missing_one_is_named(monkeypatch):
    script = "import sys, rocodec._cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"xarray", "pandas", "pyarrow", "matplotlib"} & set(loaded)
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ModuleNotFoundError, match=r"rocodec\[xarray\]"):
        OCC.to_xarray()


def test_real_bufr_goes_there_and_back(data, real_messages):
    dataset = opened(b"".join(real_messages))
    for message, occ in zip(real_messages, rocodec.from_xarray(dataset), strict=True):
        np.testing.assert_array_equal(
            judges.eccodes_values(rocodec.encode(occ)), judges.eccodes_values(message)
        )


def test_every_real_file_opens_and_is_saved(data, tmp_path):
    paths = [
        p for name in ("bufr", "cdaac", "aws", "roex", "rinex") for p in (data / name).iterdir()
    ]
    assert len(paths) == 19
    for path in paths:
        dataset = opened(path)
        dataset.to_netcdf(tmp_path / "out.nc")
        with xarray.open_dataset(tmp_path / "out.nc") as saved:
            assert dict(saved.sizes) == dict(dataset.sizes)
        assert any(node.variables for node in xarray.open_datatree(path, engine="rocodec").subtree)


@pytest.mark.filterwarnings("ignore::rocodec.RangeWarning")
@settings(max_examples=20)
@given(st.lists(occultations(), max_size=3))
def test_any_batch_goes_there_and_back(occs):
    back = rocodec.from_xarray(rocodec.Batch(occs).to_xarray())
    assert list(map(rocodec.encode, back)) == list(map(rocodec.encode, occs))


def test_the_cf_file(tmp_path):
    rocodec.write([OCC, SHORT], tmp_path / "cf.nc", format="cf")
    with netCDF4.Dataset(tmp_path / "cf.nc") as nc:
        assert nc.featureType == "profile"
        assert nc["meteo_temperature"].standard_name == "air_temperature"
        assert (nc["bending_error"].units, nc["meteo_pressure_error"].units) == ("rad", "Pa")
        flags = dict(
            zip(nc["quality"].flag_meanings.split(), nc["quality"].flag_masks, strict=True)
        )
        assert flags["rising"] == 0x2000
        assert nc["satellite_id"][:].tolist() == [OCC.satellite_id, None]
        np.testing.assert_array_equal(nc["bending_angle"][0], OCC.bending.angle)
        assert netCDF4.num2date(nc["time"][0], nc["time"].units) == OCC.time.item()
    for ours, theirs in zip((OCC, SHORT), rocodec.read_all(tmp_path / "cf.nc"), strict=True):
        assert ours == theirs


def test_many_files(tmp_path):
    for name, occ in (("a", SHORT), ("b", OCC)):
        (tmp_path / name).write_bytes(rocodec.encode(occ))
    dataset = xarray.open_mfdataset(
        f"{tmp_path}/*", engine="rocodec", combine="nested", concat_dim="occultation", join="outer"
    )
    dataset.to_netcdf(tmp_path / "all.nc")
    for batch in (rocodec.from_xarray(dataset), rocodec.read_all(tmp_path / "all.nc")):
        for ours, theirs in zip((SHORT, OCC), batch, strict=True):
            assert_equivalent(ours, theirs)


def test_edits_come_back():
    dataset = rocodec.Batch([OCC, SHORT]).to_xarray()
    dataset["meteo_temperature"] += 1
    cut = dataset.isel(occultation=0, signal=2, bending_level=slice(10, 30)).transpose()
    (occ,) = rocodec.from_xarray(cut)
    np.testing.assert_array_equal(occ.meteo.temperature, OCC.meteo.temperature + 1)
    np.testing.assert_array_equal(occ.bending.angle, OCC.bending.angle[10:30, 2:])
    assert len(rocodec.from_xarray(dataset.isel(bending_level=slice(10, 30)))[1].bending) == 10
    with pytest.warns(rocodec.DataWarning, match="no place for mine"):
        rocodec.from_xarray(dataset.assign(mine=1))
    with pytest.raises(rocodec.Error, match="has the dimensions"):
        rocodec.from_xarray(dataset.where(dataset.bending_angle > 0.01, other=0))
    dataset["meteo_pressure"].attrs["units"] = "hPa"
    with pytest.raises(rocodec.Error, match="meteo_pressure is in 'hPa', expected 'Pa'"):
        rocodec.from_xarray(dataset)


def test_roex(data):
    path = next(data.glob("roex/cloAtm*"))
    whole, section = opened(path), opened(path, group="open_loop")
    _, satellites = list(plain_roex.read(path).values())[1]
    np.testing.assert_array_equal(
        section.L1C.sel(satellite="G15"), np.array(satellites["G15"])[:, 0]
    )
    np.testing.assert_array_equal(whole.open_loop_L1C, section.L1C)
    assert section.time.time_system == "GPS"
    with pytest.raises(rocodec.Error, match="found no group /other, but"):
        opened(path, group="other")


def test_all_of_a_granule(tmp_path):
    path = granule.write(tmp_path / "granule.nc", {"quality/overall_quality_ok": 255})
    tree = xarray.open_datatree(path, engine="rocodec")
    assert tree["data/occultation/utc_georef"].values == np.datetime64("2026-01-04T10:30:15.2504")
    assert np.isnan(tree["quality/overall_quality_ok"])
    for key, item in granule.contents().items():
        if "@" not in key and np.asarray(item[0]).dtype.kind == "f":
            if "since 20" in item[1] and "_abs" not in key:
                assert tree[key].dtype.kind == "M"
            else:
                np.testing.assert_array_equal(tree[key], item[0])
        if key.endswith("_absdate"):
            assert tree[key.removesuffix("_absdate")].dtype.kind == "M"
    assert opened(path).sizes["bending_level"] == 247


def test_the_rest_of_ropp(tmp_path):
    more = {
        "level_coeff_a": (np.array([1.5, ropp.FILL]), "hPa", ("dim_lev2d",)),
        "phase_L1": (np.array([ropp.FILL, 2, 3]), "metres", ("dim_lev1a",)),
        "start_time": (3e8, "seconds since 2000-01-01 00:00:00", ()),
    }
    path = ropp.write(tmp_path / "ropp.nc", ropp.profile(**more))
    dataset = opened(path, group="/")
    np.testing.assert_array_equal(dataset.level_coeff_a, [[1.5, np.nan]])
    np.testing.assert_array_equal(dataset.phase_L1, [[np.nan, 2, 3]])
    assert (dataset.utc.values[0], dataset.start_time.item()) == (rocodec.read(path).time, 3e8)
    assert dataset.leo_id.dtype.kind == "U"


def test_level_3(tmp_path):
    grid = opened(level3.zgrid(tmp_path / "zgrid.nc"))
    assert grid.time.values[0] == np.datetime64("2014-04-16")
    assert grid.time_bnd.values[0, 0] == np.datetime64("2014-04-01")
    assert (np.isnan(grid.REF).sum(), grid.REF.max(), grid.mission.item()) == (1, 300, "Metop")
    trace = opened(level3.trace(tmp_path / "trace.nc"))
    np.testing.assert_array_equal(trace.utc, np.array(["2014-04-02T03:04:05", "NaT"], "M8[ms]"))
    np.testing.assert_array_equal(trace.lat, [10, np.nan])
    assert trace.occ_id.values.tolist() == ["OC_1", "OC_2"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "day").mkdir()
    (tmp_path / "day/a.bufr").write_bytes(rocodec.encode(SHORT))
    rocodec.write(OCC, tmp_path / "day/b.nc")
    return tmp_path / "day"


def test_a_folder_a_glob_and_the_home_folder(folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder.parent))
    monkeypatch.setenv("USERPROFILE", str(folder.parent))
    for name in (folder, f"{folder}/*", "~/day", "~/day/[ab].*"):
        assert opened(name).meteo_levels.values.tolist() == [0, 82]
    assert opened("~/day/b.nc").sizes["occultation"] == 1
    assert opened(f"{folder}/*", chunks={}).corrected_angle.chunks[0] == (2,)
    with pytest.raises(FileNotFoundError, match="No file matches"):
        opened(f"{folder}/*.none")
    with pytest.raises(rocodec.Error, match="a group belongs to one file"):
        opened(folder, group="/")


def test_bufr_needs_no_engine(folder):
    for name in (folder / "a.bufr", f"{folder}/*.bufr"):
        assert xarray.open_dataset(name).corrected_angle.shape == (1, len(SHORT.bending))
    with xarray.open_dataset(folder / "b.nc") as dataset:
        assert "bangle" in dataset


def test_the_usual_decoding_arguments(folder):
    path, since = folder / "a.bufr", SHORT.time - np.datetime64("2019-01-01", "ms")
    assert opened(path, decode_times=True, mask_and_scale=True).identical(opened(path))
    numbers = opened(path, decode_times=False)
    assert numbers.time.item() == since.astype("i8")
    assert numbers.time.units.startswith("milliseconds since 2019-01-01")
    assert numbers.satellite_id.isnull().item()
    assert opened(path, mask_and_scale=False).satellite_id.item() == -1
    assert "latitude" in opened(path, decode_coords=False).data_vars
    raw = opened(path, decode_cf=False)
    assert (raw.time.item(), raw.satellite_id.item()) == (since.astype("i8"), -1)
    tree = xarray.open_datatree(folder / "b.nc", engine="rocodec", decode_coords=False)
    assert tree["start_time"].dtype.kind == "f"
    with pytest.raises(TypeError, match="no argument 'decode_time'"):
        opened(path, decode_time=False)
