"""One radio occultation."""

from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._native import SCALARS

from . import codes, coerce
from .blocks import BLOCKS, Bending, Meteo, Refractivity, Surface, read_only
from .coerce import Code, Floats, Number, Numbers, Time
from .envelope import Envelope
from .flags import ANY_NON_NOMINAL, NamedFlags, QualityFlags
from .provenance import UNKNOWN, Provenance
from .value import Value, frozen

# The header's attributes by kind, from the core's table.
CODES = tuple(name for name, is_code in SCALARS if is_code)
VECTORS = tuple(name.removesuffix("[0]") for name, _ in SCALARS if name.endswith("[0]"))
NUMBERS = tuple(name for name, is_code in SCALARS if not is_code and name.isidentifier())
PARTS: dict[str, type[Value]] = {**BLOCKS, "surface": Surface, "envelope": Envelope}


@frozen
class Occultation(Value, NamedFlags[bool | None]):
    """One sounding: its header, its profiles and its BUFR envelope.

    Units are BUFR's: metres, seconds, degrees and per cent. Positions are Earth-fixed and
    velocities inertial. `azimuth` points from the transmitter to the receiver. `time` is UTC, and
    `time_increment` runs from it to the moment that the geometry is valid for. `centre` is who
    processed the data. A missing number is NaN, a missing code None, and an absent block is empty.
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
        satellite_id: Code = None,
        satellite_sub_id: Code = None,
        instrument_id: Code = None,
        centre: Code = None,
        product_type: Code = None,
        software_id: Code = None,
        gnss_class: Code = None,
        gnss_prn: Code = None,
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
        given = locals()
        values: dict[str, Any] = {"time": coerce.time(time, "time")}
        values |= {name: coerce.code(given[name], name) for name in CODES}
        values |= {name: coerce.number(given[name], name) for name in NUMBERS}
        values |= {name: coerce.vector(given[name], name) for name in VECTORS}
        if (flags := values["quality"]) is not None:
            if flags < 0:
                raise Error(f"quality must be QualityFlags or None, but is {flags}")
            values["quality"] = QualityFlags(flags)
        given["provenance"] = UNKNOWN if provenance is None else provenance
        for name, kind in (*PARTS.items(), ("provenance", Provenance)):
            values[name] = kind() if given[name] is None else given[name]
            if not isinstance(values[name], kind):
                raise TypeError(
                    f"{name} must be a {kind.__name__}, not {type(given[name]).__name__}"
                )
        self._set(values)

    def _compared(self) -> dict[str, Any]:
        return {name: value for name, value in self._values().items() if name != "provenance"}

    def _flag(self, bits: QualityFlags) -> bool | None:
        return None if self.quality is None else bool(self.quality.value & bits.value)

    @property
    def nominal(self) -> bool | None:
        """False if flag bit 1, 4 or 5 is set or `confidence` is 0. Else None without `quality`."""
        if self.confidence == 0:
            return False
        return None if self.quality is None else not self._flag(ANY_NON_NOMINAL)

    @property
    def impact_height(self) -> Floats:
        """Each level's corrected impact parameter less the radius of curvature (m). Read-only."""
        return read_only(self.bending.corrected.impact_parameter - self.radius_of_curvature)

    @property
    def satellite_name(self) -> str | None:
        """The receiving satellite, such as "Metop-A". None if its code is missing or unknown."""
        satellite = codes.satellite_by_code(self.satellite_id, self.satellite_sub_id)
        return satellite.name if satellite else None

    @property
    def gnss_name(self) -> str | None:
        """The transmitter, such as "G13". None if its codes are missing or unknown."""
        return codes.transmitter_name(self.gnss_class, self.gnss_prn)

    def to_xarray(self) -> Any:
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
