"""Synthetic ROM SAF level 3 files, from appendix F of the product format."""

import netCDF4
import numpy as np

FILL = np.float32(-9.9999e07)
ATTRIBUTES = """
    description institution history Conventions product_doi product_name product_acronym product_id
    product_version processing_center processing_software processing_date software_name
    software_version
"""


def _write(path, variables):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as nc:
        nc.title = "Synthetic: no instrument observed this"
        nc.setncatts(dict.fromkeys(ATTRIBUTES.split(), "synthetic"))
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
            "lat_bnd": (lat[:, None] + np.float32([-2.5, 2.5]), ("lat", "nv"), {}),
            "lon_bnd": (np.float32([[0, 360]]), ("lon", "nv"), {}),
            **{
                f"REF_{name}": (np.ones_like(mean), grid, {"units": "N-units", "_FillValue": FILL})
                for name in ("stdev", "obssig", "samperr")
            },
            "REF_num": (np.ones(mean.shape, "i4"), grid, {"units": "1", "_FillValue": -999}),
        },
    )


def trace(path):
    clock = {"day": [2, -999], "hour": [3, 0], "mnt": [4, 0], "sec": [5, 0]}
    ids = {"occ_id": b"OC_1OC_2", "leo_id": b"METAMETB", "gns_id": b"G001G002"}
    return _write(
        path,
        {
            "year": (np.array(2014, "i4"), (), {"_FillValue": -999}),
            "month": (np.array(4, "i4"), (), {"_FillValue": -999}),
            **{
                name: (np.frombuffer(texts, "S1").reshape(2, 4), ("occ", "C04"), {})
                for name, texts in ids.items()
            },
            "rising": (np.int32([0, 1]), ("occ",), {"_FillValue": -9}),
            **{
                n: (np.float32([20, 30]), ("occ",), {"units": "degrees_east"})
                for n in ("lon", "az")
            },
            **{
                n: (np.int32(values), ("occ",), {"_FillValue": -999}) for n, values in clock.items()
            },
            "lat": (np.float32([10, FILL]), ("occ",), {"_FillValue": np.float32(-9.99999e07)}),
        },
    )
