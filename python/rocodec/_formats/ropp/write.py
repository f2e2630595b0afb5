"""Writes ROM SAF / ROPP netCDF-3, with a record for each profile."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec import names
from rocodec._formats.columns import array_at, narrow, places, spread
from rocodec._formats.format import Lost
from rocodec._formats.sink import Files
from rocodec._model import timescales
from rocodec._model.batch import Batch, BendingColumns
from rocodec._model.blocks import BLOCKS
from rocodec._model.carriers import BETWEEN_BANDS, band_of, carrier_or_missing
from rocodec._model.coerce import Floats
from rocodec._model.envelope import SPACEBORNE, usual_sub_centre
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED
from rocodec._profiles import physics
from rocodec._profiles.levels import CORRECTED, has_values

from . import origin, tables
from .ranges import Ranges
from .tables import TABLE, signal_place

#: The values of some records, by their keys in the table. None is a variable that is all fill.
Records = dict[str, Any]

_VERSION = 1
_NO_CALENDAR = (math.nan,) * len(tables.CALENDAR)
_EPOCH = timescales.utc_to_gps(np.datetime64("2000-01-01", "ms"))
_SIGNAL_COLUMNS = ("impact_parameter", "angle", "error")
BLOCK_ROWS = {"bending": tables.LEVEL_1B, "refractivity": tables.LEVEL_2A, "meteo": tables.LEVEL_2B}
_DIMENSIONS = {"bending": "dim_lev1b", "refractivity": "dim_lev2a", "meteo": "dim_lev2b"}
#: Each row's last dimension.
_LAST = {row.key: (row.dimensions or ("",))[-1] for row in TABLE}
#: Groups of rows that a file has only if they hold a value.
_OPTIONAL = (
    [row.key for row in tables.LEVEL_2C],
    *([row.key] for row in (*tables.ENVELOPE, tables.ANALYSED, *tables.EXTRA_LEVELS)),
    *([row.key] for row in tables.FIRST_SAMPLES.values()),
)
#: Where each angle's turn starts.
_TURNS = {
    block + name: start
    for block in ("", "bending.")
    for name, start in {"longitude": -180, "azimuth": 0}.items()
}


def separate_files(batch: Batch, lost: Lost) -> list[Files]:
    """The name and content of each profile's file, which is the same in whatever batch it comes."""
    return [files for part in narrow([batch]) for files in _file_for_each(part, lost)]


def _file_for_each(batch: Batch, lost: Lost) -> list[Files]:
    occs = list(batch)
    records = records_of(batch, occs, lost)
    ranges = Ranges()
    ranges.add(records)
    widths = {
        name: np.diff(getattr(batch, block).offsets).tolist() for block, name in _DIMENSIONS.items()
    }
    # Each part is some rows, with the number of values that each profile has in them.
    parts: list[tuple[Records, list[int]]] = []
    for keys in _OPTIONAL:
        if keys[0] in records:
            part = {key: records.pop(key) for key in keys}
            held = ~np.isnan([rows.reshape(len(occs), -1) for rows in part.values()]).all(
                axis=(0, 2)
            )
            parts.append((part, np.where(held, widths.get(_LAST[keys[0]], 1), 0).tolist()))
    frequencies = {
        row.key: records.pop(row.key) for row in tables.FREQUENCIES if row.key in records
    }
    parts.append((frequencies, widths["dim_lev1b"]))
    for name, lengths in widths.items():
        parts.append(({k: records.pop(k) for k in list(records) if _LAST[k] == name}, lengths))
    parts.append((records, [1] * len(occs)))
    files: list[Files] = []
    attributes = {}
    for row, occ in enumerate(occs):
        if (source := origin.source_of(occ)) not in attributes:
            shared = origin.Shared(lost)
            shared.add(occ)
            attributes[source] = shared.attributes()
        of_file = dict(attributes[source])
        for part, lengths in parts:
            if lengths[row]:
                place: Any = slice(row, row + 1)
                if part and _LAST[next(iter(part))] in widths:
                    place = place, slice(lengths[row])
                of_file |= {
                    k: None if values is None else values[place] for k, values in part.items()
                }
        content = TABLE.classic_file(of_file, ranges.of_part(of_file))
        files.append([(str(names.RomSafFile.of(occ)), content)])
    return files


def records_of(batch: Batch, occs: Sequence[Occultation], lost: Lost) -> Records:
    records = header(batch, occs, lost)
    for block in BLOCKS:
        records |= _block(batch, block, lost)
    surface = {row.key: array_at(batch, row.place) for row in tables.LEVEL_2C}
    if has_values(list(surface.values())):
        records |= surface
    rays, levels = (
        block.offsets[1:] - block.offsets[:-1] for block in (batch.bending, batch.refractivity)
    )
    records[tables.PAIRED.key] = ((rays == levels) & (rays > 0)).astype(float)
    if any(analysed := [ANALYSED in occ.provenance._carried for occ in occs]):
        records[tables.ANALYSED.key] = np.where(analysed, 1.0, math.nan)
    return finished(records)


def finished(records: Records) -> Records:
    """The records with their angles in ROPP's ranges, and with the twins in double precision."""
    for key, start in _TURNS.items():
        if key in records:
            records[key] = physics.wrap(records[key], start)
    return records | {row.key: records[key] for key, row in tables.EXACT.items() if key in records}


def header(batch: Batch, occs: Sequence[Occultation], lost: Lost) -> Records:
    ids = [names.ropp_id(occ) for occ in occs]
    records: Records = {
        "occ_id": ids,
        "gns_id": [name[-9:-5] for name in ids],
        "leo_id": [name[-14:-10] for name in ids],
        "stn_id": [occ.provenance._carried.get(origin.STATION, "UNKN") for occ in occs],
    }
    for occ, receiver, transmitter in zip(occs, records["leo_id"], records["gns_id"], strict=True):
        if receiver == "UNKN" and occ.satellite_id is not None:
            lost.add(f"a name for satellite {occ.satellite_id}, so its leo_id is UNKN")
        if transmitter == "U999" and None not in (occ.gnss_class, occ.gnss_prn):
            lost.add(f"a name for a transmitter of class {occ.gnss_class}, so its gns_id is U999")
    calendars = [timescales.to_calendar(occ.time) or _NO_CALENDAR for occ in occs]
    records |= zip([row.key for row in tables.CALENDAR], np.array(calendars, float).T, strict=True)
    # ROPP counts leap seconds in these two.
    start = (timescales.utc_to_gps(batch.time) - _EPOCH) / np.timedelta64(1, "s")
    records["start_time"] = start
    records["time"] = np.where(np.isnan(batch.time_increment), start, start + batch.time_increment)
    flags = [tables.NO_FLAGS if occ.quality is None else occ.quality.to_pcd() for occ in occs]
    records["quality"] = np.array(flags, float)
    for row in (*tables.NUMBERS, tables.CENTRE, *tables.ORBITS):
        records[row.key] = getattr(batch, row.place)
    if any(occ.provenance._carried for occ in occs):
        records |= _first_samples(occs, records)
    numbers = np.array([getattr(batch, row.place) for row in tables.WMO_CODES], float)
    numbers[numbers == -1] = math.nan
    records |= zip([row.key for row in tables.WMO_CODES], numbers, strict=True)
    return records | _envelope(batch) | {tables.VERSION.key: np.full(len(occs), float(_VERSION))}


def _envelope(batch: Batch) -> Records:
    """The codes of section 1, for the profiles in which they do not go without saying."""
    envelope = batch.envelope
    has_other_sender = (envelope.centre != -1) & (envelope.centre != batch.centre)
    may_have_sub_centre = np.array(list(map(usual_sub_centre, batch.centre.tolist()))) > 0
    names_sender = has_other_sender | (envelope.sub_centre > 0) | may_have_sub_centre
    records: Records = {}
    for row in tables.ENVELOPE:
        codes = array_at(batch, row.place)
        is_unusual = codes != SPACEBORNE if row.place.endswith("category") else names_sender
        if (is_written := is_unusual & (codes != -1)).any():
            records[row.key] = np.where(is_written, codes, math.nan)
    return records


def _first_samples(occs: Sequence[Occultation], records: Records) -> Records:
    """Moves each vector that came from level 1a, and so is no reference orbit, to another row."""
    moved = {}
    for place, row in tables.FIRST_SAMPLES.items():
        marks = [
            origin.first_sample(place, getattr(occ, place)) in occ.provenance._carried.items()
            for occ in occs
        ]
        if any(marks):
            is_first = np.array(marks)[:, None]
            moved[row.key] = np.where(is_first, records[place], math.nan)
            moved[place] = np.where(is_first, math.nan, records[place])
    return moved


def _block(batch: Batch, block: str, lost: Lost) -> Records:
    columns = getattr(batch, block)
    lengths = columns.offsets[1:] - columns.offsets[:-1]
    if not (width := int(lengths.max())):
        return {}
    flat = {f"{block}.{name}": values for name, values in columns._arrays().items()}
    records: Records = dict.fromkeys(row.key for row in BLOCK_ROWS[block])
    if block == "bending":
        records |= _signals(columns, lengths, flat, lost)
    elif block == "refractivity":
        # ROPP's tools take the heights of refractivity from geop_refrac.
        latitude = np.repeat(batch.latitude, lengths)
        heights = physics.both_heights(columns.height, columns.geopotential_height, latitude)
        flat["refractivity.geopotential_height"] = heights[1]
    for key, values in flat.items():
        if values is not None and key in TABLE:
            records[key] = spread(values, lengths, width)
    return records


def _signals(
    bending: BendingColumns, lengths: NDArray[np.int64], flat: dict[str, Floats | None], lost: Lost
) -> Records:
    """Adds each signal's levels to `flat`, and gives the frequencies of each profile.

    ROPP's tools know a carrier by its variable's name, so each goes under that of its band. Of two
    in one band, the higher is kept.
    """
    frequency, level_of = bending.frequency, places(bending.signal_count)[0]
    row_of = np.repeat(np.arange(len(lengths)), lengths)[level_of]
    upper = frequency > BETWEEN_BANDS
    bands = {"_L1": upper, "_L2": (frequency > 0) & ~upper, "": frequency == CORRECTED}
    records: Records = {}
    unplaced = np.ones(len(frequency), bool)
    for ending, in_band in bands.items():
        chosen = np.flatnonzero(in_band)
        highest = np.full(len(lengths), -1.0)
        np.maximum.at(highest, row_of[chosen], frequency[chosen])
        chosen = chosen[frequency[chosen] == highest[row_of[chosen]]]
        levels = level_of[chosen]
        if (repeated := levels[1:] == levels[:-1]).any():
            chosen = chosen[np.append(True, ~repeated)]
            levels = level_of[chosen]
        unplaced[chosen] = False
        for name in _SIGNAL_COLUMNS:
            values = flat[signal_place(name, ending)] = np.full(len(bending.confidence), np.nan)
            values[levels] = getattr(bending, name)[chosen]
        found = [math.nan if hertz < 0 else hertz for hertz in highest.tolist()]
        carriers = np.array([carrier_or_missing(hertz) for hertz in found])
        records[signal_place("frequency", ending)] = carriers
        if ending:
            records[f"wmo_band{ending}"] = np.array([band_of(hertz) for hertz in found])
    if unplaced.any() and any(has_values(getattr(bending, n)[unplaced]) for n in _SIGNAL_COLUMNS):
        lost.add("signals beyond one carrier near L1, one near L2 and the corrected one")
    if bending.optimised_angle is not None:
        impact = flat[signal_place("impact_parameter", "")]
        assert impact is not None
        flat["impact_opt"] = np.where(np.isnan(bending.optimised_angle), np.nan, impact)
    return records
