"""The Hypothesis strategy for occultations that could have been observed."""

import math
from datetime import datetime

import numpy as np
from hypothesis import strategies as st

from rocodec._model import code_tables, codes
from rocodec._model.blocks import Bending, Meteo, Refractivity
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._profiles import physics

from ._example import standard_meteo

_RECEIVERS = [
    satellite
    for satellite in (*code_tables.SATELLITES, *code_tables.CONSTELLATIONS)
    if satellite.instrument
]
#: The bands of the two carriers, and then the corrected signal.
_FREQUENCIES = np.array([1.5e9, 1.2e9, 0.0])
#: The radii of the two orbits (m), and the Earth's gravitational parameter (m³/s²).
_LEO_RADIUS, _GNSS_RADIUS, _GM = 7.1e6, 26.56e6, 3.986004418e14


def _geometry(latitude: float, longitude: float, azimuth: float) -> tuple[float, dict[str, Floats]]:
    """The radius of curvature and the vectors, for a straight ray that grazes the ellipsoid."""
    phi, lam, alpha = np.radians([latitude, longitude, azimuth])
    up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    ray = np.cos(alpha) * np.cross(up, east) + np.sin(alpha) * east
    squash = (physics.POLAR_RADIUS / physics.EQUATORIAL_RADIUS) ** 2
    scale = 1 - (1 - squash) * np.sin(phi) ** 2
    across = physics.EQUATORIAL_RADIUS / np.sqrt(scale)
    along = across * squash / scale
    radius = 1 / (np.cos(alpha) ** 2 / along + np.sin(alpha) ** 2 / across)
    point = across * up * [1, 1, squash]
    vectors = {"centre_of_curvature": point - radius * up}
    for name, orbit, side in (("leo", _LEO_RADIUS, 1), ("gnss", _GNSS_RADIUS, -1)):
        position = point + side * math.sqrt(orbit**2 - point @ point) * ray
        forward = np.cross(np.cross(up, ray), position)
        vectors[f"{name}_position"] = position
        vectors[f"{name}_velocity"] = math.sqrt(_GM / orbit) * forward / np.linalg.norm(forward)
    return float(radius), vectors


@st.composite
def occultations(draw: st.DrawFn, max_levels: int, max_signals: int) -> Occultation:
    receiver = draw(st.sampled_from(_RECEIVERS))
    latitude, longitude = draw(st.floats(-89, 89)), draw(st.floats(-180, 180))
    azimuth, undulation = draw(st.floats(0, 359.9)), draw(st.floats(-100, 80))
    radius, vectors = _geometry(latitude, longitude, azimuth)

    levels = draw(st.integers(max(2, max_levels // 2), max_levels))
    height = np.linspace(draw(st.floats(0, 3000)), draw(st.floats(50_000, 60_000)), levels)
    scale_height = draw(st.floats(6500, 8000))
    refractivity = draw(st.floats(260, 380)) * np.exp(-height / scale_height)
    impact = physics.impact_parameter(height, refractivity, radius, undulation)
    neutral = 1e-6 * refractivity * np.sqrt(2 * np.pi * impact / scale_height)
    frequency = _FREQUENCIES if max_signals >= 3 and draw(st.booleans()) else _FREQUENCIES[2:]
    # The ionosphere bends a carrier by the inverse square of its frequency.
    ionosphere = draw(st.floats(5e-6, 5e-5)) * np.array([1, (1575.42 / 1227.6) ** 2, 0])
    angle = neutral[:, None] + ionosphere[-len(frequency) :]
    confidence = np.full(levels, 100.0)

    meteo = Meteo()
    if draw(st.booleans()):
        meteo = standard_meteo(np.linspace(0, 40_000, levels))
    is_shared = codes.is_constellation(receiver.code) and receiver.sub_id is None
    return Occultation(
        satellite_id=receiver.code,
        satellite_sub_id=draw(st.integers(1, 99)) if is_shared else receiver.sub_id,
        instrument_id=receiver.instrument,
        centre=draw(st.sampled_from([60, 74, 94])),
        product_type=2,
        software_id=0,
        gnss_class=401,
        gnss_prn=draw(st.integers(1, 32)),
        time=draw(st.datetimes(datetime(2001, 1, 1), datetime(2025, 1, 1))),
        time_significance=17,
        time_increment=draw(st.floats(0, 120)),
        quality=draw(st.sampled_from([QualityFlags(0), QualityFlags.RISING])),
        confidence=100,
        latitude=latitude,
        longitude=longitude,
        azimuth=azimuth,
        undulation=undulation,
        radius_of_curvature=radius,
        bending=Bending(
            latitude=np.full(levels, latitude),
            longitude=np.full(levels, longitude),
            azimuth=np.full(levels, azimuth),
            confidence=confidence,
            frequency=np.tile(frequency, (levels, 1)),
            impact_parameter=np.tile(impact[:, None], len(frequency)),
            angle=angle,
            error=0.01 * angle + 1e-6,
        ),
        refractivity=Refractivity(
            height=height,
            value=refractivity,
            error=0.005 * refractivity + 0.002,
            confidence=confidence.copy(),
        ),
        meteo=meteo,
    ).replace(**vectors)
