"""Compares occultations field by field, within the steps of BUFR."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec import _native
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS, SURFACE, Levels, occupied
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


def _getter(path: str) -> Callable[[Occultation], Any]:
    """Makes a function that gives an attribute, or a component such as "leo_position[0]"."""
    name, _, component = path.removesuffix("]").partition("[")
    get = operator.attrgetter(name)
    return (lambda occ: get(occ)[int(component)]) if component else get


# `FIELDS` has the header, then the columns of the blocks, and last the surface.
_HEADER = [_getter(field.path) for field in FIELDS if "." not in field.path]
_SURFACE = [_getter(field.path) for field in FIELDS if field.path in SURFACE]
_COLUMNS = [field.path.split(".") for field in FIELDS[len(_HEADER) : -len(_SURFACE)]]
# These have an element for each field. Codes must be equal.
_STEP = np.array([0 if field.path in CODES else field.step for field in FIELDS])
_IS_DIRECTION = np.array([field.path.endswith(("longitude", "azimuth")) for field in FIELDS])
_IS_FREQUENCY = np.array([field.path == "bending.frequency" for field in FIELDS])


def _as_written(frequency: Floats) -> Floats:
    """Frequencies as BUFR holds them.

    The L1 band is written as 1.5 GHz, unless it is 1.6 GHz exactly.
    """
    return np.where(
        (frequency >= 1.5e9) & (frequency <= 1.62e9) & (frequency != 1.6e9), 1.5e9, frequency
    )


def _flattened(occ: Occultation, left_out: set[tuple[str, str]]) -> tuple[Floats, list[int]]:
    """Gives the values of all the fields in one array, and how many each field has."""
    blocks = {name: getattr(occ, name)._compared() for name in BLOCKS}
    columns = [() if (block, name) in left_out else blocks[block][name] for block, name in _COLUMNS]
    header = np.array([get(occ) for get in _HEADER], np.float64)
    surface = np.array([get(occ) for get in _SURFACE], np.float64)
    sizes = [1] * len(header) + [len(column) for column in columns] + [1] * len(surface)
    return np.concatenate([header, *columns, surface]), sizes


def _differ(a: Floats, b: Floats, fields: NDArray[np.intp], steps: float) -> Any:
    """Tells which values are more than `steps` apart. `fields` has each one's place in `FIELDS`."""
    is_frequency = _IS_FREQUENCY[fields]
    a, b = (np.where(is_frequency, _as_written(values), values) for values in (a, b))
    with np.errstate(invalid="ignore"):
        gap = abs(a - b)
        gap = np.where(_IS_DIRECTION[fields], np.minimum(gap, abs(gap - 360)), gap)
        # The margin is for the floats' own rounding, which a value on a tie would trip over.
        close = gap <= (steps * _STEP * (1 + 1e-5))[fields]
    return ~(close | (a == b) | (np.isnan(a) & np.isnan(b)))


def place_of(occ: Occultation, path: str, index: int, first_level: int = 0) -> str:
    """Where one of a field's values lies, if the levels count from `first_level`."""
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
        if name not in (*block._EXTRAS, "signal_count", "frequency") and values.size:
            if not math.isnan(values.item(0) + values.item(-1)):
                return slice(0, len(held))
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
    left_out = {(block, name) for block, name in _COLUMNS if block in unlike}
    counts = a.bending.signal_count, b.bending.signal_count
    if "bending" not in unlike and (uneven := np.flatnonzero(counts[0] != counts[1])).size:
        level = uneven[0]
        first, second = counts[0][level], counts[1][level]
        level += first_levels["bending"]
        yield f"bending.signal_count differs at level {level}: {first} and {second}"
        left_out |= {("bending", name) for name in SIGNAL_COLUMNS}
    (ours, sizes), (theirs, _) = _flattened(a, left_out), _flattened(b, left_out)
    if ours.tobytes() == theirs.tobytes():
        return
    fields = np.repeat(np.arange(len(FIELDS)), sizes)
    found = np.flatnonzero(_differ(ours, theirs, fields, steps))
    by_field = np.unique(fields[found], return_index=True, return_counts=True)
    for number, start, count in zip(*by_field, strict=True):
        field, first = FIELDS[number], found[start]
        first_level = first_levels.get(field.path.partition(".")[0], 0)
        place = place_of(a, field.path, first - sum(sizes[:number]), first_level)
        more = f", and in {count - 1} more values" if count > 1 else ""
        yield (
            f"{field.path} differs{place}: "
            f"{ours[first]:.12g} and {theirs[first]:.12g} (a step is {field.step:g}){more}"
        )
