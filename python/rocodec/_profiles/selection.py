"""Which occultations to keep."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._model import codes, coerce
from rocodec._model.batch import Batch, stacked
from rocodec._model.coerce import Time
from rocodec._model.fitting import for_comparing
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes

from . import identity
from .cells import EARTH_RADIUS_KM


def moment(value: Time | int, name: str) -> np.datetime64:
    """A time that must not be missing. A whole number is read as its digits, as in 2018041500."""
    time = coerce.time(str(value) if isinstance(value, int | np.integer) else value, name)
    if np.isnat(time):
        raise Error(f"{name} must be a time, but is {value!r}")
    return time


def _area(given: str | Iterable[float]) -> tuple[float, ...]:
    fields = (
        re.split(r"\s*[,/;]\s*|\s+", given.strip().rstrip(",")) if isinstance(given, str) else given
    )
    try:
        west, south, east, north = area = tuple(map(float, fields))
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    if not (-90 <= south <= north <= 90 and math.isfinite(west + east)):
        raise Error(f"an area is west, south, east and north, but this is {given!r}")
    return area


@lru_cache
def _receivers(satellites: tuple[int | str, ...]) -> list[tuple[int, int | None]]:
    """The code of each, with its sub-identifier where a name means one of a constellation."""
    found: list[tuple[int, int | None]] = []
    for given in satellites:
        if isinstance(given, str):
            for name in given.split(","):
                found += codes.satellites_named(name.strip())
        else:
            found.append((-1 if given is None else given, None))
    return found


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which occultations to keep. One that lacks what a test needs is not kept.

    Attributes:
        start: The earliest time to keep, in UTC, such as "2018-04-15T03:00" or "2018041503".
        end: The first time that is too late.
        area: West, south, east and north in degrees. It may cross the date line.
        satellites: Receivers, by WMO code, by name ("Metop-B") or by mission ("cosmic-2").
        nominal: Drops an occultation whose `nominal` is False, and keeps one for which that is
            unknown. It also drops one with no value in its main block, which is the first of
            bending, refractivity and meteo that has levels.
    """

    start: Time | int = None
    end: Time | int = None
    area: tuple[float, float, float, float] | str | None = None
    satellites: Collection[int | str] | int | str = ()
    nominal: bool = False

    def __post_init__(self) -> None:
        times = {n: moment(t, n) for n in ("start", "end") if (t := getattr(self, n)) is not None}
        if len(times) == 2 and times["start"] > times["end"]:
            raise Error(f"the start, {times['start']}, is after the end, {times['end']}")
        vars(self).update(times)
        if self.area is not None and (isinstance(self.area, str) or len(self.area)):
            vars(self)["area"] = _area(self.area)
        if isinstance(self.satellites, int | np.integer | str):
            vars(self)["satellites"] = (self.satellites,)
        elif not isinstance(self.satellites, Collection):
            vars(self)["satellites"] = tuple(self.satellites or ())
        self._receivers()

    def _receivers(self) -> list[tuple[int, int | None]]:
        assert isinstance(self.satellites, Collection)
        return _receivers(tuple(self.satellites))

    def _widened(self) -> "Selection":
        """Keeps an occultation if any product of the same sounding could pass this selection."""
        margin, area = np.timedelta64(identity.KNOWN_MS, "ms"), None
        start = None if self.start is None else moment(self.start, "start") - margin
        end = None if self.end is None else moment(self.end, "end") + margin
        if self.area:
            west, south, east, north = map(float, self.area)
            degrees = math.degrees(identity.KNOWN_KM / EARTH_RADIUS_KM)
            south, north = max(south - degrees, -90), min(north + degrees, 90)
            across = min(degrees / math.cos(math.radians(max(-south, north))), 180)
            width = 360 if east - west >= 360 else (east - west) % 360
            area = (west - across, south, west + width + across, north)
        return replace(self, start=start, end=end, area=area)

    def keeps(self, occultation: Occultation) -> bool:
        """Whether the occultation passes every test."""
        batch = stacked([occultation], for_comparing, Notes())
        return bool(self._by_columns(batch, levels=True)[0])

    def _rows(self, batch: Batch, *, levels: bool = True) -> NDArray[np.bool_]:
        """Which rows are kept. Without `levels`, the batch has only their headers."""
        if type(self).keeps is not Selection.keeps:  # A subclass has tests of its own.
            return np.array([self.keeps(occ) for occ in batch], bool)
        return self._by_columns(batch, levels=levels)

    def _by_columns(self, batch: Batch, *, levels: bool) -> NDArray[np.bool_]:
        kept = np.ones(len(batch), bool)
        if self.start is not None:
            kept &= batch.time >= np.asarray(self.start)
        if self.end is not None:
            kept &= batch.time < np.asarray(self.end)
        if self.area:
            west, south, east, north = map(float, self.area)
            width = 360 if east - west >= 360 else (east - west) % 360
            kept &= (south <= batch.latitude) & (batch.latitude <= north)
            with np.errstate(invalid="ignore"):
                kept &= (batch.longitude - west) % 360 <= width
        if receivers := self._receivers():
            wanted = np.zeros(len(batch), bool)
            for code, sub_id in receivers:
                is_member = True if sub_id is None else batch.satellite_sub_id == sub_id
                wanted |= (batch.satellite_id == code) & is_member
            kept &= wanted
        if self.nominal:
            kept &= ~batch._non_nominal()
        if self.nominal and levels:
            kept &= identity.blocks_with_values(batch) & _main_block(batch) != 0
        return kept


def _main_block(batch: Batch) -> NDArray[np.int64]:
    has_levels = [np.diff(block.offsets) > 0 for block in (batch.bending, batch.refractivity)]
    return np.select(has_levels, [identity.BENDING, identity.REFRACTIVITY], identity.METEO)
