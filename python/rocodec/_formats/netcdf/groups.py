"""A netCDF file's own groups, through xarray's engines, with what those get wrong put right."""

import inspect
import io
import re
from contextlib import ExitStack, suppress
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from rocodec import _extras
from rocodec._errors import Error
from rocodec._files.sources import Source
from rocodec._model import timescales

from . import Dataset, Quirks, ValueCounter, hdf5_start, units
from .fills import default_fill

_DATED = re.compile(r" since \d{4}-")

#: `open_groups` does not honour `decode_cf=False`.
_RAW = dict.fromkeys(
    ("mask_and_scale", "decode_times", "decode_timedelta", "concat_characters", "decode_coords"),
    False,
)


def groups(file: Dataset, quirks: Quirks) -> dict[str, Any]:
    """Gives the file's groups by path, as xarray datasets in memory."""
    xarray = _extras.require("xarray", "xarray")
    file.check_all()  # The engines follow every link, and believe every shape.
    content = file.source.read()
    if content.startswith(b"CDF\x05"):
        raise Error("xarray's engines cannot read CDF-5 from memory; convert it with nccopy")
    try:
        with ExitStack() as stack:
            raw = _opened(xarray, content)
            counter = ValueCounter(len(content))
            for dataset in raw.values():
                stack.callback(dataset.close)
            # h5netcdf pads a variable to the lengths of its dimensions.
            for path, dataset in raw.items():
                for name, variable in dataset.variables.items():
                    counter.add(f"{path}/{name}".lstrip("/"), variable.shape, _width(variable))
            decoded = {path: _decoded(xarray, group.load(), quirks) for path, group in raw.items()}
            return _apart(decoded)
    except (Error, ImportError, MemoryError, Warning):
        raise
    except Exception as cause:  # The engines have no exception of their own for a damaged file.
        raise Error(f"xarray cannot read this netCDF file: {cause!r}") from cause


def _opened(xarray: Any, content: bytes) -> Any:
    if content.startswith(b"CDF"):
        _extras.require("scipy", "xarray")
        return {"/": xarray.open_dataset(io.BytesIO(content), engine="scipy", **_RAW)}
    # An index would be read before its length is checked. Decoding makes the indexes anyway.
    lazy = {"create_default_indexes"} & inspect.signature(xarray.open_groups).parameters.keys()
    options = _RAW | dict.fromkeys(lazy, False)
    from .hdf5 import InspectedStream

    content = content[hdf5_start(content) :]  # xarray refuses a file with a user block.
    stream = InspectedStream(Source("", data=content))
    return xarray.open_groups(stream, engine="h5netcdf", phony_dims="sort", **options)


def _width(variable: Any) -> int:
    return int(variable.dtype.itemsize) if variable.dtype.kind in "SV" else 8


def _mask_default_fill(variable: Any) -> None:
    """Masks the default that netCDF leaves in what was never written, which xarray does not."""
    attributes, dtype = variable.attrs, variable.dtype
    if (dtype.kind != "f" and "_FillValue" in attributes) or dtype == np.float16:
        return
    unwritten = variable.values == (fill := dtype.type(default_fill(dtype)))
    if unwritten.any():
        # An integer can become NaN only through an attribute, and may have only one such marker.
        marker = np.nan if dtype.kind == "f" else attributes.setdefault("missing_value", fill)
        variable.values = np.where(unwritten, np.ravel(marker)[0], variable.values).astype(dtype)


def _decoded(xarray: Any, dataset: Any, quirks: Quirks) -> Any:
    dataset, undecoded = dataset.copy(), {}
    for name, variable in dataset.variables.items():
        attributes, letter = variable.attrs, variable.dtype.kind
        if letter in "fiu" and isinstance(attributes.get("missing_value"), str):  # as in wetPrf
            text = attributes.pop("missing_value")
            with suppress(ValueError):
                attributes["missing_value"] = variable.dtype.type(text)
        marked = "_FillValue" in attributes or "missing_value" in attributes
        if quirks.integer_limits_are_missing and letter in "iu" and not marked:
            limits = np.iinfo(variable.dtype)
            marker = limits.min if letter == "i" else limits.max
            attributes["missing_value"] = variable.dtype.type(marker)
        if letter in "fiu" and name not in dataset.indexes:
            _mask_default_fill(variable)
        if quirks.usual_calendar:
            attributes.pop("calendar", None)
        # Some products count leap seconds or GPS time, which xarray would take for UTC.
        spelling = str(attributes.get("units", ""))
        trusted = quirks.dated_units_are_utc and _DATED.search(spelling)
        if "since" in spelling and (not trusted or name.endswith(("_absdate", "_abstime"))):
            undecoded[name] = attributes.pop("units")
    dataset = xarray.decode_cf(dataset, decode_timedelta=False).load()
    for name, spelling in undecoded.items():
        dataset.variables[name].attrs["units"] = spelling
    for name, variable in list(dataset.data_vars.variables.items()):
        if variable.dtype.kind == "S":
            text = np.char.strip(np.char.decode(variable.values, "utf-8", "replace"))
            dataset[name] = (variable.dims, text, variable.attrs)
        elif (
            variable.dtype.kind in "fi"
            and quirks.absent
            and (absent := quirks.absent(str(name), variable.values)).any()
        ):
            dataset[name] = (variable.dims, np.where(absent, np.nan, variable), variable.attrs)
    return _with_times(dataset, quirks)


def _with_times(dataset: Any, quirks: Quirks) -> Any:
    for date in [name for name in dataset.variables if name.endswith("_absdate")]:
        stem = date.removesuffix("_absdate")
        if f"{stem}_abstime" in dataset.variables and stem not in dataset.variables:
            days, seconds = dataset[date], dataset[f"{stem}_abstime"]
            stated = units.time_origin(str(days.attrs.get("units", "")))
            step, origin = stated or (86400.0, [2000, 1, 1, 0, 0, 0])
            start = timescales.from_calendar(list(origin), f"the units of {date}")
            time = timescales.each_compound(start, days.values * step, seconds.values)
            dataset[stem] = (seconds.dims, time)
    fields = quirks.calendar_variables
    if fields and all(name in dataset for name in fields):
        year, month, day, hour, minute, second = (dataset[name] for name in fields)
        second = second + (dataset["msec"].fillna(0) / 1000 if "msec" in dataset else 0)
        seconds = (day - 1) * 86400.0 + hour * 3600.0 + minute * 60.0 + second
        months = ((year - 1970) * 12.0 + month - 1).broadcast_like(seconds).values
        valid = (months >= 0) & (months < 3000) & (seconds.values >= 0)
        starts = np.where(valid, months, 0).astype("M8[M]").astype("M8[s]").astype(np.int64)
        since = starts + seconds.values
        milliseconds = np.where(valid, since * 1000, 0).round().astype("M8[ms]")
        dataset["utc"] = (seconds.dims, np.where(valid, milliseconds, np.datetime64("NaT", "ms")))
    return dataset


def _apart(found: dict[str, Any]) -> dict[str, Any]:
    """Renames each dimension that has another length in a group above, as a DataTree demands."""
    for path in sorted(found, key=len):
        parents = map(str, PurePosixPath(path).parents)
        above = [found[parent] for parent in parents if parent in found]
        clashes = {
            name: f"{name}_{path.rpartition('/')[2]}"
            for name, size in found[path].sizes.items()
            if any(parent.sizes.get(name, size) != size for parent in above)
        }
        found[path] = found[path].rename(clashes)
    return found
