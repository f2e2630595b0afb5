"""The few formulas that lead from one product's quantities to another's."""

import math

import numpy as np
from numpy.typing import NDArray

from rocodec._model.coerce import Floats

STANDARD_GRAVITY = 9.80665
# WGS 84
EQUATORIAL_RADIUS = 6_378_137.0
POLAR_RADIUS = 6_356_752.3142
_ECCENTRICITY_SQUARED = 6.69437999013e-3
#: The molar mass of water over that of dry air.
_EPSILON = 0.622


def _gravity_and_radius(latitude: float | Floats) -> tuple[Floats, Floats]:
    """Normal gravity over standard gravity, and the radius by which it falls off with height."""
    sine2 = np.sin(np.radians(latitude)) ** 2
    gravity = (
        9.7803253359 * (1 + 0.00193185265241 * sine2) / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine2)
    )
    return gravity / STANDARD_GRAVITY, EQUATORIAL_RADIUS / (1.006803 - 0.006706 * sine2)


def geopotential_height(altitude: Floats, latitude: float | Floats) -> Floats:
    """Geopotential metres from metres above the geoid. A missing latitude gives missing values."""
    with np.errstate(all="ignore"):
        gravity, radius = _gravity_and_radius(latitude)
        return np.asarray(gravity * radius * altitude / (radius + altitude))


def altitude(
    geopotential_height: Floats, latitude: float | Floats, levels: NDArray[np.int64] | None = None
) -> Floats:
    """Metres above the geoid: the inverse of `geopotential_height`.

    For profiles laid end to end, `latitude` has a value for each, and `levels` has their lengths.
    """
    with np.errstate(all="ignore"):
        gravity, radius = _gravity_and_radius(latitude)
        if levels is not None:
            gravity, radius = np.repeat(gravity, levels), np.repeat(radius, levels)
        return np.asarray(radius * geopotential_height / (gravity * radius - geopotential_height))


def both_heights(
    height: Floats | None, geopotential: Floats | None, latitude: float | Floats
) -> tuple[Floats, Floats]:
    """A block's altitudes and geopotential heights. Each is derived where it is missing.

    At least one of the two must be given.
    """
    if height is None:
        assert geopotential is not None
        return altitude(geopotential, latitude), geopotential
    derived = geopotential_height(height, latitude)
    if geopotential is None:
        return height, derived
    return (
        np.where(np.isnan(height), altitude(geopotential, latitude), height),
        np.where(np.isnan(geopotential), derived, geopotential),
    )


def specific_humidity(vapour_pressure: Floats, pressure: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return _EPSILON * vapour_pressure / (pressure - (1 - _EPSILON) * vapour_pressure)


def vapour_pressure(specific_humidity: Floats, pressure: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return specific_humidity * pressure / (_EPSILON + (1 - _EPSILON) * specific_humidity)


def impact_parameter(
    altitude: Floats, refractivity: Floats, radius: float, undulation: float
) -> Floats:
    """The impact parameter of the ray whose tangent point is at `altitude`.

    A missing undulation counts as 0.
    """
    geoid = radius + (0 if math.isnan(undulation) else undulation)
    # In place, since a new array for each step takes longer than the arithmetic.
    impact = 1e-6 * refractivity
    impact += 1
    impact *= altitude + geoid
    return impact


def earth_fixed(centre: Floats, longitude: float) -> Floats:
    """An inertial centre of curvature, turned into the Earth-fixed frame.

    It lies on the ellipsoid's normal, so it has the sounding's longitude.
    """
    turned = math.hypot(centre[0], centre[1]) * np.exp(1j * np.radians(longitude))
    return np.array([turned.real, turned.imag, centre[2]])


def radius_of_curvature(centre: Floats, latitude: float) -> float:
    """The distance from a centre of curvature to the ellipsoid, in any frame."""
    sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    normal = EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    across = normal * cosine - math.hypot(centre[0], centre[1])
    return math.hypot(across, normal * (1 - _ECCENTRICITY_SQUARED) * sine - centre[2])


def wrap(degrees: Floats | float, start: float) -> Floats:
    """Angles up to a turn outside `start` to `start` + 360, brought into that range."""
    below = (degrees < start) & (degrees >= start - 360)
    above = (degrees > start + 360) & (degrees <= start + 720)
    return np.asarray(degrees + 360.0 * below - 360.0 * above)
