"""The typed header."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from rocodec._errors import Error

TIME_SYSTEMS = ("GPS", "BDT", "GAL", "QZS", "IRN", "GLO")
#: The sections that each kind of file can have.
SECTIONS = {
    "atmospheric": ("closed_loop", "open_loop"),
    "ionospheric": ("observations",),
    "positioning": ("observations",),
}
#: Section 3.2.4. SBAS keeps GPS time.
_DEFAULT_TIME_SYSTEMS = {
    "C": "BDT",
    "G": "GPS",
    "R": "GLO",
    "E": "GAL",
    "J": "QZS",
    "I": "IRN",
    "S": "GPS",
}


class Record(NamedTuple):
    """A header record that has no attribute of its own: its label and its 60 columns of text."""

    label: str
    text: str


class CodeList(NamedTuple):
    """The codes on a satellite's line. Atmospheric files have roles: occulting or reference."""

    section: str
    role: str | None
    system: str
    codes: tuple[str, ...]


class LeapSeconds(NamedTuple):
    current: int | None
    future: int | None = None
    week: int | None = None
    day: int | None = None
    #: Only RINEX says this.
    system: str = ""


@dataclass(frozen=True, kw_only=True)
class Header:
    """Tables 4 and 7 of the specification. What a file leaves out or blank is None or empty.

    Angles are in degrees. `first_time`, `last_time` and `interval` (s) are by section name, and
    the times are in `time_system`. `glonass_channels` is RINEX's, by satellite.
    """

    kind: Literal["atmospheric", "ionospheric", "positioning"]
    version: float | None = 1.0
    #: A system's letter, or M for mixed.
    system: str = ""
    program: str = ""
    run_by: str = ""
    date: str = ""
    marker_name: str = ""
    observer: str = ""
    agency: str = ""
    receiver_number: str = ""
    receiver_type: str = ""
    receiver_version: str = ""
    longitude: float | None = None
    latitude: float | None = None
    azimuth_range: tuple[float | None, float | None] | None = None
    elevation_range: tuple[float | None, float | None] | None = None
    setting: bool | None = None
    occulting_satellite: str | None = None
    reference_satellite: str | None = None
    codes: tuple[CodeList, ...] = ()
    time_system: str | None = None
    first_time: Mapping[str, np.datetime64] = field(default_factory=dict)
    last_time: Mapping[str, np.datetime64] = field(default_factory=dict)
    interval: Mapping[str, float] = field(default_factory=dict)
    clock_offset_applied: bool | None = None
    leap_seconds: LeapSeconds | None = None
    glonass_channels: Mapping[str, int] = field(default_factory=dict)
    comments: tuple[str, ...] = ()
    other: tuple[Record, ...] = ()

    # The reader sets the next two on each header. They are no fields, so they are not compared.
    #: The labels of the records that the file had, in their order.
    _labels: ClassVar[tuple[str, ...]] = ()
    #: The outline of each section that followed, by which `write` knows an unchanged file.
    _outlines: ClassVar[Mapping[str, object]] = {}

    def __post_init__(self) -> None:
        if self.kind not in SECTIONS:
            raise Error(f"kind must be one of {', '.join(SECTIONS)}, not {self.kind!r}")
        if self.time_system is None:
            object.__setattr__(self, "time_system", _DEFAULT_TIME_SYSTEMS.get(self.system))

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed."""
        copy = replace(self, **changes)
        vars(copy).update(_labels=self._labels, _outlines=self._outlines)
        return copy
