"""Compares occultations field by field, within the steps of BUFR."""

import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rocodec import _native
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS, occupied
from rocodec._model.coerce import Floats
from rocodec._model.occultation import CODES, Occultation
from rocodec._model.value import same


class Field(NamedTuple):
    path: str
    step: float
    least: float
    most: float


FIELDS = [Field(path, 10.0**-scale, *limits) for path, scale, *limits in _native.fields()]


def _as_written(frequency: Floats) -> Floats:
    """The L1 band is written as 1.5 GHz, unless it is 1.6 GHz exactly."""
    return np.where(
        (frequency >= 1.5e9) & (frequency <= 1.62e9) & (frequency != 1.6e9), 1.5e9, frequency
    )


def values_of(occ: Occultation, path: str) -> Floats:
    name, _, component = path.partition("[")
    value = operator.attrgetter(name)(occ)
    if component:
        value = value[int(component[0])]
    elif name.removeprefix("bending.") in SIGNAL_COLUMNS:
        value = value[occupied(occ.bending.signal_count, value.shape[1])]
    return np.array(value, np.float64, ndmin=1)


def _differ(a: Floats, b: Floats, field: Field, steps: float) -> Any:
    if field.path == "bending.frequency":
        a, b = _as_written(a), _as_written(b)
    with np.errstate(invalid="ignore"):
        gap = abs(a - b)
        if field.path.endswith(("longitude", "azimuth")):
            gap = np.minimum(gap, abs(gap - 360))
        # The margin is for the floats' own rounding, which a value on a tie would trip over.
        close = gap <= (0 if field.path in CODES else steps * field.step * (1 + 1e-5))
    return ~(close | (a == b) | (np.isnan(a) & np.isnan(b)))


def place_of(occ: Occultation, path: str, index: int) -> str:
    block, _, name = path.partition(".")
    if block == "bending" and name in SIGNAL_COLUMNS:
        level, signal = np.argwhere(occupied(occ.bending.signal_count, occ.bending.angle.shape[1]))[
            index
        ]
        return f" at level {level}, signal {signal}"
    return f" at level {index}" if block in BLOCKS else ""


def differences(a: Occultation, b: Occultation, steps: float = 0.5) -> Iterator[str]:
    """A sentence for each field in which the two are more than `steps` of BUFR apart."""
    if not same(a.time, b.time):
        yield f"time differs: {a.time} and {b.time}"
    unlike = {name for name in BLOCKS if len(getattr(a, name)) != len(getattr(b, name))}
    for name in BLOCKS:
        if name in unlike:
            yield f"{name} has {len(getattr(a, name))} and {len(getattr(b, name))} levels"
    counts = a.bending.signal_count, b.bending.signal_count
    if "bending" not in unlike and (uneven := np.flatnonzero(counts[0] != counts[1])).size:
        level = uneven[0]
        first, second = counts[0][level], counts[1][level]
        yield f"bending.signal_count differs at level {level}: {first} and {second}"
        unlike |= {f"bending.{name}" for name in SIGNAL_COLUMNS}
    for field in FIELDS:
        if field.path in unlike or field.path.partition(".")[0] in unlike:
            continue
        ours, theirs = values_of(a, field.path), values_of(b, field.path)
        if (found := np.flatnonzero(_differ(ours, theirs, field, steps))).size:
            first = found[0]
            more = f", and in {len(found) - 1} more values" if len(found) > 1 else ""
            yield (
                f"{field.path} differs{place_of(a, field.path, first)}: "
                f"{ours[first]:.12g} and {theirs[first]:.12g} (a step is {field.step:g}){more}"
            )
