"""Between a batch and the padded arrays of its dataset. Neither way needs xarray."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._formats.columns import Padding, array_at, flat_name, spread
from rocodec._model import ranges
from rocodec._model.batch import Batch, assemble, offsets_of
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS
from rocodec._model.envelope import SPACEBORNE
from rocodec._model.fitting import MOST_CODE
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED, STEPS, TEXTS, UNKNOWN, Provenance
from rocodec._notes import Notes

from . import derived
from .derived import Arrays
from .table import CATEGORY, MODEL, PROVENANCE

_HALF_A_STEP = np.timedelta64(500, "us")
_HEADER = tuple(row for row in MODEL if row.key.partition(".")[0] not in BLOCKS)


def of_batch(batch: Batch) -> Arrays:
    """The padded arrays of a batch.

    Numbers and codes are floats, with NaN for what is missing. They may share the batch's.
    """
    Padding(batch).check()
    arrays: Arrays = {}
    for row in _HEADER:
        values = array_at(batch, row.key)
        if row.key != CATEGORY or set(values.tolist()) - {-1, SPACEBORNE}:
            arrays[row.key] = (
                np.where(values == -1, np.nan, values) if row.dtype == "i4" else values
            )
    for block in BLOCKS:
        arrays |= _padded(batch, block)
    return arrays | derived.variables(batch, arrays) | _of_provenance(batch)


def _padded(batch: Batch, block: str) -> Arrays:
    columns = getattr(batch, block)
    lengths = np.diff(columns.offsets)
    arrays: Arrays = {f"{block}.levels": lengths.astype(np.int32)}
    for name, values in columns._arrays().items():
        if values is None:
            continue
        if name in BLOCKS[block]._SIGNALS:
            values = spread(values, columns.signal_count, int(columns.signal_count.max(initial=0)))
        values = values.astype(np.float64, copy=False)
        arrays[f"{block}.{name}"] = spread(values, lengths, int(lengths.max(initial=0)))
    return arrays


def _of_provenance(batch: Batch) -> Arrays:
    origins = batch.provenance.tolist()
    if all(origin is UNKNOWN for origin in origins):
        return {}
    columns = [[getattr(origin, name) or "" for origin in origins] for name in TEXTS]
    columns += [[origin.methods.get(step, "") for origin in origins] for step in STEPS]
    found = zip(PROVENANCE, columns, strict=True)
    arrays: Arrays = {name: np.array(texts, str) for name, texts in found if any(texts)}
    if any(analysed := [ANALYSED in origin._carried for origin in origins]):
        arrays[ANALYSED] = np.where(analysed, 1.0, np.nan)
    return arrays


def to_batch(
    arrays: Arrays, indexes: dict[str, NDArray[Any]], notes: Notes, first: int = 0
) -> Batch:
    """The batch that padded arrays hold. A variable that is absent is missing.

    `indexes` numbers the levels and the signals as they were before any selection. Errors number
    the occultations from `first`.
    """
    if (alone := derived.as_only_signal(arrays)) is not None:
        arrays, indexes = alone, indexes | {"signal": np.arange(1)}
    arrays = derived.with_codes_of_names(derived.with_level_edits(arrays, first, notes), notes)
    count = len(arrays["time"])
    blank = _blank()[np.zeros(count, np.intp)]
    columns = {f"envelope.{name}": values for name, values in vars(blank.envelope).items()}
    for row in _HEADER:
        if row.key not in arrays:
            columns[row.key] = array_at(blank, row.key)
        elif row.dtype == "i4":
            columns[row.key] = _codes(arrays[row.key], row.key, first, notes)
        elif row.key == "time":
            # xarray decodes a stored time to nanoseconds, and may fall a little short.
            whole = arrays["time"].astype("M8[ms]")
            columns["time"] = whole + (arrays["time"] - whole >= _HALF_A_STEP).astype("m8[ms]")
        else:
            columns[row.key] = np.array(arrays[row.key], float)
    for block in BLOCKS:
        columns |= _unpadded(block, arrays, indexes)
    batch = assemble(columns | {"provenance": _provenances(arrays, count)})
    return derived.with_header_edits(batch, arrays, first, notes)


@functools.cache
def _blank() -> Batch:
    return Batch([Occultation()])


def _codes(values: NDArray[Any], path: str, first: int, notes: Notes) -> NDArray[np.int32]:
    """Gives codes as a batch holds them. One that it cannot hold is missing, with a warning."""
    if (has_fraction := values > np.floor(values)).any():
        row = has_fraction.argmax()
        found = f"occultation {first + row}: {flat_name(path)} is {values[row]:g}"
        raise Error(f"{found}, but a code is a whole number")
    is_held = (values >= 0) & (values <= MOST_CODE)
    for row in np.flatnonzero(~is_held & ~np.isnan(values)).tolist():
        found = f"{flat_name(path)} is {values[row]:.0f}, outside 0 to {MOST_CODE}"
        notes.warn(ranges.warning([found], f"occultation {first + row}: "), row)
    return np.where(is_held, values, -1).astype(np.int32)


def _unpadded(block: str, arrays: Arrays, indexes: dict[str, NDArray[Any]]) -> dict[str, Any]:
    """A block's flat columns, by their paths.

    Padding is what lies past both the count and the last level with a value. So a selection or an
    edit is kept, and so is an empty level below one with a value.
    """
    kind, count = BLOCKS[block], len(arrays["time"])
    names = [name for name in kind._NAMES if name != "signal_count"]
    given = {name: arrays[path] for name in names if (path := f"{block}.{name}") in arrays}
    levels = indexes[f"{block}_level"]
    keep = np.zeros((count, len(levels)), bool)
    if given and f"{block}.levels" in arrays:
        keep |= levels < arrays[f"{block}.levels"][:, None]
    if not keep.all():
        for values in given.values():
            keep |= ~np.isnan(values).all(axis=tuple(range(2, values.ndim)))
        # A selection may have changed the order, so the levels' numbers say which is the last.
        keep |= levels < np.where(keep, levels, -np.inf).max(axis=1, keepdims=True)
    columns = {name: np.asarray(values[keep], np.float64) for name, values in given.items()}
    found: dict[str, Any] = {"offsets": offsets_of(keep.sum(axis=1))}
    if block == "bending":
        signals = indexes["signal"]
        used = np.zeros((keep.sum(), len(signals)), bool)
        if "bending.signal_count" in arrays:
            used |= signals < arrays["bending.signal_count"][keep, None]
        for name in columns.keys() & SIGNAL_COLUMNS:
            used |= ~np.isnan(columns[name])
        counts = (used * np.arange(1, len(signals) + 1)).max(axis=1, initial=0).astype(np.int32)
        occupied = np.arange(len(signals)) < counts[:, None]
        for name in SIGNAL_COLUMNS:
            columns[name] = columns.get(name, np.broadcast_to(np.nan, occupied.shape))[occupied]
        found["signal_count"] = counts
    for name in names:
        if name not in kind._EXTRAS:
            found[name] = columns[name] if name in columns else np.full(keep.sum(), np.nan)
        elif name in columns and not np.isnan(columns[name]).all():
            found[name] = columns[name]
    return {f"{block}.{name}": values for name, values in found.items()}


def _provenances(arrays: Arrays, count: int) -> NDArray[np.object_]:
    found = np.full(count, UNKNOWN, object)
    columns = {name: derived.as_texts(arrays[name]) for name in PROVENANCE if name in arrays}
    made: dict[tuple[str, ...], Provenance] = {}
    for index, texts in enumerate(zip(*columns.values(), strict=True)):
        if texts not in made:
            stated = {name: text for name, text in zip(columns, texts, strict=True) if text}
            methods = {s: stated.pop(f"{s}_method") for s in STEPS if f"{s}_method" in stated}
            made[texts] = UNKNOWN.replace(**stated, methods=methods)
        found[index] = made[texts]
    for index in np.flatnonzero(arrays.get(ANALYSED, 0) == 1).tolist():
        found[index] = found[index].replace(_carried={ANALYSED: 1.0})
    return found
