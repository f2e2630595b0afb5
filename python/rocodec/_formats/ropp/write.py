"""Writes ROM SAF / ROPP netCDF-3, with a record for each profile."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rocodec import names
from rocodec._files import limits
from rocodec._formats import common
from rocodec._formats.netcdf.write import Variable, classic
from rocodec._model import codes, timescales
from rocodec._model.occultation import Occultation
from rocodec._profiles import physics
from rocodec._profiles.levels import CORRECTED, Signal, has_values, signals_of

from . import tables
from .tables import FILL, Row

_RECORDS = "dim_unlim"
_EPOCH = np.datetime64("2000-01-01", "ms")
_PCD_MISSING = 0xFFFF
#: Every GNSS has its first carriers above this, in Hz, and its others below.
_BETWEEN_BANDS = 1.4e9
_METHODS = ("pod", "phase", "bangle", "refrac", "meteo", "thin")


def content(occs: Sequence[Occultation], lost: set[str]) -> bytes:
    """The file. What it cannot hold is added to `lost`."""
    variables = _header(occs) | _bending(occs, lost)
    for block, dimension, rows in [
        ("refractivity", "dim_lev2a", tables.LEVEL_2A + tables.UNREAD_2A + tables.EXTRA_2A),
        ("meteo", "dim_lev2b", tables.LEVEL_2B + tables.UNREAD_2B + tables.EXTRA_2B),
    ]:
        levels = _longest(occs, block)
        for row in rows if levels else ():
            columns = [getattr(getattr(occ, block), row.attribute, None) for occ in occs]
            if row not in tables.EXTRA_2A + tables.EXTRA_2B or any(c is not None for c in columns):
                variables[row.name] = _variable(row, _padded(columns, levels), dimension)
    surface = {
        row: [getattr(occ.surface, row.attribute) for occ in occs] for row in tables.LEVEL_2C
    }
    if has_values(list(surface.values())):
        variables |= {row.name: _variable(row, values) for row, values in surface.items()}
    return classic(_attributes(occs), variables, _RECORDS)


def _attributes(occs: Sequence[Occultation]) -> dict[str, Any]:
    """The file has one of each, so those that its profiles do not share are unknown."""
    (code, *others), (software, *more) = (
        {getattr(o, n) for o in occs} for n in ("centre", "software_id")
    )
    centre = None if others else codes.centre_by_code(code)
    return {
        "title": "ROPP Radio Occultation data",
        "institution": centre.ropp if centre else "UNKNOWN",
        "Conventions": "CF-1.0",
        "format_version": "ROPP I/O V1.1",
        "processing_centre": centre.ropp if centre else "UNKNOWN",
        "processing_date": "UNKNOWN",
        "software_version": "UNKNOWN" if more or software is None else f"V{software / 1000:06.3f}",
        **{f"{step}_method": "UNKNOWN" for step in _METHODS},
        "_FillValue": FILL,
    }


def _variable(row: Row, values: Any, *dimensions: str, **more: str) -> Variable:
    values = np.array(values, np.float64)
    if row.unit == "degrees" and row.valid[1] > 90:
        values = physics.wrap(values, row.valid[0])
    values = common.in_file_units(values, row.units, row.unit)
    attributes = {
        "long_name": row.attribute.replace("_", " "),
        "units": row.units,
        "valid_range": np.array(row.valid, np.float64),
        "_FillValue": FILL,
    }
    return Variable(
        (_RECORDS, *dimensions), np.where(np.isnan(values), FILL, values), attributes | more
    )


def _integers(values: Sequence[int | None], name: str, **attributes: Any) -> Variable:
    stored = np.array([v if v is not None and abs(v) < 2**31 else FILL for v in values], np.int32)
    return Variable((_RECORDS,), stored, {"long_name": name, "_FillValue": int(FILL), **attributes})


def _texts(values: Sequence[str], length: int, name: str) -> Variable:
    characters = np.array(values, f"S{length + 1}").view("S1").reshape(len(values), -1)
    return Variable((_RECORDS, f"dim_char{length:02}"), characters, {"long_name": name})


def _longest(occs: Sequence[Occultation], block: str) -> int:
    """The length that every profile's block is padded to."""
    lengths = [len(getattr(occ, block)) for occ in occs]
    limits.check_padded(len(occs) * max(lengths), sum(lengths), block)
    return max(lengths)


def _padded(columns: Sequence[Any], levels: int) -> Any:
    table = np.full((len(columns), levels), np.nan)
    for row, column in zip(table, columns, strict=True):
        if column is not None:
            row[: len(column)] = column
    return table


def _header(occs: Sequence[Occultation]) -> dict[str, Variable]:
    ids = [names.ropp_id(occ) for occ in occs]
    variables = {
        "occ_id": _texts(ids, 40, "occultation id"),
        "gns_id": _texts([id[-9:-5] for id in ids], 4, "GNSS satellite"),
        "leo_id": _texts([id[-14:-10] for id in ids], 4, "LEO satellite"),
        "stn_id": _texts(["UNKN"] * len(occs), 4, "ground station"),
    }
    calendars: list[Sequence[int | None]] = [
        [*timescales.to_calendar(occ.time), *[None] * 7][:7] for occ in occs
    ]
    for (name, valid), values in zip(
        tables.CALENDAR.items(), zip(*calendars, strict=True), strict=True
    ):
        variables[name] = _integers(values, name, valid_range=valid)
    times = timescales.utc_to_gps(np.array([occ.time for occ in occs]))
    start = (times - timescales.utc_to_gps(_EPOCH)) / np.timedelta64(1, "s")
    increments = np.nan_to_num([occ.time_increment for occ in occs])
    for name, seconds in {"start_time": start, "time": start + increments}.items():
        row = Row(name, f"{name}, leap seconds counted", "s", "s", (-1.6e8, 3.2e9))
        variables[name] = _variable(row, seconds, units="seconds since 2000-01-01 00:00:00")
    pcd = [_PCD_MISSING if occ.quality is None else occ.quality.to_pcd() for occ in occs]
    variables["pcd"] = _integers(
        pcd, "product confidence data", units="bits", valid_range=(0, 32767)
    )
    for row in tables.HEADER:
        variables[row.name] = _variable(row, [getattr(occ, row.attribute) for occ in occs])
    for row in (tables.CENTRE, *tables.ORBITS):
        name = row.name if row is tables.CENTRE else f"{row.name}_ref"
        vectors = [getattr(occ, row.attribute) for occ in occs]
        variables[name] = _variable(row, vectors, "xyz", reference_frame=tables.frame_of(row))
    for name in tables.WMO_CODES:
        variables[f"wmo_{name}"] = _integers([getattr(o, name) for o in occs], f"{name} in BUFR")
    return variables


def _band(frequency: float) -> str | None:
    if frequency == CORRECTED:
        return ""
    return "_L1" if frequency > _BETWEEN_BANDS else "_L2" if frequency > 0 else None


def _bands(occ: Occultation, lost: set[str]) -> dict[str, Signal]:
    """ROPP's tools know a carrier by its variable's name, so each goes under that of its band."""
    bands: dict[str, Signal] = {}
    for signal in sorted(signals_of(occ.bending), key=lambda s: -s.frequency):
        if (band := _band(signal.frequency)) is None or band in bands:
            lost.add("signals beyond one carrier near L1, one near L2 and the corrected one")
        else:
            bands[band] = signal
    return bands


def _bending(occs: Sequence[Occultation], lost: set[str]) -> dict[str, Variable]:
    levels = _longest(occs, "bending")
    if not levels:
        return {}
    bands = [_bands(occ, lost) for occ in occs]
    variables = {}

    def add(row: Row, band: str, columns: Sequence[Any]) -> None:
        variables[row.name.format(band)] = _variable(row, _padded(columns, levels), "dim_lev1b")

    for row in tables.LEVEL_1B:
        add(row, "", [getattr(occ.bending, row.attribute) for occ in occs])
    *signal_rows, confidence = tables.SIGNAL
    for band in ("_L1", "_L2", ""):
        for row in signal_rows:
            add(row, band, [getattr(own.get(band), row.attribute, None) for own in bands])
        add(
            confidence,
            band,
            [
                o.bending.confidence if band in own or not band else None
                for o, own in zip(occs, bands, strict=True)
            ],
        )
        frequencies = [own[band].frequency if band in own else np.nan for own in bands]
        variables[f"frequency{band}"] = _variable(tables.FREQUENCY, frequencies)
    optimised = [
        None if o.bending.optimised_angle is None else own.get("")
        for o, own in zip(occs, bands, strict=True)
    ]
    add(signal_rows[0], "_opt", [signal and signal.impact_parameter for signal in optimised])
    for row in tables.SIGNAL[2:]:
        add(row, "_opt", [None] * len(occs))
    return variables
