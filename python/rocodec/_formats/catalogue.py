"""The catalogue's format: a row for each sounding, in CSV or Parquet."""

import csv
import io
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from rocodec import _extras
from rocodec._errors import Error, located
from rocodec._files import limits
from rocodec._files.location import Location
from rocodec._files.output import atomic
from rocodec._files.sources import lines
from rocodec._model import codes, timescales
from rocodec._model.occultation import Occultation
from rocodec._notes import Notes
from rocodec._profiles.identity import Key
from rocodec.names import AwsId

from . import registry

VERSION = 1
#: The quality of a forecast, which never shares a row with an observation.
BACKGROUND = "background"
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
#: A Parquet file's text counts as a cell for each so many bytes.
_CELL = 64


@dataclass
class Row:
    """A sounding, with its `files` as absolute locations by column, and a user's `other` cells."""

    key: str
    time: np.datetime64
    satellite_id: int | None
    longitude: float
    latitude: float
    geometry: str
    quality: str
    files: dict[str, list[Location]] = field(default_factory=dict)
    other: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def identity(self) -> Key:
        """The sounding, as far as the row tells it."""
        receiver, _, transmitter = self.key.rpartition("-")
        code, sub_id = _receiver(receiver)
        return Key(
            code if self.satellite_id is None else self.satellite_id,
            sub_id,
            *codes.transmitter_by_name(transmitter) or (-1, -1),
            int(self.time.astype("M8[ms]").astype(np.int64)),
            self.latitude,
            self.longitude,
            {"setting": 0, "rising": 1}.get(self.geometry, -1),
            self.quality == BACKGROUND,
        )


def key_of(occ: Occultation) -> str:
    """The cell of leo-ttt, such as cosmic1c2-G13."""
    aws_id = AwsId.of(occ)
    receiver = aws_id.receiver
    # The archive's name for a single satellite has no place for a sub-identifier.
    if occ.satellite_sub_id is not None and _receiver(receiver)[1] != occ.satellite_sub_id:
        receiver = f"wmo{occ.satellite_id}s{occ.satellite_sub_id}"
    return f"{receiver}-{aws_id.transmitter}"


def _receiver(name: str) -> tuple[int, int]:
    """The code and the sub-identifier that a name stands for, or -1."""
    if found := re.fullmatch(r"wmo(\d{1,9})(?:s(\d{1,9}))?", name):
        return int(found[1]), int(found[2] or -1)
    known = codes.satellite_by_name(name)
    return (known.code, -1 if known.sub_id is None else known.sub_id) if known else (-1, -1)


def _files_column(name: str) -> str | None:
    """The usual spelling of a column that lists files."""
    centre, _, kind = name.lower().partition("_")
    spellings = (usual for usual in registry.file_types() if usual.lower() == kind)
    return next((f"{centre}_{usual}" for usual in spellings), None)


def is_catalogue(path: Location) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        head = file.read(2048)
    start = head.replace(b"\0", b"").lower()
    return head.startswith(_PARQUET) or b"leo-ttt" in start


def _check_cells(cells: int, size: int) -> None:
    limits.check(cells, max(limits.CATALOGUE_CELLS, size), f"cells in {size:,} bytes")


def _parquet_table(path: Location) -> Any:
    """Reads a table. It is measured first, since a few bytes can repeat a cell at will."""
    parquet, compute = (_extras.require(f"pyarrow.{n}", "tables") for n in ("parquet", "compute"))
    with open(path, "rb") as file:
        about, size = parquet.read_metadata(file), os.fstat(file.fileno()).st_size
        limits.check(about.num_columns, limits.CATALOGUE_COLUMNS, "columns")
        columns = [about.schema.column(index) for index in range(about.num_columns)]
        if lists := [column.path for column in columns if column.max_repetition_level]:
            raise Error(f"the column {lists[0]} holds lists, expected one value in each cell")
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        cells = sum(g.num_rows for g in groups) * sum(1 + c.length // _CELL for c in columns)
        _check_cells(cells + sum(group.total_byte_size for group in groups) // _CELL, size)
        texts = [column.name for column in columns if column.name == column.path]
        table = parquet.ParquetFile(file, read_dictionary=texts).read(use_threads=False)
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if hasattr(chunk, "dictionary"):
            lengths = compute.binary_length(chunk.dictionary).take(chunk.indices)
            cells += (compute.sum(lengths).as_py() or 0) // _CELL
    _check_cells(cells, size)
    return table


def _parquet_records(path: Location) -> Iterator[tuple[str, dict[str, Any]]]:
    arrow = _extras.require("pyarrow", "tables")
    try:
        batches = _parquet_table(path).to_batches(4096)
        for number, record in enumerate(chain.from_iterable(b.to_pylist() for b in batches), 1):
            yield f"row {number}", record
    except (arrow.ArrowException, OSError, UnicodeError, OverflowError) as cause:
        raise Error(f"the Parquet file is damaged: {cause}") from None


def _csv_records(text: Iterator[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    heads = ((number, line) for number, line in enumerate(text) if "leo-ttt" in line.lower())
    first, head = next(heads, (0, ""))
    if not head:
        raise Error("this is no catalogue of rocodec's: it lacks leo-ttt")
    reader = csv.reader(chain([head], text), delimiter=max(",;\t", key=head.count))
    try:
        names = [name.strip() for name in next(reader, [])]
        limits.check(sum(map(bool, names)), limits.CATALOGUE_COLUMNS, "columns")
        names = [name.lower() if name.lower() in COLUMNS else name for name in names]
        if twice := [name for name, count in Counter(names).items() if name and count > 1]:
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
    # A spreadsheet may have changed the case, and some names have capitals, as spireS117 does.
    known = codes.satellite_by_name(receiver := found[1].lower())
    if known and (usual := known.aws.partition(" ")[0]).lower() == receiver:
        receiver = usual
    return f"{receiver}-{found[2].upper()}"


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
    return timescales.from_calendar([*map(float, fields), 0], "the fields of date-time")


def _row(record: dict[str, Any], folder: str) -> Row:
    if absent := [name for name in COLUMNS if name not in record]:
        raise Error(f"this is no catalogue of rocodec's: it lacks {', '.join(absent)}")
    if (version := _number(record, "format_version", 0, 10**6)) != VERSION:
        raise Error(f"format_version is {version:g}, and this rocodec reads {VERSION}")
    satellite, second = (
        _number(record, "satellite_id", 0, 2**31 - 1),
        _number(record, "second", 0, 60),
    )
    row = Row(
        _key(str(record["leo-ttt"])),
        _minute(str(record["date-time"]))
        + np.timedelta64(round(np.nan_to_num(second) * 1e3), "ms"),
        None if math.isnan(satellite) else int(satellite),
        _number(record, "longitude", -360, 360),
        _number(record, "latitude", -360, 360),
        _word(record, "geometry", "rising", "setting"),
        _word(record, "quality", "nominal", "non-nominal", BACKGROUND),
    )
    for name, cell in record.items():
        if (column := _files_column(name)) is None:
            row.other |= {} if name in COLUMNS else {name: cell}
        elif cell:
            row.files[column] = [_listed_file(text, folder) for text in str(cell).split("|")]
    return row


def _listed_file(text: str, folder: str) -> Location:
    file = Location.of(unquote(text, errors="surrogateescape"))
    return file if file.is_url else Location(folder).child(file.name).absolute()


def _rows(records: Iterator[tuple[str, dict[str, Any]]], path: Location) -> list[Row]:
    rows, folder = [], os.path.dirname(path.place())
    for place, record in records:
        with located(place):
            rows.append(_row(record, folder))
    return rows


def read(path: Location, notes: Notes) -> list[Row]:
    with open(path, "rb") as file:
        is_parquet = file.read(len(_PARQUET)) == _PARQUET
    with located(path.name):
        if is_parquet:
            return _rows(_parquet_records(path), path)
        try:
            return _rows(_csv_records(lines(path, "strict")), path)
        except UnicodeDecodeError:
            notes.warn("the catalogue is not in UTF-8, and is read as Windows-1252")
            return _rows(_csv_records(lines(path, "replace", "cp1252")), path)


def _cell(file: Location, folder: str) -> str:
    """Spells a file with a dot or a scheme first, so that no spreadsheet takes it for a formula."""
    path = file.name if file.is_url else f"./{os.path.relpath(file, folder)}"
    return re.sub(
        r"[%|\0-\x1f\x7f-\x9f\udc80-\udcff]| $",
        lambda found: quote(found[0], errors="surrogateescape"),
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
    files = {
        column: "|".join(_cell(file, folder) for file in sorted(listed, key=str))
        for column, listed in row.files.items()
    }
    return dict(zip(COLUMNS, values, strict=True)) | files | row.other


def write(rows: list[Row], path: Location, notes: Notes) -> None:
    folder = os.path.dirname(path.place())
    records = [_record(row, folder) for row in sorted(rows, key=lambda row: (row.key, row.time))]
    names = [*COLUMNS, *sorted({name for record in records for name in record} - {*COLUMNS})]
    with atomic(path, notes) as out:
        if path.name.lower().endswith(".parquet"):
            table = {name: [record.get(name) for record in records] for name in names}
            module = _extras.require("pyarrow.parquet", "tables")
            module.write_table(_extras.require("pyarrow", "tables").table(table), out)
        else:
            writer = csv.DictWriter(text := io.StringIO(), names, lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)
            out.write(text.getvalue().encode())
