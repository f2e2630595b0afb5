"""Which occultations are one sounding. Every command that pairs or drops soundings asks here."""

import math
import struct
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags

from .cells import EARTH_RADIUS_KM, Grid

#: Centres' times for one sounding differ by up to 200 s, and their positions by hundreds of
#: kilometres. One pair of satellites takes far longer than that to meet again.
KNOWN_MS, KNOWN_KM = 300_000, 1000.0
#: Two satellites of a constellation may see the same transmitter within moments of each other.
_UNKNOWN_MS, _UNKNOWN_KM = 30_000, 100.0

NO_TIME = -(2**63)
#: The bits of `Key.blocks`.
BENDING, REFRACTIVITY, METEO, SURFACE = 1, 2, 4, 8


class Key(NamedTuple):
    """What tells one sounding from another, and a repeat from a new product. -1 is missing."""

    satellite: int
    sub_id: int
    gnss_class: int
    prn: int
    #: Milliseconds since 1970, or `NO_TIME`.
    time: int
    latitude: float = math.nan
    longitude: float = math.nan
    #: 1 for rising and 0 for setting.
    rising: int = -1
    background: bool = False
    #: A bit for each block that has values.
    blocks: int = 0
    #: The update number of section 1.
    update: int = 0
    #: 1 for a bulletin that is marked CCA, 2 for CCB, and so on.
    correction: int = 0
    #: Who processed it.
    centre: int = -1


def same(a: Key, b: Key) -> bool:
    """Whether two occultations are one sounding. In doubt they are not."""
    if a[:4] != b[:4] or -1 in a[2:4] or NO_TIME in (a.time, b.time):
        return False
    if a.background != b.background or {a.rising, b.rising} == {0, 1}:
        return False
    gap, distance = abs(a.time - b.time), _kilometres(a, b)
    if _is_one_satellite(a):
        return gap <= KNOWN_MS and not distance > KNOWN_KM
    return gap <= _UNKNOWN_MS and distance <= _UNKNOWN_KM


def could_be_same(a: Key, b: Key) -> bool:
    """As `same`, for a caller who vouches that the receiver is one satellite."""
    named = {"satellite": 0, "sub_id": 0}
    return a[:2] == b[:2] and same(a._replace(**named), b._replace(**named))  # type: ignore[arg-type]


def is_correction(new: Key, old: Key) -> bool:
    return new.update > old.update or new.correction > old.correction


def is_repeat(new: Key, kept: Key) -> bool:
    """Whether `new` is the same sounding, and has nothing to add to the one that was kept."""
    return same(new, kept) and not new.blocks & ~kept.blocks and not is_correction(new, kept)


def reach(key: Key) -> tuple[int, float]:
    """Gives the most milliseconds and kilometres by which `same` lets another key lie apart."""
    return (KNOWN_MS, KNOWN_KM) if _is_one_satellite(key) else (_UNKNOWN_MS, _UNKNOWN_KM)


def _is_one_satellite(key: Key) -> bool:
    """Whether the key's receiver is known to be one satellite.

    A code that is in no table may be a constellation's, as some archives' own codes are.
    """
    if key.sub_id != -1:
        return key.satellite != -1
    if codes.is_constellation(key.satellite):
        return False
    return codes.satellite_by_code(key.satellite) is not None


def _kilometres(a: Key, b: Key) -> float:
    """The distance along the great circle, or NaN if a position is missing."""
    if not math.isfinite(a.latitude + a.longitude + b.latitude + b.longitude):
        return math.nan
    first, second = math.radians(a.latitude), math.radians(b.latitude)
    across = math.sin(math.radians(a.longitude - b.longitude) / 2) ** 2
    haversine = math.sin((first - second) / 2) ** 2 + math.cos(first) * math.cos(second) * across
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def rows_with_values(offsets: NDArray[np.int64], *columns: Floats) -> NDArray[np.bool_]:
    """For flat columns that `offsets` divides into rows: whether each row has any value."""
    found = np.zeros(len(offsets) - 1, bool)
    filled = offsets[1:] > offsets[:-1]
    # Nearly every profile has a value at its middle level, which spares a pass over all of them.
    middles = (offsets[:-1] + offsets[1:])[filled] // 2
    if not np.isnan(columns[0][middles]).any():
        return filled
    for column in columns:
        found[filled] |= np.logical_or.reduceat(column == column, offsets[:-1][filled])
    return found


def blocks_with_values(batch: Batch) -> NDArray[np.int64]:
    """The `blocks` of each row's key."""
    bending, refractivity, meteo = batch.bending, batch.refractivity, batch.meteo
    moist = (meteo.pressure, meteo.temperature, meteo.specific_humidity)
    return np.asarray(
        BENDING * rows_with_values(bending._signal_offsets, bending.angle)
        + REFRACTIVITY * rows_with_values(refractivity.offsets, refractivity.value)
        + METEO * rows_with_values(meteo.offsets, *moist)
        + SURFACE * ~np.isnan(batch.surface.pressure)
    )


def _correction(heading: str | None) -> int:
    is_marked = heading is not None and heading[-4:-1] == " CC"
    return ord(heading[-1]) - ord("A") + 1 if heading and is_marked else 0


def keys_of(batch: Batch, headings: Sequence[str | None] | None = None) -> list[Key]:
    stated = batch.quality != -1
    columns = (
        batch.satellite_id,
        batch.satellite_sub_id,
        batch.gnss_class,
        batch.gnss_prn,
        batch.time.view(np.int64),
        batch.latitude,
        batch.longitude,
        np.where(stated, batch.quality & QualityFlags.RISING.value != 0, -1),
        stated & (batch.quality & QualityFlags.BACKGROUND.value != 0),
        blocks_with_values(batch),
        np.maximum(batch.envelope.update_sequence, 0),
    )
    corrections = map(_correction, headings or [None] * len(batch))
    return list(map(Key, *(c.tolist() for c in columns), corrections, batch.centre.tolist()))


class Soundings:
    """Keys, each with a number, among which those of one sounding are found quickly.

    A shelf has the keys of one receiver and transmitter in one period and one cell. Both are a few
    times the key's reach, so a search meets few keys however many there are. They are packed as
    bytes, since a run may hold millions.
    """

    #: A key, its number, and how many were added before it.
    _RECORD = struct.Struct("<iiiiqddb?BiBiqq")
    _GRIDS: ClassVar = {km: Grid(4 * km) for km in (KNOWN_KM, _UNKNOWN_KM)}

    def __init__(self) -> None:
        self._shelves: dict[int, bytes] = {}
        self._added = 0

    def _shelf_of(self, key: Key) -> int:
        ms, km = reach(key)
        cell = self._GRIDS[km].cell_of(key.latitude, key.longitude)
        return hash((key[:4], key.time // (2 * ms), cell))

    def _shelves_near(self, key: Key) -> set[int]:
        ms, km = reach(key)
        grid, satellites = self._GRIDS[km], key[:4]
        cells = grid.cells_near(key.latitude, key.longitude, km)
        if cells is None:
            cells = grid.every_cell if same(key, key) else []
        periods = (key.time - ms) // (2 * ms), (key.time + ms) // (2 * ms)
        return {hash((satellites, period, cell)) for period in periods for cell in cells}

    def add(self, key: Key, number: int = 0) -> None:
        if same(key, key):  # Otherwise nothing can ever be the same as it.
            shelf, record = self._shelf_of(key), self._RECORD.pack(*key, number, self._added)
            self._shelves[shelf] = self._shelves.get(shelf, b"") + record
            self._added += 1

    def remove(self, key: Key, number: int) -> None:
        """Forgets a key that was added with a number of its own."""
        shelf = self._shelf_of(key)
        records = self._RECORD.iter_unpack(self._shelves.pop(shelf, b""))
        if others := [self._RECORD.pack(*record) for record in records if record[-2] != number]:
            self._shelves[shelf] = b"".join(others)

    def same_as(self, key: Key) -> list[tuple[Key, int]]:
        """Gives the keys of this sounding: by ten minutes of time, and then as they were added."""
        found = []
        for shelf in self._shelves.keys() & self._shelves_near(key):
            for record in self._RECORD.iter_unpack(self._shelves[shelf]):
                if same(key, other := Key._make(record[:-2])):
                    number, added = record[-2:]
                    found.append((other.time // (2 * KNOWN_MS), added, other, number))
        return [(other, number) for _, _, other, number in sorted(found)]
