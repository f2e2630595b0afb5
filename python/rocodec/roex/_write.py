"""Writes ROEX and RINEX."""

import os
from collections.abc import Iterator, Mapping
from typing import IO, TYPE_CHECKING

import numpy as np

from rocodec import _native
from rocodec._errors import DataWarning, Error, located, warn
from rocodec._files.location import Location, Path
from rocodec._files.output import atomic
from rocodec._notes import Notes

from ._complete import completed
from ._file import CYCLE_SLIPS, File, Section
from ._header import Header, Record
from ._records import format_header, format_other
from ._rules import faults

if TYPE_CHECKING:
    from rocodec._native import RawSection

#: The first version of RINEX whose epochs can have picoseconds.
_PICOSECONDS_SINCE = 4.02


def write(file: File, path: Path | IO[bytes]) -> None:
    """Write a file to a path or a binary file: as RINEX if it is for positioning, else as ROEX.

    What the header lacks of satellites, system and codes follows from the sections. So do the first
    time, the last time and the interval, unless the epochs are those that the header was read with.
    A phase that overflows F14.3 is folded by multiples of 10**9. Any other overflow is an error,
    and so is whatever the specification forbids.
    """
    is_path = isinstance(path, str | os.PathLike)
    with located(str(path) if is_path else "<file>"):
        rounded = {
            name: _rounded(name, section, file.header) for name, section in file.sections.items()
        }
        header = completed(file.replace(sections=rounded))
        if fault := next(faults(File(header=header, sections=rounded)), None):
            raise Error(fault)
        sections = [_raw(name, section, header) for name, section in rounded.items()]
        start = format_header(header, set(_times_in_leap_second(header, rounded)))
        text, zeros = _native.write_roex(start, sections)
    if zeros:
        warn(DataWarning(f"{zeros} value(s) round to 0.000, which the format takes as missing"))
    if isinstance(path, str | os.PathLike):
        with atomic(Location.of(path), notes := Notes()) as out:
            out.write(text.data)
        notes.deliver()
    else:
        path.write(text.data)


def _rounded(name: str, section: Section, header: Header) -> Section:
    """The section with its times as the file can hold them."""
    is_rinex = header.kind == "positioning"
    if is_rinex and (header.version or 0) >= _PICOSECONDS_SINCE:
        return section
    nanoseconds = section.time.view(np.int64)
    changed = nanoseconds // 100 * 100 != nanoseconds
    if section.picoseconds is not None:
        changed |= section.picoseconds > 0
    if changed.any():
        changed &= ~np.isnat(section.time)
    if not changed.any():
        return section
    message = f"{changed.sum()} time(s) in {name} were rounded to 100 ns"
    if is_rinex:
        message += f"; RINEX keeps them whole if the header's version is {_PICOSECONDS_SINCE}"
    warn(DataWarning(message))
    time = np.where(changed, (nanoseconds + 50) // 100 * 100, nanoseconds)
    return section.replace(time=time.view("datetime64[ns]"), picoseconds=None)


def _times_in_leap_second(
    header: Header, sections: Mapping[str, Section]
) -> Iterator[tuple[str, str]]:
    """Gives the attribute and the section of each time in the header that is in a leap second."""
    for name, section in sections.items():
        if (marks := section.in_leap_second) is not None:
            observed = np.flatnonzero(section.flag < 2)
            for attribute, end in (("first_time", observed[:1]), ("last_time", observed[-1:])):
                if (
                    marks[end].any()
                    and getattr(header, attribute).get(name) == section.time[end[0]]
                ):
                    yield attribute, name


def _raw(name: str, section: Section, header: Header) -> "RawSection":
    tracks = sorted(section.items(), key=lambda item: item[0] != header.occulting_satellite)
    marks = section.in_leap_second
    return {
        "name": name,
        "time": section.time.view(np.int64),
        "picoseconds": section.picoseconds,
        "second_60": None if marks is None else marks.astype(np.uint8),
        "flag": section.flag,
        "clock_offset": section.clock_offset,
        "extra": [section.tangent_height, *section.extra.T],
        "tracks": [
            (
                satellite,
                t.present,
                [(c, t[c], (t.loss_of_lock[c], t.signal_strength[c])) for c in t],
            )
            for satellite, t in tracks
        ],
        "comments": [(i, 0, format_other(Record("COMMENT", text))) for i, text in section.comments],
        "inserted": [(i, 0, _inserted(section, i, record)) for i, record in section.records],
    }


def _inserted(section: Section, epoch: int, record: Record) -> bytes:
    is_slip = not record.label and CYCLE_SLIPS in section.flag[epoch : epoch + 1]
    if is_slip and record.text.isprintable():
        return record.text.encode()
    return format_other(record)
