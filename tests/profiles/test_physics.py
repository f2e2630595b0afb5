"""The formulas between heights, held against the AWS archive's own files."""

import netCDF4
import numpy as np

from rocodec._profiles import physics

close = np.testing.assert_allclose


def test_both_directions_agree_with_the_archive(data):
    with netCDF4.Dataset(next(data.glob("aws/*l2b*"))) as nc:
        nc.set_auto_mask(False)
        altitude, gpm = nc["altitude"][:].astype("f8"), nc["geopotential"][:] / 9.80665
        latitude = float(nc["reference_latitude"][...])
    close(physics.geopotential_height(altitude, latitude), gpm, rtol=0, atol=0.01)
    close(physics.altitude(gpm, latitude), altitude, rtol=0, atol=0.01)


def test_a_height_that_is_given_is_never_replaced():
    nan = np.nan
    height, gpm = physics.both_heights(
        np.array([5.0, 1e4, nan, nan]), np.array([7.0, nan, 9957.41, nan]), 0.0
    )
    close(height, [5, 1e4, 1e4, nan], atol=0.1)
    close(gpm, [7, 9957.41, 9957.41, nan], atol=0.1)


def test_nothing_is_derived_without_a_latitude():
    assert np.isnan(physics.both_heights(np.array([5.0]), None, np.nan)[1]).all()
    assert np.isnan(physics.both_heights(None, np.array([5.0]), np.nan)[0]).all()


def test_profiles_laid_end_to_end_each_get_their_own_latitude():
    found = physics.altitude(np.full(3, 1e4), np.array([0.0, 90]), np.array([1, 2]))
    close(found, [10042.8, 9989.6, 9989.6], atol=0.1)
