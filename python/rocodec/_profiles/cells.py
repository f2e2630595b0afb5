"""Divides the globe into numbered cells, so that what lies near a position is found quickly."""

import math
from functools import cached_property

EARTH_RADIUS_KM = 6371.0
#: The cell of what has no position, and so may be near anything.
_NOWHERE = -1
#: Far more degrees than this would be rounded too coarsely to give a position.
_MOST_DEGREES = 1e6
#: It is far more than any rounding.
_MARGIN_KM = 1.0

_Point = tuple[float, float, float]


def _point(latitude: float, longitude: float) -> _Point | None:
    """Gives x, y and z in kilometres from the Earth's centre, or None without a position."""
    if not (abs(latitude) < _MOST_DEGREES and abs(longitude) < _MOST_DEGREES):
        return None
    north, east = math.radians(latitude), math.radians(longitude)
    from_axis = EARTH_RADIUS_KM * math.cos(north)
    return from_axis * math.cos(east), from_axis * math.sin(east), EARTH_RADIUS_KM * math.sin(north)


class Grid:
    """Cubes in space, for which the poles and the date line are places like any other.

    Journals store the cubes' numbers, so these must never change.
    """

    def __init__(self, side_km: float) -> None:
        self._side = side_km

    def cell_of(self, latitude: float, longitude: float) -> int:
        point = _point(latitude, longitude)
        return _NOWHERE if point is None else self._cubes(point, 0)[0]

    def cells_near(self, latitude: float, longitude: float, km: float) -> list[int] | None:
        """Gives the cells of all that may be within `km` of a position, or None if any cell may."""
        point = _point(latitude, longitude)
        # A straight line is never longer than the way over the surface.
        return None if point is None else [_NOWHERE, *self._cubes(point, km + _MARGIN_KM)]

    @cached_property
    def every_cell(self) -> list[int]:
        return [_NOWHERE, *self._cubes((0, 0, 0), EARTH_RADIUS_KM)]

    def _cubes(self, point: _Point, km: float) -> list[int]:
        """Gives the cubes that come within `km` of a point along each axis.

        A cube's number has three digits for each axis, and the Earth's centre is at 500.
        """
        side = self._side
        xs, ys, zs = [
            range(500 + math.floor((at - km) / side), 501 + math.floor((at + km) / side))
            for at in point
        ]
        return [1_000_000 * x + 1000 * y + z for x in xs for y in ys for z in zs]
