"""Many occultations on common heights."""

import os
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rocodec import _extras
from rocodec._errors import DataWarning, warn
from rocodec._formats.cf import MARK
from rocodec._model.batch import Batch, batches_of, concatenate
from rocodec._model.blocks import BLOCKS
from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation
from rocodec._profiles import physics
from rocodec._profiles.levels import has_values, level_rows, without_levels
from rocodec._profiles.thinning import targets

if TYPE_CHECKING:
    import xarray

_ROW = "occultation"
#: Each variable's units, long name and CF standard name.
_VARIABLES = {
    "bending_angle": ("rad", "corrected bending angle, by impact height", None),
    "refractivity": ("1e-6", "refractivity in N-units", None),
    "dry_temperature": ("K", "dry temperature", None),
    "dry_pressure": ("Pa", "dry pressure", None),
    "temperature": ("K", "temperature", "air_temperature"),
    "pressure": ("Pa", "pressure", "air_pressure"),
    "specific_humidity": ("kg kg-1", "specific humidity", "specific_humidity"),
}
_HEIGHT = {
    "units": "m",
    "long_name": "height",
    "positive": "up",
    "comment": "impact height for bending_angle, and height above the geoid for the rest",
}


def regrid(
    occultations: Occultation | Iterable[Occultation], heights: ArrayLike
) -> "xarray.Dataset":
    """An xarray dataset by `occultation` and `height`. It needs the extra `xarray`.

    `bending_angle` is the corrected angle on impact height. `refractivity`, `dry_temperature`,
    `dry_pressure`, `temperature`, `pressure` and `specific_humidity` are on height above the geoid.
    Temperatures are interpolated linearly, and the rest in their logarithm. A height outside a
    profile, or in a gap, gets NaN. Each occultation's header is there as in `Batch.to_xarray`.

    Args:
        occultations: A `Batch`, one `Occultation`, or any number of them.
        heights: Heights in metres, rising or falling throughout.

    Warns:
        DataWarning: The heights miss every profile, as they do when they are in kilometres.
    """
    _extras.require("xarray", "xarray")
    if isinstance(occultations, str | bytes | os.PathLike):
        raise TypeError("expected occultations; read a file first, with rocodec.read_all(path)")
    grid = targets.checked_heights(heights, "the heights must be a row of numbers in metres").copy()
    given = [occultations] if isinstance(occultations, Occultation) else occultations
    headers, parts, had_levels = [], [], False
    for batch in [given] if isinstance(given, Batch) else chain(batches_of(given), [Batch()]):
        headers.append(without_levels(batch, *BLOCKS))
        parts.append(on_heights(batch, grid))
        had_levels |= any(getattr(batch, block).offsets[-1] for block in BLOCKS)
    found = parts[0]
    if len(parts) > 1:
        found = {name: np.concatenate([part.pop(name) for part in parts]) for name in _VARIABLES}
    if had_levels and not any(map(has_values, found.values())):
        span = f"{grid.min():g} to {grid.max():g}"
        warn(DataWarning(f"the heights ({span}) miss every profile; they must be in metres"))

    header = concatenate(headers).to_xarray()
    header = header.drop_dims([name for name in header.sizes if name != _ROW])
    # The result is no longer in the layout that `from_xarray` reads, and must not claim to be.
    header.attrs = {name: own for name, own in header.attrs.items() if name != MARK}
    variables = {name: ((_ROW, "height"), found[name], _attributes(name)) for name in _VARIABLES}
    return header.assign(variables).assign_coords(height=("height", grid, _HEIGHT))


def on_heights(
    batch: Batch, heights: Floats, names: Iterable[str] | None = None
) -> dict[str, Floats]:
    """The variables of `regrid`, or those in `names`, as arrays of shape (rows, heights)."""
    meteo = batch.meteo
    if meteo.height is None or np.isnan(meteo.height).any():
        height = physics.altitude(meteo.geopotential_height, batch.latitude, np.diff(meteo.offsets))
        if meteo.height is not None:
            height = np.where(np.isnan(meteo.height), height, meteo.height)
        batch = batch._replace(meteo=meteo._replace(height=height))
    found = level_rows(batch).regrid(np.asarray(heights, np.float64))
    return found if names is None else {name: found[name] for name in names}


def _attributes(name: str) -> dict[str, str]:
    named = zip(("units", "long_name", "standard_name"), _VARIABLES[name], strict=True)
    return {key: text for key, text in named if text}
