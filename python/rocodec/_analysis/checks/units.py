"""The usual slips of units in one's own arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rocodec._model.batch import Batch
from rocodec._model.blocks import Corrected
from rocodec._model.coerce import Floats

from .columns import Kind, Mask, least, most

#: A profile whose heights are all below this has them in kilometres.
_TOP_IN_KM = 200
#: No pressure in hPa is above this, and no pressure in Pa is below it at heights up to 25 km.
_SURFACE_IN_HPA, _LOW_ENOUGH = 1_150, 25_000
#: An atmosphere bends a ray by about so many radians at an impact height of zero, and by a factor
#: of e less for each scale height. Real angles are within a factor of three of that, up to the top.
_SURFACE_ANGLE, _SCALE_HEIGHT, _TOP_OF_FIT = 0.03, 6_700, 50_000
#: The units of angles that are at least so many times too large.
_ANGLE_UNITS = ((30_000, "microradians"), (240, "milliradians"), (15, "degrees"))
_IN_KM, _IN_HPA = "in km; it must be in metres", "in hPa; it must be in Pa"


class Slip(NamedTuple):
    """Values that seem to be in another unit than the model's."""

    path: str
    rows: Mask
    #: What they seem to be, and what they must be.
    advice: str
    kind: Kind | Mask = "error"


def slips(batch: Batch, corrected: Corrected) -> Iterator[Slip]:
    yield Slip("radius_of_curvature", _is_radius_in_km(batch.radius_of_curvature), _IN_KM)
    yield from _orbits(batch)
    yield from _bending(batch, corrected)
    yield from _angles(batch, corrected)
    yield from _heights(batch)
    yield from _refractivity(batch)
    yield from _meteo(batch)


def _between(values: Floats, low: float, high: float) -> Mask:
    return (values > low) & (values < high)


def _is_radius_in_km(values: Floats) -> Mask:
    return _between(values, 6_200, 6_600)


def _orbits(batch: Batch) -> Iterator[Slip]:
    for name in ("leo", "gnss"):
        distance, speed = (
            np.sqrt((getattr(batch, f"{name}_{vector}") ** 2).sum(axis=1))
            for vector in ("position", "velocity")
        )
        yield Slip(f"{name}_position", _between(distance, 6_200, 50_000), _IN_KM)
        # A balloon is this slow, and so is a geostationary satellite in an Earth-fixed frame.
        may_be_slow = _between(distance, 6.3e6, 6.5e6) | (distance > 4e7)
        is_slow = _between(speed, 2, 9) & ~may_be_slow
        yield Slip(f"{name}_velocity", is_slow, "in km/s; it must be in m/s")


def _bending(batch: Batch, corrected: Corrected) -> Iterator[Slip]:
    bending, path = batch.bending, "bending.impact_parameter"
    top = most(bending.impact_parameter, bending._signal_offsets)
    yield Slip(path, _is_radius_in_km(top), _IN_KM)
    yield Slip(
        path,
        (top < 1e6) & ~_is_radius_in_km(top),
        "a height; it must be in metres from the centre of curvature",
    )
    depth = top - least(corrected.impact_parameter, bending.offsets)
    if (is_shallow := (top > 1e6) & _between(depth, 0, _TOP_IN_KM)).any():
        # No ray passes so near the sphere, since refraction adds over a kilometre to its height.
        is_low = top - batch.radius_of_curvature < 2 * _TOP_IN_KM
        largest = most(corrected.angle, bending.offsets)
        smallest = least(corrected.angle, bending.offsets)
        is_steep = (largest > 1e-3) & (largest > 5 * smallest)
        advice = "a radius in metres plus heights in km; both must be in metres"
        yield Slip(path, is_shallow & (is_low | is_steep), advice)
    top = most(bending.frequency, bending._signal_offsets)
    yield Slip("bending.frequency", _between(top, 0, 5e7), "in MHz or GHz; it must be in Hz")


def _angles(batch: Batch, corrected: Corrected) -> Iterator[Slip]:
    """Finds angles in another unit. The median decides, so that a few wild ones do not."""
    offsets = batch.bending.offsets
    rows = (most(corrected.angle, offsets) > 0.08).nonzero()[0].tolist()
    if not rows:
        return
    times = np.full(len(batch), np.nan)
    for row in rows:
        levels = slice(offsets[row], offsets[row + 1])
        height = corrected.impact_parameter[levels] - batch.radius_of_curvature[row]
        ratio = corrected.angle[levels] / (_SURFACE_ANGLE * np.exp(-height / _SCALE_HEIGHT))
        if len(ratio := ratio[_between(height, 0, _TOP_OF_FIT) & ~np.isnan(ratio)]):
            times[row] = np.median(ratio)
    for factor, unit in _ANGLE_UNITS:
        is_in_unit = times > factor
        yield Slip("bending.angle", is_in_unit, f"in {unit}; it must be in radians")
        times[is_in_unit] = np.nan


def _heights(batch: Batch) -> Iterator[Slip]:
    refractivity, meteo = batch.refractivity, batch.meteo
    for path, height, falling, offsets in (
        ("refractivity.height", refractivity.height, refractivity.value, refractivity.offsets),
        ("meteo.geopotential_height", meteo.geopotential_height, meteo.pressure, meteo.offsets),
    ):
        is_low = (most(height, offsets) < _TOP_IN_KM) & (np.diff(offsets) > 1)
        if is_low.any():
            # In 200 m neither refractivity nor pressure changes by a third, which makes it certain.
            yield Slip(path, is_low, _IN_KM, most(falling, offsets) > 1.5 * least(falling, offsets))


def _refractivity(batch: Batch) -> Iterator[Slip]:
    block, advice = batch.refractivity, "it must be in N-units, which are 1e6 (n - 1)"
    top = most(block.value, block.offsets)
    if not (top < 1.001).any():
        return
    bottom = least(block.value, block.offsets)
    # One level may well have 1 N-unit, and true values are below 0.001 from 85 km up.
    is_index = (bottom > 0.999) & (top < 1.001) & (np.diff(block.offsets) > 1)
    yield Slip("refractivity.value", is_index, f"the refractive index n; {advice}")
    is_low = least(np.where(np.isnan(block.value), np.nan, block.height), block.offsets) < 60_000
    yield Slip("refractivity.value", _between(top, 0, 0.001) & is_low, f"n - 1; {advice}")


def _meteo(batch: Batch) -> Iterator[Slip]:
    meteo = batch.meteo
    is_high = least(meteo.geopotential_height, meteo.offsets) > _LOW_ENOUGH
    is_light = most(meteo.pressure, meteo.offsets) < _SURFACE_IN_HPA
    yield Slip("meteo.pressure", is_light & ~is_high, _IN_HPA)
    yield Slip("surface.pressure", batch.surface.pressure < _SURFACE_IN_HPA, _IN_HPA)
    is_cold = most(meteo.temperature, meteo.offsets) < 70
    yield Slip("meteo.temperature", is_cold, "in degrees Celsius; it must be in kelvins")
    is_wet = most(meteo.specific_humidity, meteo.offsets) > 0.2
    yield Slip("meteo.specific_humidity", is_wet, "in g/kg; it must be in kg/kg")
