"""What each quantity can be, and what it usually is. An impossible value is made missing."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from rocodec._errors import RangeWarning, warn
from rocodec._native import Survey
from rocodec._notes import Notes

from .batch import Batch, Columns, Offsets
from .blocks import BLOCKS, SIGNAL_COLUMNS
from .coerce import Floats
from .occultation import VECTORS, Occultation

Range: TypeAlias = tuple[float, float]
#: By path, the values of a quantity, and the flat indices of those that are impossible.
_Found: TypeAlias = dict[str, tuple[Any, Offsets]]
_Numbers = TypeVar("_Numbers", float, Floats)
_Soundings = TypeVar("_Soundings", Occultation, Batch)


class Quantity(NamedTuple):
    #: Wider than any good value, in the model's unit.
    possible: Range
    #: What table 5 of the BUFR specification calls nominal, if it gives a range.
    nominal: Range | None = None


_LATITUDE = Quantity((-90, 90), (-90, 90))
# An angle may have been unwrapped, so that it runs on past a full turn.
_LONGITUDE = Quantity((-720, 720), (-180, 360))
_AZIMUTH = Quantity((-720, 720), (-360, 360))
_CONFIDENCE = Quantity((0, 101), (0, 100))
_POSITION, _VELOCITY = Quantity((-2e8, 2e8)), Quantity((-9000, 9000))
_HEIGHTS, _ANGLES, _PRESSURES = (-5e3, 1.5e6), (-0.1, 0.5), (0, 1.7e5)
#: A time in any unit, or a field of a calendar. Little but a marker is impossible.
_COUNT = Quantity((-1e19, 1e19))
_PRESSURE_ERROR = Quantity((0, 1e5), (0, 500))

#: Noise takes small angles, refractivities, dry pressures and humidities below 0.
QUANTITIES: Mapping[str, Quantity] = {
    "time_increment": Quantity((-60, 7200), (0, 240)),
    "confidence": _CONFIDENCE,
    "latitude": _LATITUDE,
    "longitude": _LONGITUDE,
    "azimuth": _AZIMUTH,
    "undulation": Quantity((-200, 200), (-150, 150)),
    "radius_of_curvature": Quantity((6.2e6, 6.7e6), (6.2e6, 6.6e6)),
    "centre_of_curvature": _POSITION,
    "leo_position": _POSITION,
    "leo_velocity": _VELOCITY,
    "gnss_position": _POSITION,
    "gnss_velocity": _VELOCITY,
    "bending.latitude": _LATITUDE,
    "bending.longitude": _LONGITUDE,
    "bending.azimuth": _AZIMUTH,
    "bending.frequency": Quantity((0, 1e12)),
    "bending.impact_parameter": Quantity((6.1e6, 8.5e6), (6.2e6, 6.6e6)),
    "bending.angle": Quantity(_ANGLES, (-1e-3, 8e-2)),
    "bending.error": Quantity((0, 1), (0, 8e-3)),
    "bending.optimised_angle": Quantity(_ANGLES),
    "bending.confidence": _CONFIDENCE,
    "refractivity.height": Quantity(_HEIGHTS, (-1e3, 1e5)),
    "refractivity.value": Quantity((-5, 700), (0, 500)),
    "refractivity.error": Quantity((0, 700), (0, 10)),
    "refractivity.geopotential_height": Quantity(_HEIGHTS),
    "refractivity.dry_temperature": Quantity((1, 5000)),
    "refractivity.dry_pressure": Quantity((-5, 2e5)),
    "refractivity.confidence": _CONFIDENCE,
    "meteo.geopotential_height": Quantity(_HEIGHTS, (-1e3, 1e5)),
    "meteo.height": Quantity(_HEIGHTS),
    "meteo.pressure": Quantity(_PRESSURES, (10, 110_000)),
    "meteo.temperature": Quantity((50, 900), (150, 350)),
    "meteo.specific_humidity": Quantity((-1e-3, 0.2), (0, 0.05)),
    "meteo.pressure_error": _PRESSURE_ERROR,
    "meteo.temperature_error": Quantity((0, 200), (0, 5)),
    "meteo.specific_humidity_error": Quantity((0, 0.2), (0, 0.005)),
    "meteo.confidence": _CONFIDENCE,
    "surface.geopotential_height": Quantity(_HEIGHTS, (-1e3, 1e4)),
    "surface.pressure": Quantity(_PRESSURES, (25_000, 110_000)),
    "surface.pressure_error": _PRESSURE_ERROR,
    "surface.confidence": _CONFIDENCE,
    # Some products have these, and an occultation does not.
    "source.time": _COUNT,
    "source.count": _COUNT,
    "source.second_of_day": Quantity((0, 2 * 86400)),
    "source.setting": Quantity((0, 1)),
    "source.impact_height": Quantity(_HEIGHTS),
    "source.vapour_pressure": Quantity((-5, 2e4)),
    "source.excess_phase": Quantity((-1e9, 1e9)),
    "source.snr": Quantity((0, 1e6)),
}


class Sought(NamedTuple):
    """What a `Survey` looks for under one key."""

    key: str
    possible: Range
    #: The factor and the offset that led from a file's units.
    change: tuple[float, float] = (1, 0)
    finds_zeros: bool = False


class Scope:
    """Some of the model's quantities, which can be searched for impossible values."""

    def __init__(self, paths: Iterable[str]) -> None:
        by_part: dict[str, list[Sought]] = {}
        for path in paths:
            part, _, name = path.rpartition(".")
            by_part.setdefault(part, []).append(Sought(name, QUANTITIES[path].possible))
        self._surveys = {part: Survey(held) for part, held in by_part.items()}

    def impossible(self, given: Occultation | Batch) -> _Found:
        found = {}
        for part, survey in self._surveys.items():
            holder: Any = getattr(given, part) if part else given
            columns = vars(holder) if isinstance(given, Batch) else holder._values()
            for name, indices in survey(columns)[0]:
                found[f"{part}.{name}" if part else name] = columns[name], indices
        return found


EVERYTHING = Scope(path for path in QUANTITIES if not path.startswith("source."))
#: What a reader may work out from possible values, and yet get an impossible one.
DERIVED = Scope([*VECTORS, "meteo.specific_humidity", *(f"{block}.confidence" for block in BLOCKS)])


def without(values: Any, indices: Offsets) -> Any:
    """Copies a number or an array, with NaN at these flat indices."""
    copy = np.array(values)
    copy.put(indices, np.nan)
    return copy if copy.ndim else float(copy)


def impossible_in(values: Any, path: str) -> Offsets:
    """Gives the flat indices of the impossible values in one number or array of a quantity."""
    found, _ = Survey([Sought(path, QUANTITIES[path].possible)])({path: values})
    return found[0][1] if found else np.empty(0, np.int64)


def possible(values: _Numbers, path: str, name: str, notes: Notes) -> _Numbers:
    """Gives one number or array of a quantity without its impossible values, which it notes."""
    if not len(indices := impossible_in(values, path)):
        return values
    notes.warn(warning([describe(name, path, values, indices)]), notes.row)
    cleaned: _Numbers = without(values, indices)
    return cleaned


def describe(name: str, path: str, values: Any, indices: Offsets) -> str:
    """Words the impossible values at these flat indices, for the quantity at `path`."""
    array, (least, most) = np.asarray(values), QUANTITIES[path].possible
    first = array.item(indices[0])
    why = (
        "a marker for missing data" if least <= first <= most else f"outside {least:g} to {most:g}"
    )
    index = ", ".join(map(str, np.unravel_index(indices[0], array.shape))) if array.ndim else ""
    if len(indices) > 1:
        return f"{name} has {len(indices):,} impossible values, such as {first:.10g} ({why})"
    return f"{name} has the impossible value {first:.10g}{index and ' at index '}{index} ({why})"


def warning(clauses: Iterable[str], place: str = "") -> RangeWarning:
    """Makes the one warning for a sounding's impossible values."""
    return RangeWarning(f"{place}{'; '.join(clauses)}; taken as missing")


def screened(given: _Soundings, notes: Notes, scope: Scope = EVERYTHING) -> _Soundings:
    """Gives the same soundings without their impossible values, and notes each that had some.

    Nothing is copied but the arrays that change.
    """
    if not (found := scope.impossible(given)):
        return given
    for row, occ, clauses in _by_row(given, found):
        notes.warn(warning(clauses.values(), f"in {occ}, "), row)
    parts: dict[str, dict[str, Any]] = {}
    for path, (values, indices) in found.items():
        part, _, name = path.rpartition(".")
        parts.setdefault(part, {})[name] = without(values, indices)
    header = parts.pop("", {})
    blocks = {part: _replaced(getattr(given, part), columns) for part, columns in parts.items()}
    cleaned: _Soundings = _replaced(given, header | blocks)
    return cleaned


def warn_once(notes: Notes) -> None:
    """Gives a user the first of the warnings of `screened`, with the number of the others."""
    if notes.faults:
        first, *others = notes
        more = f", as in {len(others):,} more occultation(s)" if others else ""
        warn(RangeWarning(f"{first.fault}{more}"))


def in_words(batch: Batch) -> Iterator[tuple[int, str, str]]:
    """Gives the row, the path and a description wherever a batch has impossible values."""
    for row, _, clauses in _by_row(batch, EVERYTHING.impossible(batch)):
        yield from ((row, path, text) for path, text in clauses.items())


def _by_row(
    given: Occultation | Batch, found: _Found
) -> Iterator[tuple[int, Occultation, dict[str, str]]]:
    """Gives each sounding that has some of what was found, with that in words by its path."""
    rows = {0}
    if isinstance(given, Batch):
        rows = {row for path in found for row in _rows_of(given, path, *found[path]).tolist()}
    for row in sorted(rows):
        occ = given[row] if isinstance(given, Batch) else given
        held = EVERYTHING.impossible(occ).items()
        yield row, occ, {path: describe(path, path, *where) for path, where in held}


def _rows_of(batch: Batch, path: str, values: Floats, indices: Offsets) -> Offsets:
    """Gives the row that each flat index into a column belongs to."""
    part, _, name = path.rpartition(".")
    if part not in BLOCKS:
        return indices // (values.size // len(batch))
    block = getattr(batch, part)
    is_signal = part == "bending" and name in SIGNAL_COLUMNS
    offsets: Offsets = block._signal_offsets if is_signal else block.offsets
    return offsets.searchsorted(indices, "right") - 1


def _replaced(holder: Any, changes: dict[str, Any]) -> Any:
    return holder._replace(**changes) if isinstance(holder, Columns) else holder.replace(**changes)
