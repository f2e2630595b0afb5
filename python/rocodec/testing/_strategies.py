"""The Hypothesis strategy for occultations."""

import math
from datetime import datetime
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS, Surface, occupied
from rocodec._model.occultation import CODES, VECTORS, Occultation
from rocodec._profiles.comparing import FIELDS, Field

_CARRIERS = (0.0, 1575.42e6, 1602e6, 1561.098e6, 1227.6e6, 1176.45e6, 1.5e9, 1.6e9)


def _values(field: Field) -> st.SearchStrategy[Any]:
    if field.path in CODES:
        least, most = int(field.least), int(field.most)
        return st.sampled_from([None, least, most]) | st.integers(least, most)
    special = [math.nan, field.least, field.most]
    lowest = -360.0 if field.path.endswith("azimuth") else field.least
    if field.path == "bending.frequency":
        special += _CARRIERS
        lowest = 1e8  # Anything that would round to 0, but is not 0, is out of range.
    return st.sampled_from(special) | st.floats(lowest, field.most)


_VALUES = {field.path: _values(field) for field in FIELDS}
_TIMES = st.none() | st.datetimes(datetime(1, 1, 1), datetime(4094, 12, 31, 23, 59, 59, 999000))


@st.composite
def occultations(draw: st.DrawFn, max_levels: int, max_signals: int) -> Occultation:
    parts: dict[str, dict[str, Any]] = {name: {} for name in ("", "surface", *BLOCKS)}
    levels = {name: draw(st.integers(0, max_levels)) for name in BLOCKS}
    counts = draw(arrays(np.int32, levels["bending"], elements=st.integers(0, max_signals)))
    signals = occupied(counts, counts.max(initial=0))
    parts["bending"]["signal_count"] = counts
    for path, values in _VALUES.items():
        part, _, name = path.rpartition(".")
        if part == "bending" and name in SIGNAL_COLUMNS:
            drawn = draw(arrays(np.float64, signals.shape, elements=values))
            parts[part][name] = np.where(signals, drawn, np.nan)
        else:
            parts[part][name] = draw(
                arrays(np.float64, levels[part], elements=values) if part in BLOCKS else values
            )
    header = parts[""]
    for name in VECTORS:
        header[name] = [header.pop(f"{name}[{axis}]") for axis in range(3)]
    for name, kind in BLOCKS.items():
        header[name] = kind(**parts[name])
    return Occultation(**header, time=draw(_TIMES), surface=Surface(**parts["surface"]))
