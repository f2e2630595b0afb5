"""Many occultations, by columns."""

import copy
import copyreg
import hashlib
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, Self, SupportsIndex, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._native import ENVELOPE_CODES

from .blocks import BLOCKS, SIGNAL_COLUMNS, Corrected, Surface, find_corrected, occupied, read_only
from .coerce import Floats
from .envelope import Envelope
from .flags import ANY_NON_NOMINAL, NamedFlags, QualityFlags
from .occultation import CODES, NUMBERS, PARTS, VECTORS, Occultation
from .provenance import UNKNOWN
from .value import same

Codes: TypeAlias = NDArray[np.int32]
#: Booleans that can be missing.
Truths: TypeAlias = "np.ma.MaskedArray[Any, np.dtype[np.bool_]]"
Offsets: TypeAlias = NDArray[np.int64]
#: What went wrong in work on a batch: a row, and its warning or the error that it failed with.
Notes: TypeAlias = list[tuple[int, Exception]]
TABLES = ("header", "bending", "signals", "refractivity", "meteo")
_IN_A_BATCH = 200


class Columns:
    """Frozen, named arrays. Unless a subclass says otherwise, a row is an occultation."""

    @classmethod
    def _of(cls, arrays: Mapping[str, Any]) -> Self:
        columns = object.__new__(cls)
        vars(columns).update(arrays)
        return columns

    def _replace(self, **columns: Any) -> Self:
        """A copy with some columns exchanged, which shares the others."""
        return self._of(vars(self) | columns)

    def _take(self, rows: NDArray[np.intp]) -> Self:
        taken = (v._take(rows) if isinstance(v, Columns) else v[rows] for v in vars(self).values())
        return self._of(dict(zip(vars(self), taken, strict=True)))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"cannot assign to {name!r}; change its array in place")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot delete {name!r}")

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        theirs = vars(other)
        names = (name for name in vars(self) if name[0] != "_" and name != "provenance")
        return all(same(getattr(self, name), theirs[name]) for name in names)

    def __repr__(self) -> str:
        return f"<columns {', '.join(name for name in vars(self) if name[0] != '_')}>"


def offsets_of(lengths: Any) -> Offsets:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _spans(offsets: Offsets, rows: NDArray[np.intp]) -> tuple[Offsets, NDArray[np.int64]]:
    """The new offsets of some occultations, and where their values are in the flat arrays."""
    lengths = offsets[rows + 1] - offsets[rows]
    new = offsets_of(lengths)
    return new, np.arange(new[-1]) + np.repeat(offsets[rows] - new[:-1], lengths)


class LevelColumns(Columns):
    """A block's flat arrays. Occultation `i` has the levels `offsets[i]:offsets[i + 1]`."""

    offsets: Offsets
    confidence: Floats

    def _arrays(self) -> dict[str, Any]:
        return {n: v for n, v in vars(self).items() if not n.endswith("offsets")}

    def _offsets_name(self, column: str) -> str:
        return "offsets"

    def _take(self, rows: NDArray[np.intp]) -> Self:
        spans = {n: _spans(v, rows) for n, v in vars(self).items() if n.endswith("offsets")}
        taken = {
            name: None if array is None else array[spans[self._offsets_name(name)][1]]
            for name, array in self._arrays().items()
        }
        return self._of({name: span[0] for name, span in spans.items()} | taken)

    def _row(self, index: int) -> dict[str, Any]:
        def own(name: str) -> slice:
            return slice(*getattr(self, self._offsets_name(name))[index : index + 2])

        return {
            name: array[own(name)] for name, array in self._arrays().items() if array is not None
        }


class BendingColumns(LevelColumns):
    """The signal arrays are flat too, unpadded, in the order that `signal_count` gives."""

    latitude: Floats
    longitude: Floats
    azimuth: Floats
    signal_count: Codes
    frequency: Floats
    impact_parameter: Floats
    angle: Floats
    error: Floats
    optimised_angle: Floats | None
    _signal_offsets: Offsets

    @property
    def corrected(self) -> Corrected:
        """`impact_parameter`, `angle` and `error` of each level's first signal of frequency 0."""
        return find_corrected(self.signal_count, vars(self))

    def _offsets_name(self, column: str) -> str:
        return "_signal_offsets" if column in SIGNAL_COLUMNS else "offsets"

    def _row(self, index: int) -> dict[str, Any]:
        row = super()._row(index)
        mask = occupied(row["signal_count"], row["signal_count"].max(initial=0))
        for name in SIGNAL_COLUMNS:
            flat = row[name]
            if flat.size == mask.size:
                row[name] = flat.reshape(mask.shape)
            else:
                row[name] = np.full(mask.shape, np.nan)
                row[name][mask] = flat
        return row


class RefractivityColumns(LevelColumns):
    height: Floats
    value: Floats
    error: Floats
    geopotential_height: Floats | None
    dry_temperature: Floats | None
    dry_pressure: Floats | None


class MeteoColumns(LevelColumns):
    geopotential_height: Floats
    pressure: Floats
    temperature: Floats
    specific_humidity: Floats
    pressure_error: Floats
    temperature_error: Floats
    specific_humidity_error: Floats
    height: Floats | None


class SurfaceColumns(Columns):
    geopotential_height: Floats
    pressure: Floats
    pressure_error: Floats
    confidence: Floats


class EnvelopeColumns(Columns):
    edition: Codes
    centre: Codes
    sub_centre: Codes
    update_sequence: Codes
    data_category: Codes
    international_sub_category: Codes
    local_sub_category: Codes
    master_table_version: Codes
    local_table_version: Codes
    time: Codes
    section1_extra: NDArray[np.object_]
    section2: NDArray[np.object_]
    _origin: NDArray[np.int64]

    def _senders(self, processors: Codes) -> Codes:
        """Who sends each message. Where no sender is set, it is who processed the data."""
        return np.where(self.centre == -1, processors, self.centre)

    def _without(self, names: Iterable[str], rows: NDArray[np.bool_]) -> Self:
        """A copy in which some attributes of the chosen rows are missing."""
        cleared = {name: getattr(self, name).copy() for name in names}
        for column in cleared.values():
            column[rows] = None if column.dtype == object else -1
        return self._replace(**cleared)

    def _row(self, index: int) -> dict[str, Any]:
        time = self.time[index].tolist()
        return _codes_at(self, ENVELOPE_CODES, index) | {
            "time": None if time[0] == -1 else time,
            "section1_extra": self.section1_extra[index],
            "section2": self.section2[index],
            "_origin": tuple(self._origin[index].tolist()),
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EnvelopeColumns):
            return NotImplemented
        names = (name for name in vars(self) if name != "_origin")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)


def _codes_at(columns: Columns, names: Sequence[str], index: int) -> dict[str, Any]:
    codes = {name: getattr(columns, name).item(index) for name in names}
    return {name: None if code == -1 else code for name, code in codes.items()}


class Batch(Columns, NamedFlags[Truths]):
    """Occultations by columns, under the names that `Occultation` has.

    Each header attribute is one array, with a row for each occultation. Codes are int32, and -1
    where missing. Each block has flat arrays and `offsets`. An integer index gives an
    `Occultation`, whose level arrays are views where their shape allows. A slice, a boolean mask or
    an array of indices gives a new `Batch` with its own copies.
    """

    satellite_id: Codes
    satellite_sub_id: Codes
    instrument_id: Codes
    centre: Codes
    product_type: Codes
    software_id: Codes
    gnss_class: Codes
    gnss_prn: Codes
    time: NDArray[np.datetime64]
    time_significance: Codes
    time_increment: Floats
    quality: Codes
    confidence: Floats
    latitude: Floats
    longitude: Floats
    azimuth: Floats
    undulation: Floats
    radius_of_curvature: Floats
    centre_of_curvature: Floats
    leo_position: Floats
    leo_velocity: Floats
    gnss_position: Floats
    gnss_velocity: Floats
    bending: BendingColumns
    refractivity: RefractivityColumns
    meteo: MeteoColumns
    surface: SurfaceColumns
    envelope: EnvelopeColumns
    provenance: NDArray[np.object_]

    def __init__(self, occultations: Iterable[Occultation] = ()) -> None:
        """Copy some occultations into columns."""
        vars(self).update(vars(assemble(_stack(list(occultations)))))

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the arrays by their paths, so that it names no private class."""
        arrays = {name: own for name, own in vars(self).items() if name not in PARTS}
        for part in PARTS:
            arrays |= {f"{part}.{name}": own for name, own in vars(getattr(self, part)).items()}
        return copyreg.__newobj__, (type(self),), arrays  # type: ignore[attr-defined]

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        # The first release pickled each block as an object of its own.
        vars(self).update(state if "bending" in state else vars(assemble(state)))
        vars(self).setdefault("provenance", np.full(len(self), UNKNOWN, object))

    def _replace(self, **columns: Any) -> Self:
        """A header column may be given as one value for every row. A missing code is -1."""
        for name, given in columns.items():
            if not isinstance(old := vars(self)[name], Columns):
                columns[name] = np.empty_like(old)
                columns[name][...] = given
        return super()._replace(**columns)

    def _flag(self, bits: QualityFlags) -> Truths:
        missing = self.quality == -1
        return _truths((self.quality & bits.value != 0) & ~missing, missing)

    def _non_nominal(self) -> NDArray[np.bool_]:
        """Which rows are known to be non-nominal."""
        flagged = (self.quality & ANY_NON_NOMINAL.value != 0) & (self.quality != -1)
        bad: NDArray[np.bool_] = flagged | (self.confidence == 0)
        return bad

    @property
    def nominal(self) -> Truths:
        """False if flag bit 1, 4 or 5 is set or `confidence` is 0. Else masked with `quality`."""
        bad = self._non_nominal()
        missing = (self.quality == -1) & ~bad
        return _truths(~bad & ~missing, missing)

    @property
    def impact_height(self) -> Floats:
        """Each level's corrected impact parameter less the radius of curvature (m). Read-only.

        It is flat, like the arrays of `bending`.
        """
        radius = np.repeat(self.radius_of_curvature, np.diff(self.bending.offsets))
        return read_only(self.bending.corrected.impact_parameter - radius)

    def __len__(self) -> int:
        return len(self.time)

    def __iter__(self) -> Iterator[Occultation]:
        return map(self._occultation, range(len(self)))

    @overload
    def __getitem__(self, key: slice | Sequence[int] | NDArray[Any]) -> "Batch": ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, key: SupportsIndex) -> Occultation: ...
    def __getitem__(self, key: Any) -> "Occultation | Batch":
        if isinstance(key, slice) or np.ndim(key) == 1:
            if hasattr(key, "filled") and key.dtype == bool:
                key = key.filled(False)  # A row whose flag is missing is not chosen.
            return self._take(np.arange(len(self))[key])
        index = operator.index(key)
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no occultation {index} in a batch of {len(self)}")
        return self._occultation(index % len(self))

    def _occultation(self, index: int) -> Occultation:
        values = _codes_at(self, CODES, index)
        values |= {name: getattr(self, name)[index] for name in ("time", *NUMBERS, *VECTORS)}
        for name, kind in BLOCKS.items():
            row = getattr(self, name)._row(index)
            absent = [n for n in kind._EXTRAS if n in row and np.isnan(row[n]).all()]
            values[name] = kind(**row | dict.fromkeys(absent))
        surface = Surface(**{name: array[index] for name, array in vars(self.surface).items()})
        values["provenance"] = self.provenance[index]
        return Occultation(
            **values, surface=surface, envelope=Envelope(**self.envelope._row(index))
        )

    def to_xarray(self) -> Any:
        """A dataset after the CF conventions, padded with NaN. `from_xarray` brings it back."""
        from rocodec._formats.cf import layout

        return layout.to_dataset(self)

    def to_pandas(self, block: str = "header") -> Any:
        """A table with a row for each occultation, or for each level of a `block`.

        "bending" has each level's corrected signal, and "signals" has a row for every signal.
        The others are "refractivity" and "meteo". Times are UTC.
        """
        from rocodec._formats.tables import frames

        return frames.to_pandas(self, block)

    def to_arrow(self, block: str = "header") -> Any:
        """The table of `to_pandas`, for Arrow, with nulls for what is missing."""
        from rocodec._formats.tables import frames

        return frames.to_arrow(self, block)

    def _repr_html_(self) -> str:
        from rocodec._analysis import notebook

        shown = self[:5]
        return notebook.table(shown, f"{len(shown)} of {len(self)} occultations")

    def __repr__(self) -> str:
        known = self.time[~np.isnat(self.time)]
        span = f" from {known.min()} to {known.max()}" if len(known) else ""
        return f"<Batch of {len(self)} occultations{span}>"


def _truths(values: NDArray[np.bool_], missing: NDArray[np.bool_]) -> Truths:
    values.flags.writeable = missing.flags.writeable = False
    return np.ma.MaskedArray(values, missing, fill_value=False)


def assemble(arrays: Mapping[str, Any]) -> Batch:
    """A batch from arrays named by their paths, such as "time" and "meteo.offsets"."""
    parts: dict[str, dict[str, Any]] = {name: {} for name in ("", *PARTS)}
    for name, kind in BLOCKS.items():
        parts[name] = dict.fromkeys(kind._EXTRAS)
    for path, array in arrays.items():
        part, _, name = path.rpartition(".")
        parts[part][name] = array
    bending = parts["bending"]
    bending["_signal_offsets"] = _signal_offsets(bending["signal_count"], bending["offsets"])
    own = parts.pop("")
    own.setdefault("provenance", np.full(len(own["time"]), UNKNOWN, object))
    return Batch._of(own | {n: Batch.__annotations__[n]._of(part) for n, part in parts.items()})


def _signal_offsets(signal_count: Codes, offsets: Offsets) -> Offsets:
    totals = np.zeros(len(offsets) - 1, np.int64)
    filled = offsets[1:] > offsets[:-1]
    totals[filled] = np.add.reduceat(signal_count, offsets[:-1][filled], dtype=np.int32)
    return offsets_of(totals)


def _code_column(codes: Sequence[int | None], name: str) -> Codes:
    for index, code in enumerate(codes):
        if code is not None and not 0 <= code < 2**31:
            raise Error(f"occultation {index}: {name} is {code}, but a batch holds 0 to 2147483647")
    return np.array([-1 if code is None else code for code in codes], np.int32)


def _stack(occs: list[Occultation]) -> dict[str, Any]:
    def each(path: str) -> list[Any]:
        return list(map(operator.attrgetter(path), occs))

    for occ in occs:
        if not isinstance(occ, Occultation):
            raise TypeError(f"expected an Occultation, found {type(occ).__name__}")
    codes = (*CODES, *(f"envelope.{name}" for name in ENVELOPE_CODES))
    numbers = (*NUMBERS, *(f"surface.{name}" for name in Surface._names()))
    arrays: dict[str, Any] = {"time": np.array(each("time"), "datetime64[ms]")}
    arrays |= {path: _code_column(each(path), path) for path in codes}
    arrays |= {path: np.array(each(path), np.float64) for path in numbers}
    arrays |= {path: np.array(each(path), np.float64).reshape(-1, 3) for path in VECTORS}

    stamps = [(-1,) * 6 if time is None else time for time in each("envelope.time")]
    arrays["envelope.time"] = np.array(stamps, np.int32).reshape(-1, 6)
    arrays["envelope._origin"] = np.array(each("envelope._origin"), np.int64).reshape(-1, 2)
    for path in ("envelope.section1_extra", "envelope.section2", "provenance"):
        arrays[path] = np.array(each(path), object)

    for block, kind in BLOCKS.items():
        parts = each(block)
        rows = [part._compared() for part in parts]
        arrays[f"{block}.offsets"] = offsets_of([len(part) for part in parts])
        for name in kind._names():
            if name in kind._EXTRAS and all(row[name] is None for row in rows):
                continue
            pieces = [np.empty(0, np.int32 if name == "signal_count" else np.float64)]
            for part, row in zip(parts, rows, strict=True):
                pieces.append(np.full(len(part), np.nan) if row[name] is None else row[name])
            arrays[f"{block}.{name}"] = np.concatenate(pieces)
    return arrays


def concatenate(batches: Sequence[Batch]) -> Batch:
    """One batch with the rows of them all. A single batch is not copied."""
    return batches[0] if len(batches) == 1 else Batch(occ for batch in batches for occ in batch)


def digests(batch: Batch) -> list[bytes]:
    """16 bytes for each row, which are equal for rows that are equal."""

    def feed(value: Any) -> bytes:
        if hasattr(value, "_compared"):
            return b"|".join(map(feed, value._compared().values()))
        if isinstance(value, np.ndarray):
            return np.where(np.isnan(value), np.nan, value + 0.0).tobytes()
        return repr(value + 0.0 if isinstance(value, float) else value).encode()

    return [hashlib.blake2b(feed(occ), digest_size=16).digest() for occ in batch]


def batches_of(occultations: Iterable[Occultation]) -> Iterator[Batch]:
    """Occultations in batches of a modest size, so that a writer's memory stays flat.

    What a generator yields is copied at once, since it may use its arrays again.
    """
    if isinstance(occultations, Batch):
        starts = range(0, len(occultations), _IN_A_BATCH)
        yield from (occultations[start : start + _IN_A_BATCH] for start in starts)
        return
    stream = iter(occultations)
    if not isinstance(occultations, list | tuple):
        stream = map(copy.deepcopy, stream)
    while len(batch := Batch(islice(stream, _IN_A_BATCH))):
        yield batch
