"""Reads and writes ROPP's level 1a: excess phases, with the orbits of both satellites."""

import math
from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._formats import phases, zeros
from rocodec._formats.blocks import or_missing
from rocodec._formats.format import Lost
from rocodec._formats.netcdf import Dataset
from rocodec._model import codes, timescales
from rocodec._model.batch import Batch
from rocodec._model.carriers import BETWEEN_BANDS, carrier_or_missing, usual_carriers
from rocodec._model.coerce import Floats
from rocodec._model.phase import Orbit, Phase, PhaseSignal

from . import header, origin, read, records, tables, write
from .ranges import Ranges

#: Each band's variable for the signal-to-noise ratio, and the code that its name stands for.
_BANDS = {"L1": ("snr_L1ca", "L1C"), "L2": ("snr_L2p", "L2P")}
_NEEDED = ("dtime", "r_leo", "v_leo", "r_gns", "v_gns")
_TABLE = records.table_of(
    *tables.IDS[1:3],
    *tables.CALENDAR,
    *(row._replace(required=row.path in _NEEDED) for row in tables.LEVEL_1A),
    *tables.SIGNAL_CODES,
    tables.VERSION,
)


def read_phase(dataset: Dataset) -> Phase:
    if "phase_L1" not in dataset:
        raise phases.no_phases("level 1a")
    if (count := math.prod(dataset.shape("year"))) != 1:
        raise Error(f"found {count} profiles, but read_phase reads one")
    (record,) = records.each(dataset, _TABLE, records.is_written_by_rocodec(dataset))
    values = record.values
    header.refuse_unfinished(record)
    zeros.refuse_at_end(dataset, _TABLE, values, (*_NEEDED, "phase_L1", "phase_L2"))
    values["dtime"] = phases.possible_times(dataset, values["dtime"], "dtime")
    held = [values[f"phase_{band}"] for band in _BANDS if values[f"phase_{band}"] is not None]
    kept = phases.timed_samples(dataset, values["dtime"], held, "variable dtime")

    def series(name: str) -> Floats:
        return np.asarray(or_missing(values[name], len(kept))[kept])

    def orbit(satellite: str) -> Orbit:
        parts: dict[str, Any] = {}
        for part, name in {"position": f"r_{satellite}", "velocity": f"v_{satellite}"}.items():
            if part == "position" or name not in values.empty:
                parts[part] = values[name].T[kept]
                parts[f"{part}_frame"] = header.frame(dataset, values, tables.BY_NAME[name])
        zeros.refuse_run(abs(parts["position"]).sum(axis=1), f"variable r_{satellite}")
        return Orbit(**parts)

    transmitter = codes.transmitter_by_name(record.text("gns_id"))
    receiver = codes.satellite_by_name(record.text("leo_id")) if values["leo_id"] else None
    carriers = usual_carriers(
        transmitter[0] if transmitter else None, receiver.instrument if receiver else None
    )
    signals = []
    for (band, (snr, usual)), carrier in zip(_BANDS.items(), carriers, strict=True):
        # rocodec writes a blank code for a band that had no signal.
        if code := record.text(f"{band}_code") if values[f"{band}_code"] else usual:
            frequency = header.channel(record, band) or carrier_or_missing(carrier)
            excess, ratios = series(f"phase_{band}"), series(snr)
            signals.append(
                PhaseSignal(code=code, frequency=frequency, excess_phase=excess, snr=ratios)
            )
    start = timescales.utc_to_gps(header.time(record))
    time = timescales.gps_to_utc(timescales.each_after(start, values["dtime"][kept]))
    left_out = [name for name in ("snr_L1p", "phase_qual") if name not in values.empty]
    return Phase(
        time=time,
        signals=tuple(signals),
        leo=orbit("leo"),
        gnss=orbit("gns"),
        header=phases.read_header(dataset, read.phase_header, left_out),
    )


def _band(signal: PhaseSignal) -> str:
    if math.isnan(signal.frequency):
        return "L1" if signal.code[1:2] == "1" else "L2"
    return "L1" if signal.frequency > BETWEEN_BANDS else "L2"


def _samples(values: Any, shape: tuple[int, ...], name: str) -> Floats:
    """One record of a series, with x, y and z first if it has them."""
    return phases.samples(values, shape, name).T[np.newaxis]


def write_phase(phase: Phase, lost: Lost) -> bytes:
    times = np.asarray(phase.time, "M8[ns]")
    if not len(known := times[~np.isnat(times)]):
        raise Error("the phase has no sample with a time")
    if len(known) < len(times):
        lost.add("samples that have no time")
    occ, shape = phases.header_to_write(phase, known[0], lost, may_keep_start=True), times.shape
    record = write.finished(write.header(Batch([occ]), [occ], lost))
    record |= dict.fromkeys(row.key for row in tables.LEVEL_1A)
    since = timescales.utc_to_gps(times) - timescales.utc_to_gps(occ.time)
    record["dtime"] = _samples(since / np.timedelta64(1, "s"), shape, "time")
    record |= {f"{band}_code": [""] for band in _BANDS}
    for signal in phase.signals:
        if record[f"phase_{(band := _band(signal))}"] is not None:
            lost.add(f"the signal {signal.code}, as it has one signal in each band")
            continue
        if not 0 < len(signal.code.encode()) <= 4:
            raise Error(f"a signal's code is {signal.code!r}, expected the like of 'L1C'")
        record[f"{band}_code"] = [signal.code]
        record[f"phase_{band}"] = _samples(signal.excess_phase, shape, "excess_phase")
        record[_BANDS[band][0]] = _samples(signal.snr, shape, "snr")
        record[f"{band}_freq"] = np.full((1, *shape), carrier_or_missing(signal.frequency))
    frames: dict[str, Any] = {}
    for satellite, orbit in {"leo": phase.leo, "gns": phase.gnss}.items():
        for letter, part in {"r": "position", "v": "velocity"}.items():
            if (vectors := getattr(orbit, part)) is not None:
                if (frame := getattr(orbit, f"{part}_frame")) not in ("ECF", "ECI"):
                    raise Error(f"an orbit's {part}_frame is {frame!r}, expected 'ECF' or 'ECI'")
                record[f"{letter}_{satellite}"] = _samples(vectors, (*shape, 3), part)
                frames[f"{letter}_{satellite}@reference_frame"] = frame
    ranges, shared = Ranges(), origin.Shared(lost)
    ranges.add(record)
    shared.add(occ)
    attributes = shared.attributes()
    return tables.TABLE.classic_file(record | attributes, ranges.attributes() | frames)
