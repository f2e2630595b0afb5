"""Reads and writes level 1b, the archive's calibratedPhase."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._formats import phases, screen, zeros
from rocodec._formats.attributes import reference_frame, time_origin
from rocodec._formats.format import Lost
from rocodec._formats.gate import apply_rules
from rocodec._formats.header_codes import LIMB_SOUNDING, START_OF_PHENOMENON
from rocodec._formats.losses import with_values
from rocodec._formats.netcdf import Dataset, Values
from rocodec._model import timescales
from rocodec._model.coerce import Floats
from rocodec._model.occultation import NUMBERS, VECTORS, Occultation
from rocodec._model.phase import Orbit, Phase, PhaseSignal

from . import origin, signal_frequencies
from .tables import FILL, PHASE, RANGE, Layout

#: No sounding lasts this many seconds, and none was made so soon after the GPS epoch.
_LONGEST = 1e8
_NOT_HELD = ("software_id", "quality", *NUMBERS, *VECTORS)
#: What a `Phase` has no place for, with its names in the versions of the format.
_LEFT_OUT = {
    "the range model": ("rangeModel", "pseudorange_model"),
    "the phase model": ("phaseModel", "phase_model"),
    "the marks of navigation bits": ("navBitsPresent", "nav_bits_present"),
}
_ATTRIBUTES_LEFT_OUT = {
    "the reference transmitter": ("refGnss", "reference_transmitter"),
    "the reference station": ("refStation", "reference_ground_station"),
}


def read_header(dataset: Dataset) -> Occultation:
    layout = Layout.of(dataset)
    found = screen.fetch(dataset, layout.header)
    fields = {
        **origin.read_identity(dataset, found),
        "product_type": LIMB_SOUNDING,
        "time": origin.read_time(dataset, found, layout),
        "time_significance": START_OF_PHENOMENON,
        "provenance": origin.read_provenance(found, PHASE, {}, []),
    }
    apply_rules(dataset, fields, None)
    return Occultation(**fields)


def read(dataset: Dataset) -> Phase:
    layout = Layout.of(dataset)
    if layout.kind != PHASE:
        raise phases.no_phases(PHASE)
    found, table = dataset.fetch(layout.read), layout.table
    time = timescales.gps_to_utc(_gps_times(dataset, found, layout))
    zeros.refuse_run(found["seconds"], "variable time")
    zeros.refuse_at_end(dataset, table, found, ("time", "frequency", "leo", "gnss"))
    frequencies, codes = signal_frequencies.read(found["frequency"], found["bands"]), found["code"]
    if len(codes) != len(frequencies):
        raise Error(f"{table['code'].path} has {len(codes)} codes for {len(frequencies)} signals")

    by_signal = found["excess_phase"] if layout.is_version_2 else found["excess_phase"].T
    kept = phases.timed_samples(dataset, time, by_signal, "variable time")

    def by_time(key: str) -> Floats:
        return np.asarray(found[key].T if layout.is_version_2 else found[key])[kept]

    def orbit(key: str) -> Orbit:
        frame = reference_frame(dataset, table[key].path, "ECF")
        return Orbit(position=by_time(key), position_frame=frame)

    columns = zip(codes, frequencies, by_time("excess_phase").T, by_time("snr").T, strict=True)
    return Phase(
        time=time[kept],
        signals=tuple(
            PhaseSignal(code=code, frequency=frequency, excess_phase=phase, snr=snr)
            for code, frequency, phase, snr in columns
        ),
        leo=orbit("leo"),
        gnss=orbit("gnss"),
        header=phases.read_header(dataset, read_header, _left_out(dataset)),
    )


def _gps_times(dataset: Dataset, found: Values, layout: Layout) -> NDArray[np.datetime64]:
    """Gives the times of the samples, which count from the start."""
    step, stated = time_origin(dataset, "time", timescales.GPS_EPOCH)
    path = layout.table["time"].path
    seconds = phases.possible_times(dataset, found["seconds"], "time") * step
    start: np.datetime64 = np.datetime64("NaT", "ns")
    if found["time"] is not None:
        epoch, first = origin.gps_seconds(
            dataset, path, phases.possible_times(dataset, np.array([found["time"]]), path)
        )
        start = timescales.each_after(epoch, first)[0]
    if stated == timescales.GPS_EPOCH:
        # The documentation has GPS seconds here, and files have seconds after the start.
        if (seconds > _LONGEST).any():
            start = stated
        elif np.isnat(start):
            raise Error(f"variable {path} is missing")
    elif not layout.is_version_2:
        start = stated
    elif np.isnat(start):
        start = timescales.utc_to_gps(stated)  # These units, unlike all others, mean UTC.
    elif abs(start - timescales.utc_to_gps(stated)) >= np.timedelta64(1, "s"):
        # A tool that cuts a file may move the origin, and leave the start alone.
        dataset.notes.warn(
            f"{path} is {timescales.gps_to_utc(start).astype('M8[ms]')} UTC, but the units of "
            f"variable time count from {stated}; the units are followed"
        )
        start = timescales.utc_to_gps(stated)
    return timescales.each_after(start, seconds)


def _left_out(dataset: Dataset) -> Iterator[str]:
    for words, paths in _LEFT_OUT.items():
        values = dataset.optional(dataset.first(*paths))
        if values is not None and (abs(values) < abs(FILL) / 2).any():
            yield words
    for words, names in _ATTRIBUTES_LEFT_OUT.items():
        if set(map(dataset.text_attribute, names)) - {"", origin.UNKNOWN}:
            yield words


def write(is_version_2: bool, phase: Phase, lost: Lost) -> bytes:
    layout, time = Layout(PHASE, is_version_2), np.asarray(phase.time, "M8[ns]")
    kept = ~np.isnat(time)
    if not kept.any() or not phase.signals:
        raise Error("these phases have no sample with a time, or no signal")
    if not kept.all():
        lost.add("the samples that have no time")
    for signal in phase.signals:
        if len(signal.code.encode()) > 3:
            raise Error(f"a signal's code is {signal.code!r}, expected a RINEX code such as L1C")
    columns = {
        name: np.column_stack(
            [
                phases.samples(getattr(s, name), time.shape, f"{s.code}'s {name}")
                for s in phase.signals
            ]
        )
        for name in ("excess_phase", "snr")
    }
    columns |= {name: _position(phase, name, lost) for name in ("leo", "gnss")}
    time = time[kept]
    header = phases.header_to_write(phase, time[0], lost, may_keep_start=False)
    lost |= {f"the header's {name}" for name in with_values(header, _NOT_HELD)}
    frequencies, bands = signal_frequencies.written([signal.frequency for signal in phase.signals])
    values = {
        **origin.written(header, layout, origin.file_name(header, layout), lost),
        **_times(time),
        **{
            name: column[kept].T if is_version_2 else column[kept]
            for name, column in columns.items()
        },
        "frequency": frequencies,
        "bands": bands,
        "code": [signal.code for signal in phase.signals],
        "snr_code": [signal.code and f"S{signal.code[1:]}" for signal in phase.signals],
        "range_model": None,
        "phase_model": None,
    }
    units = {}
    if is_version_2:
        first, last = (str(end.astype("M8[us]")).split("T") for end in time[[0, -1]])
        values |= zip(RANGE, first + last, strict=True)
        units["time@units"] = f"seconds since {' '.join(first)} UTC"
    else:
        values |= {"navigation_bits": None, "refGnss": origin.UNKNOWN, "refStation": origin.UNKNOWN}
    return layout.table.netcdf4_file(values, units)


def _position(phase: Phase, name: str, lost: Lost) -> Floats:
    orbit: Orbit = getattr(phase, name)
    position = phases.samples(orbit.position, (len(phase.time), 3), f"{name}.position")
    if orbit.velocity is not None and not np.isnan(orbit.velocity).all():
        lost.add(f"{name}.velocity")
    if orbit.position_frame == "ECF":
        return position
    # The archive's readers take every position as Earth-fixed, and nothing says how to turn these.
    lost.add(f"{name}.position, which is inertial")
    return np.full(position.shape, np.nan)


def _times(utc: NDArray[np.datetime64]) -> dict[str, Any]:
    """The variables of time.

    The samples count from the start as the file stores it, so that no digit is lost.
    """
    gps, second = timescales.utc_to_gps(utc), np.timedelta64(1, "s")
    start, end = (gps[[0, -1]] - timescales.GPS_EPOCH) / second
    stored = timescales.each_after(timescales.GPS_EPOCH, np.array([start]))[0]
    return {"time": start, "end": end, "seconds": (gps - stored) / second}
