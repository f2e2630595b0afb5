"""Checks of where the bending levels are, and of the header against them."""

import numpy as np

from rocodec._model.batch import Batch
from rocodec._model.blocks import Corrected
from rocodec._model.coerce import Floats
from rocodec._profiles.physics import EQUATORIAL_RADIUS

from .columns import Found, least, where
from .levels import unplaced

#: Tangent points drift by some hundreds of kilometres, and the ray turns by a few degrees.
_MOST_METRES, _MOST_DEGREES = 1e6, 30


def check(batch: Batch, corrected: Corrected) -> Found:
    bending, is_nominal = batch.bending, ~batch._non_nominal()
    place = bending.latitude + bending.longitude
    name, what = "the position (bending.latitude and bending.longitude)", "corrected angle(s)"
    yield from unplaced(name, what, place, corrected.angle, bending.offsets, is_nominal)

    def of_levels(header: Floats) -> Floats:
        return np.repeat(header, np.diff(bending.offsets))

    turn = least(_turn(bending.azimuth - of_levels(batch.azimuth)), bending.offsets)
    yield from where(
        turn > _MOST_DEGREES,
        is_nominal,
        lambda row: (
            f"azimuth is {batch.azimuth[row]:.6g}, which is {turn[row]:.0f} degrees or more from "
            "that of every level"
        ),
    )
    north = bending.latitude - of_levels(batch.latitude)
    east = _turn(bending.longitude - of_levels(batch.longitude))
    # No two places are further apart than along a meridian and a parallel, which clears most rows.
    around = np.radians(least(abs(north) + east, bending.offsets)) * EQUATORIAL_RADIUS
    if not (around > _MOST_METRES).any():
        return
    narrowing = np.cos(np.radians(bending.latitude)) * of_levels(np.cos(np.radians(batch.latitude)))
    haversine = _half_sine(north) ** 2 + narrowing * _half_sine(east) ** 2
    metres = 2 * EQUATORIAL_RADIUS * np.arcsin(np.sqrt(least(haversine, bending.offsets)))
    yield from where(
        (metres > _MOST_METRES) & (abs(batch.latitude) <= 90),
        is_nominal,
        lambda row: (
            f"the position is {batch.latitude[row]:.6g}, {batch.longitude[row]:.6g}, which is "
            f"{metres[row] / 1e3:,.0f} km or more from that of every level"
        ),
    )


def _turn(degrees: Floats) -> Floats:
    """Gives the size of each difference of angles, from 0 to 180."""
    return np.asarray(abs(degrees - 360 * np.rint(degrees / 360)))


def _half_sine(degrees: Floats) -> Floats:
    return np.asarray(np.sin(np.radians(degrees) / 2))
