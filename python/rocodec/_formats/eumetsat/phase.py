"""The excess phases in a granule's level 1a."""

import numpy as np
from numpy.typing import NDArray

from rocodec._formats import phases
from rocodec._formats.attributes import time_origin
from rocodec._formats.netcdf import Dataset
from rocodec._model import timescales
from rocodec._model.coerce import Floats
from rocodec._model.phase import Orbit, Phase, PhaseSignal

from . import read
from .tables import EPOCH


def _epochs(dataset: Dataset, stem: str) -> NDArray[np.datetime64]:
    """The times of a group's samples.

    Section 3.4.4: a time is the days since an origin, and the seconds since midnight.
    """
    step, origin = time_origin(dataset, f"{stem}_absdate", EPOCH, 86400)
    days, seconds = (dataset.numbers(f"{stem}_abs{n}", shape=(None,)) for n in ("date", "time"))
    return timescales.each_compound(origin, days * step, seconds)


def read_phase(dataset: Dataset) -> Phase:
    """The excess phases of a granule.

    Tables 3.22 and 3.23. Each carrier has its own epochs, and the record has those of all.
    """
    read.file_type(dataset)
    combined = "data/level_1a/combined"
    groups = [f"{combined}/{name}" for name in dataset.members(combined)]
    epochs = {}
    for group in (group for group in groups if f"{group}/signal" in dataset):
        epochs[group] = _epochs(dataset, f"{group}/gps")
    if not epochs:
        raise phases.no_phases(f"the groups in {combined}")
    time = np.unique(np.concatenate(list(epochs.values())))

    def column(
        group: str, name: str, unit: str | None, *width: int, onto: Floats | None = None
    ) -> Floats:
        onto = np.full((len(time), *width), np.nan) if onto is None else onto
        values = dataset.numbers(f"{group}/{name}", unit, shape=(len(epochs[group]), *width))
        onto[np.searchsorted(time, epochs[group])] = values
        return onto

    frequencies = {group: dataset.number(f"{group}/frequency", "Hz") for group in epochs}
    signals = []
    for group in (groups := sorted(epochs, key=frequencies.__getitem__, reverse=True)):
        code = dataset.text(f"{group}/signal").lower()[-2:]
        phase, snr = column(group, f"exphase_{code}", "m"), column(group, f"snr_{code}", None)
        signals.append(
            PhaseSignal(
                code=f"L{code.upper()}", frequency=frequencies[group], excess_phase=phase, snr=snr
            )
        )

    def orbit(body: str) -> Orbit:
        position, velocity = np.full((2, len(time), 3), np.nan)
        for group in reversed(groups):
            column(group, f"r_{body}", "m", 3, onto=position)
            column(group, f"v_{body}", "m/s", 3, onto=velocity)
        return Orbit(
            position=position, position_frame="ECI", velocity=velocity, velocity_frame="ECI"
        )

    return Phase(
        time=timescales.gps_to_utc(time),
        signals=tuple(signals),
        leo=orbit("receiver"),
        gnss=orbit("transmitter"),
        header=phases.read_header(dataset, read.phase_header),
    )
