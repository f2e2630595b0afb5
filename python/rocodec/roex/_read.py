"""Reads files."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rocodec import _native
from rocodec._arguments import OnError, skips, thread_count
from rocodec._errors import located
from rocodec._files.sources import Readable, Source
from rocodec._notes import Notes

from . import _text
from ._file import CYCLE_SLIPS, File, Section, Track, outline
from ._header import SECTIONS, CodeList, Header, Record
from ._records import LABELS, parse_header

if TYPE_CHECKING:
    from rocodec._native import RawHeader, RawRecord, RawSection, RawSeries


def read(source: Readable, *, errors: OnError = "raise", encoding: str | None = None) -> File:
    """Read a ROEX or RINEX file.

    Args:
        source: A path, bytes or a binary file. It may be compressed.
        errors: With "skip", epochs that cannot be read are left out, and one warning counts them.
        encoding: The encoding of comments and names. By default they are taken as UTF-8, GBK or
            Latin-1, whichever they look like.
    """
    opened = Source.of(source)
    with located(opened.name):
        member = opened.single()
        file = read_member(member, notes := Notes(member.name), skips(errors), encoding)
    notes.deliver()
    return file


def read_many(
    sources: Iterable[Readable],
    *,
    threads: int | None = 1,
    errors: OnError = "raise",
    encoding: str | None = None,
) -> list[File]:
    """Read several files, and give them in the order of their sources.

    Args:
        sources: Paths, bytes or binary files.
        threads: How many files are read at once. None uses every core.
        errors: As for `read`.
        encoding: As for `read`.
    """
    from concurrent.futures import ThreadPoolExecutor

    if isinstance(sources, str | bytes):
        raise TypeError("read_many takes a list of sources; read takes one")
    with ThreadPoolExecutor(thread_count(threads)) as pool:
        return list(pool.map(partial(read, errors=errors, encoding=encoding), sources))


def read_header(source: Readable, *, encoding: str | None = None) -> Header:
    """Read only the header, and little more of the file. The arguments are as for `read`."""
    opened = Source.of(source)
    with located(opened.name):
        member, size = opened.single(), 8192
        while True:
            start = member.read(size)
            data = _text.narrow(start, partial=True)
            if len(start) < size or re.search(rb"(?im)END *OF *HEADER[ \t\r]*\n", data):
                raw = _native.read_roex_header(data)
                return _header(raw, _line_reader(raw[2], start, encoding))
            size *= 8


def read_member(
    source: Source, notes: Notes, skip: bool = False, encoding: str | None = None
) -> File:
    given: str | bytes
    if source.path and _text.is_narrow(head := source.read(_text.HEAD)):
        given = source.path  # which the core reads in pieces
    else:
        given = _text.narrow(head := source.read())
    raw, sections, lost, skipped = _native.read_roex(given, skip)
    texts = [*raw[2], *(r for s in sections for r in (*s["comments"], *s["inserted"]))]
    line = _line_reader(texts, head, encoding)
    header = _header(raw, line)
    file = File(header=header, sections={s["name"]: _section(s, header, line) for s in sections})
    if skipped:
        count = f"{lost} epoch{'s' * (lost != 1)}"
        notes.warn(f"{count} lost; {'; '.join(skipped)}")
    else:
        outlines = {name: outline(file.sections.get(name)) for name in SECTIONS[header.kind]}
        vars(header)["_outlines"] = outlines
    for label, text in header.other:
        if _text.key(label) == "SYS/SCALEFACTOR" and text[1:6].strip().lstrip("0") not in ("", "1"):
            notes.warn(f"values are as written, not divided by {label} {text}")
    return file


_LineReader = Callable[["RawRecord"], _text.Line]


def _line_reader(records: Sequence["RawRecord"], head: bytes, encoding: str | None) -> _LineReader:
    if _text.wide_encoding(head):
        encoding = "utf-8"  # which `narrow` has made of it
    chosen = encoding or _text.guess_encoding([text for _, _, text in records])
    return lambda record: _text.Line(record[1], record[2], chosen, LABELS)


def _header(raw: "RawHeader", line: _LineReader) -> Header:
    kind, lists, records = raw
    codes = [
        CodeList(section, role, system, tuple(names)) for section, role, system, names in lists
    ]
    return parse_header(kind, codes, list(map(line, records)))


def _section(raw: "RawSection", header: Header, line: _LineReader) -> Section:
    tracks = {name: _track(present, series) for name, present, series in raw["tracks"]}
    numbers = raw["extra"]
    return Section(
        time=raw["time"].view("datetime64[ns]"),
        tracks=tracks,
        time_system=header.time_system,
        flag=raw["flag"],
        clock_offset=raw["clock_offset"],
        tangent_height=numbers[0] if numbers else None,
        extra=np.column_stack(numbers[1:]) if numbers[1:] else None,
        comments=[(record[0], line(record).record().text) for record in raw["comments"]],
        records=[
            (record[0], _inserted(record, raw["flag"][record[0]], line))
            for record in raw["inserted"]
        ],
        picoseconds=raw["picoseconds"],
        in_leap_second=_in_leap_second(raw, header),
    )


def _in_leap_second(raw: "RawSection", header: Header) -> NDArray[np.bool_] | None:
    """Marks second 60 at the end of a month in GLONASS time. Any other is a rounded 59.99..."""
    if raw["second_60"] is None or header.time_system != "GLO":
        return None
    time = raw["time"].view("datetime64[ns]")
    starts_month: NDArray[np.bool_] = time.astype("M8[s]") == time.astype("M8[M]")
    return starts_month & (raw["second_60"] > 0)


def _inserted(raw: "RawRecord", flag: int, line: _LineReader) -> Record:
    if flag == CYCLE_SLIPS and raw[2][-1:].isdigit():
        return Record("", raw[2].decode("latin-1"))
    return line(raw).record()


def _track(present: NDArray[np.bool_], series: Sequence["RawSeries"]) -> Track:
    """A track of the core's arrays, made without the constructor's checks, which slow a read."""
    zeros = iter(np.zeros((2 * len(series), len(present)), np.uint8))
    values, locks, strengths = {}, {}, {}
    for code, column, (lock, strength) in series:
        values[code] = column
        locks[code] = next(zeros) if lock is None else lock
        strengths[code] = next(zeros) if strength is None else strength
    track = object.__new__(Track)
    digits = {"loss_of_lock": locks, "signal_strength": strengths}
    track._set({"observations": values, "present": present, **digits})
    return track
