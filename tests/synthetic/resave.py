"""Copies netCDF files with changes, as other tools might save them."""

import h5py
import netCDF4
import numpy as np


def resave(
    source, path, *, format="NETCDF3_CLASSIC", attributes=None, drop=(), rename=None, edit=None
):
    """Copies a file's root group, with changes.

    None removes an attribute. `edit` is called with the copy before it is closed.
    """
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(path, "w", format=format) as new:
        merged = old.__dict__ | {"comment": "Synthetic: an edited copy"} | (attributes or {})
        new.setncatts({name: value for name, value in merged.items() if value is not None})
        for name, dimension in old.dimensions.items():
            new.createDimension(name, None if dimension.isunlimited() else len(dimension))
        for name, variable in old.variables.items():
            if name not in drop:
                stated = dict(variable.__dict__)
                copy = new.createVariable(
                    (rename or {}).get(name, name),
                    variable.dtype,
                    variable.dimensions,
                    fill_value=stated.pop("_FillValue", None),
                )
                for each in (variable, copy):
                    each.set_auto_maskandscale(False)
                copy[...] = variable[...]
                copy.setncatts(stated)
        if edit:
            edit(new)
    return path


def values(dataset, path):
    """A variable as the netCDF4 package reads it, with NaN where it is masked."""
    return np.ma.filled(dataset[path][...].astype(float), np.nan)


def save_again(source, path, *, format="NETCDF4", endian="native", unlimited=False, **storage):
    """Copies a file with all its groups. `storage` has netCDF4's options for a variable.

    A `chunksizes` of one number is the chunk's length along every dimension.
    """

    def copy(old, new):
        new.setncatts(old.__dict__)
        for name, dimension in old.dimensions.items():
            is_unlimited = unlimited or dimension.isunlimited()
            new.createDimension(name, None if is_unlimited else len(dimension))
        for name, variable in old.variables.items():
            stated, dtype = dict(variable.__dict__), variable.dtype
            options = dict(storage) if variable.ndim and dtype is not str else {}
            if step := options.get("chunksizes"):
                options["chunksizes"] = [max(min(step, length), 1) for length in variable.shape]
            if dtype is not str and dtype.kind != "S":
                dtype = dtype.newbyteorder({"big": ">", "native": "="}[endian])
                options["endian"] = endian
            fill = stated.pop("_FillValue", None)
            made = new.createVariable(name, dtype, variable.dimensions, fill_value=fill, **options)
            for each in (variable, made):
                each.set_auto_maskandscale(False)
                each.set_auto_chartostring(False)
            made[tuple(map(slice, variable.shape)) or ...] = variable[...]
            made.setncatts(stated)
        for name, group in old.groups.items():
            copy(group, new.createGroup(name))

    with netCDF4.Dataset(source) as old, netCDF4.Dataset(path, "w", format=format) as new:
        copy(old, new)
    return path


def through_h5py(source, path, *, file=None, texts=None, **storage):
    """Copies a netCDF-4 file's values and attributes as plain HDF5, which has no dimensions.

    `file` and `storage` have h5py's options for the file and for an array. `texts` is the type that
    text attributes get: `str` for a variable length, or `np.bytes_` for a fixed one.
    """

    def attributes(old, new):
        for name, value in old.__dict__.items():
            is_text = isinstance(value, str)
            new.attrs[name] = np.bytes_(value.encode()) if is_text and texts is np.bytes_ else value

    def copy(old, new):
        attributes(old, new)
        for name, variable in old.variables.items():
            variable.set_auto_maskandscale(False)
            variable.set_auto_chartostring(False)
            is_array = variable.ndim and variable.size and variable.dtype is not str
            dtype = h5py.string_dtype() if variable.dtype is str else None
            options = {"track_order": order} | (storage if is_array else {})
            attributes(variable, new.create_dataset(name, None, dtype, variable[...], **options))
        for name, group in old.groups.items():
            copy(group, new.create_group(name, track_order=order))

    order = (file or {}).get("track_order")
    with netCDF4.Dataset(source) as old, h5py.File(path, "w", **(file or {})) as new:
        copy(old, new)
    return path
