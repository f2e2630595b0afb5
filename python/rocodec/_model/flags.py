"""The quality flags of an occultation."""

import enum
import operator
from typing import Self, SupportsIndex

from rocodec._errors import Error


def _mirror(bits: int) -> int:
    return int(f"{bits:016b}"[::-1], 2)


class QualityFlags(enum.IntFlag):
    """Flag table 0 33 039, with BUFR's values: its bit 1 is the most significant of 16."""

    NON_NOMINAL = 0x8000
    OFFLINE = 0x4000
    RISING = 0x2000
    PHASE_NON_NOMINAL = 0x1000
    BENDING_NON_NOMINAL = 0x0800
    REFRACTIVITY_NON_NOMINAL = 0x0400
    METEO_NON_NOMINAL = 0x0200
    OPEN_LOOP = 0x0100
    SURFACE_REFLECTIONS = 0x0080
    L2C = 0x0040
    BACKGROUND_NON_NOMINAL = 0x0004
    BACKGROUND = 0x0002

    @classmethod
    def from_pcd(cls, pcd: SupportsIndex) -> Self | None:
        """The flags of ROPP's `pcd`, or None where its bit 16 says that they are missing."""
        bits = operator.index(pcd)
        if not 0 <= bits <= 0xFFFF:
            raise Error(f"pcd must be from 0 to 65535, but is {bits}")
        return None if bits & 0x8000 else cls(_mirror(bits))

    def to_pcd(self) -> int:
        """ROPP's `pcd`, whose bit 1 is the least significant."""
        return _mirror(self.value)
