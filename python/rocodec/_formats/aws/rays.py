"""The archive has positions only on the refractivity levels. This relates those to the rays."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._formats.blocks import BlockColumns
from rocodec._model.coerce import Floats
from rocodec._native import far_and_near
from rocodec._profiles import physics

#: Producers' levels lie within 10 m of their rays, and the geoid within 110 m of the ellipsoid.
_NEAR, _MOST_UNDULATION = 30, 110


class Earth(NamedTuple):
    """The shape of the Earth under a sounding."""

    stated_radius: float
    centre: Floats | None
    latitude: float
    undulation: float

    def rays_through(self, height: Floats, refractivity: Floats) -> Floats:
        """The impact parameter of the ray whose tangent point is at each level.

        Where the header has no radius of curvature, the centre gives it.
        """
        radius = self.stated_radius
        if math.isnan(radius) and self.centre is not None:
            radius = physics.radius_of_curvature(self.centre, self.latitude)
        return physics.impact_parameter(height, refractivity, radius, self.undulation)

    def one_to_one(self, height: Floats, refractivity: Floats, impact: Floats) -> bool:
        """Whether nine in ten of the levels lie at the ray of the same index. Both are bottom-up.

        That there are as many levels as rays does not show it. A wrong radius or undulation must
        not hide it, so the centre alone is asked too.
        """
        if len(height) != len(impact):
            return False
        far, near = self._far_and_near(height, refractivity, impact)
        if 9 * far <= near:
            return True
        by_centre = self._replace(stated_radius=math.nan, undulation=math.nan)
        far, near = by_centre._far_and_near(height, refractivity, impact)
        return 9 * far < near

    def _far_and_near(
        self, height: Floats, refractivity: Floats, impact: Floats
    ) -> tuple[int, int]:
        margin = _NEAR + _MOST_UNDULATION if math.isnan(self.undulation) else _NEAR
        return far_and_near(self.rays_through(height, refractivity), impact, margin)


def paired(
    bending: BlockColumns, ray_index: Floats, refractivity: BlockColumns, level_index: Floats
) -> tuple[BlockColumns, BlockColumns]:
    """The two blocks with the same levels again, some of which are empty in one of them."""
    for index in (ray_index, level_index):
        if np.isnan(index).any() or len(np.unique(index)) < len(index):
            raise Error("variable level_index has a missing or a repeated number")
    both = np.union1d(ray_index, level_index)
    rays = _spread(bending, np.searchsorted(both, ray_index), len(both))
    rays["frequency"][:] = bending["frequency"][0]
    levels = _spread(refractivity, np.searchsorted(both, level_index), len(both))
    return rays, levels


def _spread(block: BlockColumns, places: NDArray[np.intp], length: int) -> BlockColumns:
    """A block's columns with their values at these places, and NaN at the others."""
    columns = {}
    for name, values in block.items():
        if values is not None:
            columns[name] = np.full((length, *values.shape[1:]), np.nan)
            columns[name][places] = values
    return columns
