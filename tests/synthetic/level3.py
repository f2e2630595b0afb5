"""Synthetic ROM SAF level 3 files, from appendix F of the product format."""

import netCDF4
import numpy as np

FILL = np.float32(-9.9999e07)


def _write(path, variables):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as nc:
        nc.title = "Synthetic: no instrument observed this"
        mission = np.frombuffer(b"Metop".ljust(64, b"\0"), "S1"), ("C64",), {}
        for name, (values, dimensions, attributes) in {"mission": mission, **variables}.items():
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in nc.dimensions:
                    nc.createDimension(dimension, length)
            fill = attributes.pop("_FillValue", None)
            variable = nc.createVariable(name, values.dtype, dimensions, fill_value=fill)
            variable.setncatts(attributes)
            variable[...] = values
    return path


def zgrid(path):
    alt, lat = np.arange(0, 50001, 2000, "f4"), np.arange(-87.5, 90, 5, "f4")
    scale = 7000 + 600 * np.cos(np.radians(lat))
    mean = (300 * np.exp(-alt[:, None] / scale)).astype("f4")[None, ..., None]
    mean[0, 0, 0] = FILL
    grid, days = ("time", "alt", "lat", "lon"), "days since 1995-1-1 0:0:0"
    return _write(
        path,
        {
            "year": (np.int32([2014]), ("time",), {}),
            "month": (np.int32([4]), ("time",), {}),
            "time": (
                np.float32([7045]),
                ("time",),
                {"units": days, "calendar": "julian", "bounds": "time_bnd"},
            ),
            "time_bnd": (np.float32([[7030, 7060]]), ("time", "nv"), {}),
            "alt": (alt, ("alt",), {"units": "m"}),
            "lat": (lat, ("lat",), {"units": "degrees_north"}),
            "lon": (np.float32([180]), ("lon",), {"units": "degrees_east"}),
            "REF": (mean, grid, {"units": "N-units", "_FillValue": FILL}),
            "REF_stdev": (np.ones_like(mean), grid, {"units": "N-units", "_FillValue": FILL}),
        },
    )


def trace(path):
    clock = {"day": [2, -999], "hour": [3, 0], "mnt": [4, 0], "sec": [5, 0]}
    return _write(
        path,
        {
            "year": (np.array(2014, "i4"), (), {"_FillValue": -999}),
            "month": (np.array(4, "i4"), (), {"_FillValue": -999}),
            "occ_id": (np.frombuffer(b"OC_1OC_2", "S1").reshape(2, 4), ("occ", "C04"), {}),
            **{n: (np.int32(own), ("occ",), {"_FillValue": -999}) for n, own in clock.items()},
            "lat": (np.float32([10, FILL]), ("occ",), {"_FillValue": np.float32(-9.99999e07)}),
        },
    )
