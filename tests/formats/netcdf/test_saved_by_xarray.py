"""Files that xarray has packed or transposed, held against the netCDF4 package."""

import netCDF4
import numpy as np
import pytest
import xarray

import rocodec
from rocodec.testing import example

pytestmark = pytest.mark.filterwarnings("ignore:String dimension naming mismatch")


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_unsigned_values_in_a_signed_type(tmp_path, format):
    rocodec.write(example(), tmp_path / "a.nc")
    dataset = xarray.load_dataset(tmp_path / "a.nc", decode_times=False)
    dataset.temp[0, 5] = np.nan
    packing = {"scale_factor": 0.002, "add_offset": 180.0, "_FillValue": np.int16(-1)}
    dataset.temp.encoding = {"dtype": "i2", "_Unsigned": "true", **packing}
    dataset.to_netcdf(tmp_path / "b.nc", format=format)
    with netCDF4.Dataset(tmp_path / "b.nc") as file:
        file["temp"].set_auto_maskandscale(False)
        stored = file["temp"][0]
    assert (stored < -1).any()
    expected = np.where(stored == -1, np.nan, stored.view("u2") * 0.002 + 180)
    np.testing.assert_allclose(rocodec.read(tmp_path / "b.nc").meteo.temperature, expected)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_three_profiles_are_not_taken_for_three_components(tmp_path, format):
    rocodec.write([example()] * 3, tmp_path / "a.nc")
    dataset = xarray.load_dataset(tmp_path / "a.nc", decode_times=False)
    dataset.to_netcdf(tmp_path / "b.nc", format=format)
    for occ in rocodec.read_all(tmp_path / "b.nc"):
        np.testing.assert_allclose(occ.leo_position, example().leo_position)
    dataset.transpose("xyz", ...).to_netcdf(tmp_path / "c.nc", format=format, unlimited_dims=())
    with pytest.raises(rocodec.Error, match=r"found the dimensions \('xyz', 'dim_unlim'\)"):
        list(rocodec.read_all(tmp_path / "c.nc"))
