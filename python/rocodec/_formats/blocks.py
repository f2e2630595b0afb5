"""A product's levels as the columns of a block."""

from typing import Any, Literal, TypeAlias

import numpy as np

from rocodec._model.blocks import SIGNAL_COLUMNS
from rocodec._model.coerce import Floats
from rocodec._native import level_confidence, side_by_side
from rocodec._profiles.levels import Signal

BlockName: TypeAlias = Literal["bending", "refractivity", "meteo"]
#: A block's float64 arrays by name, all of one length. One that is absent or None is missing.
#: Those of signals have shape (levels, signals).
BlockColumns: TypeAlias = dict[str, Any]

_METEO_VALUES = ("pressure", "temperature", "specific_humidity")


def bending_columns(
    signals: list[Signal], overall: float, **columns: Floats | None
) -> BlockColumns:
    """Joins a product's signals and its other columns into a block of bending angles.

    `overall` is the profile's confidence. The levels that hold a value get it if they have none.
    """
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


def refractivity_columns(overall: float, **columns: Any) -> BlockColumns:
    """Completes a block of refractivity, likewise."""
    if columns.get("confidence") is None:
        columns["confidence"] = level_confidence(overall, [columns["value"]])
    return columns


def meteo_columns(overall: float, **columns: Any) -> BlockColumns:
    """Completes a block of meteo, likewise."""
    if columns.get("confidence") is None:
        values = [columns[name] for name in _METEO_VALUES if columns.get(name) is not None]
        columns["confidence"] = level_confidence(overall, values) if values else None
    return columns


def level_count(block: BlockColumns) -> int:
    for column in block.values():
        if column is not None:
            return len(column)
    return 0


def or_missing(values: Floats | None, length: int) -> Floats:
    """The values, or NaN on every level if there are none."""
    return np.full(length, np.nan) if values is None else values
