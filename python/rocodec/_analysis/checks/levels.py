"""Checks of the profiles: their signals, their order, and the usual slips of units."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rocodec._model.batch import Batch, Offsets, offsets_of
from rocodec._model.blocks import Corrected
from rocodec._model.coerce import Floats

from .columns import Found, Kind, Mask, least, most, where

#: No receiver tracks so many carriers of one transmitter.
_MOST_SIGNALS = 8
#: A profile whose heights are all below this has them in kilometres.
_TOP_IN_KM = 200
#: No pressure in hPa is above this, and no pressure in Pa is below it at heights up to 25 km.
_SURFACE_IN_HPA, _LOW_ENOUGH = 1_150, 25_000


def signals(batch: Batch, corrected: Corrected) -> Found:
    bending = batch.bending
    levels, offsets = np.diff(bending.offsets), bending._signal_offsets
    width = np.diff(offsets) // np.maximum(levels, 1)
    transposed = (width > levels) & (width > _MOST_SIGNALS)
    yield from where(
        transposed,
        "error",
        lambda row: (
            f"bending has {levels[row]} level(s) of {width[row]} signals, so its arrays seem "
            "transposed; their shape must be (levels, signals)"
        ),
    )
    unnamed = (np.isnan(bending.frequency) & ~np.isnan(bending.angle)).nonzero()[0]
    count = np.diff(unnamed.searchsorted(offsets))
    has_none = np.isnan(most(corrected.angle, bending.offsets))
    yield from where(
        count > 0,
        has_none,  # Beside a corrected angle, a product may have a carrier that it does not name.
        lambda row: (
            f"bending.frequency is missing for {count[row]} angle(s); "
            "give each carrier in Hz, and 0 for the corrected angle"
        ),
    )
    # A retrieval alone has no bending levels, and a profile that failed says so in its flags.
    yield from where(
        has_none, (levels > 0) & ~batch._non_nominal(), "there is no corrected bending angle"
    )


def order(batch: Batch, corrected: Corrected) -> Found:
    bending, refractivity, meteo = batch.bending, batch.refractivity, batch.meteo
    impact = corrected.impact_parameter
    if (lacking := _lacking(impact, bending.offsets)).any():
        # The first signal of each level stands in.
        first = np.append(bending.impact_parameter, np.nan)[offsets_of(bending.signal_count)[:-1]]
        impact = np.where(lacking & (bending.signal_count > 0), first, impact)
    height = meteo.geopotential_height
    if (lacking := _lacking(height, meteo.offsets)).any():
        height = np.where(lacking, -meteo.pressure, height)
    yield from _rising("bending", impact, bending.offsets)
    yield from _rising("refractivity", refractivity.height, refractivity.offsets)
    yield from _rising("meteo", height, meteo.offsets)


def _lacking(values: Floats, offsets: Offsets) -> Mask:
    """For each level, whether its whole profile has no value."""
    return np.repeat(np.isnan(most(values, offsets)), np.diff(offsets))


def _rising(block: str, height: Floats, offsets: Offsets) -> Found:
    if not (is_known := np.isfinite(height)).all():
        known = is_known.nonzero()[0]
        height, offsets = height[known], known.searchsorted(offsets)
    if len(height) < 2:
        return
    starts, lasts = offsets[:-1], np.maximum(offsets[1:] - 1, offsets[:-1])
    falls = (height[1:] < height[:-1]).nonzero()[0]
    count = falls.searchsorted(lasts) - falls.searchsorted(starts)
    top_down = height.take(starts, mode="clip") > height.take(lasts, mode="clip")
    yield from where(top_down, "error", f"the {block} levels run from the top down")
    yield from where(
        (count > 0) & ~top_down,
        "remark",
        lambda row: f"the {block} levels fall {count[row]} time(s) on their way up",
    )


class Slip(NamedTuple):
    """Values that seem to be in another unit than the model's."""

    path: str
    rows: Mask
    #: What they seem to be, and what they must be.
    advice: str
    kind: Kind | Mask = "error"


def slips(batch: Batch) -> Iterator[Slip]:
    bending, refractivity, meteo = batch.bending, batch.refractivity, batch.meteo
    in_km, in_hpa = "in km; it must be in metres", "in hPa; it must be in Pa"

    def is_radius_in_km(values: Floats) -> Mask:
        return (values > 6_200) & (values < 6_600)

    yield Slip("radius_of_curvature", is_radius_in_km(batch.radius_of_curvature), in_km)
    top = most(bending.impact_parameter, bending._signal_offsets)
    yield Slip("bending.impact_parameter", is_radius_in_km(top), in_km)
    yield Slip(
        "bending.impact_parameter",
        (top < 1e6) & ~is_radius_in_km(top),
        "a height; it must be in metres from the centre of curvature",
    )
    top = most(bending.frequency, bending._signal_offsets)
    yield Slip("bending.frequency", (top > 0) & (top < 5e7), "in MHz or GHz; it must be in Hz")

    for path, height, falling, offsets in (
        ("refractivity.height", refractivity.height, refractivity.value, refractivity.offsets),
        ("meteo.geopotential_height", meteo.geopotential_height, meteo.pressure, meteo.offsets),
    ):
        is_low = (most(height, offsets) < _TOP_IN_KM) & (np.diff(offsets) > 1)
        if is_low.any():
            # In 200 m neither refractivity nor pressure changes by a third, which makes it certain.
            yield Slip(path, is_low, in_km, most(falling, offsets) > 1.5 * least(falling, offsets))

    is_high = least(meteo.geopotential_height, meteo.offsets) > _LOW_ENOUGH
    is_light = most(meteo.pressure, meteo.offsets) < _SURFACE_IN_HPA
    yield Slip("meteo.pressure", is_light & ~is_high, in_hpa)
    yield Slip("surface.pressure", batch.surface.pressure < _SURFACE_IN_HPA, in_hpa)
    is_cold = most(meteo.temperature, meteo.offsets) < 70
    yield Slip("meteo.temperature", is_cold, "in degrees Celsius; it must be in kelvins")
    is_wet = most(meteo.specific_humidity, meteo.offsets) > 0.2
    yield Slip("meteo.specific_humidity", is_wet, "in g/kg; it must be in kg/kg")
