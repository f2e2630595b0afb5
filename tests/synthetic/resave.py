"""Copies a flat netCDF file with changes, as another tool might save it."""

import netCDF4
import numpy as np


def resave(
    source, path, *, format="NETCDF3_CLASSIC", attributes=None, drop=(), rename=None, edit=None
):
    """None removes an attribute. `edit` is called with the copy before it is closed."""
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(path, "w", format=format) as new:
        merged = old.__dict__ | {"comment": "Synthetic: an edited copy"} | (attributes or {})
        new.setncatts({name: value for name, value in merged.items() if value is not None})
        for name, dimension in old.dimensions.items():
            new.createDimension(name, None if dimension.isunlimited() else len(dimension))
        for name, variable in old.variables.items():
            if name not in drop:
                own = dict(variable.__dict__)
                copy = new.createVariable(
                    (rename or {}).get(name, name),
                    variable.dtype,
                    variable.dimensions,
                    fill_value=own.pop("_FillValue", None),
                )
                for each in (variable, copy):
                    each.set_auto_maskandscale(False)
                copy[...] = variable[...]
                copy.setncatts(own)
        if edit:
            edit(new)
    return path


def values(dataset, path):
    """A variable as the netCDF4 package reads it, with NaN where it is masked."""
    return np.ma.filled(dataset[path][...].astype(float), np.nan)
