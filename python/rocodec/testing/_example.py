"""A synthetic occultation through an exponential atmosphere."""

import numpy as np

from rocodec._model.blocks import Bending, Meteo, Refractivity, Surface
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation

_RADIUS = 6_378_000.0
_UNDULATION = 47.3
_SURFACE_REFRACTIVITY = 310.0
_SCALE_HEIGHT = 7_200.0
_CARRIERS = np.array([1575.42e6, 1227.6e6])


def example() -> Occultation:
    """A synthetic, physically plausible occultation. No instrument observed it.

    It is the nominal message of 13,591 bytes: 247 levels of three signals, 247 of refractivity and
    82 of pressure, temperature and humidity. Each call gives new arrays with the same values.
    """
    fraction = np.linspace(0, 1, 247)
    height = 100 + 59_700 * (0.55 * fraction + 0.45 * fraction**2)
    refractivity = _SURFACE_REFRACTIVITY * np.exp(-height / _SCALE_HEIGHT)
    impact = (1 + 1e-6 * refractivity) * (_RADIUS + _UNDULATION + height)
    neutral = 1e-6 * refractivity * np.sqrt(2 * np.pi * impact / _SCALE_HEIGHT)
    ionosphere = 1.5e-5 * (_CARRIERS[0] / _CARRIERS) ** 2
    angle = neutral[:, None] + [*ionosphere, 0]
    return Occultation(
        satellite_id=5,
        instrument_id=202,
        centre=94,
        product_type=2,
        software_id=0,
        gnss_class=401,
        gnss_prn=20,
        time="2024-03-20T10:30:15.250",
        time_significance=17,
        time_increment=52.5,
        quality=QualityFlags.OPEN_LOOP,
        confidence=100,
        latitude=48.0,
        longitude=8.0,
        azimuth=135.0,
        undulation=_UNDULATION,
        radius_of_curvature=_RADIUS,
        centre_of_curvature=[7_880.4, 1_107.5, -22_911.9],
        leo_position=[5_946_871.2, 2_667_054.9, 3_030_822.4],
        leo_velocity=[-2_102.51734, -2_380.20418, 6_729.10452],
        gnss_position=[-11_784_913.6, -20_058_371.1, 16_932_246.3],
        gnss_velocity=[3_281.44067, -362.90816, 1_854.00321],
        bending=Bending(
            latitude=47.7 + 0.9 * np.sin(fraction),
            longitude=8.4 - 1.3 * np.sin(fraction),
            azimuth=135.3 - np.sin(fraction),
            confidence=np.full(247, 100.0),
            frequency=np.tile([*_CARRIERS, 0], (247, 1)),
            impact_parameter=np.tile(impact[:, None], 3),
            angle=angle,
            error=0.01 * angle + 1e-6,
        ),
        refractivity=Refractivity(
            height=height,
            value=refractivity,
            error=0.005 * refractivity + 0.002,
            confidence=np.full(247, 100.0),
        ),
        meteo=standard_meteo(np.arange(82, dtype=np.float64) * 500),
        surface=Surface(geopotential_height=0, pressure=101_320, pressure_error=60, confidence=100),
    )


def standard_meteo(height: Floats) -> Meteo:
    """Temperatures near those of the standard atmosphere, in hydrostatic balance."""
    temperature = np.interp(
        height, [0, 11e3, 20e3, 32e3, 47e3], [288.137, 216.637, 216.637, 228.637, 270.637]
    )
    thickness = 9.80665 * np.diff(height) / (287.05 * (temperature[1:] + temperature[:-1]) / 2)
    pressure = 101_320 * np.exp(-np.cumsum([0, *thickness]))
    humidity = 0.00713 * np.exp(-height / 2_200) + 3e-6
    return Meteo(
        geopotential_height=height,
        pressure=pressure,
        temperature=temperature,
        specific_humidity=humidity,
        pressure_error=0.001 * pressure + 10,
        temperature_error=0.8 * np.exp(height / 50_000),
        specific_humidity_error=0.15 * humidity,
        confidence=np.full(len(height), 100.0),
    )
