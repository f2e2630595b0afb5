"""Finds satellites, instruments, centres and transmitters, by WMO code or by name."""

import os
import re
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

from rocodec._errors import Error
from rocodec._files.location import Location

from . import code_file, code_tables
from .code_tables import CONSTELLATIONS, DIALECTS, SATELLITES, Centre, Satellite, key_of

#: The environment variable that names a user's own file of codes. Worker processes inherit it.
VARIABLE = "ROCODEC_CODES"

#: The AWS archive's file types, as version 1.1 calls them, and their levels in version 2.0.
AWS_LEVELS = {"calibratedPhase": "1B", "refractivityRetrieval": "2A", "atmosphericRetrieval": "2B"}

#: Code table 0 02 020, by the letters of RINEX.
GNSS_CLASSES = {"G": 401, "R": 402, "E": 403, "C": 404, "J": 405}
GNSS_LETTERS = {code: letter for letter, code in GNSS_CLASSES.items()}

#: A satellite's code with its sub-identifier, or with None for all that share the code.
Receiver: TypeAlias = tuple[int, int | None]


def _product_names(satellite: Satellite) -> list[str]:
    return [name for dialect in DIALECTS for name in getattr(satellite, dialect).split()]


class _Tables:
    """The built-in tables with a user's own entries, which win over them."""

    def __init__(self, added: code_file.Entries) -> None:
        self.satellites: dict[Receiver, Satellite] = {}
        self.by_name: dict[str, Satellite] = {}
        for satellite in (*SATELLITES, *CONSTELLATIONS, *added.constellations, *added.satellites):
            self._add(satellite)
        self.constellations = {s.code for s in (*CONSTELLATIONS, *added.constellations)}
        self.constellations |= {s.code for s in added.satellites if s.sub_id is not None}
        self.missions: dict[str, list[Receiver]] = {
            name: [(code, None) for code in members]
            for name, members in code_tables.MISSIONS.items()
        }
        for name, code, sub_id in added.members:
            spelled = next(
                (known for known in self.missions if key_of(known) == key_of(name)), name
            )
            self.missions.setdefault(spelled, []).append((code, sub_id))
        self.instruments = [*added.instruments, *code_tables.INSTRUMENTS]
        self.centres = [*added.centres, *code_tables.CENTRES]
        self.centre_by_code = {centre.code: centre for centre in reversed(self.centres)}
        self.centre_by_word = {w: c for c in reversed(self.centres) for w in c.words.split()}

    def _add(self, satellite: Satellite) -> None:
        """Adds a satellite.

        An entry for a known satellite keeps what it does not state, and the old names.
        """
        if known := self.satellites.get((satellite.code, satellite.sub_id)):
            stated = {k: v for k, v in satellite._asdict().items() if v not in ("", None)}
            satellite = known._replace(**stated)
            self.by_name = {k: satellite if v is known else v for k, v in self.by_name.items()}
        self.satellites[satellite.code, satellite.sub_id] = satellite
        for name in (satellite.name, *_product_names(satellite)):
            if "#" not in name:
                self.by_name[key_of(name)] = satellite


@lru_cache(maxsize=1)
def _tables_with(path: str) -> _Tables:
    tables = _Tables(code_file.read(path))
    if path:  # A worker may start in another working folder.
        os.environ[VARIABLE] = Location.of(path).absolute().name
    return tables


def _tables() -> _Tables:
    return _tables_with(os.environ.get(VARIABLE, ""))


def load(path: str | os.PathLike[str]) -> None:
    """Use a file of codes in this process, and in those that it starts."""
    _tables_with.cache_clear()
    _tables_with(Location.of(path).absolute().name)


def loaded_file() -> Location | None:
    """Gives the user's file of codes, if there is one."""
    return Location(name) if (name := os.environ.get(VARIABLE)) else None


def is_constellation(code: int | None) -> bool:
    """Whether several satellites share this code, so that only a sub-identifier tells which."""
    return code in _tables().constellations


@cache
def _assigned(field: str) -> frozenset[int]:
    spans = (span.split("-") for span in code_tables.ASSIGNED[field].split())
    return frozenset(code for ends in spans for code in range(int(ends[0]), int(ends[-1]) + 1))


def is_known(field: str, code: int | None) -> bool:
    """Whether the WMO or the user has assigned a code.

    `field` is "satellite_id", "instrument_id", "centre" or "gnss_class".
    """
    if field == "gnss_class":
        return code in GNSS_LETTERS
    tables = _tables()
    if code in _assigned(field):
        return True
    if field == "satellite_id":
        return any(known == code for known, _ in tables.satellites)
    if field == "centre":
        return code in tables.centre_by_code
    return any(instrument.code == code for instrument in tables.instruments)


def satellite_by_code(code: int | None, sub_id: int | None = None) -> Satellite | None:
    if code is None:
        return None
    tables = _tables()
    if code not in tables.constellations:
        return tables.satellites.get((code, None))
    whole = tables.satellites.get((code, None))
    listed = None if sub_id is None else tables.satellites.get((code, sub_id))
    if whole is None:
        return listed
    ropp, cdaac, eumetsat, aws = (_member_name(getattr(whole, d), sub_id) for d in DIALECTS)
    name = whole.name if sub_id is None else f"{whole.name}-{sub_id}"
    member = Satellite(
        code, whole.instrument, name, ropp, cdaac, eumetsat, aws, whole.aws_mission, sub_id
    )
    stated = {k: v for k, v in listed._asdict().items() if v not in ("", None)} if listed else {}
    return member._replace(**stated)


def _member_name(pattern: str, sub_id: int | None) -> str:
    if (digits := pattern.count("#")) == 0:
        return pattern
    return "" if sub_id is None else f"{pattern.rstrip('#')}{sub_id:0{digits}}"


def satellite_by_name(name: str) -> Satellite | None:
    """The satellite that a product's name stands for, or None.

    No name means different satellites in different products, so one search serves all.
    """
    return _satellite_by_name(_tables(), name)


@lru_cache(maxsize=1024)
def _satellite_by_name(tables: _Tables, name: str) -> Satellite | None:
    key = key_of(name)
    if known := tables.by_name.get(key):
        shared = known.code in tables.constellations
        return satellite_by_code(known.code, known.sub_id) if shared else known
    for code in tables.constellations:
        if (whole := tables.satellites.get((code, None))) is None:
            continue
        for pattern in (whole.name, *_product_names(whole)):
            stem = key_of(pattern)
            digits = key[len(stem) :] if key.startswith(stem) else ""
            if re.fullmatch("[0-9]{1,5}", digits) and len(digits) >= pattern.count("#"):
                return satellite_by_code(code, int(digits))
    return None


def ropp_name(code: int | None, sub_id: int | None = None) -> str | None:
    """ROPP's four characters for a satellite, or else UCAR's, or else None."""
    satellite = satellite_by_code(code, sub_id)
    names = f"{satellite.ropp} {satellite.cdaac}".split() if satellite else []
    return next((name for name in names if len(name) == 4), None)


def centre_by_code(code: int | None) -> Centre | None:
    """A centre that has a name here. `is_known` also answers for the others."""
    return None if code is None else _tables().centre_by_code.get(code)


def centre_by_name(text: str) -> Centre | None:
    """The centre that free text names first, as in "DMI GRAS SAF; Copyright EUMETSAT"."""
    return _centre_by_name(_tables(), text)


@lru_cache(maxsize=64)
def _centre_by_name(tables: _Tables, text: str) -> Centre | None:
    by_word = tables.centre_by_word
    words = [key_of(word) for word in re.findall(r"[^\W\d_]+", text)]
    pairs = zip(words, [*words[1:], ""], strict=False)
    tried = (key_of(text), *(each for word, after in pairs for each in (word + after, word)))
    return next((by_word[word] for word in tried if word in by_word), None)


@lru_cache(maxsize=1024)
def transmitter_by_name(name: str) -> tuple[int, int] | None:
    """The class and number of "G13" or "G013". ROPP also writes BeiDou as B."""
    found = re.fullmatch(r"([GRECJB]) *(\d{1,3})", name.strip().upper())
    return (GNSS_CLASSES[found[1].replace("B", "C")], int(found[2])) if found else None


def transmitter_name(gnss_class: int | None, prn: int | None, digits: int = 2) -> str | None:
    letter = GNSS_LETTERS.get(gnss_class or 0)
    return None if letter is None or prn is None else f"{letter}{prn:0{digits}}"


def _typed_code(text: str) -> int | None:
    return int(text) if re.fullmatch("[0-9]{1,9}", text.strip()) else None


def _unknown(text: str, kind: str) -> Error:
    return Error(
        f"{text!r} is neither a WMO code nor the name of {kind}; `rocodec codes` lists the names, "
        f"and a file named by --codes or {VARIABLE} adds your own"
    )


def _mission(text: str) -> list[Receiver]:
    key = key_of(text)
    return next(
        (list(members) for name, members in _tables().missions.items() if key_of(name) == key), []
    )


def satellites_named(text: str) -> list[Receiver]:
    """The satellites that a user means by a code, a name in any product, or a mission."""
    return _mission(text) or [satellite_named(text)]


def satellite_named(text: str) -> Receiver:
    """The one satellite or constellation that a user means by a code or a name."""
    if (code := _typed_code(text)) is not None:
        return code, None
    if known := satellite_by_name(text):
        return known.code, known.sub_id
    members = _mission(text)
    if len(members) > 1:
        raise Error(f"{text!r} is a mission; name one of its satellites from `rocodec codes`")
    if not members:
        raise _unknown(text, "a satellite or a mission")
    return members[0]


def sender_named(text: str) -> tuple[int, int | None]:
    """The centre and sub-centre that a user means. A bare code says nothing of the sub-centre."""
    if (code := _typed_code(text)) is not None:
        return code, None
    key = key_of(text)
    for centre in _tables().centres:
        if key and key in map(
            key_of, (centre.name, centre.ropp, centre.aws, *centre.words.split())
        ):
            return centre.code, centre.sub_centre
    raise _unknown(text, "a centre")


def centre_named(text: str) -> int:
    """The centre that a user means by a code or a name."""
    return sender_named(text)[0]


def instrument_named(text: str) -> int:
    """The instrument that a user means by a code or a name."""
    if (code := _typed_code(text)) is not None:
        return code
    for instrument in _tables().instruments:
        if key_of(instrument.name) == key_of(text):
            return instrument.code
    raise _unknown(text, "an instrument")


class Listed(NamedTuple):
    """A line of the list of names."""

    kind: str  #: "satellite", "constellation", "mission", "instrument" or "centre".
    code: str  #: With the sub-identifier or sub-centre after a slash. A mission has none.
    name: str
    other_names: str
    details: str


def listing() -> list[Listed]:
    """Every name that is known, for users to look up."""
    tables = _tables()
    rows = []
    for satellite in sorted(tables.satellites.values(), key=lambda s: (s.code, s.sub_id or 0)):
        whole = satellite.code in tables.constellations and satellite.sub_id is None
        rows.append(
            Listed(
                "constellation" if whole else "satellite",
                _slashed(satellite.code, satellite.sub_id),
                satellite.name,
                " ".join(dict.fromkeys(_product_names(satellite))),
                "" if satellite.instrument is None else f"instrument {satellite.instrument}",
            )
        )
    rows += [
        Listed("mission", "", name, "", " ".join(_slashed(*member) for member in members))
        for name, members in tables.missions.items()
    ]
    rows += [Listed("instrument", str(i.code), i.name, "", "") for i in sorted(tables.instruments)]
    rows += [
        Listed(
            "centre",
            _slashed(centre.code, centre.sub_centre or None),
            centre.name,
            " ".join(word for word in centre.words.split() if word != key_of(centre.name)),
            f"ICAO {centre.icao}" if centre.icao else "",
        )
        for centre in sorted(tables.centres)
    ]
    return rows


def _slashed(code: int, part: int | None) -> str:
    return str(code) if part is None else f"{code}/{part}"
