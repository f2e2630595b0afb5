"""The profiles that a sounding has, and the panels that they are drawn in."""

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRESSURE = "Pressure (hPa)"


class Panel(NamedTuple):
    """The labels of a panel's two axes, and whether its values fall exponentially with height."""

    quantity: str
    vertical: str
    is_logarithmic: bool = False


class Curve(NamedTuple):
    """A profile in the units of its panel."""

    value: Floats
    error: Floats | None
    height: Floats


_TEMPERATURE, _HUMIDITY = "Temperature (K)", "Specific humidity (g/kg)"
_ALTITUDE, _GEOPOTENTIAL = "Altitude (km)", "Geopotential height (km)"
BENDING = Panel("Bending angle (rad)", "Impact height (km)", True)
_PANELS = (
    BENDING,
    Panel("Refractivity (N-units)", _ALTITUDE, True),
    Panel("Refractivity (N-units)", _GEOPOTENTIAL, True),
    Panel("Dry temperature (K)", _ALTITUDE),
    Panel("Dry temperature (K)", _GEOPOTENTIAL),
    *(
        Panel(quantity, up)
        for up in (_GEOPOTENTIAL, PRESSURE)
        for quantity in (_TEMPERATURE, _HUMIDITY)
    ),
)


def curves_of(occ: Occultation) -> dict[Panel, Curve]:
    """The profiles that have values. One without its usual heights is drawn on what it has."""
    impact, angle, error = occ.bending.corrected
    curves = {BENDING: Curve(angle, error, (impact - occ.radius_of_curvature) / 1000)}

    refractivity, vertical, height = occ.refractivity, _ALTITUDE, occ.refractivity.height / 1000
    if np.isnan(height).all() and refractivity.geopotential_height is not None:
        vertical, height = _GEOPOTENTIAL, refractivity.geopotential_height / 1000
    curve = Curve(refractivity.value, refractivity.error, height)
    curves[Panel("Refractivity (N-units)", vertical, True)] = curve
    if refractivity.dry_temperature is not None:
        curves[Panel("Dry temperature (K)", vertical)] = Curve(
            refractivity.dry_temperature, None, height
        )

    # A background often has pressures and no heights.
    meteo, vertical, height = occ.meteo, _GEOPOTENTIAL, occ.meteo.geopotential_height / 1000
    if np.isnan(height).all():
        vertical, height = PRESSURE, np.where(meteo.pressure > 0, meteo.pressure / 100, np.nan)
    curves[Panel(_TEMPERATURE, vertical)] = Curve(
        meteo.temperature, meteo.temperature_error, height
    )
    humidity = meteo.specific_humidity * 1000, meteo.specific_humidity_error * 1000
    curves[Panel(_HUMIDITY, vertical)] = Curve(*humidity, height)
    return {
        panel: curve
        for panel, curve in curves.items()
        if np.isfinite(curve.value + curve.height).any()
    }


def in_order(panels: Collection[Panel]) -> list[Panel]:
    return [panel for panel in _PANELS if panel in panels]


def label_axes(axes: "Axes", panel: Panel) -> None:
    """Label and scale a panel, once its lines are drawn."""
    axes.set(xlabel=panel.quantity, ylabel=panel.vertical)
    if panel.is_logarithmic and axes.dataLim.x1 > 0:
        axes.set_xscale("log", nonpositive="mask")
        # Noise at the top passes through zero, and would stretch the axis over empty decades.
        least = max(axes.dataLim.minposx, axes.dataLim.x1 * 1e-5)
        axes.set_xlim(least / 1.5, axes.dataLim.x1 * 1.5)
    if panel.vertical == PRESSURE:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.invert_yaxis()
