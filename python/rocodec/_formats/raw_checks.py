"""Holds a ROEX or RINEX file against its specification."""

from collections.abc import Iterator

import numpy as np

from rocodec import roex
from rocodec._notes import Finding
from rocodec.roex import _complete, _observables, _records, _rules, _utc

#: The pseudorange that a sounder gives when it has lost the signal: one second of light.
_LOST_TRACKING = 299792458.0
#: The header gives its times to 100 ns, and the epochs of RINEX 4.02 more finely.
_HEADER_RESOLUTION = np.timedelta64(100, "ns")


def check(file: roex.File) -> Iterator[Finding]:
    """The errors, which break the specification, and remarks on what is only unusual."""
    yield from (Finding("error", text) for text in _rules.faults(file))
    yield from _records_of(file)
    yield from (Finding("remark", text) for text in _oddities(file))
    for name, section in file.sections.items():
        for kind, text in (*_times(file.header, name, section), *_tracks(file.header, section)):
            yield Finding(kind, f"{name}: {text}")


def _records_of(file: roex.File) -> Iterator[Finding]:
    header = file.header
    for name in sorted(header.first_time.keys() - file.sections.keys()):
        text = f"the header has a first time for {name}, but there is no such section"
        yield Finding("error", text)
    if not (labels := header._labels):
        return  # It was built in memory, and `write` gives it every record that it needs.
    if labels[0] not in _records.VERSIONS:
        yield Finding("error", "the first record must be VERSION / TYPE (section 3.2.2)")
    for label in _records.REQUIRED[header.kind]:
        if label not in labels:
            # ROEX leaves positioning files to RINEX, whose readers do without these records.
            is_rinex = header.kind == "positioning"
            yield Finding("remark" if is_rinex else "error", f"the header has no {label} record")


def _oddities(file: roex.File) -> Iterator[str]:
    header = file.header
    if abs(header.latitude or 0) > 90 or not -180 <= (header.longitude or 0) <= 360:
        yield f"longitude {header.longitude} and latitude {header.latitude} are not on the Earth"
    observed = {name for section in file.sections.values() for name in section}
    for name in (header.occulting_satellite, header.reference_satellite):
        if name and name not in observed:
            yield f"the header names {name}, but no epoch has it"
    for section_name, role, system, codes in header.codes:
        named = header.reference_satellite if role == "reference" else header.occulting_satellite
        tracks = [
            track
            for name, track in file.sections.get(section_name, {}).items()
            if name[0] == system and named in (None, name)
        ]
        empty = [c for c in codes if all(np.isnan(t.get(c, np.nan)).all() for t in tracks)]
        if empty:
            whose = named or f"system {system}"
            yield f"{section_name}: {whose} has no values for its codes {' '.join(empty)}"


def _times(header: roex.Header, name: str, section: roex.Section) -> Iterator[Finding]:
    times = section.time[section.flag < 2]
    if not len(times):
        yield Finding("remark", "there are no epochs with observations")
        return
    if back := np.count_nonzero(_complete.seconds_between(section) <= 0):
        yield Finding("error", f"{back} epoch(s) are not later than the one before")
    if name not in header.first_time:
        yield Finding("error", "the header has no time of the first epoch")
    for end, stated, found in (
        ("first", header.first_time.get(name), times[0]),
        ("last", header.last_time.get(name), times[-1]),
    ):
        if stated is not None and abs(found - stated) >= _HEADER_RESOLUTION:
            yield Finding("remark", f"the {end} epoch is {found}, but the header says {stated}")
    if section.time_system and (
        doubt := _utc.to_utc(times, section.time_system, header.leap_seconds)[1]
    ):
        yield Finding("remark", doubt)
    steps, interval = _complete.steps_of(section), header.interval.get(name)
    if interval and len(steps) and not _complete.fits_interval(steps, interval):
        usual = _complete.commonest(steps)
        yield Finding(
            "remark", f"most epochs are {usual:g} s apart, but the header says {interval:g} s"
        )


def _tracks(header: roex.Header, section: roex.Section) -> Iterator[Finding]:
    codes = dict.fromkeys((name[0], code) for name, track in section.items() for code in track)
    for system, code in codes:
        has_band = _observables.has_band(system, code)
        if header.kind != "positioning":
            if has_band and not _observables.has_attribute(system, code):
                yield Finding("remark", f"table 3 has no code {code} for system {system}")
        # RINEX also has the kinds X and I, which are a channel's number and a delay.
        elif code[0] not in "XI" and not (has_band and code[0] in "CLDS"):
            yield Finding("remark", f"{code} is no observation code of system {system}")
    for name, track in section.items():
        for code, values in track.items():
            if code[0] == "C" and (lost := np.count_nonzero(values == _LOST_TRACKING)):
                yield Finding("remark", f"{name} {code} shows lost tracking {lost} time(s)")
