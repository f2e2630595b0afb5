"""The header's records, from text and to text."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate, pairwise, takewhile
from typing import Any, NamedTuple

import numpy as np

from rocodec._errors import Error
from rocodec._model import coerce

from ._header import TIME_SYSTEMS, CodeList, Header, LeapSeconds, Record
from ._text import Line, format_record, key

_SUFFIXES = {"closed_loop": "CLO", "open_loop": "OPE", "observations": "OBS"}
_FLOAT = re.compile(r"(?ai)[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?")
_INT = re.compile(r"(?a)[+-]?\d+")
_SWITCH = re.compile("0*[01]")
_SECONDS = re.compile(r"(?a)(60|[0-5]?\d)(\.\d{0,9})?|\.\d{1,9}")
_WORD = re.compile(r"\S+")
_SATELLITES = re.compile(
    r"(?:([A-Z])([ \d]\d)|[A-Z 0]{3}) *(?:([A-Z])([ \d]\d)|[A-Z]?[0 ]*) *", re.ASCII
)
_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)


def _error(line: Line, start: int, found: str, expected: str) -> Error:
    return Error(f"line {line.number}, column {start + 1}: found {found!r}, expected {expected}")


def _field(line: Line, start: int, width: int, pattern: re.Pattern[str], expected: str) -> str:
    text = line.field(start, start + width)
    if text and not pattern.fullmatch(text):
        raise _error(line, start, text, expected)
    return text


def _float(line: Line, start: int, width: int) -> float | None:
    text = _field(line, start, width, _FLOAT, "a number")
    return float(text) if text else None


def _int(line: Line, start: int, width: int) -> int | None:
    text = _field(line, start, width, _INT, "a whole number")
    return int(text) if text else None


def _switch(line: Line) -> bool | None:
    text = _field(line, 0, 60, _SWITCH, "0 or 1")
    return text.endswith("1") if text else None


def _pair(line: Line) -> tuple[float | None, float | None] | None:
    """Two angles in the columns of 2(1X, F8.3), or anywhere if blanks keep them apart."""
    words = list(_WORD.finditer(line.text))
    spans = [(w.start(), len(w[0])) for w in words] if len(words) == 2 else [(0, 9), (9, 51)]
    return (_float(line, *spans[0]), _float(line, *spans[1])) if words else None


def _satellites(line: Line) -> list[str | None]:
    found = _SATELLITES.fullmatch(line.text.upper().ljust(3))
    if found is None:
        raise _error(line, 0, line.text.strip(), "satellites, such as G15")
    return [f"{found[i]}{int(found[i + 1]):02}" if int(found[i + 1] or 0) else None for i in (1, 3)]


def _time(line: Line) -> np.datetime64 | None:
    fields = [_int(line, start, 6) or 0 for start in range(0, 30, 6)]
    whole, _, fraction = _field(line, 30, 16, _SECONDS, "seconds").partition(".")
    if not any(fields):
        return None
    try:
        year, month, day, hour, minute = fields
        if not 1678 <= year <= 2261:  # Nanoseconds from 1970 reach no further.
            raise ValueError
        start = (datetime(year, month, day, hour, minute) - _EPOCH) // _SECOND
    except ValueError:
        raise _error(line, 0, line.field(0, 30), "a date and time") from None
    return np.datetime64(start * 10**9 + int(whole + fraction.ljust(9, "0")), "ns")


def _number(value: float | None, width: int, decimals: int = 0) -> tuple[str, int]:
    blank = value is None or math.isnan(value)
    return ("" if blank else f"{value:{width}.{decimals}f}"), width


def _angles(pair: Sequence[float | None] | None) -> list[tuple[str, int]]:
    return [_number(angle, 9, 3) for angle in pair or ()]


class _Form(NamedTuple):
    """A record that occurs once: its attributes, and how to read and write their values."""

    attributes: tuple[str, ...]
    read: Callable[[Line], Sequence[Any]]
    write: Callable[..., Sequence[tuple[str, int]]]


def _texts(**widths: int) -> _Form:
    spans = list(pairwise(accumulate(widths.values(), initial=0)))
    return _Form(
        tuple(widths),
        lambda line: [line.field(start, end) for start, end in spans],
        lambda *texts: list(zip(texts, widths.values(), strict=True)),
    )


def _leap_seconds(line: Line) -> list[LeapSeconds | None]:
    current, future, week, day = (_int(line, start, 6) for start in range(0, 24, 6))
    return [LeapSeconds(current, future, week, day, line.field(24, 60)) if line.text else None]


_FORMS = {
    "PGM / RUN BY / DATE": _texts(program=20, run_by=20, date=20),
    "MARKER NAME": _texts(marker_name=60),
    "OBSERVER / AGENCY": _texts(observer=20, agency=40),
    "REC # / TYPE / VERS": _texts(receiver_number=20, receiver_type=20, receiver_version=20),
    "OCC APPROX POS L/B": _Form(
        ("longitude", "latitude"),
        lambda line: _pair(line) or (None, None),
        lambda *pair: _angles(pair),
    ),
    "OCC AZIM RANGE": _Form(("azimuth_range",), lambda line: [_pair(line)], _angles),
    "OCC ELEV RANGE": _Form(("elevation_range",), lambda line: [_pair(line)], _angles),
    "OCC SETTING": _Form(("setting",), lambda line: [_switch(line)], lambda on: [_number(on, 2)]),
    # One blank between the two, as producers and the specification's examples have it.
    "OCC / REF SAT #": _Form(
        ("occulting_satellite", "reference_satellite"),
        _satellites,
        lambda *both: [(name or "", 4) for name in both],
    ),
    "OCC SAT #": _Form(
        ("occulting_satellite",), lambda line: _satellites(line)[:1], lambda name: [(name or "", 3)]
    ),
    "RCV CLOCK OFFS APPL": _Form(
        ("clock_offset_applied",), lambda line: [_switch(line)], lambda on: [_number(on, 6)]
    ),
    "LEAP SECONDS": _Form(
        ("leap_seconds",),
        _leap_seconds,
        lambda leap: [*(_number(n, 6) for n in leap[:4]), (leap.system, 3)] if leap else [],
    ),
}
_PROGRAM = "PGM / RUN BY / DATE"
_OF_THE_RECEIVER = ("MARKER NAME", "OBSERVER / AGENCY", "REC # / TYPE / VERS")
#: RINEX requires these. They have no attributes, so they are kept in `other` unless they are blank.
_OF_THE_ANTENNA = ("ANT # / TYPE", "ANTENNA: DELTA H/E/N")
#: The records that each kind of file must have, besides its version, codes and first times.
REQUIRED = {
    "atmospheric": (_PROGRAM, *_OF_THE_RECEIVER, "OCC SETTING", "OCC / REF SAT #"),
    "ionospheric": (*_OF_THE_RECEIVER, "OCC SETTING", "OCC SAT #"),
    "positioning": (_PROGRAM, *_OF_THE_RECEIVER, *_OF_THE_ANTENNA),
}

#: The attribute and the section of each record that is about one section.
_BY_SECTION = {
    **{
        f"TIME OF {end.upper()} {suffix}": (f"{end}_time", section)
        for section, suffix in _SUFFIXES.items()
        for end in ("first", "last")
    },
    "INTERVAL OF OBS CLO": ("interval", "closed_loop"),
    "INTERVAL OF OBS OPE": ("interval", "open_loop"),
    "INTERVAL": ("interval", "observations"),
}
_ROEX_VERSION, _RINEX_VERSION = "ROEX VERSION / TYPE", "RINEX VERSION / TYPE"
VERSIONS = (_ROEX_VERSION, _RINEX_VERSION, "REX VERSION / TYPE")
_SLOTS = "GLONASS SLOT / FRQ #"
_KNOWN = (*_FORMS, *_BY_SECTION, *VERSIONS, *_OF_THE_ANTENNA, _SLOTS, "COMMENT")
LABELS = {key(label): label for label in _KNOWN}


def parse_header(kind: Any, codes: Sequence[CodeList], lines: Sequence[Line]) -> Header:
    values: dict[str, Any] = {"first_time": {}, "last_time": {}, "interval": {}}
    channels: dict[str, int] = {}
    comments, other = [], []
    seen: dict[str, None] = {}
    for line in lines:
        label = LABELS.get(key(line.label), "")
        if label == "COMMENT":
            comments.append(line.text)
        elif label == _SLOTS:
            slots = re.findall(r"R([ \d]\d) *([+-]?\d+)", line.text, re.ASCII)
            channels |= {f"R{int(slot):02}": int(channel) for slot, channel in slots}
        elif not label or label in seen or label in _OF_THE_ANTENNA:
            if line.text or label not in _OF_THE_ANTENNA:
                other.append(line.record())
        elif label in _FORMS:
            values.update(zip(_FORMS[label].attributes, _FORMS[label].read(line), strict=True))
        elif label in VERSIONS:
            values |= {"version": _float(line, 0, 20), "system": line.field(40, 41).upper()}
        else:
            attribute, section = _BY_SECTION[label]
            value = _float(line, 0, 60) if attribute == "interval" else _time(line)
            if value is not None:
                values[attribute][section] = value
            if attribute != "interval":
                values["time_system"] = _time_system(line, values.get("time_system"))
        seen[label] = None
    header = Header(
        kind=kind,
        codes=tuple(codes),
        glonass_channels=channels,
        comments=tuple(comments),
        other=tuple(other),
        **values,
    )
    vars(header)["_labels"] = tuple(seen)
    return header


def _time_system(line: Line, earlier: str | None) -> str | None:
    name = line.field(46, 60).upper()
    system = {"BDS": "BDT", "UTC": "GLO"}.get(name, name)
    if system and system not in ([earlier] if earlier else TIME_SYSTEMS):
        expected = f"{earlier}, as in an earlier record" if earlier else ", ".join(TIME_SYSTEMS)
        raise _error(line, 48, name, expected)
    return system or earlier


def format_header(header: Header, in_leap_second: Collection[tuple[str, str]]) -> bytes:
    """Gives the header's text. The times in a leap second are given by attribute and section."""
    return b"\n".join(_format_records(header, in_leap_second)) + b"\n"


def format_other(record: Record) -> bytes:
    return format_record(record.label, (record.text, 60))


def _format_records(header: Header, in_leap_second: Collection[tuple[str, str]]) -> Iterator[bytes]:
    is_rinex = header.kind == "positioning"
    kind = "OBSERVATION DATA" if is_rinex else header.kind[0].upper()
    version = _number(header.version, 9, 2)
    first_label = _RINEX_VERSION if is_rinex else _ROEX_VERSION
    yield format_record(first_label, version, ("", 11), (kind, 20), (header.system, 1))
    # Table 7 does not list the program's record, but producers write it in every kind of file.
    always = (_PROGRAM, *REQUIRED[header.kind])
    # RINEX 4 wants any further records of programs directly after the first.
    programs = list(takewhile(lambda record: key(record.label) == key(_PROGRAM), header.other))
    for label, form in _FORMS.items():
        values = [getattr(header, attribute) for attribute in form.attributes]
        is_given = "SAT #" not in label and any(value is not None for value in values)
        if label in always or is_given:
            yield format_record(label, *form.write(*values))
        if label == _PROGRAM:
            yield from map(format_other, programs)
            yield from (format_record("COMMENT", (text, 60)) for text in header.comments)
    others = {key(record.label) for record in header.other}
    for label in _OF_THE_ANTENNA:
        if label in always and key(label) not in others:
            yield format_record(label)
    for section, role, system, codes in header.codes:
        label = (
            f"SYS/#/{role[:3].upper()} {_SUFFIXES[section]} TYPES"
            if role
            else "SYS / # / OBS TYPES"
        )
        for start in range(0, len(codes) or 1, 13):
            lead = "" if start else f"{system:3}{len(codes):3}"
            yield format_record(
                label, (lead, 7), *((code, 4) for code in codes[start : start + 13])
            )
    for label, (attribute, section) in _BY_SECTION.items():
        if (value := getattr(header, attribute).get(section)) is not None:
            if attribute == "interval":
                fields = [_number(value, 10, 3)]
            else:
                fields = _time_fields(
                    value, header, leap=int((attribute, section) in in_leap_second)
                )
            yield format_record(label, *fields)
    slots = [f"{name} {channel:2}" for name, channel in header.glonass_channels.items()]
    for start in range(0, len(slots), 8):
        yield format_record(
            _SLOTS,
            _number(None if start else len(slots), 3),
            ("", 1),
            *((slot, 7) for slot in slots[start : start + 8]),
        )
    yield from map(format_other, header.other[len(programs) :])
    yield format_record("END OF HEADER")


def _time_fields(value: Any, header: Header, leap: int) -> list[tuple[str, int]]:
    """Gives the fields of a time. With a `leap` of 1, second 0 is written as the 60 before it."""
    time = coerce.exact_time(value, "a time in the header").astype("datetime64[ns]")
    fields = [("", 43)]
    if not np.isnat(time):
        *whole, second, fraction = re.split("[-T:.]", str(time - np.timedelta64(leap, "s")))
        fields = [_number(int(field), 6) for field in whole]
        fields.append((f"{int(second) + leap:5}.{fraction[:7]}", 13))
    return [*fields, ("", 5), (header.time_system or "", 3)]
