"""The catalogue's format: a row for each sounding, in CSV or Parquet."""

import csv
import io
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

import numpy as np

from . import _extras, _timescales
from ._errors import DataWarning, Error, located, warn
from ._output import atomic
from ._sources import Path, decoded, is_url

VERSION = 1
#: After these come the columns of files, named by centre and type, and any that a user added.
COLUMNS = (
    "format_version",
    "leo-ttt",
    "date-time",
    "second",
    "satellite_id",
    "longitude",
    "latitude",
    "local_time",
    "geometry",
    "quality",
)
_PARQUET = b"PAR1"
_TYPES = {
    name.lower(): name
    for name in (
        *("bufr", "cf", "level_1b", "atm", "wet", "dis", "occ", "atmPrf", "wetPrf", "wetPf2"),
        *("refractivityRetrieval", "atmosphericRetrieval"),
    )
}


@dataclass
class Row:
    """`files` has absolute paths or URLs, by column. `other` has the columns that a user added."""

    key: str
    time: np.datetime64
    satellite_id: int | None
    longitude: float
    latitude: float
    geometry: str
    quality: str
    files: dict[str, list[str]] = field(default_factory=dict)
    other: dict[str, Any] = field(default_factory=dict)


def _text(content: bytes) -> str:
    try:
        return decoded(content, "strict")
    except UnicodeDecodeError:
        warn(DataWarning("the catalogue is not in UTF-8, and is read as Windows-1252"))
        return content.decode("cp1252", "replace")


def _files_column(name: str) -> str | None:
    """The usual spelling of a column that lists files."""
    centre, _, kind = name.lower().partition("_")
    return f"{centre}_{_TYPES[kind]}" if kind in _TYPES else None


def is_catalogue(path: Path) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        head = file.read(2048)
    start = head.replace(b"\0", b"").lower()
    return head.startswith(_PARQUET) or b"leo-ttt" in start


def _records(content: bytes) -> Iterator[tuple[str, dict[str, Any]]]:
    if content.startswith(_PARQUET):
        arrow = _extras.require("pyarrow", "tables")
        try:
            file = _extras.require("pyarrow.parquet", "tables").ParquetFile(io.BytesIO(content))
            records = file.read(use_threads=False).to_pylist()
        except (arrow.ArrowException, OSError) as cause:
            raise Error(f"the Parquet file is damaged: {cause}") from None
        yield from ((f"row {number}", record) for number, record in enumerate(records, 1))
        return
    lines = list(io.StringIO(_text(content), newline=""))
    first = next((n for n, line in enumerate(lines) if "leo-ttt" in line.lower()), 0)
    reader = csv.reader(lines[first:], delimiter=max(",;\t", key="".join(lines[first:][:1]).count))
    try:
        names = [name.strip() for name in next(reader, [])]
        names = [name.lower() if name.lower() in COLUMNS else name for name in names]
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise Error(f"there are two columns named {twice[0]}")
        for cells in reader:
            place = f"line {first + reader.line_num}"
            if not "".join(cells).strip():
                continue
            if len(cells) < len(names) or "".join(cells[len(names) :]).strip():
                raise Error(f"{place}: found {len(cells)} cells, expected {len(names)}")
            yield place, {n: cell.strip() for n, cell in zip(names, cells, strict=False) if n}
    except csv.Error as cause:
        raise Error(f"line {first + reader.line_num}: {cause}") from None


def _number(record: dict[str, Any], name: str, least: float, most: float) -> float:
    text = "" if record[name] is None else str(record[name])
    try:
        value = float(text.replace(",", ".") or "nan")
    except ValueError:
        value = math.inf
    if value < least or value > most:
        raise Error(f"{name} is {text!r}, expected a number from {least} to {most}")
    return value


def _word(record: dict[str, Any], name: str, *words: str) -> str:
    if (word := str(record[name] or "").lower()) not in ("", *words):
        raise Error(f"{name} is {record[name]!r}, expected {' or '.join(words)}")
    return word


def _key(text: str) -> str:
    if (found := re.fullmatch(r"(\w+)-([A-Za-z]\d\d+)", text, re.ASCII)) is None:
        raise Error(f"leo-ttt is {text!r}, expected the like of cosmic1c2-G13")
    return f"{found[1].lower()}-{found[2].upper()}"


def _minute(text: str) -> np.datetime64:
    clock = r"[-T ]+(\d\d?)[-:](\d\d)(?::00)?Z?"
    if found := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + clock, text):
        fields = [*found.groups()]
    elif found := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})" + clock, text):
        fields = [found[3], found[2], found[1], found[4], found[5]]
    else:
        raise Error(
            f"date-time is {text!r}, in which day and month cannot be told apart; "
            "expected the like of 2007-10-01-03-02"
        )
    return _timescales.from_calendar([*map(float, fields), 0], "the fields of date-time")


def _row(record: dict[str, Any], folder: str) -> Row:
    if absent := [name for name in COLUMNS if name not in record]:
        raise Error(f"this is no catalogue of rocodec's: it lacks {', '.join(absent)}")
    if (version := _number(record, "format_version", 0, 10**6)) != VERSION:
        raise Error(f"format_version is {version:g}, and this rocodec reads {VERSION}")
    satellite, second = _number(record, "satellite_id", 0, 2**31), _number(record, "second", 0, 60)
    row = Row(
        _key(str(record["leo-ttt"])),
        _minute(str(record["date-time"]))
        + np.timedelta64(round(np.nan_to_num(second) * 1e3), "ms"),
        None if math.isnan(satellite) else int(satellite),
        _number(record, "longitude", -360, 360),
        _number(record, "latitude", -360, 360),
        _word(record, "geometry", "rising", "setting"),
        _word(record, "quality", "nominal", "non-nominal"),
    )
    for name, cell in record.items():
        if (column := _files_column(name)) is None:
            row.other |= {} if name in COLUMNS else {name: cell}
        elif cell:
            paths = (unquote(own, errors="surrogateescape") for own in str(cell).split("|"))
            row.files[column] = [
                p if is_url(p) else os.path.abspath(os.path.join(folder, p)) for p in paths
            ]
    return row


def read(path: Path) -> list[Row]:
    rows, folder = [], os.path.dirname(os.path.realpath(path))
    with located(os.fspath(path)), open(path, "rb") as file:
        for place, record in _records(file.read()):
            with located(place):
                rows.append(_row(record, folder))
    return rows


def _cell(path: str, folder: str) -> str:
    """It starts with a dot or a scheme, so no spreadsheet takes it for a formula."""
    path = path if is_url(path) else f"./{os.path.relpath(path, folder)}"
    return re.sub(
        r"[%|\0-\x1f\udc80-\udcff]| $",
        lambda found: f"%{ord(found[0]) & 0xFF:02X}",
        path.removeprefix("./") if path.startswith("./../") else path,
    )


def _record(row: Row, folder: str) -> dict[str, Any]:
    minute = row.time.astype("M8[m]")
    hours = (row.time - row.time.astype("M8[D]")) / np.timedelta64(1, "h")
    numbers = (row.longitude, row.latitude, float(hours + row.longitude / 15) % 24)
    values = (
        VERSION,
        row.key,
        re.sub("[T:]", "-", str(minute)),
        float((row.time - minute) / np.timedelta64(1, "s")),
        row.satellite_id,
        *(None if math.isnan(value) else round(value, 5) for value in numbers),
        row.geometry,
        row.quality,
    )
    files = {n: "|".join(_cell(p, folder) for p in sorted(own)) for n, own in row.files.items()}
    return dict(zip(COLUMNS, values, strict=True)) | files | row.other


def write(rows: list[Row], path: Path) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    records = [_record(row, folder) for row in sorted(rows, key=lambda row: (row.key, row.time))]
    names = [*COLUMNS, *sorted({name for record in records for name in record} - {*COLUMNS})]
    with atomic(path) as out:
        if os.fspath(path).lower().endswith(".parquet"):
            table = {name: [record.get(name) for record in records] for name in names}
            module = _extras.require("pyarrow.parquet", "tables")
            module.write_table(_extras.require("pyarrow", "tables").table(table), out)
        else:
            writer = csv.DictWriter(text := io.StringIO(), names, lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)
            out.write(text.getvalue().encode())
