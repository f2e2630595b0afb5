"""Writes ROEX."""

import os
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from rocodec import _native
from rocodec._errors import DataWarning, Error, located, warn
from rocodec._files.output import atomic
from rocodec._files.sources import Path

from ._file import File, Section
from ._header import CodeList, Header, Record
from ._records import TIME_SYSTEMS, format_header, format_other

if TYPE_CHECKING:
    from rocodec._native import RawSection


def write(file: File, path: Path | IO[bytes]) -> None:
    """Write an atmospheric or ionospheric file, to a path or a binary file.

    What the header lacks of satellites, system, codes and first times follows from the sections. A
    phase that overflows F14.3 is folded by multiples of 10**9; any other overflow is an error.
    """
    is_path = isinstance(path, str | os.PathLike)
    with located(str(path) if is_path else "<file>"):
        if file.header.kind not in ("atmospheric", "ionospheric"):
            raise Error(f"only atmospheric and ionospheric files are ROEX, not {file.header.kind}")
        header = _completed(file)
        sections = [_raw(name, section, header) for name, section in file.sections.items()]
        text, zeros = _native.write_roex(format_header(header), sections)
    if zeros:
        warn(DataWarning(f"{zeros} value(s) round to 0.000, which ROEX takes to mean missing"))
    if isinstance(path, str | os.PathLike):
        with atomic(path) as out:
            out.write(text)
    else:
        path.write(text)


def _completed(file: File) -> Header:
    header = file.header
    seen = list(dict.fromkeys(name for section in file.sections.values() for name in section))
    atmospheric = header.kind == "atmospheric"
    # Unless the header says otherwise, the occulting satellite comes first.
    unnamed = (s for s in seen if s not in (header.occulting_satellite, header.reference_satellite))
    occulting = header.occulting_satellite or next(unnamed, None)
    reference = header.reference_satellite or (next(unnamed, None) if atmospheric else None)
    roles = {reference: "reference", occulting: "occulting"}

    codes = {own[:3]: own for own in header.codes}
    first_time: dict[str, Any] = dict(header.first_time)
    for name, section in file.sections.items():
        for satellite, track in section.items():
            if satellite in roles or not atmospheric:
                own = CodeList(
                    name, roles[satellite] if atmospheric else None, satellite[:1], tuple(track)
                )
                codes.setdefault(own[:3], own)
        known = section.time[~np.isnat(section.time)]
        first_time.setdefault(name, known[0] if len(known) else np.datetime64("NaT", "ns"))

    systems = {satellite[:1] for satellite in seen}
    stated = {header.time_system, *(s.time_system for s in file.sections.values())} - {None}
    if len(stated) > 1 or not stated <= set(TIME_SYSTEMS):
        raise Error(f"a file has one time system of {TIME_SYSTEMS}, but this has {stated}")
    system = header.system or ("M" if len(systems) > 1 else "".join(systems))
    if system == "M" and not stated:  # section 3.2.4
        raise Error("a mixed file must state its time system; set the header's time_system")
    return header.replace(
        system=system,
        time_system=next(iter(stated), None),
        occulting_satellite=occulting,
        reference_satellite=reference,
        codes=tuple(codes.values()),
        first_time=first_time,
    )


def _raw(name: str, section: Section, header: Header) -> "RawSection":
    time = section.time.view(np.int64)
    excess = np.where(np.isnat(section.time), 0, (time % 100 + 50) % 100 - 50)
    if excess.any():
        warn(DataWarning(f"{np.count_nonzero(excess)} time(s) in {name} were rounded to 100 ns"))
    tracks = sorted(section.items(), key=lambda item: item[0] != header.occulting_satellite)
    return {
        "name": name,
        "time": time - excess,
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
        "inserted": [(i, 0, format_other(record)) for i, record in section.records],
    }
