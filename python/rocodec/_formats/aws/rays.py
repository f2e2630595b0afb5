"""The archive has positions only on the refractivity levels. This relates those to the rays."""

import math

import numpy as np

from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation
from rocodec._profiles import physics
from rocodec._profiles.levels import bottom_up, has_values

#: Producers' levels lie within 10 m of their rays, and the geoid within 110 m of the ellipsoid.
_NEAR, _MOST_UNDULATION = 30, 110


def through(height: Floats, refractivity: Floats, header: Occultation) -> Floats:
    """The impact parameter of the ray whose tangent point is at each level."""
    radius = header.radius_of_curvature
    if math.isnan(radius):
        radius = physics.radius_of_curvature(header.centre_of_curvature, header.latitude)
    return physics.impact_parameter(height, refractivity, radius, header.undulation)


def one_to_one(of_levels: Floats, impact: Floats, header: Occultation) -> bool:
    """Whether the levels, bottom-up, are those of the rays. Equal numbers alone do not show it."""
    if len(of_levels) != len(impact):
        return False
    apart = abs(of_levels - impact[bottom_up(impact)])
    near = _NEAR + _MOST_UNDULATION * math.isnan(header.undulation)
    return not has_values(apart) or bool(np.nanpercentile(apart, 90) <= near)
