"""A product's levels as the columns of a block, from the bottom up."""

import math
from typing import Any, Literal, TypeAlias

import numpy as np

from rocodec._model.blocks import SIGNAL_COLUMNS
from rocodec._model.coerce import Floats
from rocodec._native import heights_fall, holds_value, level_confidence, side_by_side
from rocodec._profiles.levels import CORRECTED, Signal, has_values, main_impact

BlockName: TypeAlias = Literal["bending", "refractivity", "meteo"]
#: A block's float64 arrays by name, all of one length. One that is absent or None is missing.
#: Those of signals have shape (levels, signals).
BlockColumns: TypeAlias = dict[str, Any]

_METEO_VALUES = ("pressure", "temperature", "specific_humidity")


def bending_columns(
    signals: list[Signal], overall: float, *, keep_order: bool, **columns: Floats | None
) -> BlockColumns:
    """Joins a product's signals and its other columns into a block of bending angles.

    `overall` is the profile's confidence, which the levels that hold a value get if they have
    none. With `keep_order` the levels stay as they are, as when a table has put them in order.
    """
    if not keep_order and _rays_run_downward(signals):
        signals, columns = list(map(_reversed_signal, signals)), _reversed(columns)
    if len(signals) == 1:  # Its arrays serve as they are, with no copy.
        frequency, impact, angle, error = signals[0]
        columns["frequency"] = hertz = np.empty((len(angle), 1))
        hertz.fill(frequency)
        columns["impact_parameter"], columns["angle"] = impact[:, None], angle[:, None]
        columns["error"] = None if error is None else error[:, None]
    else:
        columns.update(zip(SIGNAL_COLUMNS, side_by_side(signals), strict=True))
    if columns.get("confidence") is None:
        columns["confidence"] = level_confidence(overall, [signal.angle for signal in signals])
    return columns


def refractivity_columns(overall: float, *, keep_order: bool, **columns: Any) -> BlockColumns:
    """Completes a block of refractivity. Without heights, its values give the order."""
    if columns.get("confidence") is None:
        columns["confidence"] = level_confidence(overall, [columns["value"]])
    if keep_order:
        return columns
    is_downward = _runs_downward(columns["height"])
    if is_downward is None:
        is_downward = _runs_downward(columns["value"], falls=True)
    return _reversed(columns) if is_downward else columns


def meteo_columns(overall: float, *, keep_order: bool, **columns: Any) -> BlockColumns:
    """Completes a block of meteo. A background has no heights, so its pressures give the order."""
    if columns.get("confidence") is None:
        values = [columns[name] for name in _METEO_VALUES if columns.get(name) is not None]
        columns["confidence"] = level_confidence(overall, values) if values else None
    if keep_order:
        return columns
    is_downward = _runs_downward(columns.get("geopotential_height"))
    if is_downward is None:
        is_downward = _runs_downward(columns.get("pressure"), falls=True)
    if is_downward is None:
        is_downward = _runs_downward(columns.get("height"))
    return _reversed(columns) if is_downward else columns


def level_count(block: BlockColumns) -> int:
    for column in block.values():
        if column is not None:
            return len(column)
    return 0


def or_missing(values: Floats | None, length: int) -> Floats:
    """The values, or NaN on every level if there are none."""
    return np.full(length, np.nan) if values is None else values


def _reversed(columns: BlockColumns) -> BlockColumns:
    return {name: column[::-1].copy() for name, column in columns.items() if column is not None}


def _reversed_signal(signal: Signal) -> Signal:
    frequency, impact, angle, error = signal
    if error is not None:
        error = error[::-1].copy()
    return Signal(frequency, impact[::-1].copy(), angle[::-1].copy(), error)


def _runs_downward(height: Floats | None, *, falls: bool = False) -> bool | None:
    """Whether the levels run from the top down, or None if there are no two values to tell by.

    `falls` is for a quantity that falls with height.
    """
    if height is None or len(height) < 2:
        return None
    # The two ends nearly always have values, which spares the count.
    if not math.isfinite(height.item(0) + height.item(-1)) and np.isfinite(height).sum() < 2:
        return None
    return heights_fall(-height if falls else height)


def _rays_run_downward(signals: list[Signal]) -> bool:
    """Whether the rays run from the top down. Without impact parameters, the angles tell."""
    last = signals[-1]
    is_main = last.frequency == CORRECTED and holds_value(last.impact_parameter)
    if is_main or has_values(impact := main_impact(signals)):
        return bool(_runs_downward(last.impact_parameter if is_main else impact))
    told = (_runs_downward(signal.angle, falls=True) for signal in reversed(signals))
    return next((down for down in told if down is not None), False)
