"""One radio occultation."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rocodec._errors import Error
from rocodec._native import SCALARS, Model

from . import codes, coerce, naming
from .blocks import BLOCKS, Bending, Meteo, Refractivity, Surface, read_only
from .coerce import Code, Floats, Number, Numbers, Time
from .envelope import Envelope
from .flags import ANY_NON_NOMINAL, NamedFlags, QualityFlags
from .provenance import UNKNOWN, Provenance
from .value import Value, frozen

if TYPE_CHECKING:
    import xarray

# The header's attributes by kind, from the core's table.
CODES = tuple(name for name, is_code in SCALARS if is_code)
VECTORS = tuple(name.removesuffix("[0]") for name, _ in SCALARS if name.endswith("[0]"))
NUMBERS = tuple(name for name, is_code in SCALARS if not is_code and name.isidentifier())
PARTS: dict[str, type[Value]] = {**BLOCKS, "surface": Surface, "envelope": Envelope}
#: Nothing in an empty part can be changed, so all occultations share these.
_EMPTY: dict[str, Value] = {name: kind() for name, kind in PARTS.items()} | {"provenance": UNKNOWN}
_NO_VECTOR = np.full(3, np.nan)
_MILLISECONDS = np.dtype("datetime64[ms]")


@frozen
class Occultation(Value, NamedFlags[bool | None]):
    """One sounding: its header, its profiles and its BUFR envelope.

    Every argument is optional. A missing number is NaN, a missing code is None, and an absent block
    is empty. Attributes cannot be assigned: use `replace`, or change an array in place. The bits of
    `quality` are also attributes by name, such as `rising` and `nominal`.

    `satellite_id`, `instrument_id`, `centre`, `gnss_class` and `gnss_prn` may be given by name,
    such as "Metop-B", "GRAS", "ECMWF", "GPS" and "G13". They are kept as numbers. A centre's
    name such as "GFZ" also gives the envelope its sub-centre, unless that names another sender.

    Attributes:
        satellite_id: The receiving satellite (WMO code table C-5).
        satellite_sub_id: Its number within a constellation that shares one code.
        instrument_id: The receiver (C-8).
        centre: Who processed the data (C-1). The sender is `envelope.centre`.
        product_type: 2 for limb sounding (0 02 172).
        software_id: The producer's number for its software.
        gnss_class: The transmitter's constellation (0 02 020), such as 401 for GPS.
        gnss_prn: The transmitter's number.
        time: UTC, to the millisecond. It may be given as a `datetime` or as text.
        time_significance: 17 if `time` is the start, and 25 if it is the nominal time (0 08 021).
        time_increment: From `time` to the moment that the geometry is valid for (s).
        quality: The flags of table 0 33 039.
        confidence: In the whole profile (%).
        latitude: Of the reference point (degrees north).
        longitude: Of the reference point (degrees east).
        azimuth: From the transmitter to the receiver (degrees from north).
        undulation: The height of the geoid above the ellipsoid (m).
        radius_of_curvature: The Earth's, at the reference point (m).
        centre_of_curvature: x, y and z, Earth-fixed (m).
        leo_position: The receiver's x, y and z, Earth-fixed (m).
        leo_velocity: The receiver's, inertial (m/s).
        gnss_position: The transmitter's x, y and z, Earth-fixed (m).
        gnss_velocity: The transmitter's, inertial (m/s).
        bending: Bending angles by level and signal.
        refractivity: Refractivity by level.
        meteo: Pressure, temperature and humidity by level.
        surface: Pressure and geopotential height at the surface.
        envelope: Sections 0 to 3 of the BUFR message.
        provenance: The product's licence and methods. Equality ignores it.
    """

    satellite_id: int | None
    satellite_sub_id: int | None
    instrument_id: int | None
    centre: int | None
    product_type: int | None
    software_id: int | None
    gnss_class: int | None
    gnss_prn: int | None
    time: np.datetime64
    time_significance: int | None
    time_increment: float
    quality: QualityFlags | None
    confidence: float
    latitude: float
    longitude: float
    azimuth: float
    undulation: float
    radius_of_curvature: float
    centre_of_curvature: Floats
    leo_position: Floats
    leo_velocity: Floats
    gnss_position: Floats
    gnss_velocity: Floats
    bending: Bending
    refractivity: Refractivity
    meteo: Meteo
    surface: Surface
    envelope: Envelope
    provenance: Provenance

    def __init__(
        self,
        *,
        satellite_id: Code | str = None,
        satellite_sub_id: Code = None,
        instrument_id: Code | str = None,
        centre: Code | str = None,
        product_type: Code = None,
        software_id: Code = None,
        gnss_class: Code | str = None,
        gnss_prn: Code | str = None,
        time: Time = None,
        time_significance: Code = None,
        time_increment: Number = None,
        quality: Code = None,
        confidence: Number = None,
        latitude: Number = None,
        longitude: Number = None,
        azimuth: Number = None,
        undulation: Number = None,
        radius_of_curvature: Number = None,
        centre_of_curvature: Numbers = None,
        leo_position: Numbers = None,
        leo_velocity: Numbers = None,
        gnss_position: Numbers = None,
        gnss_velocity: Numbers = None,
        bending: Bending | None = None,
        refractivity: Refractivity | None = None,
        meteo: Meteo | None = None,
        surface: Surface | None = None,
        envelope: Envelope | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        # `replace` comes through here too, so what needs no conversion is passed by.
        given, store = locals(), object.__setattr__
        if type(quality) is QualityFlags:
            given["quality"] = int(quality)
        is_exact = type(time) is np.datetime64 and time.dtype == _MILLISECONDS
        store(self, "time", time if is_exact else coerce.time(time, "time"))
        converted: dict[str, int | None] = {}
        for name in CODES:
            if (code := given[name]) is None or (type(code) is int and 0 <= code < 2**31):
                store(self, name, code)
            else:
                # A name's second code wins over a NaN that was given for that code.
                found = naming.header_code(name, given)
                converted |= {n: c for n, c in found.items() if converted.get(n) is None}
        if converted:
            self._set(converted)
        for name in NUMBERS:
            number = given[name]
            store(self, name, number if type(number) is float else coerce.number(number, name))
        for name in VECTORS:
            xyz = given[name]
            store(self, name, _NO_VECTOR.copy() if xyz is None else coerce.vector(xyz, name))
        if (flags := self.quality) is not None:
            if flags < 0:
                raise Error(f"quality must be QualityFlags or None, but is {flags}")
            store(self, "quality", QualityFlags(flags))
        for name, empty in _EMPTY.items():
            part = empty if given[name] is None else given[name]
            if not isinstance(part, kind := type(empty)):
                raise TypeError(f"{name} must be a {kind.__name__}, not {type(part).__name__}")
            store(self, name, part)
        if isinstance(centre, str):
            store(self, "envelope", self.envelope._with_sub_centre_of(centre))

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed. Arrays are shared with the original.

        The name of a satellite also replaces `satellite_sub_id`, and that of a transmitter also
        replaces `gnss_class`. An occultation that no message brought is sent by whoever processed
        it, so a new `centre` also replaces the old one and its sub-centre in the envelope.
        """
        if "centre" in changes and self._is_sent_by_its_centre():
            new = changes["centre"]
            if isinstance(new, str) or coerce.code(new, "centre") != self.centre:
                changes.setdefault("envelope", self.envelope.replace(centre=None, sub_centre=None))
        for name, companion in naming.COMPANIONS.items():
            if isinstance(changes.get(name), str):
                changes.setdefault(companion, None)
        return Value.replace(self, **changes)

    __replace__ = replace

    def _is_sent_by_its_centre(self) -> bool:
        envelope = self.envelope
        return (
            envelope.edition is None and self.centre is not None and envelope.centre == self.centre
        )

    def _compared(self) -> dict[str, Any]:
        return {name: value for name, value in self._values().items() if name != "provenance"}

    def _flag(self, bits: QualityFlags) -> bool | None:
        return None if self.quality is None else bool(self.quality.value & bits.value)

    @property
    def nominal(self) -> bool | None:
        """Whether flag bits 1, 4 and 5 are clear and `confidence` is not 0.

        Without `quality`, a confidence above 0 is nominal. Without either, it is None.
        """
        if self.confidence == 0 or self._flag(ANY_NON_NOMINAL):
            return False
        return True if self.quality is not None or self.confidence > 0 else None

    @property
    def impact_height(self) -> Floats:
        """Each level's corrected impact parameter less the radius of curvature (m). Read-only."""
        return read_only(self.bending.corrected.impact_parameter - self.radius_of_curvature)

    @property
    def satellite_name(self) -> str | None:
        """The receiving satellite, such as "Metop-A". None if its code is missing or unknown."""
        return naming.satellite_name(self.satellite_id, self.satellite_sub_id)

    @property
    def gnss_name(self) -> str | None:
        """The transmitter, such as "G13". None if its codes are missing or unknown."""
        return codes.transmitter_name(self.gnss_class, self.gnss_prn)

    def to_xarray(self) -> "xarray.Dataset":
        """The dataset of a batch that holds only this occultation."""
        from .batch import Batch

        return Batch([self]).to_xarray()

    def _repr_html_(self) -> str:
        from rocodec._analysis import notebook

        return notebook.table([self], "Occultation")

    def __repr__(self) -> str:
        return (
            f"<Occultation {self.time} {self.satellite_name or self.satellite_id}/{self.gnss_name} "
            f"at {self.latitude:.2f}, {self.longitude:.2f}; "
            f"levels {len(self.bending)}/{len(self.refractivity)}/{len(self.meteo)}>"
        )


#: Reads and fills the slots of these classes from Rust.
MODEL = Model(
    Occultation,
    list(BLOCKS.values()),
    [f"{block}.{name}" for block, kind in BLOCKS.items() for name in kind._EXTRAS],
    Surface,
    Envelope,
    QualityFlags,
    UNKNOWN,
)
