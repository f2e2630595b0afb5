"""The excess phases in a granule's level 1a, in the layouts of EPS-SG and of GRAS."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._formats import phases
from rocodec._formats.attributes import time_origin
from rocodec._formats.netcdf import Dataset
from rocodec._model import codes, timescales
from rocodec._model.carriers import rinex_carrier
from rocodec._model.coerce import Floats
from rocodec._model.phase import Orbit, Phase, PhaseSignal

from . import LEVEL_1A, read
from .tables import EPOCH, PRN

#: The groups of level 1a, of which the first with samples is read. GRAS has no "combined" before
#: format 13, and the others are not joined, since each has its own offset of the phase.
_MODES = ("combined", "closed_loop", "raw_sampling", "open_loop")
#: The codes of GRAS before format 13, and what RINEX and the later formats call them.
_OLD_CODES = {"ca": "1c", "p1": "1w", "p2": "2w"}
_EXCESS_PHASE = re.compile(r"exphase_(\w\w)")
_BODIES = ("receiver", "transmitter")
#: The variables that a `Phase` has no place for.
_LEFT_OUT = {
    "the phases of the receiver's oscillator": re.compile(r"(ex)?phase_(nco_\w+|\w+_nco)"),
    "the total phases": re.compile(r"phase_\w\w"),
    "the I and Q components": re.compile(r"[iq]_\w\w"),
    "the pseudoranges": re.compile(r"pseudorange_\w\w"),
}


class _Series(NamedTuple):
    """A group whose signals share their epochs."""

    group: str
    #: The GPS time of each sample, which may be NaT.
    epochs: NDArray[np.datetime64]
    #: The excess phases, by the code in their variable's name.
    excess_phases: dict[str, Floats]

    def column(self, dataset: Dataset, name: str, unit: str | None, *width: int) -> Floats:
        """Gives a variable, which is all missing if the group lacks it."""
        path, shape = f"{self.group}/{name}", (len(self.epochs), *width)
        if path not in dataset:
            return np.full(shape, np.nan)
        return dataset.numbers(path, unit, shape=shape)


def read_phase(dataset: Dataset) -> Phase:
    """The excess phases of a granule. Each carrier may have its own epochs, and all are kept."""
    read.file_type(dataset)
    modes = {mode: found for mode in _MODES if (found := _series_in(dataset, f"{LEVEL_1A}/{mode}"))}
    if not modes:
        raise phases.no_phases(f"samples with times in {LEVEL_1A}/{', '.join(_MODES)}")
    mode, *other_modes = modes
    if other_modes and mode != "combined":
        dataset.notes.warn(
            f"{LEVEL_1A} has no combined phases, so {mode} is read, "
            f"and the samples of {' and '.join(other_modes)} are left out"
        )
    epochs = np.concatenate([series.epochs for series in modes[mode]])
    time = np.unique(epochs[~np.isnat(epochs)])

    signals = []
    vectors = {
        f"{part}_{body}": np.full((len(time), 3), np.nan) for part in "rv" for body in _BODIES
    }
    for series in modes[mode]:
        samples = _samples_kept(dataset, series)
        rows = np.searchsorted(time, series.epochs[samples])
        for code, values in series.excess_phases.items():
            phase, snr = np.full((2, len(time)), np.nan)
            phase[rows] = values[samples]
            snr[rows] = series.column(dataset, f"snr_{code}", None)[samples]
            name = f"L{_OLD_CODES.get(code, code).upper()}"
            frequency = _frequency(dataset, series.group, code, name)
            signals.append(PhaseSignal(code=name, frequency=frequency, excess_phase=phase, snr=snr))
        for name, whole in vectors.items():  # Where carriers share an epoch, the first one's stand.
            values = series.column(dataset, name, "m" if name[0] == "r" else "m/s", 3)[samples]
            whole[rows] = np.where(np.isnan(whole[rows]), values, whole[rows])

    leo, gnss = (
        Orbit(
            position=vectors[f"r_{body}"],
            position_frame="ECI",
            velocity=vectors[f"v_{body}"],
            velocity_frame="ECI",
        )
        for body in _BODIES
    )
    names = [name for series in modes[mode] for name in dataset.members(series.group)]
    left_out = [words for words, pattern in _LEFT_OUT.items() if any(map(pattern.fullmatch, names))]
    left_out += [f"{LEVEL_1A}/{other}" for other in other_modes]
    return Phase(
        time=timescales.gps_to_utc(time),
        signals=tuple(sorted(signals, key=lambda signal: -np.nan_to_num(signal.frequency))),
        leo=leo,
        gnss=gnss,
        header=phases.read_header(dataset, read.phase_header, left_out),
    )


def _series_in(dataset: Dataset, parent: str) -> list[_Series]:
    """Gives the series that have a time: the group itself for GRAS, or EPS-SG's subgroups."""
    if parent not in dataset:
        return []
    is_flat = f"{parent}/dtime" in dataset
    groups = [parent] if is_flat else [f"{parent}/{name}" for name in dataset.members(parent)]
    found = []
    for group in groups:
        matches = filter(None, map(_EXCESS_PHASE.fullmatch, dataset.members(group)))
        paths = {match[1]: f"{group}/{match[0]}" for match in matches}
        if not paths or 0 in dataset.shape(next(iter(paths.values()))):
            continue
        epochs = _epochs(dataset, group)
        excess = {
            code: dataset.numbers(path, "m", shape=epochs.shape) for code, path in paths.items()
        }
        if np.isnat(epochs).all():
            phases.timed_samples(dataset, epochs, list(excess.values()), group)
        else:
            found.append(_Series(group, epochs, excess))
    return found


def _epochs(dataset: Dataset, group: str) -> NDArray[np.datetime64]:
    """Gives the GPS times of a group's samples: its own, or else `dtime` after the start."""
    if f"{group}/gps_abstime" in dataset:
        return _compound_times(dataset, f"{group}/gps", (None,))
    start = _compound_times(dataset, f"{LEVEL_1A}/gps_start", ()).ravel()[0]
    path = f"{group}/dtime"
    # Its units may name the start too, but in UTC and rounded (section 3.7.5.7).
    has_origin = "since" in dataset.text_attribute("units", path)
    seconds = dataset.numbers(path, None if has_origin else "s", shape=(None,))
    seconds = phases.possible_times(dataset, seconds, path)
    return timescales.each_after(start, seconds * time_origin(dataset, path, EPOCH)[0])


def _compound_times(dataset: Dataset, stem: str, shape: tuple[None, ...]) -> NDArray[np.datetime64]:
    """Gives times from the days since an origin and the seconds since midnight (section 3.4.4)."""
    step, origin = time_origin(dataset, f"{stem}_absdate", EPOCH, 86400)
    days, seconds = (
        phases.possible_times(dataset, dataset.numbers(path, shape=shape), path)
        for path in (f"{stem}_absdate", f"{stem}_abstime")
    )
    return timescales.each_compound(origin, days * step, seconds)


def _samples_kept(dataset: Dataset, series: _Series) -> NDArray[np.intp]:
    """Gives the index of the first sample at each of a series' times."""
    excess_phases = list(series.excess_phases.values())
    timed = np.flatnonzero(
        phases.timed_samples(dataset, series.epochs, excess_phases, series.group)
    )
    firsts = np.unique(series.epochs[timed], return_index=True)[1]
    if repeats := len(timed) - len(firsts):
        dataset.notes.warn(
            f"{repeats} sample(s) repeat an earlier time in {series.group}, and are left out"
        )
    return timed[firsts]


def _frequency(dataset: Dataset, group: str, code: str, rinex_code: str) -> float:
    """Gives the carrier that a group states for a code, or else the code's usual one."""
    stated = math.nan
    if f"{group}/frequency" in dataset:
        stated = dataset.number(f"{group}/frequency", "Hz")
    elif f"{group}/frequencies" in dataset and f"{group}/codes" in dataset:
        listed = [text.lower()[-2:] for text in dataset.texts(f"{group}/codes")]
        frequencies = dataset.numbers(f"{group}/frequencies", "Hz", shape=(len(listed),))
        stated = dict(zip(listed, frequencies.tolist(), strict=True)).get(code, math.nan)
    if stated > 0:
        return stated
    holder, _, attribute = PRN.partition("@")
    name = dataset.text_attribute(attribute, holder) if holder in dataset else ""
    transmitter = codes.transmitter_by_name(name)
    return (transmitter and rinex_carrier(transmitter[0], rinex_code)) or math.nan
