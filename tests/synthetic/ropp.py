"""Synthetic ROM SAF / ROPP files, after appendices C to E of the product format."""

import netCDF4
import numpy as np

FILL = -99999000.0
RADIUS = 6_380_000.0


def profile(levels=6, blocks="1b 2a 2b 2c", **changes):
    """Variables by name, top-down, as values, units and dimensions."""
    z = np.linspace(30_000, 3_000, levels)
    angle = 0.03 * np.exp(-z / 7000)
    b, a, m = ("dim_lev1b",), ("dim_lev2a",), ("dim_lev2b",)
    calendar = {
        "year": 2009,
        "month": 8,
        "day": 17,
        "hour": 21,
        "minute": 58,
        "second": 7,
        "msec": 250,
    }
    groups = {
        "header": {
            "leo_id": ("META", "", ("dim_char04",)),
            "gns_id": ("G027", "", ("dim_char04",)),
            **{name: (np.int32(value), "", ()) for name, value in calendar.items()},
            "start_time": (0.0, "seconds since 2000-01-01 00:00:00", ()),
            "pcd": (np.int32(4 + 128), "bits", ()),
            "overall_qual": (np.float32(90), "percent", ()),
            "time_offset": (np.float32(31.5), "seconds", ()),
            "lat": (np.float32(10.5), "degrees_north", ()),
            "lon": (np.float32(-20.25), "degrees_east", ()),
            "undulation": (np.float32(12.5), "metres", ()),
            "roc": (RADIUS, "metres", ()),
            "r_coc": ([100.0, 200.0, 300.0], "metres", ("xyz",)),
            "azimuth": (np.float32(45), "degrees_T", ()),
        },
        "1a": {
            "dtime": (np.arange(4) * 0.02, "seconds", ("dim_lev1a",)),
            **{
                n: (np.arange(4.0) + i, "metres", ("dim_lev1a",))
                for i, n in enumerate(["phase_L1", "phase_L2"])
            },
            **{
                n: (np.full(4, 500.0 - i), "volt / volt", ("dim_lev1a",))
                for i, n in enumerate(["snr_L1ca", "snr_L2p"])
            },
            **{
                name: (
                    size * np.array([[1], [2], [3]]) + np.arange(4.0),
                    units,
                    ("xyz", "dim_lev1a"),
                )
                for name, size, units in [
                    ("r_leo", 1e6, "metres"),
                    ("v_leo", 1e3, "metres / second"),
                    ("r_gns", 5e6, "metres"),
                    ("v_gns", 5e2, "metres / second"),
                ]
            },
        },
        "1b": {
            "lat_tp": ((z / 3e4 + 10).astype("f4"), "degrees_north", b),
            "lon_tp": (np.full(levels, -20, "f4"), "degrees_east", b),
            "azimuth_tp": (np.full(levels, 45, "f4"), "degrees_T", b),
            **{
                f"impact{band}": (RADIUS + z + 0.3, "metres", b)
                for band in ("", "_L1", "_L2", "_opt")
            },
            **{
                f"bangle{band}": (angle + i * 1e-5, "radians", b)
                for i, band in enumerate(["", "_L1", "_L2", "_opt"])
            },
            "bangle_sigma": (angle / 100, "radians", b),
            "bangle_qual": (np.full(levels, 80, "f4"), "percent", b),
        },
        "2a": {
            "alt_refrac": (z.astype("f4"), "metres", a),
            "geop_refrac": ((z - 50).astype("f4"), "geopotential metres", a),
            "refrac": (300 * np.exp(-z / 7000), "N-units", a),
            "dry_temp": (np.full(levels, 230.0), "kelvin", a),
        },
        "2b": {
            "geop": (z.astype("f4"), "geopotential metres", m),
            "press": (1000 * np.exp(-z / 7000), "hPa", m),
            "press_sigma": (np.full(levels, 0.5), "hPa", m),
            "temp": (np.full(levels, 250.0), "kelvin", m),
            "temp_sigma": (np.full(levels, 1.0), "kelvin", m),
            "shum": (np.full(levels, 2.0), "gram / kilogram", m),
        },
        "2c": {
            "geop_sfc": (np.float32(12), "geopotential metres", ()),
            "press_sfc": (1013.2, "hPa", ()),
        },
    }
    found = {
        name: item for group in ["header", *blocks.split()] for name, item in groups[group].items()
    }
    for name, change in changes.items():
        found[name] = change if isinstance(change, tuple | None) else (change, *found[name][1:])
    return {name: item for name, item in found.items() if item is not None}


def write(path, *profiles, format="NETCDF3_CLASSIC", frames=None):
    with netCDF4.Dataset(path, "w", format=format) as nc:
        nc.title = "Synthetic: no instrument observed this"
        nc.format_version = "ROPP I/O V1.1"
        nc.processing_centre = "DMI GRAS SAF; Copyright EUMETSAT"
        nc.software_version = "V06.100"
        nc.createDimension("dim_unlim", None)
        for name in {name: None for profile in profiles for name in profile}:
            items = [profile.get(name) for profile in profiles]
            _, units, dimensions = next(filter(None, items))
            arrays = [item and _array(item[0]) for item in items]
            present = [array for array in arrays if array is not None]
            shape = np.max([array.shape for array in present], axis=0).astype(int)
            table = np.full(
                (len(arrays), *shape), b"" if present[0].dtype == "S1" else FILL, present[0].dtype
            )
            for index, array in enumerate(arrays):
                if array is not None:
                    table[index, *map(slice, array.shape)] = array
            for dimension, length in zip(dimensions, shape, strict=True):
                if dimension not in nc.dimensions:
                    nc.createDimension(dimension, length)
            variable = nc.createVariable(name, table.dtype, ("dim_unlim", *dimensions))
            variable[:] = table
            if units:
                variable.units = units
                variable.valid_range = np.array([0, 1], table.dtype)  # which must blank nothing
            if name in (frames or {}):
                variable.reference_frame = frames[name]
    return path


def _array(value):
    if isinstance(value, str):
        return np.frombuffer(value.encode() + b"\0", "S1")
    return np.asarray(value, "i4" if type(value) is int else None)
