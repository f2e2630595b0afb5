"""Reads ROM SAF / ROPP netCDF, in which each record is a profile."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rocodec._errors import Error, place_before
from rocodec._formats import screen
from rocodec._formats.batching import to_batches
from rocodec._formats.blocks import (
    BlockColumns,
    BlockName,
    bending_columns,
    meteo_columns,
    refractivity_columns,
)
from rocodec._formats.gate import Fields, apply_rules
from rocodec._formats.netcdf import Dataset, Row, Table, Values
from rocodec._formats.options import ReadOptions
from rocodec._formats.phases import only_phases
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS, Surface
from rocodec._model.carriers import BANDS, usual_carriers
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED, ONLY_ANALYSED, Provenance
from rocodec._native import far_and_near
from rocodec._profiles.levels import CORRECTED, Signal

from . import header, origin, records, tables
from .records import Record
from .tables import signal_place

#: A file with any of these variables holds a profile.
_PROFILE = "impact impact_L1 bangle refrac alt_refrac press temp geop press_sfc".split()  # noqa: SIM905
#: Each block's main variable.
_MAIN: dict[BlockName, str] = {
    "bending": signal_place("angle", ""),
    "refractivity": "refractivity.value",
    "meteo": "meteo.temperature",
}
_LEVEL_ROWS = (
    *tables.LEVEL_1B,
    *tables.LEVEL_2A,
    *tables.LEVEL_2B,
    *tables.FREQUENCIES,
    *tables.EXTRA_LEVELS,
    *(row for key, row in tables.EXACT.items() if key.startswith("bending.")),
)
#: The errors and qualities that the model has no place for.
_UNPLACED = tuple(r.key for r in _LEVEL_ROWS if r.key.endswith(("_sigma", "_qual")))
_LEVEL_1A = {row.path for row in (*tables.LEVEL_1A, *tables.CHANNELS, *tables.SIGNAL_CODES)}


def _columns(block: str) -> dict[str, str]:
    """The keys of the rows that go into a block as they are, with their names there."""
    keys = (row.key for row in _LEVEL_ROWS if row.key.startswith(f"{block}."))
    return {key: key.partition(".")[2] for key in keys if "[" not in key}


_COLUMNS = {block: _columns(block) for block in _MAIN}
_EXTRAS = {name: kind._EXTRAS for name, kind in BLOCKS.items()}
_ALL = slice(None)
_LONG_TAIL = 4096
#: Metres, which is the step of single precision in an impact parameter.
_SAME_LEVEL = 0.5
_SURFACE = {row.key: row.key.removeprefix("surface.") for row in tables.LEVEL_2C}
_FREQUENCY_KEYS = {ending: signal_place("frequency", ending) for ending in tables.SIGNALS}
_SIGNAL_KEYS = {
    ending: [signal_place(name, ending) for name in Signal._fields[1:]] for ending in tables.SIGNALS
}
_BENDING_KEYS = [*(key for end in ("", "_L1", "_L2") for key in _SIGNAL_KEYS[end])]
_BENDING_KEYS += _COLUMNS["bending"]
_KEYS_ALONG = {
    dimension: [row.key for row in _LEVEL_ROWS if dimension in (row.dimensions or ())]
    for dimension in tables.TABLE.upward
}


def file_type(dataset: Dataset) -> str:
    observed, moist = "bangle" in dataset or "refrac" in dataset, "temp" in dataset
    if moist and "pcd" in dataset and _is_background(dataset.numbers("pcd").ravel()):
        return "bgr"
    if observed:
        return "dis" if moist else "atm"
    return "wet" if moist else "occ"


def _is_background(pcd: Floats) -> bool:
    known = pcd[(pcd >= 0) & (pcd < 0x8000)].astype(int)
    return bool(len(known) and (known & QualityFlags.BACKGROUND.to_pcd()).all())


@functools.cache
def _table(levels: bool, beyond_bufr: bool, by_rocodec: bool) -> Table:
    rows = [*header.ROWS, *tables.LEVEL_2C, *(_LEVEL_ROWS if levels else ())]
    if not beyond_bufr:
        # The blocks' extras stay, since a level that holds only those still counts as a level.
        rows = [r for r in rows if r.key not in _UNPLACED and not r.key.startswith("provenance.")]
    return records.table_of(*rows, by_rocodec=by_rocodec)


def read(dataset: Dataset, options: ReadOptions) -> Iterator[Batch]:
    if "phase_L1" in dataset and not any(name in dataset for name in _PROFILE):
        raise only_phases()
    return to_batches(dataset, _soundings(dataset, options))


def phase_header(dataset: Dataset) -> Occultation:
    for fields in _soundings(dataset, ReadOptions(levels=False)):
        return Occultation(**fields)
    raise Error("the file has no record")


def _soundings(dataset: Dataset, options: ReadOptions) -> Iterator[Fields]:
    by_rocodec = records.is_written_by_rocodec(dataset)
    parts = unread(tuple(dataset.members(""))) if options.beyond_bufr else ()
    table = _table(options.levels, options.beyond_bufr, by_rocodec)
    last: tuple[object, Provenance] | None = None
    for record in records.each(dataset, table, by_rocodec):
        place, noted = f"profile {record.number_in_file}", len(dataset.notes.faults)
        try:
            screen.clean(dataset, table, record.values, is_rounded=by_rocodec, place=f"{place}: ")
            fields, main = header.fields(record), None
            if not record.values.empty.issuperset(_SURFACE):
                surface = zip(_SURFACE.values(), record.values.numbers(_SURFACE), strict=True)
                fields["surface"] = Surface(**dict(surface))
            if options.levels:
                fields |= _blocks(record, table, fields, options.keep_order)
                # rocodec writes the flags that it was given, and they must come back unchanged.
                main = None if by_rocodec else _main(record, fields)
            is_analysed = record.values.number(tables.ANALYSED.key) == 1
            if options.beyond_bufr:
                left_out = (*parts, *_unplaced(record, by_rocodec))
                about = left_out, _carried(record, fields, is_analysed)
                if last is None or last[0] != about:  # Most profiles of a file share one.
                    last = about, origin.provenance(record.values, *about)
                fields["provenance"] = last[1]
            elif is_analysed:
                fields["provenance"] = ONLY_ANALYSED
            apply_rules(dataset, fields, main)
        except Error as error:
            place_before(error, place)
            del dataset.notes.faults[noted:]
            # In an unfinished file, every later profile would fail too.
            if math.prod(dataset.shape("year")) == 1 or dataset.ends_in_zeros(_LONG_TAIL):
                raise
            dataset.notes.fail(error, dataset.notes.row)
        else:
            yield fields


def _carried(record: Record, fields: Fields, is_analysed: bool) -> dict[str, float | str]:
    carried: dict[str, float | str] = dict(header.first_samples(record, fields))
    if record.values["stn_id"] and (station := record.text("stn_id")) not in ("", "UNKN"):
        carried[origin.STATION] = station
    if is_analysed:
        carried[ANALYSED] = 1.0
    return carried


@functools.lru_cache(16)
def unread(names: tuple[str, ...]) -> tuple[str, ...]:
    """What a file with these variables holds beside its profiles."""

    def part(name: str) -> str | None:
        if name in _LEVEL_1A or name.endswith("_navbits"):
            return "level 1a"
        if name.startswith("level_"):
            return "level 2d"
        if name.startswith("bg_"):
            return "bg_*"
        return None if name in tables.BY_NAME or name.startswith(("dim_", "xyz")) else name

    return tuple(sorted(set(filter(None, map(part, names)))))


def _unplaced(record: Record, by_rocodec: bool) -> Iterator[str]:
    """The variables with values that the model has no place for."""
    for key in _UNPLACED:
        values = record.values.held(key)
        # The first release of rocodec copied bangle_qual to both carriers.
        copied = by_rocodec and key in ("bangle_L1_qual", "bangle_L2_qual") and values is not None
        if values is not None and not (
            copied and _equal(values, record.values["bending.confidence"])
        ):
            yield key


def _equal(a: Floats, b: Floats | None) -> bool:
    return b is not None and np.array_equal(a, b, equal_nan=True)


def _main(record: Record, fields: Fields) -> BlockName | None:
    """The profile's first block that has levels, or else the first that the file has at all."""
    blocks = [block for block, key in _MAIN.items() if record.values[key] is not None]
    with_levels = [block for block in blocks if fields[block] is not None]
    return next(iter(with_levels or blocks), None)


def _blocks(record: Record, table: Table, fields: Fields, keep_order: bool) -> Fields:
    rays, levels = _filled(record, _BENDING_KEYS), _filled(record, _COLUMNS["refractivity"])
    if rays and levels and rays != levels and _are_paired(record):
        # GSI and JEDI pair these by index, so a level goes only if it is empty in both.
        widths = _width(record, _BENDING_KEYS), _width(record, _COLUMNS["refractivity"])
        starts, stops, _ = zip(rays.indices(widths[0]), levels.indices(widths[1]), strict=True)
        if max(stops) <= min(widths):  # Another tool may have cut one of the two since.
            rays = levels = slice(min(starts), max(stops))
    moist = _filled(record, _COLUMNS["meteo"])
    for dimension, kept in zip(_KEYS_ALONG, (rays, levels, moist), strict=True):
        if kept and kept is not _ALL:
            _drop_padding(record.values, dimension, kept)
    if not keep_order:
        screen.turn_upward(table, record.values)
    overall = fields["confidence"]
    return {
        "bending": _bending(record, fields) if rays else None,
        "refractivity": _refractivity(record, overall) if levels else None,
        "meteo": meteo_columns(overall, **_taken(record, "meteo")) if moist else None,
    }


def _drop_padding(values: Values, dimension: str, kept: slice) -> None:
    for key in _KEYS_ALONG[dimension]:
        if (column := values.get(key)) is not None:
            values[key] = column[kept]


def _are_paired(record: Record) -> bool:
    """Whether levels 1b and 2a are the same. rocodec says so, since padding may hide it."""
    if record.values[tables.PAIRED.key] is not None:
        return record.values.number(tables.PAIRED.key) == 1
    return _width(record, _BENDING_KEYS) == _width(record, _COLUMNS["refractivity"])


def _width(record: Record, keys: Iterable[str]) -> int:
    """How many levels the file has for the block with these rows."""
    return next(len(column) for column in map(record.values.get, keys) if column is not None)


def _filled(record: Record, keys: Sequence[str] | dict[str, str]) -> slice | None:
    """The levels from the first to the last that holds anything, or None if none does.

    Shorter profiles are padded with levels that hold nothing.
    """
    values, empty = record.values, record.values.empty
    for key in keys:
        if key not in empty:
            if not math.isnan(values[key].item(0) + values[key].item(-1)):
                return _ALL
            held = [values[key] for key in keys if key not in empty]
            found = np.flatnonzero(~np.isnan(held).all(axis=0))
            return slice(int(found[0]), int(found[-1]) + 1)
    return None


def _taken(record: Record, block: BlockName) -> dict[str, Floats]:
    """A block's columns by name. One that is beyond BUFR is left out if it has no value."""
    values, columns = record.values, {}
    for key, name in _COLUMNS[block].items():
        column = values[key]
        if column is None or (key in values.empty and name in _EXTRAS[block]):
            continue
        columns[name] = column
    return columns


def _need(record: Record, *rows: Row) -> None:
    for row in rows:
        if record.values[row.key] is None:
            raise Error(f"variable {row.path} is missing")


def _frequencies(record: Record, fields: Fields) -> dict[str, float]:
    """The frequency of each signal that the profile has, by the ending of its variables."""

    def has_angles(ending: str) -> bool:
        return record.values.held(_SIGNAL_KEYS[ending][1]) is not None

    if record.values[_FREQUENCY_KEYS[""]] is not None:
        found = {}
        for ending, key in _FREQUENCY_KEYS.items():
            frequency = record.values.number(key)
            if math.isnan(frequency):
                frequency = record.values.number(f"wmo_band{ending}") if ending else math.nan
            if not math.isnan(frequency):
                found[ending] = frequency
            elif has_angles(ending):  # Another tool has added the signal since.
                found[ending] = dict(zip(tables.SIGNALS, (*BANDS, 0), strict=True))[ending]
        return found or {"": CORRECTED}
    if not (has_angles("_L1") or has_angles("_L2")):
        return {"": CORRECTED}
    first, second = usual_carriers(fields.get("gnss_class"), fields.get("instrument_id"))
    return {
        "_L1": header.channel(record, "L1") or first,
        "_L2": header.channel(record, "L2") or second,
        "": CORRECTED,
    }


def _bending(record: Record, fields: Fields) -> BlockColumns:
    values = record.values
    if values[_MAIN["bending"]] is None or values[_SIGNAL_KEYS[""][0]] is None:
        raw = (_SIGNAL_KEYS[ending] for ending in ("_L1", "_L2"))
        if all(values[keys[0]] is None or values[keys[1]] is None for keys in raw):
            _need(record, *(tables.BY_NAME[name] for name in ("bangle", "impact")))

    def column(key: str) -> Floats:
        found: Floats | None = values[key]
        return np.full(_width(record, _BENDING_KEYS), np.nan) if found is None else found

    signals = []
    for ending, frequency in _frequencies(record, fields).items():
        impact, angle, error = _SIGNAL_KEYS[ending]
        errors = None if error in values.empty else column(error)
        signals.append(Signal(frequency, column(impact), column(angle), errors))
    columns = _taken(record, "bending")
    if "optimised_angle" in columns:
        of_corrected, of_optimised = column(_SIGNAL_KEYS[""][0]), column("impact_opt")
        if far := far_and_near(of_optimised, of_corrected, _SAME_LEVEL)[0]:
            record.dataset.notes.warn(
                f"bangle_opt lies on other levels than bangle, and is left out on {far:,} of them"
            )
            columns["optimised_angle"][abs(of_optimised - of_corrected) > _SAME_LEVEL] = np.nan
    return bending_columns(signals, fields["confidence"], **columns)


def _refractivity(record: Record, overall: float) -> BlockColumns:
    _need(record, tables.BY_NAME["alt_refrac"], tables.BY_NAME["refrac"])
    return refractivity_columns(overall, **_taken(record, "refractivity"))
