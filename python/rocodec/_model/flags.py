"""The quality flags of an occultation."""

import enum
import operator
from typing import Generic, Never, Self, SupportsIndex, TypeVar, overload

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


#: Each of these bits makes a profile non-nominal, though some producers set only one of them.
ANY_NON_NOMINAL = (
    QualityFlags.NON_NOMINAL | QualityFlags.PHASE_NON_NOMINAL | QualityFlags.BENDING_NON_NOMINAL
)
#: The flags that each say that one step of the processing failed.
FAILED_STEPS = (
    QualityFlags.PHASE_NON_NOMINAL
    | QualityFlags.BENDING_NON_NOMINAL
    | QualityFlags.REFRACTIVITY_NON_NOMINAL
    | QualityFlags.METEO_NON_NOMINAL
)
#: The attributes that give one flag each. `nominal` stands for the summary bit.
FLAG_NAMES = (
    "nominal",
    *(name.lower() for name in QualityFlags.__members__ if name != "NON_NOMINAL"),
)

_Truth = TypeVar("_Truth")


class _Flag:
    """An attribute that gives the flag of the same name."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._bit = QualityFlags[name.upper()]

    @overload
    def __get__(self, holder: None, owner: type) -> Self: ...
    @overload
    def __get__(self, holder: "NamedFlags[_Truth]", owner: type) -> _Truth: ...
    def __get__(self, holder: "NamedFlags[_Truth] | None", owner: type) -> "Self | _Truth":
        return self if holder is None else holder._flag(self._bit)

    def __set__(self, holder: object, value: Never) -> None:
        raise AttributeError("a flag cannot be assigned; change quality")


class NamedFlags(Generic[_Truth]):
    """The bits of `quality` by name. Each is missing where `quality` is."""

    __slots__ = ()

    offline = _Flag("Whether it is an offline product, and not a near-real-time one (bit 2).")
    rising = _Flag("Whether the transmitter rises, and does not set (bit 3).")
    phase_non_nominal = _Flag("Whether the excess phases are non-nominal (bit 4).")
    bending_non_nominal = _Flag("Whether the bending angles are non-nominal (bit 5).")
    refractivity_non_nominal = _Flag("Whether the refractivity is non-nominal (bit 6).")
    meteo_non_nominal = _Flag("Whether the meteorological profile is non-nominal (bit 7).")
    open_loop = _Flag("Whether open-loop data were used (bit 8).")
    surface_reflections = _Flag("Whether reflections from the surface were detected (bit 9).")
    l2c = _Flag("Whether the second carrier is L2C, and not L2P (bit 10).")
    background_non_nominal = _Flag("Whether the background profile is non-nominal (bit 14).")
    background = _Flag("Whether it is a background profile, and no observation (bit 15).")

    def _flag(self, bits: QualityFlags) -> _Truth:
        """Whether any of the bits is set."""
        raise NotImplementedError
