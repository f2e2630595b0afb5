"""Reads ROM SAF / ROPP netCDF, in which each record is a profile."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rocodec._errors import Error, located
from rocodec._formats import common
from rocodec._formats.netcdf import Dataset
from rocodec._model import timescales
from rocodec._model.blocks import Bending, Meteo, Refractivity, Surface
from rocodec._model.coerce import NOT_A_TIME, Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Orbit, Phase, PhaseSignal
from rocodec._profiles.levels import CORRECTED, Signal, has_values, take

from . import tables
from .tables import Row

_BLOCKS = (
    "impact",
    "impact_L1",
    "bangle",
    "refrac",
    "alt_refrac",
    "press",
    "temp",
    "geop",
    "press_sfc",
)
#: The file calls any transmitter's carriers L1 and L2. These are the ones that follow from that.
_CARRIERS = {
    "G": (common.L1, common.L2),
    "J": (common.L1, common.L2),
    "E": (common.L1, math.nan),
}


def recognise(dataset: Dataset) -> bool:
    return dataset.text_attribute("format_version").upper().startswith("ROPP")


def file_type(dataset: Dataset) -> str:
    observed, moist = "bangle" in dataset or "refrac" in dataset, "temp" in dataset
    return "dis" if observed and moist else "atm" if observed else "wet" if moist else "occ"


class _Records:
    """Each variable, read once, with a row for each profile."""

    def __init__(self, dataset: Dataset) -> None:
        dataset.fills = (tables.FILL, -9999.9, dataset.number_attribute("_FillValue"))
        self.dataset = dataset
        self.count = dataset.numbers("year").size
        dataset.claims.occultations(self.count)
        self.index = 0
        self.shapes: dict[str, tuple[int, ...]] = {}
        self._read: dict[str, Any] = {}

    def _rows(self, name: str, values: Any) -> Any:
        # A file cut down to one profile may have lost its record dimension.
        if self.count != 1 and values.shape[:1] != (self.count,):
            raise Error(
                f"variable {name} has shape {values.shape}, but there are {self.count} profiles"
            )
        self.shapes[name] = values.shape
        return values.reshape(self.count, -1)

    def get(self, name: str, row: Row | None = None) -> Floats | None:
        """The current profile's values, flat, or None where the file lacks the variable."""
        if name not in self._read:
            unit, assumed = (row.unit, row.units) if row else (None, None)
            values = self.dataset.optional(name, unit, assumed=assumed, difference="sigma" in name)
            if values is not None and name.startswith("geop"):
                values[abs(values + 999.9) < 1e-3] = np.nan
            self._read[name] = None if values is None else self._rows(name, values)
        return None if self._read[name] is None else self._read[name][self.index]

    def need(self, name: str, row: Row | None = None) -> Floats:
        values = self.get(name, row)
        if values is None:
            raise Error(f"variable {name} is missing")
        return values

    def number(self, name: str, row: Row | None = None) -> float:
        values = self.get(name, row)
        if values is not None and len(values) != 1:
            raise Error(f"variable {name} has {len(values)} values for each profile, expected one")
        return math.nan if values is None else float(values[0])

    def text(self, name: str) -> str:
        if name not in self._read:
            self._read[name] = self._rows(name, np.array(self.dataset.texts(name)))
        return str(self._read[name][self.index, 0])

    def columns(self, rows: Sequence[Row], band: str = "") -> dict[str, Floats]:
        found = {row.attribute: self.get(row.name.format(band), row) for row in rows}
        return {attribute: values for attribute, values in found.items() if values is not None}


def read(dataset: Dataset, options: common.Options) -> Iterator[Occultation]:
    if "phase_L1" in dataset and not any(name in dataset for name in _BLOCKS):
        raise common.only_phases()
    records = _Records(dataset)
    for index in range(records.count):
        records.index = index
        with located(f"profile {index + 1}"):
            occultation = _occultation(records, options)
        yield occultation


def _occultation(records: _Records, options: common.Options) -> Occultation:
    header: dict[str, Any] = {row.attribute: records.number(row.name, row) for row in tables.HEADER}
    header |= {row.attribute: _orbit(records, row) for row in tables.ORBITS}
    pcd = records.number("pcd")
    if options.levels:
        blocks = {"bending": _bending, "refractivity": _refractivity, "meteo": _meteo}
        for name, block in blocks.items():
            header[name] = block(records, header["confidence"], options.keep_order)
    return Occultation(
        **header | _codes(records),
        time=_time(records),
        quality=QualityFlags.from_pcd(int(pcd)) if 0 <= pcd <= 0xFFFF else None,
        centre_of_curvature=_in_frame(records, "r_coc", tables.CENTRE),
        surface=Surface(
            **{row.attribute: records.number(row.name, row) for row in tables.LEVEL_2C}
        ),
    )


def _codes(records: _Records) -> dict[str, Any]:
    """rocodec's own variables, where the file has them, and else ROPP's names."""
    dataset = records.dataset
    if all(f"wmo_{name}" in dataset for name in tables.WMO_CODES):
        return {name: records.number(f"wmo_{name}") for name in tables.WMO_CODES}
    version = re.search(r"\d{1,4}(\.\d+)?", dataset.text_attribute("software_version"))
    return {
        **common.receiver(dataset, records.text("leo_id")),
        **common.transmitter(dataset, records.text("gns_id")),
        **common.processor(dataset, dataset.text_attribute("processing_centre")),
        "product_type": common.LIMB_SOUNDING,
        "software_id": round(float(version[0]) * 1000) if version else None,
        "time_significance": common.START_OF_PHENOMENON,
    }


def _time(records: _Records) -> np.datetime64:
    """`start_time` counts leap seconds in new files and not in old ones, so it is not used."""
    *fields, milliseconds = (records.number(name) for name in tables.CALENDAR)
    if all(map(math.isnan, fields)):
        return NOT_A_TIME
    fields[5] += milliseconds / 1000 if 0 <= milliseconds < 1000 else 0
    try:
        time = timescales.from_calendar(fields, "year to second")
    except Error:
        time = NOT_A_TIME
    if np.isnat(time):
        found = ", ".join(f"{field:g}" for field in fields)
        records.dataset.warn(f"profile {records.index + 1} has no usable date, but {found}")
    return time


def _in_frame(records: _Records, name: str, row: Row) -> Floats | None:
    """The first whole vector. Another frame's is missing: the file does not say how to turn it."""
    values = records.get(name, row)
    if values is None or not has_values(values):
        return None
    frame = common.frame(records.dataset, name, tables.frame_of(row))
    if frame != tables.frame_of(row):
        records.dataset.warn(
            f"{name} is {frame}, but BUFR needs {tables.frame_of(row)}; {row.attribute} is missing"
        )
        return None
    samples = _vectors(values, name, records.shapes[name])
    return np.array(samples[np.isfinite(samples).all(axis=1).argmax()])


def _vectors(values: Floats, name: str, shape: tuple[int, ...]) -> Floats:
    """A series has all its x first. Flat, one that is stored the other way would look the same."""
    if len(values) != 3 and shape[-2:-1] != (3,):
        raise Error(f"variable {name} has shape {shape}, expected x, y and z, and then the samples")
    return values.reshape(3, -1).T


def _orbit(records: _Records, row: Row) -> Floats | None:
    """Level 1a starts earlier, so it does not stand in for a reference in another frame."""
    reference = f"{row.name}_ref"
    return _in_frame(
        records, reference if has_values(records.get(reference, row)) else row.name, row
    )


def _filled(columns: dict[str, Floats]) -> Any:
    """The levels that hold anything. Shorter profiles are padded with ones that do not."""
    if len({len(values) for values in columns.values()}) > 1:
        raise Error(f"the variables for {', '.join(columns)} differ in their number of levels")
    return ~np.isnan(list(columns.values())).all(axis=0)


def _bending(records: _Records, confidence: float, keep_order: bool) -> Bending:
    columns = records.columns(tables.LEVEL_1B)
    bands = {band: records.columns(tables.SIGNAL, band) for band in ("_L1", "_L2", "")}
    every = columns | {f"{name}{band}": v for band, own in bands.items() for name, v in own.items()}
    if not every or not (levels := _filled(every)).any():
        return Bending()
    if not any("angle" in own and "impact_parameter" in own for own in bands.values()):
        raise Error(f"variable {'impact' if 'angle' in bands[''] else 'bangle'} is missing")
    missing = np.full(len(levels), np.nan)
    frequencies = {"_L1": common.L1, "_L2": common.L2, "": CORRECTED}
    if "frequency" in records.dataset:
        frequencies = {band: records.number(f"frequency{band}", tables.FREQUENCY) for band in bands}
    elif not any(has_values(bands[band].get("angle")) for band in ("_L1", "_L2")):
        frequencies = {"": CORRECTED}
    signals = [
        Signal(frequency, *(bands[band].get(name, missing)[levels] for name in Signal._fields[1:]))
        for band, frequency in frequencies.items()
        if not math.isnan(frequency) or has_values(bands[band].get("angle"))
    ] or [Signal(CORRECTED, missing[levels], missing[levels])]

    own_impact = records.get("impact_opt", tables.SIGNAL[0])
    if not has_values(columns.get("optimised_angle")):
        columns.pop("optimised_angle", None)
    elif (
        own_impact is not None
        and (abs(own_impact - bands[""].get("impact_parameter", own_impact)) > 0.5).any()
    ):
        records.dataset.warn("bangle_opt lies on other levels than bangle, and is left out")
        del columns["optimised_angle"]
    if "confidence" in bands[""]:
        columns["confidence"] = bands[""]["confidence"]
    return common.bending(signals, confidence, keep_order, **take(columns, levels))


def _block(records: _Records, rows: Sequence[Row], extras: Sequence[str]) -> dict[str, Floats]:
    columns = records.columns(rows)
    kept = {n: values for n, values in columns.items() if n not in extras or has_values(values)}
    return take(kept, _filled(columns)) if columns else {}


def _refractivity(records: _Records, confidence: float, keep_order: bool) -> Refractivity:
    columns = _block(records, tables.LEVEL_2A + tables.EXTRA_2A, Refractivity._EXTRAS)
    if not any(map(len, columns.values())):
        return Refractivity()
    for row in (tables.LEVEL_2A[0], tables.LEVEL_2A[2]):
        records.need(row.name, row)
    return common.refractivity(confidence, keep_order, **columns)


def _meteo(records: _Records, confidence: float, keep_order: bool) -> Meteo:
    columns = _block(records, tables.LEVEL_2B + tables.EXTRA_2B, Meteo._EXTRAS)
    if not any(map(len, columns.values())):
        return Meteo()
    return common.meteo(confidence, keep_order, **columns)


def read_phase(dataset: Dataset) -> Phase:
    records = _Records(dataset)
    if "phase_L1" not in dataset:
        raise common.no_phases("level 1a")
    if records.count != 1:
        raise Error(f"found {records.count} profiles, but read_phase reads one")
    offsets = dataset.numbers("dtime", "s").ravel()
    kept, shape = ~np.isnan(offsets), offsets.shape
    first, second = _CARRIERS.get(records.text("gns_id")[:1].upper(), (math.nan, math.nan))

    def series(name: str, unit: str | None) -> Floats:
        values = dataset.optional(name, unit, shape=shape)
        return (np.full(shape, np.nan) if values is None else values)[kept]

    def orbit(position: Row, velocity: Row) -> Orbit:
        vectors = [
            dataset.numbers(r.name, r.unit, shape=(3, *shape)).T[kept] for r in (position, velocity)
        ]
        frames = [common.frame(dataset, r.name, tables.frame_of(r)) for r in (position, velocity)]
        return Orbit(
            position=vectors[0],
            position_frame=frames[0],
            velocity=vectors[1],
            velocity_frame=frames[1],
        )

    return Phase(
        time=timescales.gps_to_utc(
            timescales.each_after(timescales.utc_to_gps(_time(records)), offsets[kept])
        ),
        signals=(
            PhaseSignal(
                code="L1C",
                frequency=first,
                excess_phase=series("phase_L1", "m"),
                snr=series("snr_L1ca", None),
            ),
            PhaseSignal(
                code="L2P",
                frequency=second,
                excess_phase=series("phase_L2", "m"),
                snr=series("snr_L2p", None),
            ),
        ),
        leo=orbit(*tables.ORBITS[:2]),
        gnss=orbit(*tables.ORBITS[2:]),
    )
