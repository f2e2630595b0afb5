"""Compares occultations field by field, within the steps of BUFR."""

import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rocodec import _native
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS, Levels, occupied
from rocodec._model.coerce import Floats
from rocodec._model.occultation import CODES, Occultation
from rocodec._model.value import same

from .levels import take


class Field(NamedTuple):
    path: str
    step: float
    least: float
    most: float


FIELDS = [Field(path, 10.0**-scale, *limits) for path, scale, *limits in _native.fields()]


def _as_written(frequency: Floats) -> Floats:
    """Frequencies as BUFR holds them.

    The L1 band is written as 1.5 GHz, unless it is 1.6 GHz exactly.
    """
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


def place_of(occ: Occultation, path: str, index: int, first_level: int = 0) -> str:
    """Where one of the values of `values_of` lies, if the levels count from `first_level`."""
    block, _, name = path.partition(".")
    if block == "bending" and name in SIGNAL_COLUMNS:
        signals = occupied(occ.bending.signal_count, occ.bending.angle.shape[1])
        level, signal = np.argwhere(signals)[index]
        return f" at level {first_level + level}, signal {signal}"
    return f" at level {first_level + index}" if block in BLOCKS else ""


def _filled(block: Levels) -> slice:
    """The levels from the first to the last that holds a value. A frequency alone is none."""
    held = np.zeros(len(block), bool)
    for name, values in block._values().items():
        if name not in (*block._EXTRAS, "signal_count", "frequency"):
            held |= ~np.isnan(values).all(axis=tuple(range(1, values.ndim)))
    found = np.flatnonzero(held)
    return slice(int(found[0]), int(found[-1]) + 1) if len(found) else slice(0, 0)


def _trimmed(a: Occultation, b: Occultation) -> tuple[Occultation, Occultation, dict[str, int]]:
    """The two without the empty levels at their ends, and the first level that `a` keeps.

    A block stays whole unless that gives both one length, so that a value which only one of them
    has is still reported at its level.
    """
    first_levels = dict.fromkeys(BLOCKS, 0)
    for name in BLOCKS:
        blocks = getattr(a, name), getattr(b, name)
        spans = [_filled(block) for block in blocks]
        (length, *others) = {span.stop - span.start for span in spans}
        if others or all(len(block) == length for block in blocks):
            continue
        first_levels[name] = spans[0].start
        a, b = (
            occ.replace(**{name: type(block)(**take(block._values(), span))})
            for occ, block, span in zip((a, b), blocks, spans, strict=True)
        )
    return a, b, first_levels


def differences(a: Occultation, b: Occultation, steps: float = 0.5) -> Iterator[str]:
    """A sentence for each field in which the two are more than `steps` of BUFR apart.

    Empty levels at the ends of a block are no difference. Levels are numbered as in `a`.
    """
    a, b, first_levels = _trimmed(a, b)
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
        level += first_levels["bending"]
        yield f"bending.signal_count differs at level {level}: {first} and {second}"
        unlike |= {f"bending.{name}" for name in SIGNAL_COLUMNS}
    for field in FIELDS:
        if field.path in unlike or (block := field.path.partition(".")[0]) in unlike:
            continue
        ours, theirs = values_of(a, field.path), values_of(b, field.path)
        if (found := np.flatnonzero(_differ(ours, theirs, field, steps))).size:
            first = found[0]
            more = f", and in {len(found) - 1} more values" if len(found) > 1 else ""
            place = place_of(a, field.path, first, first_levels.get(block, 0))
            yield (
                f"{field.path} differs{place}: "
                f"{ours[first]:.12g} and {theirs[first]:.12g} (a step is {field.step:g}){more}"
            )
