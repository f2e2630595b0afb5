"""The header's records, from text and to text."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from rocodec._errors import Error
from rocodec._model import coerce

from ._header import CodeList, Header, LeapSeconds, Record
from ._text import Line, format_record, key

TIME_SYSTEMS = ("GPS", "BDT", "GAL", "QZS", "IRN", "GLO")
_SUFFIXES = {"closed_loop": "CLO", "open_loop": "OPE", "observations": "OBS"}


def _error(line: Line, start: int, found: str, expected: str) -> Error:
    return Error(f"line {line.number}, column {start + 1}: found {found!r}, expected {expected}")


def _field(line: Line, start: int, width: int, pattern: str, expected: str) -> str | None:
    text = line[start : start + width].strip()
    if text and not re.fullmatch(f"(?ai){pattern}", text):
        raise _error(line, start, text, expected)
    return text or None


def _float(line: Line, start: int, width: int) -> float | None:
    text = _field(line, start, width, r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?", "a number")
    return None if text is None else float(text)


def _int(line: Line, start: int, width: int) -> int | None:
    text = _field(line, start, width, r"[+-]?\d+", "a whole number")
    return None if text is None else int(text)


def _switch(line: Line) -> bool | None:
    text = _field(line, 0, 60, "0*[01]", "0 or 1")
    return None if text is None else bool(int(text))


def _pair(line: Line) -> tuple[float | None, float | None] | None:
    """2(1X, F8.3), or two numbers that blanks keep apart."""
    words = list(re.finditer(r"\S+", line[:]))
    spans = [(w.start(), len(w[0])) for w in words] if len(words) == 2 else [(0, 9), (9, 51)]
    first, second = (_float(line, *span) for span in spans)
    return (first, second) if words else None


def _satellites(line: Line) -> list[str | None]:
    satellite = r"([A-Z])([ \d]\d)"
    found = re.fullmatch(
        f"(?:{satellite}|[A-Z 0]{{3}}) *(?:{satellite}|[A-Z]?[0 ]*) *", line[:].upper().ljust(3)
    )
    if found is None:
        raise _error(line, 0, line[:].strip(), "satellites, such as G15")
    return [f"{found[i]}{int(found[i + 1]):02}" if int(found[i + 1] or 0) else None for i in (1, 3)]


def _time(line: Line) -> np.datetime64 | None:
    fields = [_int(line, start, 6) or 0 for start in range(0, 30, 6)]
    whole, _, fraction = (
        _field(line, 30, 16, r"[0-6]?\d(\.\d{0,9})?", "seconds") or "0"
    ).partition(".")
    if not any(fields):
        return None
    try:
        year, month, day, hour, minute = fields
        if not 1678 <= year <= 2261:
            raise ValueError
        start = np.datetime64(datetime(year, month, day, hour, minute), "ns")
    except ValueError:
        raise _error(line, 0, line[:30].strip(), "a date and time") from None
    return start + np.timedelta64(int(whole + fraction.ljust(9, "0")), "ns")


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
    ends = np.cumsum(list(widths.values())).tolist()
    return _Form(
        tuple(widths),
        lambda line: [line[a:b].strip() for a, b in zip([0, *ends], ends, strict=False)],
        lambda *texts: list(zip(texts, widths.values(), strict=True)),
    )


def _leap_seconds(line: Line) -> list[LeapSeconds | None]:
    current, future, week, day = (_int(line, start, 6) for start in range(0, 24, 6))
    return [LeapSeconds(current, future, week, day, line[24:].strip()) if line[:].strip() else None]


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
_OPTIONAL = (
    "OCC APPROX POS L/B",
    "OCC AZIM RANGE",
    "OCC ELEV RANGE",
    "RCV CLOCK OFFS APPL",
    "LEAP SECONDS",
)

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
_VERSIONS = ("ROEX VERSION / TYPE", "RINEX VERSION / TYPE", "REX VERSION / TYPE")
_SLOTS = "GLONASS SLOT / FRQ #"
LABELS = {key(label): label for label in (*_FORMS, *_BY_SECTION, *_VERSIONS, _SLOTS, "COMMENT")}


def parse_header(kind: Any, codes: Sequence[CodeList], lines: Sequence[Line]) -> Header:
    values: dict[str, Any] = {"first_time": {}, "last_time": {}, "interval": {}}
    channels: dict[str, int] = {}
    comments, other, seen = [], [], set()
    for line in lines:
        label = LABELS.get(key(line.label), "")
        if label == "COMMENT":
            comments.append(line.record().text)
        elif label == _SLOTS:
            slots = re.findall(r"R([ \d]\d) *([+-]?\d+)", line[:], re.ASCII)
            channels |= {f"R{int(slot):02}": int(channel) for slot, channel in slots}
        elif not label or label in seen:
            other.append(line.record())
        elif label in _VERSIONS:
            values |= {"version": _float(line, 0, 20), "system": line[40:41].strip().upper()}
        elif label in _FORMS:
            values.update(zip(_FORMS[label].attributes, _FORMS[label].read(line), strict=True))
        else:
            attribute, section = _BY_SECTION[label]
            value = _float(line, 0, 60) if attribute == "interval" else _time(line)
            if value is not None:
                values[attribute][section] = value
            if attribute != "interval":
                values["time_system"] = _time_system(line, values.get("time_system"))
        seen.add(label)
    return Header(
        kind=kind,
        codes=tuple(codes),
        glonass_channels=channels,
        comments=tuple(comments),
        other=tuple(other),
        **values,
    )


def _time_system(line: Line, earlier: str | None) -> str | None:
    name = line[46:].strip().upper()
    system = {"BDS": "BDT", "UTC": "GLO"}.get(name, name)
    if system and system not in ([earlier] if earlier else TIME_SYSTEMS):
        expected = f"{earlier}, as in an earlier record" if earlier else ", ".join(TIME_SYSTEMS)
        raise _error(line, 48, name, expected)
    return system or earlier


def format_header(header: Header) -> bytes:
    return b"\n".join(_format_records(header)) + b"\n"


def format_other(record: Record) -> bytes:
    return format_record(record.label, (record.text, 60))


def _format_records(header: Header) -> Iterator[bytes]:
    letter = header.kind[0].upper()
    yield format_record(
        _VERSIONS[0], _number(header.version, 9, 2), ("", 11), (letter, 20), (header.system, 1)
    )
    paired = header.kind == "atmospheric" or header.reference_satellite
    unused = "OCC SAT #" if paired else "OCC / REF SAT #"
    for label, form in _FORMS.items():
        values = [getattr(header, attribute) for attribute in form.attributes]
        if label != unused and not (label in _OPTIONAL and all(value is None for value in values)):
            yield format_record(label, *form.write(*values))
        if label == "PGM / RUN BY / DATE":
            yield from (format_record("COMMENT", (text, 60)) for text in header.comments)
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
            fields = (
                [_number(value, 10, 3)] if attribute == "interval" else _time_fields(value, header)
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
    yield from map(format_other, header.other)
    yield format_record("END OF HEADER")


def _time_fields(value: Any, header: Header) -> list[tuple[str, int]]:
    time = coerce.exact_time(value, "a time in the header").astype("datetime64[ns]")
    fields = [("", 43)]
    if not np.isnat(time):
        *whole, second, fraction = re.split("[-T:.]", str(time))
        fields = [_number(int(field), 6) for field in whole]
        fields.append((f"{int(second):5}.{fraction[:7]}", 13))
    return [*fields, ("", 5), (header.time_system or "", 3)]
