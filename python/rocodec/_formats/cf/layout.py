"""Occultations and ROEX sections as xarray datasets, after the CF conventions, and back."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec import _extras, roex
from rocodec._errors import Error
from rocodec._formats.columns import flat_name
from rocodec._formats.netcdf import Row, units
from rocodec._model.batch import Batch
from rocodec._notes import Notes

from . import MARK, arrays
from .derived import Arrays
from .table import ATTRIBUTES, COORDINATES, INDEXES, RECORD_ROWS, TABLE, VERSION

#: What the products' tables call those units that the CF conventions spell otherwise.
_MODEL_UNITS = {
    **dict.fromkeys(("degree", "degrees_north", "degrees_east"), "degrees"),
    "percent": "%",
    "m s-1": "m/s",
    "1e-6": "N-units",
    "kg kg-1": "kg/kg",
}


def to_dataset(batch: Batch) -> Any:
    xarray = _extras.require("xarray", "xarray")
    padded = arrays.of_batch(batch)
    variables = {
        r.path: _variable(xarray, r, padded[r.key]) for r in RECORD_ROWS if r.key in padded
    }
    dataset = xarray.Dataset(variables, attrs=ATTRIBUTES)
    indexes: dict[str, Any] = {"xyz": ("xyz", list("xyz"), {"long_name": "axis"})}
    for name in INDEXES:
        numbers = np.arange(dataset.sizes[name], dtype=np.int32)
        indexes[name] = (name, numbers, dict(TABLE[name].attributes))
    dataset = dataset.assign_coords(indexes).set_coords(list(map(flat_name, COORDINATES)))
    dataset["xyz"].encoding = {"dtype": "S1", "char_dim_name": "letter"}
    return dataset


def _variable(xarray: Any, row: Row, values: NDArray[Any]) -> Any:
    """A row as a variable of xarray.

    xarray keeps what describes the stored form apart, as the variable's encoding.
    """
    attributes = dict(row.attributes) | ({"units": row.units} if row.units else {})
    attributes.pop("coordinates", None)
    encoding: dict[str, Any] = {} if row.is_text else {"dtype": np.dtype(row.dtype)}
    for name in ("_FillValue", "units") if row.key == "time" else ("_FillValue",):
        if name in attributes:
            encoding[name] = attributes.pop(name)
    return xarray.Variable(row.dimensions, values.copy(), attributes, encoding)


def check_version(version: Any) -> None:
    if version not in range(1, VERSION + 1):
        shown = str(version).removesuffix(".0")
        raise Error(f"the dataset has format version {shown}, and needs a newer rocodec")


def _arrays(dataset: Any, notes: Notes) -> Arrays:
    """The known variables, with their dimensions in order."""
    check_version(dataset.attrs.get(MARK, VERSION))
    found = {}
    for row in (row for row in RECORD_ROWS if row.path in dataset.variables):
        name, dimensions, is_time = row.path, row.dimensions or (), row.key == "time"
        variable = dataset.variables[name]
        if row.units and not is_time and not _is_in(variable.attrs.get("units", row.units), row):
            raise Error(f"{name} is in {variable.attrs['units']!r}, expected {row.units!r}")
        if (variable.dtype.kind == "M") != is_time:
            raise Error(f"{name} has the type {variable.dtype}; only time is a datetime64")
        if "xyz" in variable.dims and "xyz" in dataset.indexes:  # A join may have sorted them.
            variable = dataset[name].reindex(xyz=list("xyz")).variable
        extra = [axis for axis in variable.dims if axis not in dimensions]
        sizes = {axis: dataset.sizes.get(axis, 1) for axis in (*dimensions, *extra)}
        values = variable.set_dims(sizes).values
        if extra and (values := _unrepeated(values, len(dimensions))) is None:
            raise Error(
                f"{name} has the dimensions {variable.dims}, expected {dimensions}; select one "
                f"{extra[0]} of it, or mask only the variables that have that dimension"
            )
        if "xyz" in dimensions and values.shape[1] != 3:
            raise Error(f"{name} has {values.shape[1]} value(s) along xyz, expected x, y and z")
        try:
            found[row.key] = values if row.is_text or is_time else values.astype(float, copy=False)
        except (TypeError, ValueError):
            raise Error(f"{name} has the type {variable.dtype}, expected numbers") from None
    if "time" not in found:
        raise Error("the dataset has no time, so it is none that to_xarray made")
    note_unknown(map(str, dataset.data_vars), notes)
    return found


def _is_in(spelling: object, row: Row) -> bool:
    """Whether a spelling means the row's own units, as "radians" means "rad"."""
    unit = "gpm" if "geopotential" in row.key else _MODEL_UNITS.get(row.units, row.units)
    if spelling == "1":  # A confidence or a refractivity in these units would be a fraction.
        return unit == "kg/kg"
    try:
        return units.change(str(spelling), unit) == (1, 0)
    except Error:
        return False


def _unrepeated(values: NDArray[Any], rank: int) -> NDArray[Any] | None:
    """The one value along the axes after the first `rank`, or None if there is not just one.

    `Dataset.where` repeats every variable along its condition's dimensions, and masks some copies.
    """
    if 0 in values.shape[rank:]:
        return None
    copies = values.reshape(*values.shape[:rank], math.prod(values.shape[rank:]))
    known = copies == copies
    one = np.take_along_axis(copies, known.argmax(axis=-1, keepdims=True), axis=-1)
    return None if (known & (copies != one)).any() else one[..., 0]


def note_unknown(names: Iterable[str], notes: Notes) -> None:
    known = {row.path for row in TABLE}
    if unknown := [name for name in names if name not in known]:
        notes.warn(f"an occultation has no place for {', '.join(unknown)}")


def _numbered(dataset: Any, dimension: str) -> NDArray[Any]:
    if dimension in dataset.variables and dataset[dimension].dtype.kind in "iuf":
        return np.atleast_1d(dataset[dimension].values)
    return np.arange(dataset.sizes.get(dimension, 1))


def from_dataset(dataset: Any, notes: Notes) -> Batch:
    if not hasattr(dataset, "data_vars"):
        raise TypeError(f"expected an xarray Dataset, found {type(dataset).__name__}")
    known = _arrays(dataset, notes)
    return arrays.to_batch(known, {name: _numbered(dataset, name) for name in INDEXES}, notes)


def section_dataset(section: roex.Section) -> Any:
    """A variable for each code, by time and satellite."""
    xarray = _extras.require("xarray", "xarray")
    grid, shape = ("time", "satellite"), (len(section.time), len(section))
    variables: dict[str, Any] = {
        "flag": ("time", section.flag),
        "clock_offset": ("time", section.clock_offset, {"units": "s"}),
        "tangent_height": ("time", section.tangent_height, {"units": "m"}),
        "present": (grid, np.zeros(shape, bool)),
    }
    if section.extra.size:
        variables["extra"] = (("time", "extra_column"), section.extra)
    if section.picoseconds is not None:
        meaning = {"units": "ps", "long_name": "time beyond its nanoseconds"}
        variables["picoseconds"] = ("time", section.picoseconds, meaning)
    if section.in_leap_second is not None:
        variables["in_leap_second"] = ("time", section.in_leap_second)
    for column, (satellite, track) in enumerate(section.items()):
        variables["present"][1][:, column] = track.present
        for code, values in track.items():
            if code not in variables:
                variables[code] = (grid, np.full(shape, np.nan), _meaning(satellite, code))
            variables[code][1][:, column] = values
            for kind in ("loss_of_lock", "signal_strength"):
                if (digits := getattr(track, kind)[code]).any():
                    empty = (grid, np.zeros(shape, np.uint8))
                    variables.setdefault(f"{code}_{kind}", empty)[1][:, column] = digits
    system = section.time_system or "unknown"
    time = ("time", section.time, {"long_name": f"time ({system})", "time_system": system})
    return xarray.Dataset(variables, {"time": time, "satellite": np.array(list(section), str)})


def _meaning(satellite: str, code: str) -> dict[str, str]:
    try:
        kind, unit, _ = roex.observable(satellite, code)
    except Error:
        return {}
    # A section does not know whether it is from ROEX (V/V) or from RINEX (dB-Hz).
    return {"long_name": kind} | ({"units": unit} if unit and code[0] != "S" else {})
