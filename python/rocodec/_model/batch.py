"""Many occultations, by columns."""

import copy
import copyreg
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, Self, SupportsIndex, TypeAlias, get_args, overload

import numpy as np
from numpy.typing import NDArray

from rocodec import _native
from rocodec._errors import Error
from rocodec._notes import Notes

from . import codes, fitting, naming
from .blocks import BLOCKS, Corrected, find_corrected, read_only
from .coerce import Floats
from .flags import ANY_NON_NOMINAL, NamedFlags, QualityFlags
from .occultation import MODEL, PARTS, Occultation
from .provenance import UNKNOWN
from .value import same

if TYPE_CHECKING:
    import pandas  # type: ignore[import-untyped, unused-ignore]
    import pyarrow  # type: ignore[import-untyped, unused-ignore]
    import xarray

    from .truths import Truths

Codes: TypeAlias = NDArray[np.int32]
Offsets: TypeAlias = NDArray[np.int64]
Table: TypeAlias = Literal["header", "bending", "signals", "refractivity", "meteo"]
TABLES: tuple[Table, ...] = get_args(Table)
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


class LevelColumns(Columns):
    """A block's flat arrays. Occultation `i` has the levels `offsets[i]:offsets[i + 1]`."""

    offsets: Offsets
    confidence: Floats

    def _arrays(self) -> dict[str, Any]:
        return {n: v for n, v in vars(self).items() if not n.endswith("offsets")}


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

    def _without(self, names: Iterable[str], rows: NDArray[np.bool_]) -> Self:
        """A copy in which some attributes of the chosen rows are missing."""
        cleared = {name: getattr(self, name).copy() for name in names}
        for column in cleared.values():
            column[rows] = None if column.dtype == object else -1
        return self._replace(**cleared)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EnvelopeColumns):
            return NotImplemented
        names = (name for name in vars(self) if name != "_origin")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)


class Batch(Columns, NamedFlags["Truths"]):
    """Occultations by columns, under the names and in the units that `Occultation` has.

    `Batch(read_all(folder))` makes one from files of any format, and `decode_many` from BUFR.

    Each header attribute is one array, with a row for each occultation. Codes are int32, and -1
    where missing. `bending`, `refractivity` and `meteo` have flat arrays, in which occultation `i`
    has the levels `offsets[i]:offsets[i + 1]`. `surface` and `envelope` have an array for each of
    their attributes, and `provenance` is an array of `Provenance`.

    Test flags by name, as in `batch[batch.rising]`, since every bit of a missing `quality` is set.
    The named flags are read-only masked arrays, which are masked where `quality` is missing.
    Such a row is chosen neither by a flag nor by its negation. `nominal` then goes by `confidence`.

    An integer index gives an `Occultation`, whose arrays are views of the batch's, except for
    signals that need padding. A slice, a boolean mask or an array of indices gives a new `Batch`
    with its own copies.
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
    #: The lists of `labels.py`, by name.
    _labels: Mapping[str, list[Any]] = MappingProxyType({})

    def __init__(self, occultations: Iterable[Occultation] = ()) -> None:
        """Copies some occultations into columns, each as it comes, so arrays may be used again."""
        notes = Notes()
        vars(self).update(vars(stacked(occultations, fitting.with_counted_signals, notes)))
        notes.deliver()

    def _labelled(self, labels: Mapping[str, list[Any]]) -> Self:
        return self._of(vars(self) | {"_labels": labels})

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the arrays by their paths, so that no private class is named."""
        arrays = {name: array for name, array in vars(self).items() if name not in PARTS}
        for part in PARTS:
            arrays |= {f"{part}.{name}": array for name, array in vars(getattr(self, part)).items()}
        return copyreg.__newobj__, (type(self),), arrays  # type: ignore[attr-defined]

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        # The first release pickled each block as an object of its own.
        vars(self).update(state if "bending" in state else vars(assemble(state)))
        vars(self).setdefault("provenance", np.full(len(self), UNKNOWN, object))

    def _replace(self, **columns: Any) -> Self:
        """A copy with some columns exchanged. One value may stand for a whole header column."""
        for name, given in columns.items():
            if not isinstance(old := vars(self)[name], Columns):
                columns[name] = np.empty_like(old)
                columns[name][...] = given
        return super()._replace(**columns)

    def _flag(self, bits: QualityFlags) -> "Truths":
        return _truths(self.quality & bits.value != 0, self.quality == -1)

    def _non_nominal(self) -> NDArray[np.bool_]:
        """Which rows are known to be non-nominal."""
        flagged = (self.quality & ANY_NON_NOMINAL.value != 0) & (self.quality != -1)
        bad: NDArray[np.bool_] = flagged | (self.confidence == 0)
        return bad

    @property
    def nominal(self) -> "Truths":
        """As `Occultation.nominal`. It is masked where that is None."""
        bad = self._non_nominal()
        return _truths(~bad, (self.quality == -1) & ~(self.confidence >= 0))

    @property
    def satellite_name(self) -> NDArray[np.str_]:
        """Each receiving satellite, such as "Metop-A", or "" where it is unknown. Read-only."""
        return naming.of_rows(naming.satellite_name, self.satellite_id, self.satellite_sub_id)

    @property
    def gnss_name(self) -> NDArray[np.str_]:
        """Each transmitter, such as "G13", or "" where it is unknown. Read-only."""
        return naming.of_rows(codes.transmitter_name, self.gnss_class, self.gnss_prn)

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
        return map(partial(BATCHES.occultation, self), range(len(self)))

    @overload
    def __getitem__(self, key: slice | Sequence[int] | NDArray[Any]) -> "Batch": ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, key: SupportsIndex) -> Occultation: ...
    def __getitem__(self, key: Any) -> "Occultation | Batch":
        if isinstance(key, slice) or np.ndim(key) == 1:
            if hasattr(key, "filled") and key.dtype == bool:
                key = key.filled(False)
            rows = np.arange(len(self), dtype=np.int64)[key]
            taken = BATCHES.take(self, rows)
            if self._labels:
                chosen = rows.tolist()
                vars(taken)["_labels"] = {
                    name: [items[row] for row in chosen] for name, items in self._labels.items()
                }
            return taken
        return BATCHES.occultation(self, operator.index(key))

    def to_xarray(self) -> "xarray.Dataset":
        """A dataset after the CF conventions, padded with NaN. `from_xarray` brings it back."""
        from rocodec._formats.cf import layout

        return layout.to_dataset(self)

    def to_pandas(self, block: Table = "header") -> "pandas.DataFrame":
        """A table with a row for each occultation, or for each level of a `block`.

        "bending" has each level's corrected signal, and "signals" has a row for every signal.
        The others are "refractivity" and "meteo". Times are UTC.
        """
        from rocodec._formats.tables import frames

        return frames.to_pandas(self, block)

    def to_arrow(self, block: Table = "header") -> "pyarrow.Table":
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


def _truths(values: NDArray[np.bool_], missing: NDArray[np.bool_]) -> "Truths":
    from .truths import Truths  # NumPy's masked arrays are slow to import.

    return Truths.of(values, missing)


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
    header = parts.pop("")
    header.setdefault("provenance", np.full(len(header["time"]), UNKNOWN, object))
    return Batch._of(header | {n: Batch.__annotations__[n]._of(part) for n, part in parts.items()})


def _signal_offsets(signal_count: Codes, offsets: Offsets) -> Offsets:
    totals = np.zeros(len(offsets) - 1, np.int64)
    filled = offsets[1:] > offsets[:-1]
    totals[filled] = np.add.reduceat(signal_count, offsets[:-1][filled], dtype=np.int32)
    return offsets_of(totals)


BATCHES: "_native.Batches[Occultation, Batch]" = _native.Batches(
    MODEL, [Batch, *(Batch.__annotations__[part] for part in PARTS)]
)


def stacked(
    given: Iterable[Occultation], fit: Callable[[Occultation, Notes], Occultation], notes: Notes
) -> Batch:
    """Copies occultations into a batch. If it cannot hold them, each goes through `fit` first."""
    fitting.refuse_others(given)
    is_at_hand = isinstance(given, list | tuple | Batch)
    occs = list(given) if is_at_hand else [_snapshot(occ, fit, notes) for occ in given]
    with suppress(Error):
        return BATCHES.stack(occs)
    return BATCHES.stack([fit(occ, notes) if isinstance(occ, Occultation) else occ for occ in occs])


def _snapshot(
    occ: Occultation, fit: Callable[[Occultation, Notes], Occultation], notes: Notes
) -> Occultation:
    """Copies an occultation, whose arrays a generator may use again for the next."""
    with suppress(Error, TypeError):
        return BATCHES.snapshot(occ)
    return copy.deepcopy(fit(occ, notes)) if isinstance(occ, Occultation) else occ


def concatenate(batches: Sequence[Batch]) -> Batch:
    """One batch with the rows of them all. A single batch is not copied."""
    if len(batches) == 1:
        return batches[0]
    whole = BATCHES.concatenate(batches)
    if names := {name for batch in batches for name in batch._labels}:
        vars(whole)["_labels"] = {
            name: [
                item for batch in batches for item in batch._labels.get(name) or [None] * len(batch)
            ]
            for name in names
        }
    return whole


def digests(batch: Batch) -> list[bytes]:
    """16 bytes for each row, which stand for everything that equality compares.

    They depend on nothing else: not on the other rows, the machine or the release.
    """
    return BATCHES.digests(batch)


def batches_of(occultations: Iterable[Occultation]) -> Iterator[Batch]:
    """Occultations in batches of a modest size, so that a writer's memory stays flat.

    What a generator yields is copied at once, since it may use its arrays again.
    """
    if isinstance(occultations, Batch):
        starts = range(0, len(occultations), _IN_A_BATCH)
        yield from (occultations[start : start + _IN_A_BATCH] for start in starts)
        return
    fitting.refuse_others(occultations)
    stream = iter(occultations)
    while True:
        some, notes = islice(stream, _IN_A_BATCH), Notes()
        is_at_hand = isinstance(occultations, list | tuple)
        batch = stacked(list(some) if is_at_hand else some, fitting.for_writing, notes)
        notes.deliver()
        if not len(batch):
            return
        yield batch
