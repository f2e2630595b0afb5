"""Fewer levels. The core does the work, on the columns of a batch."""

from typing import TypeVar

import numpy as np

from rocodec._errors import DataWarning, Error, warn
from rocodec._model import ranges
from rocodec._model.batch import BATCHES, Batch
from rocodec._model.blocks import BLOCKS, Bending, Meteo, Refractivity
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles.levels import CORRECTED, level_rows, without_levels

from .targets import Levels, Method, Target, control_file, target

__all__ = [
    "Levels",
    "Method",
    "Target",
    "control_file",
    "drop_carriers_or_meteo",
    "target",
    "thin",
    "thin_rows",
]

_Given = TypeVar("_Given", Occultation, Batch)
_Block = TypeVar("_Block", Bending, Refractivity, Meteo)


def thin(occultation: _Given, levels: Levels, *, method: Method | None = None) -> _Given:
    """A copy of an occultation, or of a `Batch`, on fewer levels.

    Refractivity goes to the tangent points of the same rays as the bending angles. A height
    outside the profile, or in a gap, gets missing values. Meteo is sampled for a count, and left
    alone for heights. A profile that is on the given heights already, or has few enough levels,
    stays as it is. Any other says how it was thinned in `provenance.methods["thin"]`. As with
    `replace`, the arrays that do not change are shared with the original.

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
        RangeWarning: A value is impossible. It is made missing before anything is interpolated.
    """
    if not isinstance(occultation, (Occultation, Batch)):
        found = type(occultation).__name__
        raise TypeError(f"expected an Occultation, or several in a rocodec.Batch, found {found}")
    wanted = target(levels, method)
    occultation = ranges.screened(occultation, impossible := Notes())
    ranges.warn_once(impossible)
    if isinstance(occultation, Occultation):
        batch = _batch_around(occultation)
        thinned, notes = thin_rows(batch, wanted)
        notes.deliver()
        return _with_levels_of(occultation, batch, thinned)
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
            last, noted = provenance[row], provenance[row]._with_method("thin", wanted.summary)
        provenance[row] = noted
    parts = {name: getattr(batch, name)._replace(**columns) for name, columns in blocks.items()}
    return batch._of(vars(batch) | parts | {"provenance": provenance}), notes


def _batch_around(occ: Occultation) -> Batch:
    """A batch of one row with all that thinning reads of an occultation, whose arrays it shares."""
    fields = {
        "radius_of_curvature": occ.radius_of_curvature,
        "undulation": occ.undulation,
        "provenance": occ.provenance,
    }
    return BATCHES.of_fields([fields | {name: getattr(occ, name)._compared() for name in BLOCKS}])


def _with_levels_of(occ: Occultation, before: Batch, after: Batch) -> Occultation:
    """The occultation with those blocks that thinning changed in its batch."""
    if after is before:
        return occ
    row = BATCHES.occultation(after, 0)
    values = occ._values()
    values["provenance"] = row.provenance
    for name in BLOCKS:
        if getattr(after, name) is not getattr(before, name):
            values[name] = _like(values[name], getattr(row, name))
    # The values need none of the constructor's checks, which would add a fifth to the time.
    (thinned := object.__new__(type(occ)))._set(values)
    return thinned


def _like(source: _Block, thinned: _Block) -> _Block:
    """The thinned block with the class and the arrays that its source has.

    A row of a batch has None for an array beyond BUFR that has no value left.
    """
    emptied = {
        name: np.full(len(thinned), np.nan)
        for name in source._EXTRAS
        if getattr(thinned, name) is None and getattr(source, name) is not None
    }
    if emptied or type(source) is not type(thinned):
        return source.replace(**thinned._values() | emptied)
    return thinned


def _nothing_left(wanted: Target) -> DataWarning:
    if wanted.heights is None:
        return DataWarning(f"thinning to {wanted.most} levels kept none that has a value")
    low, high = wanted.heights[[0, -1]]
    span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return DataWarning(
        f"thinning left a profile with no value, since the heights ({span}) all miss it; "
        "they must be impact heights in metres"
    )


def drop_carriers_or_meteo(batch: Batch, *, corrected_only: bool, without_meteo: bool) -> Batch:
    """The batch without the carriers' bending angles, without steps 2b and 2c, or both."""
    if corrected_only:
        bending, levels = batch.bending, len(batch.bending.signal_count)
        signals = {name: column.copy() for name, column in bending.corrected._asdict().items()}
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
