"""Fewer levels. The core does the work, on the columns of one occultation or of a batch."""

from collections.abc import Callable, Mapping
from functools import cache
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import DataWarning, Error, warn
from rocodec._model.batch import Batch
from rocodec._model.blocks import SIGNAL_COLUMNS, Bending, occupied
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import Provenance
from rocodec._model.value import Value
from rocodec._native import LevelRows
from rocodec._notes import Notes
from rocodec._profiles.levels import CORRECTED, level_rows, without_levels

from .targets import Levels, Method, Target, target

__all__ = ["Levels", "Method", "Target", "pared", "target", "thin", "thin_rows"]

_Given = TypeVar("_Given", Occultation, Batch)
_Value = TypeVar("_Value", bound=Value)


def thin(occultation: _Given, levels: Levels, *, method: Method | None = None) -> _Given:
    """A copy of an occultation, or of a `Batch`, on fewer levels.

    Refractivity goes to the tangent points of the same rays as the bending angles. A height
    outside the profile, or in a gap, gets missing values. Meteo is sampled for a count, and left
    alone for heights. A profile that is on the given heights already, or has few enough levels,
    stays as it is. Any other says how it was thinned in `provenance.methods["thin"]`.

    Args:
        occultation: An `Occultation` or a `Batch`.
        levels: "standard" (247 levels); the most levels to keep, which are chosen evenly in
            height; impact heights (impact parameter less radius of curvature, in metres); or the
            path of a ROPP control file or of a column of heights.
        method: NONE, SAMPLE, LIN, LOG (or EUM), SGLIN, SGLOG, ASGLIN or ASGLOG. By default it is
            the control file's, or SAMPLE for a count and LOG for heights.

    Raises:
        Error: The levels cannot be understood, or heights were given for bending angles that have
            no radius of curvature.

    Warns:
        DataWarning: The heights all miss a profile, as they do when they are in kilometres.
    """
    if not isinstance(occultation, (Occultation, Batch)):
        found = type(occultation).__name__
        raise TypeError(f"expected an Occultation, or several in a rocodec.Batch, found {found}")
    wanted = target(levels, method)
    if isinstance(occultation, Occultation):
        return _thin_one(occultation, wanted)
    thinned, notes = thin_rows(occultation, wanted)
    for note in notes:
        if note.is_error:
            raise Error(f"occultation {note.row}: {note.fault}")
    if notes.faults:
        first, *others = notes
        more = f" and {len(others)} more" if others else ""
        warn(DataWarning(f"occultation {first.row}{more}: {first.fault}"))
    return thinned


def thin_rows(batch: Batch, wanted: Target) -> tuple[Batch, Notes]:
    """The same rows on fewer levels. A row that fails is left as it was."""
    notes = Notes()
    if wanted.method == "NONE":
        return batch, notes
    blocks, changed, emptied, failed = level_rows(batch).thin(*wanted)
    for row, cause in failed:
        notes.fail(cause, row)
    for row in emptied:
        notes.warn(_nothing_left(wanted), row)
    if not changed:
        return batch, notes
    provenance, last, noted = batch.provenance.copy(), None, None
    for row in changed:
        # Neighbouring rows mostly share one provenance, and so can share the new one.
        if provenance[row] is not last:
            last, noted = provenance[row], _noted(provenance[row], wanted)
        provenance[row] = noted
    parts = {name: getattr(batch, name)._replace(**columns) for name, columns in blocks.items()}
    return batch._replace(**parts, provenance=provenance), notes


def _thin_one(occ: Occultation, wanted: Target) -> Occultation:
    if wanted.method == "NONE":
        return occ
    header = np.array([occ.radius_of_curvature]), np.array([occ.undulation])
    rows = LevelRows(*header, _flat(occ.bending), occ.refractivity._values(), occ.meteo._values())
    blocks, changed, emptied, failed = rows.thin(*wanted)
    if failed:
        raise Error(failed[0][1])
    if emptied:
        warn(_nothing_left(wanted))
    if not changed:
        return occ
    parts = {}
    for name, columns in blocks.items():
        del columns["offsets"]
        parts[name] = _with(getattr(occ, name), _padded(columns) if name == "bending" else columns)
    return _with(occ, parts | {"provenance": _noted(occ.provenance, wanted)})


def _with(value: _Value, changes: Mapping[str, object]) -> _Value:
    """Like `replace`, without its checks, which would take as long as the thinning."""
    kind: type = type(value)
    new: _Value = object.__new__(kind)
    for name, put in _setters(kind):
        put(new, changes[name] if name in changes else getattr(value, name))
    return new


@cache
def _setters(kind: type[Value]) -> list[tuple[str, Callable[[Value, object], None]]]:
    """A slot's own setter takes half the time of `object.__setattr__`."""
    return [(name, getattr(kind, name).__set__) for name in kind._names()]


def _flat(bending: Bending) -> dict[str, Any]:
    """The columns, with the signals end to end."""
    if np.count_nonzero(bending.signal_count != bending.angle.shape[1]):
        return bending._compared()
    columns = bending._values()
    for name in SIGNAL_COLUMNS:
        columns[name] = columns[name].ravel()
    return columns


def _padded(columns: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The attributes of a `Bending`, from columns whose signals lie end to end."""
    del columns["_signal_offsets"]
    counts = columns["signal_count"]
    # On so few values, `argmax` takes a fraction of the time of `max`.
    shape = len(counts), int(counts[counts.argmax()]) if len(counts) else 0
    if columns["angle"].size == shape[0] * shape[1]:
        for name in SIGNAL_COLUMNS:
            columns[name] = columns[name].reshape(shape)
        return columns
    padded = {name: np.full(shape, np.nan) for name in SIGNAL_COLUMNS}
    for name, array in padded.items():
        array[occupied(counts, shape[1])] = columns[name]
    return columns | padded


def _noted(provenance: Provenance, wanted: Target) -> Provenance:
    methods = MappingProxyType({**provenance.methods, "thin": wanted.summary})
    return _with(provenance, {"methods": methods})


def _nothing_left(wanted: Target) -> DataWarning:
    if wanted.heights is None:
        return DataWarning(f"thinning to {wanted.most} levels kept none that has a value")
    low, high = wanted.heights[[0, -1]]
    span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return DataWarning(
        f"thinning left a profile with no value, since the heights ({span}) all miss it; "
        "they must be impact heights in metres"
    )


def pared(batch: Batch, *, corrected_only: bool, without_meteo: bool) -> Batch:
    """Without the carriers' own bending angles, or without steps 2b and 2c."""
    if corrected_only:
        bending, levels = batch.bending, len(batch.bending.signal_count)
        signals = {name: own.copy() for name, own in bending.corrected._asdict().items()}
        batch = batch._replace(
            bending=bending._replace(
                **signals,
                frequency=np.full(levels, CORRECTED),
                signal_count=np.ones(levels, np.int32),
                _signal_offsets=bending.offsets.copy(),
            )
        )
    if without_meteo:
        missing = {name: np.full(len(batch), np.nan) for name in vars(batch.surface)}
        batch = without_levels(batch, "meteo")._replace(surface=batch.surface._replace(**missing))
    return batch
