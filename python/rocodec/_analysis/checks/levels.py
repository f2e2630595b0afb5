"""Checks of the profiles: their signals, their heights and their order."""

import numpy as np

from rocodec._model.batch import Batch, Offsets, offsets_of
from rocodec._model.blocks import Corrected
from rocodec._model.coerce import Floats

from .columns import Found, Mask, most, where

#: No receiver tracks so many carriers of one transmitter.
_MOST_SIGNALS = 8
#: Metres. Below a duct, angles can grow over some hundreds of them.
_THIN_LAYER = 2_000


def _has(values: Floats, offsets: Offsets) -> Mask:
    """For each row, whether it has a value."""
    return ~np.isnan(most(values, offsets))


def _count(chosen: Mask, offsets: Offsets) -> Offsets:
    return np.diff(chosen.nonzero()[0].searchsorted(offsets))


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
    has_angle = ~np.isnan(bending.angle)
    count = _count(np.isnan(bending.frequency) & has_angle, offsets)
    has_none = ~_has(corrected.angle, bending.offsets)
    yield from where(
        count > 0,
        has_none,  # Beside a corrected angle, a product may have a carrier that it does not name.
        lambda row: (
            f"bending.frequency is missing for {count[row]} angle(s); "
            "give each carrier in Hz, and 0 for the corrected angle"
        ),
    )
    is_corrected = (bending.frequency == 0) & has_angle
    is_taken = ~np.isnan(corrected.angle)
    if np.count_nonzero(is_corrected) > np.count_nonzero(is_taken):
        yield from where(
            (_count(is_corrected, offsets) > _count(is_taken, bending.offsets)) & ~transposed,
            "error",
            "a level has several signals of frequency 0, of which the first is taken for the "
            "corrected angle; give each carrier in Hz",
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
    return np.repeat(~_has(values, offsets), np.diff(offsets))


def _rising(block: str, height: Floats, offsets: Offsets) -> Found:
    if not (is_known := np.isfinite(height)).all():
        known = is_known.nonzero()[0]
        height, offsets = height[known], known.searchsorted(offsets)
    if len(height) < 2:
        return
    starts, lasts = offsets[:-1], np.maximum(offsets[1:] - 1, offsets[:-1])

    def steps_where(is_chosen: Mask) -> Offsets:
        steps = is_chosen.nonzero()[0]
        return steps.searchsorted(lasts) - steps.searchsorted(starts)

    count = steps_where(height[1:] < height[:-1])
    top_down = count > steps_where(height[1:] > height[:-1])
    yield from where(top_down, "error", f"the {block} levels run from the top down")
    yield from where(
        (count > 0) & ~top_down,
        "remark",
        lambda row: f"the {block} levels fall {count[row]} time(s) on their way up",
    )


def coordinates(batch: Batch, corrected: Corrected) -> Found:
    """Finds values that cannot be used, since nothing says at what height they are."""
    bending, refractivity, meteo = batch.bending, batch.refractivity, batch.meteo
    # A profile that failed says so in its flags, and is not expected to be whole.
    is_nominal = ~batch._non_nominal()
    has_angles = _has(corrected.angle, bending.offsets)
    yield from where(
        has_angles & np.isnan(batch.radius_of_curvature),
        is_nominal,
        "radius_of_curvature is missing, so the bending angles have no impact height",
    )
    for path, what, height, values, offsets in (
        ("bending.impact_parameter", "corrected angle(s)", *corrected[:2], bending.offsets),
        (
            "refractivity.height",
            "value(s)",
            refractivity.height,
            refractivity.value,
            refractivity.offsets,
        ),
    ):
        yield from unplaced(path, what, height, values, offsets, is_nominal)
    if (lacking := ~_has(meteo.geopotential_height, meteo.offsets)).any():
        has_pressure = _has(meteo.pressure, meteo.offsets)
        has_values = _has(np.fmax(meteo.temperature, meteo.specific_humidity), meteo.offsets)
        # Pressure alone will do, since that is how backgrounds come.
        is_lost = has_values & ~has_pressure
        if meteo.height is not None:
            is_lost |= (has_values | has_pressure) & _has(meteo.height, meteo.offsets)
        yield from where(
            lacking & is_lost,
            is_nominal,
            "meteo.geopotential_height is missing, and BUFR holds no other height for these levels",
        )


def unplaced(
    path: str, what: str, height: Floats, values: Floats, offsets: Offsets, is_nominal: Mask
) -> Found:
    """Finds values that lack a coordinate. It is an error if all of a nominal profile's do."""
    is_known = ~np.isnan(values)
    if (count := _count(is_known & np.isnan(height), offsets)).any():
        yield from where(
            count > 0,
            is_nominal & (count == _count(is_known, offsets)),
            lambda row: f"{path} is missing for {count[row]} {what}",
        )


def trends(batch: Batch, corrected: Corrected) -> Found:
    """Finds values that were turned upside down while their heights were not."""
    bending, refractivity, meteo = batch.bending, batch.refractivity, batch.meteo
    # The last number of each is a value that noise does not reach.
    for path, height, values, offsets, floor in (
        ("bending.angle", *corrected[:2], bending.offsets, 2e-4),
        ("refractivity.value", refractivity.height, refractivity.value, refractivity.offsets, 1),
        ("meteo.pressure", meteo.geopotential_height, meteo.pressure, meteo.offsets, 0),
    ):
        # Nearly every profile is cleared at once, by having its largest value in its lower half.
        halves = np.repeat(offsets, 2)[:-1]
        halves[1::2] = (offsets[:-1] + offsets[1:]) // 2
        lower, upper = most(values, halves).reshape(-1, 2).T
        grows = ~(lower >= upper) & (np.fmax(lower, upper) > floor)
        for row in grows.nonzero()[0].tolist():
            levels = slice(offsets[row], offsets[row + 1])
            grows[row] = _grows(height[levels], values[levels], floor)
        if grows.any():
            text = f"{path} grows with height, so it seems to be reversed against its heights"
            yield from where(grows, ~batch._non_nominal(), text)


def _grows(height: Floats, values: Floats, floor: float) -> bool:
    known = np.isfinite(height + values)
    height, values = height[known], values[known]
    # A thin layer may have any trend, and `order` reports levels that run from the top down.
    if len(values) < 2 or height[-1] - height[0] < _THIN_LAYER or values[-1] < floor:
        return False
    steps = np.diff(values)
    if len(steps) > 3 and (steps > 0).all():
        return True
    return bool(values[-1] > 2 * abs(values[0]) and (steps > 0).sum() > (steps < 0).sum())
