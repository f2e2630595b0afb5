"""Occultations and ROEX sections as xarray datasets, after the CF conventions, and back."""

import math
import os
import shutil
import tempfile
from collections.abc import Iterable
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rocodec import _extras, roex
from rocodec._errors import DataWarning, Error, located, warn
from rocodec._files import limits
from rocodec._formats.columns import (
    HEADER_CODES,
    HEADER_NUMBERS,
    array_at,
    flat_name,
    names_of,
    places,
    unit_of,
)
from rocodec._formats.common import Options
from rocodec._formats.netcdf import Claims, Dataset, groups
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS, Surface
from rocodec._model.envelope import Envelope
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import VECTORS, Occultation

from . import MARK, QUIRKS

_VERSION = 1
_ROW = "occultation"
_STANDARD_NAMES = {
    "latitude": "latitude",
    "longitude": "longitude",
    "undulation": "geoid_height_above_reference_ellipsoid",
    "bending.latitude": "latitude",
    "bending.longitude": "longitude",
    "refractivity.height": "altitude",
    "refractivity.geopotential_height": "geopotential_height",
    "meteo.height": "altitude",
    "meteo.geopotential_height": "geopotential_height",
    "meteo.pressure": "air_pressure",
    "meteo.pressure_error": "air_pressure standard_error",
    "meteo.temperature": "air_temperature",
    "meteo.temperature_error": "air_temperature standard_error",
    "meteo.specific_humidity": "specific_humidity",
    "meteo.specific_humidity_error": "specific_humidity standard_error",
    "surface.pressure": "surface_air_pressure",
}
_VERTICAL = ("refractivity.height", "meteo.geopotential_height")


def _dimensions() -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]]
    found = dict.fromkeys(("time", *HEADER_CODES, *HEADER_NUMBERS), (_ROW,))
    found |= dict.fromkeys(VECTORS, (_ROW, "xyz"))
    for block, kind in BLOCKS.items():
        found[f"{block}.levels"] = (_ROW,)
        for name in kind._names():
            signal = ("signal",) if name in kind._SIGNALS else ()
            found[f"{block}.{name}"] = (_ROW, f"{block}_level", *signal)
    return found


_DIMENSIONS = _dimensions()


def _attributes(path: str) -> dict[str, Any]:
    attributes: dict[str, Any] = {
        "long_name": flat_name(path).replace("_", " "),
        "units": unit_of(path),
        "standard_name": _STANDARD_NAMES.get(path),
        "positive": "up" if path in _VERTICAL else None,
    }
    if path == "time":
        attributes |= {"standard_name": "time", "long_name": "time (UTC)"}
    elif path == "refractivity.value":
        attributes["long_name"] = "refractivity in N-units"
    elif path == "quality":
        attributes["flag_masks"] = np.array([flag.value for flag in QualityFlags], np.int32)
        attributes["flag_meanings"] = " ".join(str(flag.name).lower() for flag in QualityFlags)
    return {name: value for name, value in attributes.items() if value is not None}


def _padded(batch: Batch, block: str) -> dict[str, NDArray[Any]]:
    own = getattr(batch, block)
    lengths = np.diff(own.offsets)
    arrays, by_level = {f"{block}.levels": lengths.astype(np.int32)}, places(lengths)
    for name, values in own._arrays().items():
        shape: tuple[int, ...] = (len(batch), lengths.max(initial=0))
        index: tuple[Any, ...] = by_level
        if block == "bending" and name in SIGNAL_COLUMNS:
            level_of, signal = places(own.signal_count)
            shape = (*shape, own.signal_count.max(initial=0))
            index = (by_level[0][level_of], by_level[1][level_of], signal)
        if values is not None:
            limits.check_padded(math.prod(map(int, shape)), len(values), f"{block}.{name}")
            arrays[f"{block}.{name}"] = np.full(shape, np.nan)
            arrays[f"{block}.{name}"][index] = values
    return arrays


def to_dataset(batch: Batch) -> Any:
    xarray = _extras.require("xarray", "xarray")
    arrays = {path: array_at(batch, path).copy() for path in ("time", *HEADER_NUMBERS, *VECTORS)}
    for path in HEADER_CODES:
        codes = array_at(batch, path)
        arrays[path] = np.where(codes == -1, np.nan, codes)
    for block in BLOCKS:
        arrays |= _padded(batch, block)
    variables = {name: xarray.Variable(_ROW, names) for name, names in names_of(batch).items()}
    for path, values in arrays.items():
        encoding: dict[str, Any] = {}
        if path in (*HEADER_CODES, "bending.signal_count"):
            encoding = {"dtype": "int32", "_FillValue": -1}
        elif path == "time":
            encoding = {"dtype": "float64", "units": "milliseconds since 1970-01-01"}
        variables[flat_name(path)] = xarray.Variable(
            _DIMENSIONS[path], values, _attributes(path), encoding
        )
    dataset = xarray.Dataset(
        variables, attrs={"Conventions": "CF-1.8", "featureType": "profile", MARK: _VERSION}
    )
    # With these indexes, datasets of different lengths can be joined.
    indexes = {n: np.arange(size, dtype=np.int32) for n, size in dataset.sizes.items() if n != _ROW}
    coordinates = ["time", "latitude", "longitude", *map(flat_name, _VERTICAL)]
    return dataset.assign_coords(indexes | {"xyz": list("xyz")}).set_coords(coordinates)


def _arrays(dataset: Any) -> dict[str, Any]:
    """The known variables by path, with their dimensions in order."""
    if (version := dataset.attrs.get(MARK, _VERSION)) != _VERSION:
        raise Error(f"the dataset has format version {version}, and needs a newer rocodec")
    arrays = {}
    for path, dimensions in _DIMENSIONS.items():
        if (name := flat_name(path)) not in dataset.variables:
            continue
        variable, unit = dataset.variables[name], unit_of(path)
        if not set(variable.dims) <= set(dimensions):
            raise Error(f"{name} has the dimensions {variable.dims}, expected {dimensions}")
        if unit and variable.attrs.get("units", unit) != unit:
            raise Error(f"{name} is in {variable.attrs['units']!r}, expected {unit!r}")
        if (variable.dtype.kind == "M") != (path == "time"):
            raise Error(f"{name} has the type {variable.dtype}; only time is a datetime64")
        sizes = {own: dataset.sizes.get(own, 1) for own in dimensions}
        if "xyz" in variable.dims and "xyz" in dataset.indexes:  # A join may have sorted them.
            variable = dataset[name].reindex(xyz=list("xyz")).variable
        arrays[path] = variable.set_dims(sizes).values
    if "time" not in arrays:
        raise Error("the dataset has no time, so it is none that to_xarray made")
    known = {*map(flat_name, _DIMENSIONS), "satellite_name", "gnss_name"}
    if unknown := [str(name) for name in dataset.data_vars if name not in known]:
        warn(DataWarning(f"an occultation has no place for {', '.join(unknown)}"))
    return arrays


def _numbered(dataset: Any, dimension: str) -> NDArray[Any]:
    if dimension in dataset.variables:
        return np.atleast_1d(dataset[dimension].values)
    return np.arange(dataset.sizes.get(dimension, 1))


def _block(name: str, row: dict[str, Any], levels: NDArray[Any], signals: NDArray[Any]) -> Any:
    """Padding is what lies past the counts and is empty, so a selection or an edit is kept."""
    keep, counts = levels < row.pop("levels", 0), row.pop("signal_count", None)
    for values in row.values():
        keep = keep | ~np.isnan(values).all(axis=tuple(range(1, values.ndim)))
    if not row or not keep.any():
        return None
    row = {attribute: values[keep] for attribute, values in row.items()}
    if name == "bending":
        used = np.zeros((keep.sum(), len(signals)), bool)
        if counts is not None:
            used |= signals < counts[keep, None]
        for attribute in row.keys() & SIGNAL_COLUMNS:
            used |= ~np.isnan(row[attribute])
        row["signal_count"] = (used * np.arange(1, len(signals) + 1)).max(axis=1, initial=0)
        for attribute in row.keys() & SIGNAL_COLUMNS:
            row[attribute] = row[attribute][:, : row["signal_count"].max()]
    return BLOCKS[name](**row)


def from_dataset(dataset: Any) -> Batch:
    arrays, signals = _arrays(dataset), _numbered(dataset, "signal")
    levels = {name: _numbered(dataset, f"{name}_level") for name in BLOCKS}
    occultations = []
    for index in range(len(arrays["time"])):
        parts: dict[str, dict[str, Any]] = {n: {} for n in ("", "surface", "envelope", *BLOCKS)}
        for path, values in arrays.items():
            part, _, name = path.rpartition(".")
            parts[part][name] = values[index]
        with located(f"occultation {index}"):
            occultations.append(
                Occultation(
                    **parts[""],
                    **{name: _block(name, parts[name], levels[name], signals) for name in BLOCKS},
                    surface=Surface(**parts["surface"]),
                    envelope=Envelope(**parts["envelope"]),
                )
            )
    return Batch(occultations)


def read(file: Dataset, options: Options) -> Batch:
    """A variable that lacks a dimension is repeated along it, so each counts at its full shape."""
    dataset, claims = groups.groups(file, QUIRKS)["/"], Claims(file.claims.size)
    claims.occultations(dataset.sizes.get(_ROW, 1))
    for path, dimensions in _DIMENSIONS.items():
        # A block's levels are gone through even if the file has no values for them.
        if flat_name(path) in dataset.variables or path in ("bending.angle", *_VERTICAL):
            claims.add(flat_name(path), [dataset.sizes.get(own, 1) for own in dimensions])
    return from_dataset(dataset)


def write(batches: Iterable[Batch], out: IO[bytes], lost: set[str]) -> None:
    dataset = to_dataset(Batch(chain.from_iterable(batches)))
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := os.path.join(folder, "cf.nc"), engine="h5netcdf")
        with open(path, "rb") as file:
            shutil.copyfileobj(file, out)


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
