"""A user's own satellites, instruments and centres, from a CSV file."""

import codecs
import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from rocodec._errors import DataWarning, Error, located, warn

from .code_tables import DIALECTS, Centre, Instrument, Satellite, key_of, plain_centre

_REQUIRED = ("kind", "code", "name")
#: The further columns that each kind of row may fill.
_COLUMNS = {
    "satellite": ("instrument", "sub_id", "mission", *DIALECTS),
    "constellation": ("instrument", "mission", *DIALECTS),
    "instrument": (),
    "centre": ("sub_centre", "icao"),
}
#: The greatest value that BUFR holds for each number.
_MOST = {
    "satellite": 1022,
    "constellation": 1022,
    "instrument": 2046,
    "centre": 65534,
    "sub_centre": 65534,
    "sub_id": 65534,
}
_KNOWN = {*_REQUIRED, *(name for names in _COLUMNS.values() for name in names)}
_MOST_BYTES = 1 << 20
#: Spreadsheets and data frames also save 530 as 530.0 or as 5.30E+02.
_NUMBER = re.compile(r"[0-9]{1,9}(?:[.,]([0-9]*))?(?:[Ee]([+-]?[0-9]{1,3}))?")


class Entries(NamedTuple):
    satellites: list[Satellite]
    constellations: list[Satellite]
    instruments: list[Instrument]
    centres: list[Centre]
    #: A mission's name, with the code and sub-identifier of one of its members.
    members: list[tuple[str, int, int | None]]


def read(path: str) -> Entries:
    """What the file holds. An empty path gives nothing."""
    entries = Entries([], [], [], [], [])
    if path:
        with located(path):
            taken: dict[tuple[str, str], str] = {}
            for number, row in _rows(_text(path), path):
                with located(f"line {number}"):
                    _add(entries, row, taken)
    return entries


def _text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise Error(f"the file of codes cannot be read: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise Error("a file of codes is a small CSV file, but this one has more than 1 MiB")
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        text = data.decode("utf-16", "replace")
    else:
        lines = enumerate(data.removeprefix(codecs.BOM_UTF8).splitlines(), 1)
        text = "\n".join(_decoded(line, f"{path}: line {number}") for number, line in lines)
    if "\0" in text:
        raise Error("a file of codes is CSV text, but this one holds zero bytes")
    return text


def _decoded(line: bytes, place: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        # This is how spreadsheets on Windows in the West save a file, but it is a guess.
        text = line.decode("cp1252", "replace")
        warn(DataWarning(f"{place} is not UTF-8, and was read as {text!r}; save it as UTF-8"))
        return text


def _rows(text: str, path: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row with its line number, as the cells that are filled."""
    names: list[str] = []
    delimiter = ","
    for number, line in enumerate(re.split("\r\n|[\r\n]", text), 1):
        if line.lstrip(' \t"').startswith("#") or not re.search(r'[^\s,;"]', line):
            continue
        if not names:
            delimiter = max(",;\t", key=line.count)
        try:
            found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise Error(f"line {number}: {error}") from None
        cells = [cell.strip() for cell in found]
        if not names:
            # A title, or Excel's note of the delimiter, may come before the names of the columns.
            if not (names := _header(cells, path)) and cells[0].lower() in _COLUMNS:
                break
            continue
        row = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
        if "" in row or any(cells[len(names) :]):
            raise Error(f"line {number} has a value under no column's name")
        yield number, {name: cell for name, cell in row.items() if name in _KNOWN}
    if not names:
        raise Error(
            f"a file of codes needs the columns {', '.join(_REQUIRED)}, named in a first line"
        )


def _header(cells: list[str], path: str) -> list[str]:
    """The names of the columns, or none if this line does not give them."""
    names = [re.sub("[ -]", "_", cell.lower()).replace("center", "centre") for cell in cells]
    if not set(_REQUIRED) <= set(names):
        return []
    for name in filter(None, names):
        if name not in _KNOWN and not name.startswith(("comment", "note", "remark")):
            known = ", ".join(sorted(_KNOWN))
            warn(DataWarning(f"{path}: the column {name!r} is passed over; it is none of {known}"))
        if names.count(name) > 1:
            raise Error(f"the column {name} is there twice")
    return names


def _number(row: dict[str, str], column: str, field: str = "") -> int | None:
    if column not in row:
        return None
    text, most = row[column], _MOST[field or column]
    found = _NUMBER.fullmatch(text)
    if not found or (number := float(text.replace(",", "."))) > most or not number.is_integer():
        raise Error(f"{column} is {text!r}, expected a whole number from 0 to {most}")
    # A spreadsheet may save 1,000 for 1000, and 1.02E+03 for 1021.
    decimals, exponent = found.groups("")
    has_thousands = decimals == "000" and not exponent and 0 < 1000 * number <= most
    if has_thousands or int(exponent or 0) > len(decimals):
        raise Error(f"{column} is {text!r}, which may stand for several codes; write plain digits")
    return int(number)


def _add(entries: Entries, row: dict[str, str], taken: dict[tuple[str, str], str]) -> None:
    """Adds a row's entry. `taken` has what each name in the earlier rows stands for."""
    kind = row.get("kind", "").lower().replace("center", "centre")
    if kind not in _COLUMNS:
        raise Error(f"kind is {row.get('kind', '')!r}, expected one of {', '.join(_COLUMNS)}")
    if stray := sorted(set(row) - {*_REQUIRED, *_COLUMNS[kind]}):
        raise Error(f"a row of kind {kind} takes no {' or '.join(stray)}")
    code, name = _number(row, "code", kind), row.get("name", "")
    if code is None or not re.search(r"[^\W\d_]", name):
        raise Error("a row needs a code, and a name with a letter in it")
    sort = "satellite" if kind == "constellation" else kind
    sub_id = _number(row, "sub_id")
    meant = f"{sort} {code}" + ("" if sub_id is None else f"/{sub_id}")
    for spelling in filter(None, map(row.get, ("name", *DIALECTS))):
        if (earlier := taken.setdefault((sort, key_of(spelling)), meant)) != meant:
            raise Error(f"the name {spelling!r} already stands for {earlier}")
    if not name.isprintable():
        raise Error(f"name is {name!r}, which has characters that cannot be printed")
    if kind == "instrument":
        entries.instruments.append(Instrument(code, name))
    elif kind == "centre":
        icao = row.get("icao", "").upper()
        if not re.fullmatch("([A-Z]{4})?", icao):
            raise Error(f"icao is {row['icao']!r}, expected four letters")
        entries.centres.append(plain_centre(code, name, icao, _number(row, "sub_centre") or 0))
    else:
        many = kind == "constellation"
        ropp, cdaac, eumetsat, aws = (_dialect(row, column, many) for column in DIALECTS)
        mission = row.get("mission", "")
        in_archive = re.sub("[^a-z0-9]", "", mission.lower()) if aws else ""
        instrument = _number(row, "instrument")
        (entries.constellations if many else entries.satellites).append(
            Satellite(code, instrument, name, ropp, cdaac, eumetsat, aws, in_archive, sub_id)
        )
        if mission:
            entries.members.append((mission, code, sub_id))


def _dialect(row: dict[str, str], column: str, many: bool) -> str:
    """A product's name for a satellite. It goes into file names, so it must be plain."""
    name = row.get(column, "")
    if name and not re.fullmatch("[A-Za-z][A-Za-z0-9]*" + ("#+" if many else ""), name):
        ending = ", and then a # for each digit of the sub-identifier" if many else ""
        raise Error(f"{column} is {name!r}, expected a letter, then letters and digits{ending}")
    if column == "ropp" and len(name) not in (0, 4):
        raise Error(f"ropp is {name!r}, expected four characters")
    return name
