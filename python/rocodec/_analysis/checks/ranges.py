"""Holds every value against what is possible, and then against what is nominal."""

import operator
from collections.abc import Iterator

import numpy as np

from rocodec._model.batch import Batch, Offsets, offsets_of
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS
from rocodec._model.ranges import QUANTITIES, Range, in_words
from rocodec._notes import Finding
from rocodec._profiles.comparing import FIELDS, Field

from .columns import Found


def _range(field: Field) -> Range:
    """Gives a field's nominal range, or else what BUFR can hold."""
    known = QUANTITIES.get(field.path)
    return (known and known.nominal) or (field.least, field.most)


_RANGES = {field.path: _range(field) for field in FIELDS}


def outside(batch: Batch, explained: set[tuple[int, str]]) -> Found:
    """Finds values outside their ranges.

    It leaves out the rows and paths in `explained`, for which a slip was found that says more.
    """
    for row, path, text in in_words(batch):
        if (row, path) not in explained:
            explained.add((row, path))
            yield row, Finding("error", text)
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
        for row, count, first, place in _by_row(batch, name, found):
            if (row, name) not in explained:
                text = (
                    f"{path} has {count} value(s) outside {least:g} to {most:g}, "
                    f"the first being {values[first]:.10g}{place}"
                )
                yield row, Finding("remark", text)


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
