"""What the observation codes of table 3 mean."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rocodec._errors import Error
from rocodec._model import coerce
from rocodec._model.coerce import Floats

_KINDS = {
    "L": ("carrier_phase", "cycles"),
    "S": ("signal_to_noise_ratio", "V/V"),
    "C": ("pseudorange", "m"),
    "O": ("open_loop_model_phase", "cycles"),
    "I": ("open_loop_in_phase", "1"),
    "Q": ("open_loop_quadrature", "1"),
    "D": ("doppler", "Hz"),  # only in RINEX
}
#: Carriers in kHz, by system and band.
_CARRIERS = {
    "C": {1: 1575420, 2: 1561098, 5: 1176450, 6: 1268520, 7: 1207140, 8: 1191795},
    "G": {1: 1575420, 2: 1227600, 5: 1176450},
    "R": {1: 1602000, 2: 1246000, 3: 1202025, 4: 1600995, 6: 1248060},
    "E": {1: 1575420, 5: 1176450, 6: 1278750, 7: 1207140, 8: 1191795},
    "S": {1: 1575420, 5: 1176450},
    "J": {1: 1575420, 2: 1227600, 5: 1176450, 6: 1278750},
    "I": {1: 1575420, 5: 1176450, 9: 2492028},
}
#: The spacing of the channels of GLONASS G1 and G2, in Hz.
_CHANNEL_SPACING = {("R", 1): 562_500, ("R", 2): 437_500}
_FOLD = 1e9


class Observable(NamedTuple):
    kind: str
    unit: str
    #: The carrier in Hz. NaN for GLONASS G1 and G2 without their channel.
    frequency: float


def observable(satellite: str, code: str, *, channel: int | None = None) -> Observable:
    """The meaning of a code for a satellite ("G15") or a system ("G").

    The units are ROEX's: in RINEX, S is usually in dB-Hz. GLONASS G1 and G2 need the satellite's
    `channel`, from -7 to 12, to have a frequency.
    """
    system = satellite[:1]
    band = int(code[1]) if re.fullmatch("[A-Z][0-9][A-Z]?", code) else 0
    if code[:1] not in _KINDS or band not in _CARRIERS.get(system, ()):
        raise Error(f"{code!r} is no observation code of {satellite!r}")
    if system == "C" and code[1:] in ("1I", "1Q"):  # RINEX 3.02 gave B1 this number
        band = 2
    frequency = 1000.0 * _CARRIERS[system][band]
    if spacing := _CHANNEL_SPACING.get((system, band)):
        if channel is not None and channel not in range(-7, 13):
            raise Error(f"a GLONASS channel is from -7 to 12, not {channel}")
        frequency += np.nan if channel is None else channel * spacing
    return Observable(*_KINDS[code[0]], frequency)


def unfold_phase(phase: ArrayLike) -> Floats:
    """A copy of a phase without the steps of 10**9 that made it fit F14.3.

    The first value is kept as it is, since a file does not say how often that one was folded.
    """
    unfolded = coerce.floats(phase, "phase").copy()
    if unfolded.ndim != 1:
        raise Error(f"phase must be one row, but has shape {unfolded.shape}")
    known = np.flatnonzero(np.isfinite(unfolded))
    unfolded[known[1:]] -= _FOLD * np.cumsum(np.round(np.diff(unfolded[known]) / _FOLD))
    return unfolded
