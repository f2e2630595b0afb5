"""The spellings of units in products, and their conversion to the model's."""

import functools
import math
import re

from rocodec._errors import Error
from rocodec._profiles.physics import STANDARD_GRAVITY

_METRES = "m, meter, meters, metre, metres"
_DEGREES = (
    "deg, de, degree, degrees, degn, dege, deg t, degrees t, degree t, degrees true, deg n, deg e, "
    "degrees north, degree north, degrees n, degree n, degreen, degreesn, "
    "degrees east, degree east, degrees e, degree e, degreee, degreese"
)
_RADIANS = "rad, rads, radian, radians"

#: For each of the model's units: spellings, and the factor and offset that lead from them to it.
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "m": {_METRES: (1, 0), "km, kilometer, kilometers, kilometre, kilometres": (1000, 0)},
    "gpm": {
        f"gpm, geopotential metres, geopotential meters, geopotential m, {_METRES}": (1, 0),
        "km, gpkm, geopotential km": (1000, 0),
        "j/kg, j kg-1, m2/s2, m2 s-2": (1 / STANDARD_GRAVITY, 0),
    },
    "m/s": {
        "m/s, m s-1, metres/second, meters/second, metre/second, meter/second, "
        "metres/seconds, metres per second, meters per second": (1, 0),
        "km/s, km s-1": (1000, 0),
    },
    "degrees": {_DEGREES: (1, 0), _RADIANS: (180 / math.pi, 0)},
    "rad": {
        _RADIANS: (1, 0),
        "mrad, milliradian, milliradians": (1e-3, 0),
        "urad, microrad, microradian, microradians": (1e-6, 0),
        "deg, degree, degrees": (math.pi / 180, 0),
    },
    "N-units": {"n units, n unit, n, nunits, 1, 1e-6": (1, 0)},
    "Pa": {
        "pa, pascal, pascals": (1, 0),
        "hpa, mb, mbar, millibar, millibars, hectopascal, hectopascals": (100, 0),
        "kpa": (1000, 0),
    },
    "K": {
        "k, kelvin, kelvins, degk, deg k, degrees k": (1, 0),
        "c, degc, deg c, celsius, degree celsius, degrees celsius, degrees c, °c, "
        "celsius degree, celsius degrees": (1, 273.15),
    },
    "kg/kg": {
        "kg/kg, kg kg-1, kilogram/kilogram, g/g, 1": (1, 0),
        "g/kg, g kg-1, gram/kilogram, grams/kilogram": (1e-3, 0),
    },
    "Hz": {"hz, hertz, 1/s, s-1": (1, 0), "khz": (1e3, 0), "mhz": (1e6, 0), "ghz": (1e9, 0)},
    "%": {"%, percent, per cent, 1": (1, 0)},
    "s": {
        "s, sec, secs, second, seconds": (1, 0),
        "ms, msec, millisecond, milliseconds": (1e-3, 0),
    },
}
_SPELLINGS = {
    unit: {name: change for names, change in groups.items() for name in names.split(", ")}
    for unit, groups in _UNITS.items()
}


@functools.lru_cache(256)
def _normal(spelling: str) -> str:
    text = re.sub(r"[<>^]|\*\*", "", spelling.strip().lower())
    text = re.sub(r" */ *", "/", re.sub(r"[_.]|-(?=[a-z])", " ", text))
    return " ".join(text.split())


def stated(spelling: str) -> str:
    """The units that an attribute states. A dash alone states none."""
    return spelling.strip("-–")  # noqa: RUF001


def change(spelling: str, unit: str) -> tuple[float, float]:
    """The factor and then the offset that lead from a file's units to the model's `unit`."""
    known = _SPELLINGS[unit]
    found = known.get(spelling) or known.get(_normal(spelling))
    if found is None:
        raise Error(f"found units {spelling!r}, which rocodec cannot convert to {unit}")
    return found


_TIME_STEPS = {"day": 86400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0, "millisecond": 1e-3}
_SINCE = re.compile(
    r"(\w+?)s? since (\d{4})-(\d\d?)-(\d\d?)"
    r"(?:[ T](\d\d?)(?::(\d\d?)(?::([\d.]+))?)?)? *(?:UTC|GPS|Z|\+00:?00)?"
)


def time_origin(spelling: str) -> tuple[float, list[float]] | None:
    """For "days since 2000-01-01": the seconds in a step, and the six fields of the origin."""
    if " since " not in spelling:
        return None
    found = _SINCE.fullmatch(spelling.strip())
    if found is None or found[1].lower() not in _TIME_STEPS:
        raise Error(f"found units {spelling!r}, expected the like of 'days since 2000-01-01'")
    return _TIME_STEPS[found[1].lower()], [float(field or 0) for field in found.groups()[1:]]
