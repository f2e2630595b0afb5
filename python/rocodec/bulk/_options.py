"""The options of a run, parsed once by the same code for the command and for Python."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from threading import Event
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from rocodec._arguments import thread_count
from rocodec._errors import Error, explain
from rocodec._files.location import Location, Path
from rocodec._files.patterns import ALL, Patterns
from rocodec._formats.options import ReadOptions, Resolution
from rocodec._model import codes
from rocodec._model.coerce import Time
from rocodec._model.envelope import usual_sub_centre
from rocodec._profiles import thinning
from rocodec._profiles.selection import Selection, moment
from rocodec._times import Duration, duration

if TYPE_CHECKING:
    from distributed import Client

#: A WMO code, or a name that `rocodec codes` lists.
Named: TypeAlias = int | str | None
#: One shell pattern, or several.
Globs: TypeAlias = str | Iterable[str]
Scheduler: TypeAlias = "Client | str | None"

_DAY = timedelta(days=1)


class UsageError(Error):
    """An option of a run is wrong, or the options do not fit together."""


@contextmanager
def as_usage() -> Iterator[None]:
    """Turns a failure to understand an option into a `UsageError`."""
    try:
        yield
    except (Error, OSError) as error:
        raise UsageError(explain(error)) from None


def _code(given: Named, name: str, most: int, named: Callable[[str], int] = int) -> int | None:
    if given is None:
        return None
    code = named(given) if isinstance(given, str) else operator.index(given)
    if not 0 <= code <= most:
        raise Error(f"the {name} must be from 0 to {most}, but is {code}")
    return code


@dataclass(frozen=True)
class Reading:
    """Which files are read, and what of them."""

    options: ReadOptions = field(default_factory=ReadOptions)
    patterns: Patterns = ALL
    #: Whether a code that no format can hold refuses its occultation, or becomes missing.
    strict: bool = False

    @classmethod
    def of(
        cls, resolution: Resolution = "thinned", include: Globs = (), exclude: Globs = ()
    ) -> Self:
        return cls(ReadOptions(resolution), Patterns.of(include, exclude))


@dataclass(frozen=True)
class Overrides:
    """Codes that replace those of each input."""

    #: By the attribute of the occultation. "sub_centre" is that of the processing centre, and is
    #: there only if its name means another than its code does.
    header: tuple[tuple[str, int], ...] = ()
    centre: int | None = None
    sub_centre: int | None = None
    data_category: int | None = None

    @classmethod
    def of(
        cls,
        processing_centre: Named = None,
        satellite: Named = None,
        satellite_sub_id: int | None = None,
        instrument: Named = None,
        software_id: int | None = None,
        centre: Named = None,
        sub_centre: int | None = None,
        data_category: int | None = None,
    ) -> Self:
        if isinstance(satellite, str):
            satellite, sub_id = codes.satellite_named(satellite)
            satellite_sub_id = sub_id if satellite_sub_id is None else satellite_sub_id
        if isinstance(centre, str):
            centre, sub_id = codes.sender_named(centre)
            sub_centre = sub_id if sub_centre is None else sub_centre
        header = {
            "centre": _code(processing_centre, "processing centre", 254, codes.centre_named),
            "satellite_id": _code(satellite, "satellite", 1022),
            "satellite_sub_id": _code(satellite_sub_id, "sub-identifier", 65534),
            "instrument_id": _code(instrument, "instrument", 2046, codes.instrument_named),
            "software_id": _code(software_id, "software id", 16382),
        }
        if isinstance(processing_centre, str):
            named, sub_id = codes.sender_named(processing_centre)
            header["sub_centre"] = None if sub_id == usual_sub_centre(named) else sub_id
        return cls(
            tuple((name, code) for name, code in header.items() if code is not None),
            _code(centre, "centre", 65534),
            _code(sub_centre, "sub-centre", 65534),
            _code(data_category, "data category", 254),
        )


@dataclass(frozen=True)
class Choice:
    """Which occultations are kept, and which are joined."""

    selections: tuple[Selection, ...] = ()
    max_age: timedelta | None = None
    merge: bool = False
    unique: bool = False
    #: The centre of the window, if one of the selections is a cycle.
    cycle: np.datetime64 | None = None
    #: Of those that are left, the number of the first to take and how many to take.
    first: int = 0
    most: int | None = None

    @classmethod
    def of(
        cls,
        select: Selection | None = None,
        cycle: Time | int = None,
        window: Duration | None = None,
        max_age: Duration | None = None,
        merge: bool = False,
        unique: bool = False,
    ) -> Self:
        if select is not None and not isinstance(select, Selection):
            raise TypeError(f"select must be a bulk.Selection, not {type(select).__name__}")
        selections: tuple[Selection, ...] = () if select is None else (select,)
        centre = None if cycle is None else moment(cycle, "the cycle")
        if centre is not None:
            width = duration("6h" if window is None else window, "the window")
            if not width:
                raise Error("the window must be longer than 0")
            half = np.timedelta64(width / 2)
            selections += (Selection(start=centre - half, end=centre + half),)
        elif window is not None:
            raise Error("a window needs a cycle; to split by time, use the likes of --split 6h")
        age = None if max_age is None else duration(max_age, "the greatest age")
        return cls(selections, age, merge, unique, centre)


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """Which levels and blocks are written."""

    target: thinning.Target | None = None
    corrected_only: bool = False
    without_meteo: bool = False
    #: The file that the levels came from, if they did.
    control_file: Location | None = None

    @classmethod
    def of(
        cls,
        thin: thinning.Levels | None = None,
        thin_method: thinning.Method | None = None,
        *,
        as_ropp: bool = False,
    ) -> Self:
        if thin is None:
            if thin_method:
                raise Error("a thinning method needs levels to thin to")
            return cls()
        target = thinning.target(thin, thin_method, as_ropp=as_ropp)
        return cls(target, control_file=thinning.control_file(thin))


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """One file for each window of time, for each receiver, or for each of both."""

    window: timedelta | None = None
    by_satellite: bool = False

    @classmethod
    def of(cls, split: Duration | Iterable[Duration] | None) -> Self | None:
        given = [split] if isinstance(split, str) or not isinstance(split, Iterable) else split
        words: list[Duration] = []
        for item in given:
            if isinstance(item, str):
                words += re.split(r"\s*,\s*", item.strip().lower())
            elif item is not None:
                words.append(item)
        lengths = [word for word in words if not (isinstance(word, str) and word == "satellite")]
        windows = {duration(length, "a split that is not 'satellite'") for length in lengths}
        if len(windows) > 1:
            raise Error("a split takes one length of time")
        window = windows.pop() if windows else None
        if window is not None and (
            not window or window % timedelta(minutes=1) or (_DAY % window and window % _DAY)
        ):
            raise Error(f"a split must be whole minutes that divide a day, or days; not {window}")
        return cls(window, len(lengths) < len(words)) if words else None


@dataclass(frozen=True, eq=False, repr=False)
class Running:
    """Where the work is done, and what is kept of it."""

    jobs: int = 1
    client: Scheduler = None
    report: Location | None = None
    resume: bool = False
    #: How long a file in a watched folder must stay unchanged. It is None if nothing is watched.
    settle: timedelta | None = None
    #: Ends the watch when it is set.
    stop: Event | None = None
    split: Split | None = None
    #: How long a worker may give nothing. It is 0 for no limit, and None for the usual ones.
    time_limit: timedelta | None = None

    @property
    def is_watch(self) -> bool:
        return self.settle is not None

    @classmethod
    def of(
        cls,
        jobs: int | None = 1,
        client: Scheduler = None,
        report: Path | None = None,
        resume: bool = False,
        watch: bool | Event = False,
        settle: Duration | None = None,
        split: Duration | Iterable[Duration] | None = None,
        time_limit: Duration | None = None,
    ) -> Self:
        limit = None if time_limit is None else duration(time_limit, "the time limit", "s")
        if limit and client is not None:
            raise Error("a time limit does not go with Dask, whose workers rocodec cannot stop")
        if settle is not None and not watch:
            raise Error("a time to settle needs a folder to watch: add --watch")
        wait = duration("2s" if settle is None else settle, "the time to settle", "s")
        stop = watch if isinstance(watch, Event) else Event() if watch else None
        return cls(
            thread_count(jobs),
            client,
            Location.of(report) if report else None,
            resume or bool(watch),
            wait if watch else None,
            stop,
            Split.of(split),
            limit,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The options that every kind of run shares."""

    reading: Reading = Reading()
    overrides: Overrides = Overrides()
    choice: Choice = Choice()
    reduction: Reduction = Reduction()
    running: Running = Running()

    def __post_init__(self) -> None:
        again = "watching" if self.running.is_watch else "resuming"
        if self.running.resume and self.choice.merge:
            raise UsageError(
                f"{again} does not go with merging, which must see every input of a sounding"
            )
        if self.running.resume and self.running.split:
            raise UsageError(f"{again} does not go with a split, which writes each file whole")
