"""What is done to one input, in whichever process reads it."""

import bisect
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rocodec import names
from rocodec._errors import CodeWarning, Error, explain, printable
from rocodec._files.splitting import Unit, Wanted
from rocodec._formats import reading
from rocodec._formats.common import Options
from rocodec._formats.format import Passed
from rocodec._model import codes, coerce
from rocodec._model.blocks import BLOCKS
from rocodec._model.coerce import Time
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._profiles import merging

#: An outcome ends at about this many levels, so that memory stays flat. Anything counts as a few.
_LEVELS_IN_AN_OUTCOME, _LEAST_LEVELS = 500_000, 100


def is_nominal(occ: Occultation) -> bool:
    return not (QualityFlags.NON_NOMINAL & (occ.quality or 0) or occ.confidence == 0)


def sounding_key(occ: Occultation) -> str:
    """A catalogue's partition key, such as cosmic1c2-G13."""
    own = names.AwsId.of(occ)
    return f"{own.receiver}-{own.transmitter}"


def _is_wanted(occ: Any, wanted: Wanted | None) -> bool:
    if wanted is None or not isinstance(occ, Occultation):
        return True
    times = wanted.get(sounding_key(occ), [])
    index = bisect.bisect_left(times, occ.time - merging.SAME_SOUNDING)
    return index < len(times) and bool(times[index] <= occ.time + merging.SAME_SOUNDING)


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which occultations to keep. One that lacks what a test needs is not kept.

    Times are UTC, from `start` to before `end`. `area` is west, south, east and north in degrees,
    and may cross the date line. `satellites` are WMO codes. `nominal` drops what is flagged
    non-nominal or has a confidence of 0.
    """

    start: Time = None
    end: Time = None
    area: tuple[float, float, float, float] | None = None
    satellites: Collection[int] = ()
    nominal: bool = False

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, coerce.time(getattr(self, name), name))
        if self.area and not (len(self.area) == 4 and -90 <= self.area[1] <= self.area[3] <= 90):
            raise Error(f"an area is west, south, east and north, but this is {self.area}")

    def keeps(self, occultation: Occultation) -> bool:
        occ = occultation
        if self.area:
            west, south, east, north = self.area
            width = 360 if east - west >= 360 else (east - west) % 360
            if not (south <= occ.latitude <= north and (occ.longitude - west) % 360 <= width):
                return False
        return bool(
            (self.start is None or occ.time >= self.start)
            and (self.end is None or occ.time < self.end)
            and (not self.satellites or occ.satellite_id in self.satellites)
            and (not self.nominal or is_nominal(occ))
        )


@dataclass
class Item:
    """What an occultation or a ROEX file has become, and which sounding it is."""

    value: Any
    pair: Any = None
    time: np.datetime64 = coerce.NOT_A_TIME


@dataclass
class Outcome:
    """What became of an input, or of a piece of it."""

    name: str
    last: bool = True
    items: list[Item] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class Job:
    """All that a worker needs.

    `work` takes an occultation or a ROEX file, and a label: a bulletin's heading, or the type of a
    netCDF file that is read without its levels.
    """

    work: Callable[[Any, str | None], Any]
    options: Options = field(default_factory=Options)
    select: Selection | None = None
    #: Attributes to set in each occultation, and in its envelope.
    header: dict[str, int] = field(default_factory=dict)
    sender: dict[str, int] = field(default_factory=dict)

    def __call__(self, units: list[Unit]) -> list[Outcome | None]:
        """In a worker. None stands for a unit that holds more than can be sent back at once."""
        return list(map(self._process, units))

    def _process(self, unit: Unit) -> Outcome | None:
        outcome = next(self.outcomes(unit))
        return outcome if outcome.last == unit.last else None

    def outcomes(self, unit: Unit) -> Iterator[Outcome]:
        """Mostly one. But a URL, or a small compressed file, can hold any number of messages."""
        contents = reading.contents(unit, self.options)
        listed = failed = False
        while True:
            outcome, levels, full = Outcome(unit.source.name, unit.last), 0, False
            with self.recording(outcome):
                for item in contents:
                    levels += _LEAST_LEVELS
                    if isinstance(item, Exception):
                        failed = True
                        outcome.errors.append(explain(item))
                    elif isinstance(item, Passed):
                        outcome.counts.update(item._asdict())
                    else:
                        found, label = item if isinstance(item, tuple) else (item, None)
                        if _is_wanted(found, unit.wanted):
                            listed = True
                            levels += sum(len(getattr(found, name, ())) for name in BLOCKS)
                            self._take(outcome, found, label)
                        else:
                            outcome.counts.update(found=1, unselected=1)
                    if full := unit.before is None and levels > _LEVELS_IN_AN_OUTCOME:
                        break
                # A piece of a long file need not hold any of them.
                if unit.wanted and unit.before is None and not (full or listed or failed):
                    raise Error(
                        "this file holds none of the soundings that the catalogue lists for it"
                    )
            outcome.last &= not full
            yield outcome
            if not full:
                return

    def _take(self, outcome: Outcome, found: Any, label: str | None) -> None:
        outcome.counts["found"] += 1
        if not isinstance(found, Occultation):
            outcome.items.append(Item(self.work(found, None)))
            return
        occ = self._overridden(found)
        if self.select and not self.select.keeps(occ):
            outcome.counts["unselected"] += 1
            return
        try:
            outcome.items.append(Item(self.work(occ, label), merging.pair_of(occ), occ.time))
        except Error as error:
            outcome.errors.append(printable(f"{outcome.name}: {error}, in {occ}"))

    def _overridden(self, occ: Occultation) -> Occultation:
        changes: dict[str, Any] = dict(self.header)
        if self.sender:
            changes["envelope"] = occ.envelope.replace(**self.sender)
        if occ.instrument_id is None and (
            known := codes.satellite_by_code(changes.get("satellite_id"))
        ):
            changes["instrument_id"] = known.instrument
        return occ.replace(**changes) if changes else occ

    @contextmanager
    def recording(self, outcome: Outcome) -> Iterator[None]:
        """Puts warnings, and any failure at all, into the outcome."""
        name = printable(outcome.name)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                yield
            except Exception as error:  # one input must never stop a run
                cause = error if isinstance(error, Error) else repr(error)
                outcome.errors.append(f"{name}: {cause}")
        for warning in (record.message for record in caught):
            if not (isinstance(warning, CodeWarning) and warning.field in self.header):
                text = printable(str(warning))
                outcome.warnings.append(text if text.startswith(name) else f"{name}: {text}")
