"""Which occultations are one sounding. Every command that pairs or drops soundings asks here."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.coerce import Floats
from rocodec._model.flags import QualityFlags

#: Centres' times for one sounding differ by up to 200 s, and their positions by hundreds of
#: kilometres. One pair of satellites takes far longer than that to meet again.
KNOWN_MS, KNOWN_KM = 300_000, 1000.0
#: Two satellites of a constellation may see the same transmitter within moments of each other.
_UNKNOWN_MS, _UNKNOWN_KM = 30_000, 100.0
EARTH_RADIUS_KM = 6371.0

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


def time_span(key: Key) -> tuple[int, int]:
    """The earliest and the latest time that the same sounding can have."""
    return key.time - KNOWN_MS, key.time + KNOWN_MS


def _is_one_satellite(key: Key) -> bool:
    """Whether the key's receiver is known to be one satellite.

    A code that is in no table may be a constellation's, as some archives' own codes are.
    """
    if key.sub_id != -1:
        return key.satellite != -1
    known = codes.satellite_by_code(key.satellite)
    return known is not None and not codes.is_constellation(key.satellite)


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

    They are packed as bytes, since a run may hold millions.
    """

    _RECORD = struct.Struct("<iiiiqddb?BiBiq")

    def __init__(self) -> None:
        self._records: dict[int, bytes] = {}

    @staticmethod
    def _shelf(key: Key, time: int) -> int:
        return hash((*key[:4], time // (2 * KNOWN_MS)))

    def add(self, key: Key, number: int = 0) -> None:
        if same(key, key):  # Otherwise nothing can ever be the same as it.
            shelf = self._shelf(key, key.time)
            self._records[shelf] = self._records.get(shelf, b"") + self._RECORD.pack(*key, number)

    def same_as(self, key: Key) -> Iterator[tuple[Key, int]]:
        for time in time_span(key):
            records = self._records.get(self._shelf(key, time), b"")
            for *fields, number in self._RECORD.iter_unpack(records):
                if same(key, other := Key(*fields)):
                    yield other, number
