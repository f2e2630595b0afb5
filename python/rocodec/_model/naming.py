"""Names in place of codes: those that a user passes, and those of a batch's rows."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error, located

from . import codes, coerce

_SYSTEMS = {"GPS": "G", "GLONASS": "R", "GALILEO": "E", "BEIDOU": "C", "BDS": "C", "QZSS": "J"}
#: The second code that the name for an attribute can give, as "G13" also says GPS.
COMPANIONS = {"satellite_id": "satellite_sub_id", "gnss_prn": "gnss_class"}


def _system(text: str) -> int:
    name = text.strip().upper()
    if (code := codes.GNSS_CLASSES.get(_SYSTEMS.get(name, name))) is None:
        raise Error(f"{text!r} is not GPS, GLONASS, Galileo, BeiDou or QZSS")
    return code


def _transmitter(text: str) -> tuple[int, int]:
    if (found := codes.transmitter_by_name(text)) is None:
        raise Error(f"{text!r} is not the name of a transmitter, such as 'G13'")
    return found[1], found[0]


#: For each attribute, what gives a name's code and that of its companion.
_LOOKUPS: dict[str, Callable[[str], tuple[int, int | None]]] = {
    "satellite_id": codes.satellite_named,
    "instrument_id": lambda text: (codes.instrument_named(text), None),
    "centre": lambda text: (codes.centre_named(text), None),
    "gnss_class": lambda text: (_system(text), None),
    "gnss_prn": _transmitter,
}


def header_code(name: str, given: Mapping[str, Any]) -> dict[str, int | None]:
    """The code that is given for an attribute, and its companion's if a name gives that too."""
    if not isinstance(text := given[name], str):
        return {name: coerce.code(text, name)}
    if name not in _LOOKUPS:
        raise Error(f"{name} has no names, so it must be a whole number or None, but is {text!r}")
    with located(name):
        code, second = _LOOKUPS[name](text)
    if second is None:
        return {name: code}
    other = COMPANIONS[name]
    if (stated := header_code(other, given)[other]) not in (None, second):
        raise Error(f"{name} {text!r} means that {other} is {second}, but it is given as {stated}")
    return {name: code, other: second}


def satellite_name(code: int | None, sub_id: int | None) -> str | None:
    known = codes.satellite_by_code(code, sub_id)
    return known.name if known else None


def of_rows(name: Callable[..., str | None], *columns: NDArray[np.int32]) -> NDArray[np.str_]:
    """A read-only array with the name for each row's codes, which is empty where there is none."""
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    names = {row: name(*(None if c < 0 else c for c in row)) or "" for row in set(rows)}
    array = np.array([names[row] for row in rows], str)
    array.flags.writeable = False
    return array
