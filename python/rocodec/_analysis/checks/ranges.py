"""Holds every value against its nominal range, or else against what its BUFR field can hold."""

import operator
from collections.abc import Container, Iterator

import numpy as np

from rocodec._model.batch import Batch, Offsets, offsets_of
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS
from rocodec._notes import Finding
from rocodec._profiles.comparing import FIELDS, Field

from .columns import Found, Kind

#: The nominal ranges of table 5, by path or by its last part.
_NOMINAL = {
    "time_increment": (0, 240),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "azimuth": (-360, 360),
    "confidence": (0, 100),
    "undulation": (-150, 150),
    "radius_of_curvature": (6.2e6, 6.6e6),
    "bending.impact_parameter": (6.2e6, 6.6e6),
    "bending.angle": (-1e-3, 8e-2),
    "bending.error": (0, 8e-3),
    "refractivity.height": (-1e3, 1e5),
    "refractivity.value": (0, 500),
    "refractivity.error": (0, 10),
    "meteo.geopotential_height": (-1e3, 1e5),
    "meteo.pressure": (10, 110_000),
    "meteo.temperature": (150, 350),
    "meteo.specific_humidity": (0, 0.05),
    "pressure_error": (0, 500),
    "temperature_error": (0, 5),
    "specific_humidity_error": (0, 0.005),
    "surface.geopotential_height": (-1e3, 1e4),
    "surface.pressure": (25_000, 110_000),
}


def _range(field: Field) -> tuple[float, float]:
    last_part = field.path.rpartition(".")[2]
    return _NOMINAL.get(field.path) or _NOMINAL.get(last_part) or (field.least, field.most)


_RANGES = {field.path: _range(field) for field in FIELDS}


def outside(batch: Batch, explained: Container[tuple[int, str]]) -> Found:
    """Finds values outside their ranges.

    It leaves out the rows and paths in `explained`, for which a slip was found that says more.
    """
    for path, (least, most) in _RANGES.items():
        name, _, component = path.partition("[")
        values = operator.attrgetter(name)(batch)
        values = values[:, int(component[0])] if component else values
        # Two passes that make no array clear nearly every column.
        if not (len(values) and (np.fmin.reduce(values) < least or np.fmax.reduce(values) > most)):
            continue
        is_outside = (values < least) | (values > most)
        if values.dtype.kind == "i":
            is_outside &= values != -1
        if not len(found := is_outside.nonzero()[0]):
            continue
        # Beyond the poles there is no place, where other values are only unusual.
        kind: Kind = "error" if name.endswith("latitude") else "remark"
        for row, count, first, place in _by_row(batch, name, found):
            if (row, path) not in explained:
                text = (
                    f"{path} has {count} value(s) outside {least:g} to {most:g}, "
                    f"the first being {values[first]:.10g}{place}"
                )
                yield row, Finding(kind, text)


def _by_row(batch: Batch, name: str, found: Offsets) -> Iterator[tuple[int, int, int, str]]:
    """Each row that has some of these values: how many, the first, and where that one lies."""
    block, _, column = name.partition(".")
    if block not in BLOCKS:
        yield from ((row, 1, row, "") for row in found.tolist())
        return
    levels = getattr(batch, block)
    is_signal = block == "bending" and column in SIGNAL_COLUMNS
    offsets = levels._signal_offsets if is_signal else levels.offsets
    bounds = found.searchsorted(offsets)
    rows = np.diff(bounds).nonzero()[0]
    firsts = found[bounds[rows]]
    if is_signal:
        starts = offsets_of(levels.signal_count)
        level = starts.searchsorted(firsts, "right") - 1
        pairs = (level - levels.offsets[rows]).tolist(), (firsts - starts[level]).tolist()
        places = list(map(" at level {}, signal {}".format, *pairs))
    else:
        places = list(map(" at level {}".format, (firsts - offsets[rows]).tolist()))
    counts = np.diff(bounds)[rows]
    yield from zip(rows.tolist(), counts.tolist(), firsts.tolist(), places, strict=True)
