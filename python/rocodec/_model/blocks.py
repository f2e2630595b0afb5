"""The profiles of an occultation: steps 1b, 2a, 2b and 2c."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error

from .coerce import Floats, Number, Numbers, floats, number
from .value import Value, frozen

SIGNAL_COLUMNS = ("frequency", "impact_parameter", "angle", "error")
#: What places a ray, and the whole sounding too.
POSITION = ("latitude", "longitude", "azimuth")


class Corrected(NamedTuple):
    """Each level's ionosphere-corrected signal. NaN where the level has none."""

    impact_parameter: Floats
    angle: Floats
    error: Floats


def read_only(derived: Floats) -> Floats:
    """An edit to values that were worked out from others would be lost, so it is refused."""
    derived.flags.writeable = False
    return derived


def find_corrected(signal_count: NDArray[np.int32], flat: Mapping[str, Floats]) -> Corrected:
    """The first signal of frequency 0 on each level, from unpadded signal columns."""
    levels, is_zero = len(signal_count), flat["frequency"] == 0
    width = len(is_zero) // max(levels, 1)
    # Every producer gives each level the same signals, with the corrected one last.
    last = slice(width - 1, None, width)
    if width and is_zero[last].all() and is_zero.sum() == levels and (signal_count == width).all():
        return Corrected(*(read_only(flat[name][last].copy()) for name in Corrected._fields))
    level_of = np.repeat(np.arange(len(signal_count)), signal_count)
    zeros = np.flatnonzero(is_zero)
    first = zeros[np.diff(level_of[zeros], prepend=-1) > 0]
    columns = np.full((3, len(signal_count)), np.nan)
    columns[:, level_of[first]] = [flat[name][first] for name in Corrected._fields]
    return Corrected(*read_only(columns))


def _missing(shape: int | tuple[int, int]) -> Floats:
    """An array of NaN, made in a third of the time of `np.full`."""
    array = np.empty(shape)
    array.fill(np.nan)
    return array


def occupied(signal_count: NDArray[np.int32], width: int) -> NDArray[np.bool_]:
    """Where an array of shape (levels, width) holds a signal, and not padding."""
    return np.arange(width) < signal_count[:, None]


class Levels(Value):
    """A block whose arrays have a row for each level."""

    __slots__ = ()
    #: What products hold beyond BUFR. These are None where absent.
    _EXTRAS: ClassVar[tuple[str, ...]]
    #: The attributes that have a column for each signal.
    _SIGNALS: ClassVar[tuple[str, ...]] = ()

    def _set_columns(self, given: Mapping[str, Any]) -> None:
        """Converts the arguments of `__init__`, checks their lengths and fills in the rest."""
        block = type(self).__name__.lower()
        names = self._NAMES
        arrays = {n: floats(given[n], f"{block}.{n}") for n in names if given.get(n) is not None}
        first = next(iter(arrays), "")
        for name, array in arrays.items():
            if array.ndim not in ((1, 2) if name in self._SIGNALS else (1,)):
                raise Error(f"{block}.{name} must have a row for each level, not {array.shape}")
            if len(array) != len(arrays[first]):
                raise Error(
                    f"{block}.{name} has {len(array)} levels, "
                    f"but {block}.{first} has {len(arrays[first])}"
                )
        self._complete(arrays, len(arrays[first]) if arrays else 0)

    def _complete(self, arrays: dict[str, Any], levels: int) -> None:
        """Makes any further checks, and sets every attribute."""
        self._fill(arrays, levels)

    def _fill(self, arrays: dict[str, Any], levels: int) -> None:
        for name in self._NAMES:
            if name not in arrays:
                arrays[name] = None if name in self._EXTRAS else _missing(levels)
        self._set(arrays)

    def __len__(self) -> int:
        """The number of levels."""
        return len(getattr(self, "confidence"))  # noqa: B009 (each subclass declares it)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} levels>"


@frozen
class Bending(Levels):
    """Bending angles (step 1b), from the bottom up.

    The four arrays of signals have shape (levels, most signals), with NaN past a level's
    `signal_count`. A 1-D array given for one of them is one signal. The other arrays have shape
    (levels,). What is not given is NaN.

    Attributes:
        latitude: Of each ray's tangent point (degrees north).
        longitude: Of each ray's tangent point (degrees east).
        azimuth: Of each ray, from the transmitter to the receiver (degrees from north).
        confidence: In each level (%).
        signal_count: The signals on each level. Unless it is given, every level has them all.
        frequency: Of each signal (Hz), and 0 for the ionosphere-corrected one. A multiple of 1e8
            names a band, and not the carrier itself. One number may be given for all, or one for
            each signal, such as [1575.42e6, 1227.6e6, 0].
        impact_parameter: Of each signal (m).
        angle: The bending angle of each signal (rad).
        error: The angle's standard error (rad).
        optimised_angle: The statistically optimised angle (rad), or None. BUFR does not hold it.
    """

    _EXTRAS: ClassVar[tuple[str, ...]] = ("optimised_angle",)
    _SIGNALS: ClassVar[tuple[str, ...]] = SIGNAL_COLUMNS

    latitude: Floats
    longitude: Floats
    azimuth: Floats
    confidence: Floats
    signal_count: NDArray[np.int32]
    frequency: Floats
    impact_parameter: Floats
    angle: Floats
    error: Floats
    optimised_angle: Floats | None

    def __init__(
        self,
        *,
        latitude: Numbers = None,
        longitude: Numbers = None,
        azimuth: Numbers = None,
        confidence: Numbers = None,
        signal_count: Numbers = None,
        frequency: Numbers = None,
        impact_parameter: Numbers = None,
        angle: Numbers = None,
        error: Numbers = None,
        optimised_angle: Numbers = None,
    ) -> None:
        given = locals()
        hertz = None if frequency is None else floats(frequency, "bending.frequency")
        given |= {
            n: floats(given[n], f"bending.{n}") for n in SIGNAL_COLUMNS[1:] if given[n] is not None
        }
        shapes = [given[name].shape for name in SIGNAL_COLUMNS[1:] if given[name] is not None]
        # One number serves every signal, and a number for each signal serves every level.
        is_shared = hertz is not None and (
            hertz.ndim == 0 or (bool(shapes) and hertz.shape == (shapes[0][1:] or (1,)))
        )
        self._set_columns(given | {"frequency": None if is_shared else hertz})
        if hertz is not None and is_shared:
            held = occupied(self.signal_count, self.frequency.shape[1])
            np.copyto(self.frequency, hertz, where=held)
        if type(signal_count) is np.ndarray and signal_count.dtype == np.int32:
            self._set({"signal_count": signal_count})  # shared, like the other arrays

    def _complete(self, arrays: dict[str, Any], levels: int) -> None:
        counts = arrays.get("signal_count")
        if counts is not None and not (whole := (counts >= 0) & (counts < 2**31)).all():
            level = whole.argmin()
            raise Error(f"bending.signal_count is {counts[level]:g} at level {level}, not a count")
        if counts is not None and (counts != np.floor(counts)).any():
            raise Error("bending.signal_count must be whole numbers")
        most = 0 if counts is None else int(counts.max(initial=0))

        signals = {
            name: array if array.ndim == 2 else array[:, None]
            for name, array in arrays.items()
            if name in SIGNAL_COLUMNS
        }
        widths = {name: array.shape[1] for name, array in signals.items()}
        if len(set(widths.values())) > 1:
            raise Error(
                f"bending's arrays must agree in their number of signals, but have {widths}"
            )
        width = max(widths.values(), default=min(most, 256))
        if most > width:
            raise Error(f"bending.signal_count goes up to {most}, but there are {width} signals")
        for name in SIGNAL_COLUMNS:
            arrays[name] = signals[name] if name in signals else _missing((levels, width))
        if counts is not None:
            arrays["signal_count"] = counts.astype(np.int32)
            for name, array in signals.items():
                if (stray := ~occupied(arrays["signal_count"], width) & ~np.isnan(array)).any():
                    level = stray.any(axis=1).argmax()
                    raise Error(
                        f"bending.{name} has a value past the signal_count "
                        f"at level {level}; raise the count, or make it NaN"
                    )
        self._fill(arrays, levels)

    def _fill(self, arrays: dict[str, Any], levels: int) -> None:
        width = next((arrays[name].shape[1] for name in SIGNAL_COLUMNS if name in arrays), 0)
        arrays |= {name: _missing((levels, width)) for name in SIGNAL_COLUMNS if name not in arrays}
        if "signal_count" not in arrays:
            arrays["signal_count"] = np.full(levels, width, np.int32)
        Levels._fill(self, arrays, levels)

    @property
    def corrected(self) -> Corrected:
        """`impact_parameter`, `angle` and `error` of each level's first signal of frequency 0.

        The arrays are read-only. To change a value, write `angle[level, signal]`.
        """
        return find_corrected(self.signal_count, self._compared())

    def _compared(self) -> dict[str, Any]:
        """The attributes, with the signals flat and unpadded."""
        values = self._values()
        if not np.count_nonzero(self.signal_count != self.angle.shape[1]):
            return values | {name: values[name].ravel() for name in SIGNAL_COLUMNS}
        mask = occupied(self.signal_count, self.angle.shape[1])
        return values | {name: values[name][mask] for name in SIGNAL_COLUMNS}

    def __repr__(self) -> str:
        return f"<Bending: {len(self)} levels, {self.angle.shape[1]} signals>"


@frozen
class Refractivity(Levels):
    """Refractivity (step 2a), from the bottom up.

    Every array has shape (levels,). BUFR does not hold the last three, which are None unless they
    are given. Any other that is not given is NaN.

    Attributes:
        height: Above the geoid (m).
        value: The refractivity (N-units).
        error: Its standard error (N-units).
        confidence: In each level (%).
        geopotential_height: (gpm)
        dry_temperature: (K)
        dry_pressure: (Pa)
    """

    _EXTRAS: ClassVar[tuple[str, ...]] = ("geopotential_height", "dry_temperature", "dry_pressure")

    height: Floats
    value: Floats
    error: Floats
    confidence: Floats
    geopotential_height: Floats | None
    dry_temperature: Floats | None
    dry_pressure: Floats | None

    def __init__(
        self,
        *,
        height: Numbers = None,
        value: Numbers = None,
        error: Numbers = None,
        confidence: Numbers = None,
        geopotential_height: Numbers = None,
        dry_temperature: Numbers = None,
        dry_pressure: Numbers = None,
    ) -> None:
        self._set_columns(locals())


@frozen
class Meteo(Levels):
    """Pressure, temperature and humidity (step 2b), from the bottom up.

    Every array has shape (levels,). What is not given is NaN.

    Attributes:
        geopotential_height: (gpm)
        pressure: (Pa)
        temperature: (K)
        specific_humidity: (kg/kg)
        pressure_error: The standard error of the pressure (Pa).
        temperature_error: The standard error of the temperature (K).
        specific_humidity_error: The standard error of the humidity (kg/kg).
        confidence: In each level (%).
        height: Above the geoid (m), or None. BUFR does not hold it.
    """

    _EXTRAS: ClassVar[tuple[str, ...]] = ("height",)

    geopotential_height: Floats
    pressure: Floats
    temperature: Floats
    specific_humidity: Floats
    pressure_error: Floats
    temperature_error: Floats
    specific_humidity_error: Floats
    confidence: Floats
    height: Floats | None

    def __init__(
        self,
        *,
        geopotential_height: Numbers = None,
        pressure: Numbers = None,
        temperature: Numbers = None,
        specific_humidity: Numbers = None,
        pressure_error: Numbers = None,
        temperature_error: Numbers = None,
        specific_humidity_error: Numbers = None,
        confidence: Numbers = None,
        height: Numbers = None,
    ) -> None:
        self._set_columns(locals())


@frozen
class Surface(Value):
    """The surface (step 2c).

    Attributes:
        geopotential_height: (gpm)
        pressure: (Pa)
        pressure_error: The standard error of the pressure (Pa).
        confidence: (%)
    """

    geopotential_height: float
    pressure: float
    pressure_error: float
    confidence: float

    def __init__(
        self,
        *,
        geopotential_height: Number = None,
        pressure: Number = None,
        pressure_error: Number = None,
        confidence: Number = None,
    ) -> None:
        given = locals()
        self._set({n: number(given[n], f"surface.{n}") for n in self._NAMES})


#: The paths of the surface's attributes.
SURFACE = tuple(f"surface.{name}" for name in Surface._NAMES)
BLOCKS: dict[str, type[Bending | Refractivity | Meteo]] = {
    "bending": Bending,
    "refractivity": Refractivity,
    "meteo": Meteo,
}
