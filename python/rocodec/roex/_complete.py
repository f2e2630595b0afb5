"""Makes the header that is written agree with the epochs that follow it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error

from ._file import File, Section, outline
from ._header import SECTIONS, TIME_SYSTEMS, CodeList, Header, Record
from ._text import key

#: The version of a positioning file whose header still has ROEX's. More programs read it than 4.
_RINEX_VERSION = 3.05
_SATELLITE_COUNT, _OBSERVATION_COUNT = "# OF SATELLITES", "PRN / # OF OBS"


def completed(file: File) -> Header:
    """The header with what it lacks, and with the times and counts of any epochs that are new."""
    header = _with_satellites(file)
    if header.kind == "positioning" and header.version in (None, 1.0):
        header = header.replace(version=_RINEX_VERSION)
    for name in SECTIONS[header.kind]:
        section = file.sections.get(name)
        as_read = header._outlines.get(name) == outline(section)
        if section is not None:
            header = _with_times(header, name, section, as_read)
        elif not as_read:
            header = _without(header, name)
        if section is not None and not as_read and header.kind == "positioning":
            header = header.replace(other=tuple(_recounted(header, section)))
    return header


def _with_satellites(file: File) -> Header:
    header = file.header
    seen = list(dict.fromkeys(name for section in file.sections.values() for name in section))
    atmospheric = header.kind == "atmospheric"
    occulting, reference = header.occulting_satellite, header.reference_satellite
    if header.kind != "positioning":
        # Unless the header says otherwise, the occulting satellite comes first.
        unnamed = iter([name for name in seen if name not in (occulting, reference)])
        occulting = occulting or next(unnamed, None)
        reference = reference or (next(unnamed, None) if atmospheric else None)
    roles = {reference: "reference", occulting: "occulting"}

    # The satellites of one system share a list, which must have the codes of them all.
    found: dict[tuple[str, str | None, str], dict[str, None]] = {}
    for name, section in file.sections.items():
        for satellite, track in section.items():
            if satellite in roles or not atmospheric:
                place = name, roles[satellite] if atmospheric else None, satellite[:1]
                found.setdefault(place, {}).update(dict.fromkeys(track))
    declared = {code_list[:3] for code_list in header.codes}
    added = [
        CodeList(*place, tuple(codes)) for place, codes in found.items() if place not in declared
    ]

    systems = {name[:1] for name in (*seen, occulting, reference) if name}
    stated = {header.time_system, *(s.time_system for s in file.sections.values())} - {None}
    if len(stated) > 1 or not stated <= set(TIME_SYSTEMS):
        raise Error(f"a file has one time system of {TIME_SYSTEMS}, but this has {stated}")
    return header.replace(
        system=header.system or ("M" if len(systems) > 1 else "".join(systems)),
        time_system=next(iter(stated), None),
        occulting_satellite=occulting,
        reference_satellite=reference,
        codes=(*header.codes, *added),
    )


def _with_times(header: Header, name: str, section: Section, as_read: bool) -> Header:
    """The header with the times of a section's epochs.

    The last time and the interval are optional, so they are corrected but never added.
    """
    if as_read and name in header.first_time:
        return header
    times = section.time[section.flag < 2]
    # Without epochs the required record is blank, but still states the time system.
    first = times[0] if len(times) else np.datetime64("NaT", "ns")
    last_time, interval = dict(header.last_time), dict(header.interval)
    if not as_read and last_time.pop(name, None) is not None and len(times):
        last_time[name] = times[-1]
    if not as_read and name in interval:
        interval[name] = _interval(steps_of(section), interval[name])
    first_time = {**header.first_time, name: first}
    return header.replace(first_time=first_time, last_time=last_time, interval=interval)


def _interval(steps: NDArray[np.float64], stated: float) -> float:
    if not len(steps) or fits_interval(steps, stated):
        return stated
    usual = commonest(steps)
    # F10.3 holds no more, and 0 stands for unknown (section 3.2.3).
    return usual if usual < 1e6 else 0.0


def seconds_between(section: Section) -> NDArray[np.float64]:
    """The seconds from each epoch with observations to the next, across a leap second too."""
    observed = section.flag < 2
    steps: NDArray[np.float64] = np.diff(section.time[observed]) / np.timedelta64(1, "s")
    if section.in_leap_second is not None:
        marks = section.in_leap_second[observed]
        steps += marks[:-1] & ~marks[1:]
    return steps


def steps_of(section: Section) -> NDArray[np.float64]:
    """The forward steps between epochs, in seconds with the three decimals of an interval."""
    steps = seconds_between(section)
    return np.round(steps[steps > 0], 3)


def commonest(steps: NDArray[np.float64]) -> float:
    values, counts = np.unique(steps, return_counts=True)
    return float(values[counts.argmax()])


def fits_interval(steps: NDArray[np.float64], interval: float) -> bool:
    """Whether an interval is the commonest step, or the shortest in a file with many gaps."""
    return bool(interval == steps.min() or interval == commonest(steps))


def _without(header: Header, name: str) -> Header:
    """The header without its records about a section that is not written."""
    timed = ("first_time", "last_time", "interval")
    return header.replace(
        codes=tuple(code_list for code_list in header.codes if code_list.section != name),
        **{a: {n: v for n, v in getattr(header, a).items() if n != name} for a in timed},
    )


def _recounted(header: Header, section: Section) -> Iterator[Record]:
    """The other records, with RINEX's optional counts of satellites and observations made anew."""
    counts = {
        name: [
            np.count_nonzero(~np.isnan(track[code])) if code in track else 0
            for code_list in header.codes
            if code_list.system == name[:1]
            for code in code_list.codes
        ]
        for name, track in section.items()
    }
    observed = {name: numbers for name, numbers in sorted(counts.items()) if any(numbers)}
    rows = (
        # RINEX gives 99999 for any count above that.
        f"   {'' if at else name:3}" + "".join(f"{min(n, 99999):6}" for n in numbers[at : at + 9])
        for name, numbers in observed.items()
        for at in range(0, len(numbers), 9)
    )
    for record in header.other:
        if key(record.label) == key(_SATELLITE_COUNT):
            yield Record(_SATELLITE_COUNT, f"{len(observed):6}")
        elif key(record.label) == key(_OBSERVATION_COUNT):
            # The first of the old records brings all the new ones, and uses `rows` up.
            yield from (Record(_OBSERVATION_COUNT, row) for row in rows)
        else:
            yield record
