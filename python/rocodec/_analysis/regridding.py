"""Many occultations on common heights."""

import os
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from rocodec import _extras
from rocodec._errors import DataWarning, Error, warn
from rocodec._formats.cf import MARK
from rocodec._model import ranges
from rocodec._model.batch import Batch, batches_of, concatenate
from rocodec._model.blocks import BLOCKS
from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles import physics
from rocodec._profiles.levels import has_values, level_rows, without_levels
from rocodec._profiles.thinning import targets

if TYPE_CHECKING:
    import xarray

_ROW = "occultation"
#: Heights that are all below this were probably meant as kilometres.
_MOST_KILOMETRES = 200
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
    occultations: Occultation | Iterable[Occultation], heights: ArrayLike | Literal["standard"]
) -> "xarray.Dataset":
    """An xarray dataset by `occultation` and `height`. It needs the extra `xarray`.

    `bending_angle` is the corrected angle on impact height. `refractivity`, `dry_temperature`,
    `dry_pressure`, `temperature`, `pressure` and `specific_humidity` are on height above the geoid.
    Temperatures are interpolated linearly, and the rest in their logarithm. A height outside a
    profile, or in a gap, gets NaN. Each occultation's header is there as in `Batch.to_xarray`.

    No occultation is dropped for its quality. Before a mean, select those with `nominal == 1`.

    Args:
        occultations: A `Batch`, one `Occultation`, or any number of them.
        heights: Heights in metres, rising or falling throughout, or "standard" (247 heights).

    Warns:
        DataWarning: The heights look like kilometres or miss every profile, or an occultation lacks
            the radius of curvature or the latitude that its heights depend on.
        RangeWarning: A value is impossible. It is made missing before anything is interpolated.
    """
    _extras.require("xarray", "xarray")
    if isinstance(occultations, str | bytes | os.PathLike):
        raise TypeError("expected occultations; read a file first, with rocodec.read_all(path)")
    if hasattr(occultations, "data_vars"):
        raise TypeError("expected occultations; get them from a dataset with rocodec.from_xarray")
    grid = _grid(heights)
    given = [occultations] if isinstance(occultations, Occultation) else occultations
    headers, parts, had_levels, unplaced = [], [], False, Counter[str]()
    impossible = Notes()
    for batch in [given] if isinstance(given, Batch) else chain(batches_of(given), [Batch()]):
        batch = ranges.screened(batch, impossible)
        headers.append(without_levels(batch, *BLOCKS))
        parts.append(on_heights(batch, grid))
        had_levels |= any(getattr(batch, block).offsets[-1] for block in BLOCKS)
        unplaced += _unplaced(batch)
    ranges.warn_once(impossible)
    found = parts[0]
    if len(parts) > 1:
        found = {name: np.concatenate([part.pop(name) for part in parts]) for name in _VARIABLES}
    for cause, count in unplaced.items():
        warn(DataWarning(f"{count} occultation(s) have {cause}"))
    explained = warn_of_kilometres(grid) or unplaced
    if had_levels and not explained and not any(map(has_values, found.values())):
        warn(DataWarning(f"the heights ({grid.min():g} to {grid.max():g} m) miss every profile"))

    header = concatenate(headers).to_xarray()
    header = header.drop_dims([name for name in header.sizes if name != _ROW])
    # The result is no longer in the layout that `from_xarray` reads, and must not claim to be.
    header.attrs = {name: value for name, value in header.attrs.items() if name != MARK}
    variables = {name: ((_ROW, "height"), found[name], _attributes(name)) for name in _VARIABLES}
    return header.assign(variables).assign_coords(height=("height", grid, _HEIGHT))


def _grid(heights: ArrayLike) -> Floats:
    expected = "the heights must be 'standard' or a row of numbers in metres"
    if not isinstance(heights, str):
        return targets.checked_heights(heights, expected).copy()
    if heights.strip().lower() != "standard":
        raise Error(f"{expected}, but found {heights!r}")
    return targets.standard_heights().copy()


def warn_of_kilometres(heights: Floats) -> bool:
    """Warns if the heights look like kilometres, and says whether it did.

    Some profiles reach the ground, so such heights may well find values.
    """
    if suspect := 0 < heights.max() < _MOST_KILOMETRES:
        span = f"{heights.min():g} to {heights.max():g}"
        warn(DataWarning(f"the heights ({span}) look like kilometres, but are taken as metres"))
    return bool(suspect)


def _unplaced(batch: Batch) -> Counter[str]:
    """How many occultations have values whose heights cannot be known, by the cause."""
    found = Counter[str]()
    for row in np.flatnonzero(np.isnan(batch.radius_of_curvature + batch.latitude)):
        occ = batch[row]
        if np.isnan(occ.radius_of_curvature) and has_values(occ.bending.corrected.angle):
            found["no radius of curvature, so their bending angles have no impact height"] += 1
        needs_latitude = has_values(occ.meteo.geopotential_height)
        if np.isnan(occ.latitude) and needs_latitude and not has_values(occ.meteo.height):
            found["no latitude, so their meteo levels have no height above the geoid"] += 1
    return found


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
