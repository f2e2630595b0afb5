"""A synthetic netCDF file with one of everything, and ways to read a file from either container."""

from contextlib import closing

import netCDF4
import numpy as np

from rocodec._files.sources import Source
from rocodec._formats import netcdf
from rocodec._formats.netcdf import STRING, Row, Table
from rocodec._native import NetcdfFile

CLASSIC_TYPES = ("i1", "i2", "i4", "f4", "f8")


def write(path, seed=0, format="NETCDF4", levels=23):
    """Variables of every type, with fills, markers and packing of every kind."""
    rng = np.random.default_rng(seed)
    is_classic = format.startswith("NETCDF3")
    with netCDF4.Dataset(path, "w", format=format) as nc:
        nc.setncatts({"comment": "Synthetic", "blank": "", "told": "36.5, a latitude (north)"})
        nc.setncatts({f"number{n}": rng.normal(size=n + 1).astype("f4") for n in range(8)})
        for name, length in {
            "record": None,
            "level": levels,
            "xyz": 3,
            "pair": 2,
            "letter": 6,
        }.items():
            nc.createDimension(name, length if length or is_classic else 3)
        group = nc if is_classic else nc.createGroup("group").createGroup("inner")
        types = CLASSIC_TYPES + (() if is_classic else ("u1", "u2", "u4", "i8", "u8"))
        shapes = [(), ("level",), ("record", "level"), ("record", "pair", "level")]
        for number, dtype in enumerate(types * 2):
            dimensions = shapes[rng.integers(len(shapes))]
            shape = [{"level": levels, "pair": 2}.get(name, 3) for name in dimensions]
            stated = 77 if rng.random() < 0.4 else None
            variable = group.createVariable(f"v{number}", dtype, dimensions, fill_value=stated)
            variable.set_auto_maskandscale(False)
            special = [77, 99, netCDF4.default_fillvals[dtype]]
            special += [np.nan, np.inf, -999.9] if dtype[0] == "f" else [np.iinfo(dtype).min]
            chosen = rng.choice(np.array(special, dtype), shape)
            usual = rng.uniform(0, 120, shape).astype(dtype)
            variable[tuple(map(slice, shape)) or ...] = np.where(
                rng.random(shape) < 0.3, chosen, usual
            )
            optional = {
                "units": rng.choice(["km", "m", "Metres ", "-"]),
                "missing_value": ["99", np.array([99, 5], dtype)][rng.integers(2)],
                "scale_factor": np.float32(0.1),
                "add_offset": 3.5,
            }
            variable.setncatts(
                {name: value for name, value in optional.items() if rng.random() < 0.35}
            )
        letters = np.array([b"one", b" tw\xc3\xb6 ", b""], "S6").view("S1").reshape(3, 6)
        nc.createVariable("letters", "S1", ("record", "letter"))[:3] = letters
        nc.createVariable("never", "f4", ("level",))
        if not is_classic:
            nc.createVariable("words", str, ("record",))[:] = np.array(["a", "", "ü "], object)
            nc.createVariable("word", str)[...] = np.array("alone", object)
            nc.setncattr_string("list", ["first", "second"])
    return path


def table_of(path):
    """A row for every variable and attribute that netCDF-C finds in a file."""
    rows = []

    def attributes(holder, name):
        for key in holder.ncattrs():
            is_text = isinstance(holder.getncattr(key), str | list)
            rows.append(Row(f"{name}@{key}", dimensions=None, dtype=STRING if is_text else "f8"))

    def add(group):
        attributes(group, group.path.strip("/"))
        for name, variable in group.variables.items():
            place = f"{group.path}/{name}".strip("/")
            attributes(variable, place)
            if variable.dtype is str or variable.dtype.kind == "S":
                rows.append(Row(place, dimensions=None, dtype=STRING))
            else:
                axes = tuple(f"{d.group().path}/{d.name}".strip("/") for d in variable.get_dims())
                rows.append(Row(place, dimensions=axes))
        for inner in group.groups.values():
            add(inner)

    with netCDF4.Dataset(path) as nc:
        add(nc)
    return Table(rows)


def opened(file):
    """A path, or a file's bytes, as a dataset to use in a `with` statement."""
    source = Source.of(file)
    return closing(netcdf.open_dataset(source, source.read(8)))


class NeedsH5py(Exception):
    """The native reader does not support the file."""


def _refuse_h5py(counted):
    raise NeedsH5py


def natively(file, table, records=None):
    """Fetches from the native container alone, and raises where a dataset would turn to h5py."""
    source = Source.of(file)
    limits = netcdf.ValueCounter(source.stored_size).limits
    native = NetcdfFile(source.path or source.data, limits, _refuse_h5py)
    ends = records and (records.start, records.stop)
    native.fetch(table.for_reading, found := netcdf.Values(), (), ends, False)
    return found


def with_h5py(file, table, records=None):
    """Fetches from what h5py reads of a netCDF-4 file."""
    with opened(file) as dataset:
        dataset.use_h5py()
        return dataset.fetch(table, records)


def comparable(values):
    """Fetched values in a form that is equal only if their types, shapes and bits are."""

    def exact(value):
        if not isinstance(value, float | np.ndarray):
            return value
        assert np.asarray(value).flags.c_contiguous
        bits = np.where(np.isnan(value), np.nan, value).tobytes()
        return type(value), np.shape(value), bits

    found = {key: exact(value) for key, value in values.items()}
    return found | {" empty": values.empty, " paths": values.paths}
