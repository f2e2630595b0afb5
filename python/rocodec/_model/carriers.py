"""The carrier frequencies of the GNSS, and the bands that stand for those that are not known."""

import math

from . import codes

L1, L2, L5 = 1575.42e6, 1227.6e6, 1176.45e6
#: What stands for the first and the second carrier where only their bands are known.
BANDS = (1.5e9, 1.2e9)

#: Every GNSS has its first carriers above this, and its others below.
BETWEEN_BANDS = 1.4e9
#: The carriers of each system, by the digit of a RINEX observation code. In bands 1 and 2 each
#: GLONASS satellite has a channel of its own, and these are those of channel 0.
_CARRIERS = {
    "G": {"1": L1, "2": L2, "5": L5},
    "J": {"1": L1, "2": L2, "5": L5, "6": 1278.75e6},
    "E": {"1": L1, "5": L5, "6": 1278.75e6, "7": 1207.14e6, "8": 1191.795e6},
    "C": {"1": L1, "2": 1561.098e6, "5": L5, "6": 1268.52e6, "7": 1207.14e6, "8": 1191.795e6},
    "R": {"1": 1602e6, "2": 1246e6, "3": 1202.025e6, "4": 1600.995e6, "6": 1248.06e6},
    "S": {"1": L1, "5": L5},
    "I": {"1": L1, "5": L5, "9": 2492.028e6},
}
#: The instrument of Metop-SG, which tracks L5 and never L2.
EPS_SG_INSTRUMENT = 234


def is_band(frequency: float) -> bool:
    """Whether it is a multiple of 100 MHz, which names a band and is never a carrier."""
    return frequency > 0 and frequency % 1e8 == 0


def carrier_or_missing(frequency: float) -> float:
    """The frequency if it is a carrier, and NaN if it only names a band."""
    return math.nan if is_band(frequency) else frequency


def band_of(frequency: float) -> float:
    """The band of a carrier, as BUFR writes it."""
    if frequency % 1e8 == 0 or not math.isfinite(frequency):
        return frequency
    return BANDS[0] if 1.5e9 <= frequency <= 1.62e9 else round(frequency / 1e8) * 1e8


def usual_carriers(gnss_class: int | None, instrument_id: int | None = None) -> tuple[float, float]:
    """The frequencies of what a product only calls L1 and L2: carriers if known, and else bands.

    Galileo has one carrier in the upper band and several in the lower. BeiDou has several in
    both, and those of GLONASS differ from one satellite to the next.
    """
    if gnss_class in (codes.GNSS_CLASSES["G"], codes.GNSS_CLASSES["J"]):
        return L1, BANDS[1] if instrument_id == EPS_SG_INSTRUMENT else L2
    return L1 if gnss_class == codes.GNSS_CLASSES["E"] else BANDS[0], BANDS[1]


def nominal_carrier(system: str, code: str) -> float | None:
    """Gives the frequency of a RINEX code such as "L5Q" in a system such as "G", if it has one."""
    is_old_b1 = system == "C" and code[1:] in ("1I", "1Q")  # RINEX 3.02 numbered it as band 1.
    return _CARRIERS.get(system, {}).get("2" if is_old_b1 else code[1:2])


def rinex_carrier(gnss_class: int | None, code: str) -> float | None:
    """Gives the frequency of a code in a product, or its band where that depends on a channel."""
    code, system = code.strip().upper(), codes.GNSS_LETTERS.get(gnss_class or 0, "")
    if not (2 <= len(code) <= 3 and code[0] in "LCDS"):
        return None
    if system == "R" and code[1] in "12":
        return BANDS[int(code[1]) - 1]
    return nominal_carrier(system, code)
