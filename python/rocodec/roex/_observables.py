"""What the observation codes of table 3 mean."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rocodec._errors import Error
from rocodec._model import coerce
from rocodec._model.carriers import nominal_carrier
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
#: The letters that can end a code, by system and band.
_ATTRIBUTES = {
    "C": {1: "DPXSLZ", 2: "IQX", 5: "DPX", 6: "IQXDPZ", 7: "IQXDPZ", 8: "DPX"},
    "G": {1: "CSLXPWYMN", 2: "CDSLXPWYMN", 5: "IQX"},
    "R": {1: "CP", 2: "CP", 3: "IQX", 4: "ABX", 6: "ABX"},
    "E": {1: "ABCXZ", 5: "IQX", 6: "ABCXZ", 7: "IQX", 8: "IQX"},
    "S": {1: "C", 5: "IQX"},
    "J": {1: "CESLXZB", 2: "SLX", 5: "IQXDPZ", 6: "SLXEZ"},
    "I": {5: "ABCX", 9: "ABCX"},
}
#: The spacing of the channels of GLONASS G1 and G2, in Hz.
_CHANNEL_SPACING = {("R", 1): 562_500, ("R", 2): 437_500}
_FOLD = 1e9


class Observable(NamedTuple):
    kind: str
    unit: str
    #: The carrier in Hz. NaN for GLONASS G1 and G2 without their channel.
    frequency: float


def _band(code: str) -> int:
    return int(code[1]) if re.fullmatch("[A-Z][0-9][A-Z]?", code) else 0


def has_band(system: str, code: str) -> bool:
    """Whether a system transmits in the band that a code names."""
    return bool(_band(code.upper()) and nominal_carrier(system, code.upper()))


def has_attribute(system: str, code: str) -> bool:
    """Whether table 3 lists the tracking mode that ends a code, for its system and band."""
    return code[2:] in tuple(_ATTRIBUTES.get(system, {}).get(_band(code), ""))


def observable(satellite: str, code: str, *, channel: int | None = None) -> Observable:
    """The meaning of a code for a satellite ("G15") or a system ("G").

    The units are ROEX's: in RINEX, S is usually in dB-Hz. GLONASS G1 and G2 need the satellite's
    `channel`, from -7 to 12, to have a frequency.
    """
    system, band = satellite[:1], _band(code)
    if code[:1] not in _KINDS or not band or not (frequency := nominal_carrier(system, code)):
        raise Error(f"{code!r} is no observation code of {satellite!r}")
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
