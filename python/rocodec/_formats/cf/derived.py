"""The variables that follow from others, and what becomes of edits to them.

When a derived variable disagrees with its source, either of the two may have been edited. So the
dataset keeps each as it was first derived, in a variable that selections and joins treat alike.
"""

from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import CodeWarning, Error
from rocodec._formats.columns import flags_of, flat_name, names_of
from rocodec._model import naming, ranges
from rocodec._model.batch import Batch
from rocodec._model.blocks import SIGNAL_COLUMNS
from rocodec._model.coerce import Floats
from rocodec._model.flags import FLAG_NAMES, QualityFlags
from rocodec._notes import Notes

from .table import DERIVED, NAMES

#: The variables of a dataset by their keys in the table, padded and with all their dimensions.
Arrays: TypeAlias = dict[str, Any]
_Mask: TypeAlias = NDArray[np.bool_]

#: All the flags are kept in one number, as digits in base 3: missing, false and true.
_FLAG_WEIGHTS = {name: 3.0**place for place, name in enumerate(FLAG_NAMES)}


def _corrected(arrays: Arrays, shape: tuple[int, ...]) -> NDArray[np.intp]:
    """Which signal is the corrected one on each level, or -1."""
    found = np.full(shape, -1)
    if (frequency := arrays.get("bending.frequency")) is not None:
        for signal in reversed(range(frequency.shape[2])):
            found[frequency[..., signal] == 0] = signal
    return found


def _origin(name: str, arrays: Arrays) -> Floats | float:
    """What a derived variable is counted from."""
    if name != "impact_height":
        return 0.0
    radius = arrays.get("radius_of_curvature")
    return np.nan if radius is None else np.asarray(radius[:, None])


def _derive(name: str, arrays: Arrays, corrected: NDArray[np.intp]) -> Floats:
    values = np.full(corrected.shape, np.nan)
    if (source := arrays.get(DERIVED[name])) is not None:
        for signal in range(source.shape[2]):
            np.copyto(values, source[..., signal], where=corrected == signal)
    return np.asarray(values - _origin(name, arrays))


def _flags(batch: Batch) -> dict[str, Floats]:
    return {name: np.where(flag < 0, np.nan, flag) for name, flag in flags_of(batch).items()}


def variables(batch: Batch, arrays: Arrays) -> Arrays:
    """The derived variables of a batch whose other variables are `arrays`."""
    corrected = _corrected(arrays, arrays["bending.confidence"].shape)
    found: Arrays = {name: _derive(name, arrays, corrected) for name in DERIVED}
    found |= {f"unedited_{name}": found[name].copy() for name in DERIVED}
    found |= names_of(batch) | (flags := _flags(batch))
    digits = (np.nan_to_num(flags[name] + 1) * weight for name, weight in _FLAG_WEIGHTS.items())
    found["unedited_flags"] = sum(digits)
    pairs = zip(*(found[name].tolist() for name in NAMES), strict=True)
    return found | {"unedited_names": np.array(["\n".join(pair) for pair in pairs], str)}


def _differ(a: Floats, b: Floats) -> _Mask:
    return (a != b) & ((a == a) | (b == b))  # type: ignore[no-any-return]


def _refuse(name: str, where: _Mask, first: int, reason: str) -> NoReturn:
    row, *level = np.argwhere(where)[0].tolist()
    place = f"occultation {first + row}" + "".join(f", level {index}" for index in level)
    raise Error(f"{place}: {name} {reason}")


def _edits(
    name: str, given: Floats, derived: Floats, unedited: Floats | None, source: str, first: int
) -> _Mask:
    """Where a derived variable was edited and its source was not."""
    edited = _differ(given, derived)
    if not edited.any():
        return edited
    advice = f"drop {name} from the dataset, or make the two agree"
    if unedited is None:
        reason = f"disagrees with {source}, and nothing says which was edited; {advice}"
        _refuse(name, edited, first, reason)
    edited &= _differ(given, unedited)
    if (both := edited & _differ(derived, unedited)).any():
        _refuse(name, both, first, f"and {source} were both changed, and disagree; {advice}")
    return edited


def as_only_signal(arrays: Arrays) -> Arrays | None:
    """Adds a corrected signal to arrays that have only the derived variables. Else gives None."""
    given = [arrays[name] for name in DERIVED if name in arrays]
    if not given or any(f"bending.{name}" in arrays for name in SIGNAL_COLUMNS):
        return None
    has_signal = ~np.isnan(given).all(axis=0) | (arrays.get("bending.signal_count", 0) > 0)
    return arrays | {"bending.frequency": np.where(has_signal, 0.0, np.nan)[..., None]}


def with_level_edits(arrays: Arrays, first: int, notes: Notes) -> Arrays:
    """The arrays, with each edit to a derived variable made in the corrected signal.

    A derived variable whose source was dropped gives the corrected signal all its values.
    """
    arrays = dict(arrays)
    named = [name for name in DERIVED if name in arrays]
    if "bending.frequency" not in arrays:
        if lost := [name for name in named if not np.isnan(arrays[name]).all()]:
            reason = "without bending_frequency no signal is the corrected one"
            notes.warn(f"{reason}, so an occultation has no place for {', '.join(lost)}")
        return arrays
    for name in named:
        given, source = arrays[name], DERIVED[name]
        corrected, unedited = _corrected(arrays, given.shape), arrays.get(f"unedited_{name}")
        if source in arrays:
            derived = _derive(name, arrays, corrected)
            edited = _edits(name, given, derived, unedited, flat_name(source), first)
        else:
            arrays[source] = np.full(arrays["bending.frequency"].shape, np.nan)
            edited = ~np.isnan(given)
            if unedited is not None:  # A selection may have left the corrected signal out.
                edited &= (corrected >= 0) | (given != unedited)
        if not edited.any():
            continue
        if (homeless := edited & (corrected < 0)).any():
            _refuse(name, homeless, first, "has a value, but the level has no corrected signal")
        values = given + _origin(name, arrays)
        if name == "impact_height":  # A marker stays one, for the gate to find.
            marked = ranges.impossible_in(np.asarray(given, float), "source.impact_height")
            values.put(marked, given.take(marked))
        if (homeless := edited & np.isnan(values) & ~np.isnan(given)).any():
            _refuse(name, homeless, first, "needs radius_of_curvature, which is missing")
        arrays[source] = arrays[source].copy()
        arrays[source][edited, corrected[edited]] = values[edited]
    return arrays


def with_codes_of_names(arrays: Arrays, notes: Notes) -> Arrays:
    """The arrays, in which a name stands in for those of its two codes that were dropped."""
    arrays = dict(arrays)
    for name, code in NAMES.items():
        second = naming.COMPANIONS[code]
        if name not in arrays or (code in arrays and second in arrays):
            continue
        texts = as_texts(arrays[name])
        meant = {text: _codes_of(name, text, notes) for text in dict.fromkeys(texts)}
        codes, seconds = np.array([meant[text] for text in texts], float).reshape(-1, 2).T
        if code in arrays:
            arrays[second] = np.where(arrays[code] == codes, seconds, np.nan)
        else:
            # The name is now the source, so it may have been edited.
            del arrays[name]
            arrays[code] = codes
            arrays[second] = np.where(np.isnan(seconds), arrays.get(second, np.nan), seconds)
    return arrays


def _codes_of(name: str, text: str, notes: Notes) -> tuple[int | None, int | None]:
    """The two codes that a name gives. An unknown name gives none, and a warning."""
    code, found = NAMES[name], {}
    second = naming.COMPANIONS[code]
    try:
        found = naming.header_code(code, {code: text or None, second: None})
    except Error:
        notes.warn(CodeWarning(f"{name} {text!r} has no known WMO code, and is left out", code))
    return found.get(code), found.get(second)


def with_header_edits(batch: Batch, arrays: Arrays, first: int, notes: Notes) -> Batch:
    """The batch, with each edit to a named flag made in `quality`. An edited name is refused."""
    _check_names(batch, arrays, first, notes)
    quality, derived, edits = batch.quality.copy(), _flags(batch), {}
    named = [name for name in FLAG_NAMES if name in arrays]
    if "quality" not in arrays:
        if lost := [name for name in named if _differ(arrays[name], derived[name]).any()]:
            notes.warn(f"without quality, an occultation has no place for {', '.join(lost)}")
        return batch
    for name in named:
        unedited = None
        if (packed := arrays.get("unedited_flags")) is not None:
            digit = packed // _FLAG_WEIGHTS[name] % 3
            unedited = np.where(digit == 0, np.nan, digit - 1)
        edited = edits[name] = _edits(name, arrays[name], derived[name], unedited, "quality", first)
        bit = QualityFlags["NON_NOMINAL" if name == "nominal" else name.upper()].value
        rows = edited & (quality != -1)
        is_set = arrays[name][rows] == (name != "nominal")
        quality[rows] = np.where(is_set, quality[rows] | bit, quality[rows] & ~bit)
    if not any(edited.any() for edited in edits.values()):
        return batch
    batch = batch._replace(quality=quality)
    derived = _flags(batch)
    for name, edited in edits.items():
        if (failed := edited & _differ(arrays[name], derived[name])).any():
            reason = (
                "cannot take the value that it was given. A flag is 0 or 1, and needs quality; "
                "nominal is 0 with bit 4 or 5 or a confidence of 0, and without quality it follows "
                "from confidence"
            )
            _refuse(name, failed, first, reason)
    return batch


def _check_names(batch: Batch, arrays: Arrays, first: int, notes: Notes) -> None:
    """Refuses an edited name. If nothing says whether it or its codes were edited, they win."""
    pairs = [f"{texts}\n".split("\n") for texts in as_texts(arrays.get("unedited_names", ()))]
    for place, (name, derived) in enumerate(names_of(batch).items()):
        if name not in arrays:
            continue
        given = np.array(as_texts(arrays[name]), str)
        if pairs:
            if (edited := (given != derived) & (given != [pair[place] for pair in pairs])).any():
                _refuse(name, edited, first, "follows from the codes, so edit those instead")
        elif len(lost := given[(given != derived) & (given != "")]):
            notes.warn(f"{name} {str(lost[0])!r} is left out, as it disagrees with the codes")


def as_texts(values: Any) -> list[str]:
    """A variable's values as texts. Joins and masks leave NaN where there is no text."""
    return [str(text) if isinstance(text, str) else "" for text in values]
