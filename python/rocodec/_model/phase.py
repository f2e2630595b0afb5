"""Excess phase: what bending angles are retrieved from."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .coerce import Floats
from .occultation import Occultation
from .value import Value, frozen

Frame = Literal["ECF", "ECI"]


@frozen
class PhaseSignal(Value):
    """A RINEX `code` such as "L1C", its `frequency` (Hz), `excess_phase` (m) and `snr` (V/V)."""

    code: str
    frequency: float
    excess_phase: Floats
    snr: Floats

    def __init__(self, *, code: str, frequency: float, excess_phase: Floats, snr: Floats) -> None:
        self._set(
            {"code": code, "frequency": float(frequency), "excess_phase": excess_phase, "snr": snr}
        )

    def __repr__(self) -> str:
        return f"<PhaseSignal {self.code}>"


@frozen
class Orbit(Value):
    """Arrays of shape (times, 3), in m and m/s, each Earth-fixed ("ECF") or inertial ("ECI")."""

    position: Floats
    position_frame: Frame
    velocity: Floats | None
    velocity_frame: Frame | None

    def __init__(
        self,
        *,
        position: Floats,
        position_frame: Frame,
        velocity: Floats | None = None,
        velocity_frame: Frame | None = None,
    ) -> None:
        given = locals()
        self._set({name: given[name] for name in self._NAMES})

    def __repr__(self) -> str:
        return f"<Orbit: {len(self.position)} positions, {self.position_frame}>"


@frozen
class Phase(Value):
    """The excess phases of a sounding. Every array has a row for each `time` (UTC, in ns).

    `header` is an occultation with no levels, or None. It names the receiver, the transmitter and
    the centre, and has the provenance. Equality ignores it.
    """

    time: NDArray[np.datetime64]
    signals: tuple[PhaseSignal, ...]
    leo: Orbit
    gnss: Orbit
    header: Occultation | None

    def __init__(
        self,
        *,
        time: NDArray[np.datetime64],
        signals: tuple[PhaseSignal, ...],
        leo: Orbit,
        gnss: Orbit,
        header: Occultation | None = None,
    ) -> None:
        if not isinstance(header, Occultation | None):
            raise TypeError(f"header must be an Occultation, not {type(header).__name__}")
        self._set(
            {"time": time, "signals": tuple(signals), "leo": leo, "gnss": gnss, "header": header}
        )

    def _compared(self) -> dict[str, Any]:
        return {name: value for name, value in self._values().items() if name != "header"}

    def __repr__(self) -> str:
        return f"<Phase: {len(self.time)} times of {', '.join(s.code for s in self.signals)}>"
