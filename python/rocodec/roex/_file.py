"""A file's sections, by columns."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rocodec._errors import DataWarning, Error, warn
from rocodec._model import coerce
from rocodec._model.coerce import Floats, Numbers
from rocodec._model.value import Value, frozen, with_private_arguments

from ._header import SECTIONS, Header, LeapSeconds, Record
from ._utc import to_utc

if TYPE_CHECKING:
    import xarray

#: The flag of an event in RINEX whose records are lines of cycle slips, and have no label.
CYCLE_SLIPS = 6


def _column(values: Numbers, epochs: int, name: str) -> Floats:
    array = np.full(epochs, np.nan) if values is None else coerce.floats(values, name)
    if array.shape != (epochs,):
        raise Error(f"{name} has shape {array.shape}, but there are {epochs} epochs")
    return array


def _digits(values: Numbers, epochs: int, name: str) -> NDArray[np.uint8]:
    if values is None:
        return np.zeros(epochs, np.uint8)
    if isinstance(values, np.ndarray) and (values.dtype, values.shape) == (np.uint8, (epochs,)):
        return values
    array = _column(values, epochs, name)
    if not np.isin(array, range(10)).all():
        raise Error(f"{name} must be whole numbers from 0 to 9")
    return array.astype(np.uint8)


def _picoseconds(values: Numbers, epochs: int) -> NDArray[np.uint16] | None:
    if values is None:
        return None
    array = _column(values, epochs, "picoseconds")
    if not np.isin(array, range(1000)).all():
        raise Error("picoseconds must be whole numbers from 0 to 999")
    return array.astype(np.uint16) if array.any() else None


def _marks(values: ArrayLike | None, epochs: int) -> NDArray[np.bool_] | None:
    if values is None:
        return None
    array = np.array(values, bool)
    if array.shape != (epochs,):
        raise Error(f"in_leap_second has shape {array.shape}, but there are {epochs} epochs")
    return array if array.any() else None


@frozen
class Track(Value, Mapping[str, Floats]):
    """One satellite's observations: a mapping from codes to float64 arrays, with NaN for missing.

    `present` says at which epochs the satellite has a line. `loss_of_lock` and `signal_strength`
    map the same codes to RINEX's digits, which are 0 where blank.
    """

    observations: dict[str, Floats]
    present: NDArray[np.bool_]
    loss_of_lock: dict[str, NDArray[np.uint8]]
    signal_strength: dict[str, NDArray[np.uint8]]

    def __init__(
        self,
        observations: Mapping[str, ArrayLike],
        *,
        present: ArrayLike,
        loss_of_lock: Mapping[str, Numbers] | None = None,
        signal_strength: Mapping[str, Numbers] | None = None,
    ) -> None:
        present = np.asarray(present, bool).reshape(-1)
        epochs = len(present)
        self._set({"present": present})
        self._set({"observations": {c: _column(v, epochs, c) for c, v in observations.items()}})
        for name, given in (("loss_of_lock", loss_of_lock), ("signal_strength", signal_strength)):
            given = given or {}
            if unknown := given.keys() - observations.keys():
                raise Error(f"{name} has {', '.join(sorted(unknown))}, which is not observed")
            self._set({name: {c: _digits(given.get(c), epochs, name) for c in observations}})

    def __getitem__(self, code: str) -> Floats:
        return self.observations[code]

    def __iter__(self) -> Iterator[str]:
        return iter(self.observations)

    def __len__(self) -> int:
        return len(self.observations)

    def __repr__(self) -> str:
        return f"<Track: {' '.join(self)}>"


@frozen
class Section(Value, Mapping[str, Track]):
    """Epochs: a mapping from satellites to tracks, as in `section["G15"]["L1C"]`.

    Every array has a row for each epoch, and events (`flag` above 1) are epochs with no
    observations. `time` is in `time_system`, and NaT for an event without one. `clock_offset` (s)
    and `tangent_height` (m) are NaN where blank; `extra` has a column for each number that follows
    them. `comments` pairs each text with the epoch that it comes before, and `records` pairs each
    inserted header record with its event. `picoseconds` is what RINEX 4.02 gives of each time
    beyond its nanoseconds, from 0 to 999, or None if no epoch has any. `in_leap_second` marks the
    epochs in second 60 of GLONASS time, or is None if there are none. NumPy has no such second, so
    their `time` runs on into the next day.
    """

    time: NDArray[np.datetime64]
    tracks: dict[str, Track]
    time_system: str | None
    flag: NDArray[np.uint8]
    clock_offset: Floats
    tangent_height: Floats
    extra: Floats
    comments: tuple[tuple[int, str], ...]
    records: tuple[tuple[int, Record], ...]
    picoseconds: NDArray[np.uint16] | None
    in_leap_second: NDArray[np.bool_] | None
    #: The header's record, which a `File` gives to its sections.
    _leap_seconds: LeapSeconds | None

    @with_private_arguments
    def __init__(
        self,
        *,
        time: ArrayLike,
        tracks: Mapping[str, Mapping[str, ArrayLike]],
        time_system: str | None = None,
        flag: Numbers = None,
        clock_offset: Numbers = None,
        tangent_height: Numbers = None,
        extra: Numbers = None,
        comments: Iterable[tuple[int, str]] = (),
        records: Iterable[tuple[int, Record]] = (),
        picoseconds: Numbers = None,
        in_leap_second: ArrayLike | None = None,
    ) -> None:
        times = np.asarray(time)
        if times.ndim != 1 or (times.size and times.dtype.kind not in "MOU"):
            raise Error("time must be a row of datetime64 values")
        epochs = len(times)
        flags = _digits(flag, epochs, "flag")
        more = np.empty((epochs, 0)) if extra is None else coerce.floats(extra, "extra")
        if more.ndim != 2 or len(more) != epochs:
            raise Error(f"extra has shape {more.shape}, expected a row for each of {epochs} epochs")
        as_tracks = {
            name: track if isinstance(track, Track) else Track(track, present=flags < 2)
            for name, track in tracks.items()
        }
        for name, track in as_tracks.items():
            if len(track.present) != epochs:
                raise Error(f"{name} has {len(track.present)} epochs, but time has {epochs}")
        self._set(
            {
                "time": times.astype("datetime64[ns]", copy=False),
                "tracks": as_tracks,
                "time_system": time_system,
                "flag": flags,
                "clock_offset": _column(clock_offset, epochs, "clock_offset"),
                "tangent_height": _column(tangent_height, epochs, "tangent_height"),
                "extra": more,
                "comments": tuple(comments),
                "records": tuple(records),
                "picoseconds": _picoseconds(picoseconds, epochs),
                "in_leap_second": _marks(in_leap_second, epochs),
            }
        )

    def _set_private(self, _leap_seconds: LeapSeconds | None = None) -> None:
        self._set({"_leap_seconds": _leap_seconds})

    def _compared(self) -> dict[str, Any]:
        return {name: value for name, value in self._values().items() if name[0] != "_"}

    @property
    def utc(self) -> NDArray[np.datetime64]:
        """`time` in UTC. For dates beyond rocodec's table, the header gives the leap seconds."""
        utc, doubt = to_utc(self.time, self.time_system, self._leap_seconds)
        if doubt:
            warn(DataWarning(doubt))
        return utc

    def to_xarray(self) -> "xarray.Dataset":
        """A dataset with a variable for each code, by `time` and `satellite`."""
        from rocodec._formats.cf import layout

        return layout.section_dataset(self)

    def __getitem__(self, satellite: str) -> Track:
        return self.tracks[satellite]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tracks)

    def __len__(self) -> int:
        return len(self.tracks)

    def __repr__(self) -> str:
        return f"<Section: {len(self.time)} epochs of {len(self)} satellites>"


def outline(section: Section | None) -> tuple[object, ...]:
    """What changes when a section is cut or left out: its length, ends, satellites and codes."""
    if section is None:
        return ()
    ends = section.time[:1].tobytes(), section.time[-1:].tobytes()
    codes = {name: tuple(track.observations) for name, track in section.tracks.items()}
    return len(section.time), ends, codes


def _under(header: Header, section: Section) -> Section:
    """Gives a section the header's leap seconds, and its time system if it has none."""
    if section.time_system and section._leap_seconds == header.leap_seconds:
        return section
    time_system = section.time_system or header.time_system
    return section.replace(time_system=time_system, _leap_seconds=header.leap_seconds)


@frozen
class File(Value):
    """A header, and the sections "closed_loop" and "open_loop", or else "observations"."""

    header: Header
    sections: dict[str, Section]

    def __init__(self, *, header: Header, sections: Mapping[str, Section]) -> None:
        names = SECTIONS[header.kind]
        if not sections.keys() <= set(names):
            raise Error(f"the sections of {header.kind} files are {names}, not {tuple(sections)}")
        timed = {name: _under(header, section) for name, section in sections.items()}
        self._set({"header": header, "sections": timed})

    def __repr__(self) -> str:
        parts = "".join(f", {len(s.time)} epochs in {name}" for name, s in self.sections.items())
        return f"<roex.File: {self.header.kind}{parts}>"
