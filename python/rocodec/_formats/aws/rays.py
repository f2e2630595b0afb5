"""The archive has positions only on the refractivity levels. This relates those to the rays."""

import math
from typing import NamedTuple

import numpy as np

from rocodec._model.coerce import Floats
from rocodec._profiles import physics

#: Producers' levels lie within 10 m of their rays, and the geoid within 110 m of the ellipsoid.
_NEAR, _MOST_UNDULATION = 30, 110


class Earth(NamedTuple):
    """The shape of the Earth under a sounding."""

    radius: float
    undulation: float

    @classmethod
    def of(
        cls, radius: float, centre: Floats | None, latitude: float, undulation: float
    ) -> "Earth":
        """The specification has no radius of curvature, and then the centre gives it."""
        if math.isnan(radius) and centre is not None:
            radius = physics.radius_of_curvature(centre, latitude)
        return cls(radius, undulation)

    def rays_through(self, height: Floats, refractivity: Floats) -> Floats:
        """The impact parameter of the ray whose tangent point is at each level."""
        return physics.impact_parameter(height, refractivity, self.radius, self.undulation)

    def one_to_one(self, of_levels: Floats, impact: Floats) -> bool:
        """Whether nine in ten of the levels lie at the ray of the same index. Both are bottom-up.

        That there are as many levels as rays does not show it.
        """
        if len(of_levels) != len(impact):
            return False
        apart = abs(of_levels - impact)
        near = _NEAR + _MOST_UNDULATION * math.isnan(self.undulation)
        return bool(9 * np.count_nonzero(apart > near) <= np.count_nonzero(apart <= near))
