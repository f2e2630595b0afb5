"""The messages with which a file for NCEP's library starts: its tables, and a placeholder.

That library knows no tables of its own, and takes them from the first messages of the file. The
scales, references, widths and sequences come from the tables that the codec uses. Only the names
are given here, and they are NCEP's, since its programs ask for values by mnemonic.
"""

from collections.abc import Iterable, Sequence
from functools import cache

from rocodec import _native

#: NCEP's type NC003010 is this data category with this local sub-category.
CATEGORY, SUB_CATEGORY = 3, 10
_TYPE = 361160
_TYPE_NAME = "NC003010 MTYP 003-010 GPS RADIO OCCULTN -CHAMP,COSMIC,GRACE,GRAS"
_RADIO_OCCULTATION = 310026

#: The mnemonic, description and unit of each element.
_ELEMENTS = {
    1007: ("SAID", "SATELLITE IDENTIFIER", "CODE TABLE"),
    1033: ("OGCE", "IDENTIFICATION OF ORIGINATING/GENERATING CENTER", "CODE TABLE"),
    1041: ("PS00", "ABSOLUTE PLATFORM VELOCITY - FIRST COMPONENT", "M/S"),
    1042: ("PS90", "ABSOLUTE PLATFORM VELOCITY - SECOND COMPONENT", "M/S"),
    1043: ("PSNP", "ABSOLUTE PLATFORM VELOCITY - THIRD COMPONENT", "M/S"),
    1050: ("PTID", "PLATFORM TRANSMITTER ID NUMBER", "NUMERIC"),
    2019: ("SIID", "SATELLITE INSTRUMENTS", "CODE TABLE"),
    2020: ("SCLF", "SATELLITE CLASSIFICATION", "CODE TABLE"),
    2121: ("MEFR", "MEAN FREQUENCY", "HERTZ"),
    2172: ("PTAG", "PRODUCT TYPE FOR RETRIEVED ATMOSPHERIC GASES", "CODE TABLE"),
    4001: ("YEAR", "YEAR", "YEAR"),
    4002: ("MNTH", "MONTH", "MONTH"),
    4003: ("DAYS", "DAY", "DAY"),
    4004: ("HOUR", "HOUR", "HOUR"),
    4005: ("MINU", "MINUTE", "MINUTE"),
    4006: ("SECO", "SECOND", "SECOND"),
    4016: ("TISE", "TIME INCREMENT", "SECOND"),
    5001: ("CLATH", "LATITUDE (HIGH ACCURACY)", "DEGREES"),
    5021: ("BEARAZ", "BEARING OR AZIMUTH", "DEGREES TRUE"),
    6001: ("CLONH", "LONGITUDE (HIGH ACCURACY)", "DEGREES"),
    7007: ("HEIT", "HEIGHT", "M"),
    7009: ("GPHTST", "GEOPOTENTIAL HEIGHT", "GPM"),
    7040: ("IMPP", "IMPACT PARAMETER", "M"),
    8003: ("VSAT", "VERTICAL SIGNIFICANCE (SATELLITE OBSERVATIONS)", "CODE TABLE"),
    8021: ("TSIG", "TIME SIGNIFICANCE", "CODE TABLE"),
    8023: ("FOST", "FIRST ORDER STATISTICS", "CODE TABLE"),
    10004: ("PRES", "PRESSURE", "PASCALS"),
    10031: ("PDNP", "IN DIR OF NORTH POLE, DISTANCE FROM THE EARTH'S CENTER", "M"),
    10035: ("ELRC", "EARTH'S LOC RADIUS OF CURVATURE", "M"),
    10036: ("GEODU", "GEOID UNDULATION", "M"),
    12001: ("TMDBST", "TEMPERATURE/DRY BULB TEMPERATURE", "DEGREES KELVIN"),
    13001: ("SPFH", "SPECIFIC HUMIDITY", "KG/KG"),
    15036: ("ARFR", "ATMOSPHERIC REFRACTIVITY", "N-UNITS"),
    15037: ("BNDA", "BENDING ANGLE", "RAD"),
    25060: ("SWID", "SOFTWARE IDENTIFICATION", "NUMERIC"),
    27031: ("PD00", "IN DIRECTION OF 0 DEG LONG, DISTANCE FROM EARTH'S CENTE", "M"),
    28031: ("PD90", "IN DIRECTION OF 90 DEG E, DISTANCE FROM EARTH'S CENTER", "M"),
    33007: ("PCCF", "PER CENT CONFIDENCE", "%"),
    33039: ("QFRO", "QUALITY FLAGS FOR RADIO OCCULTATION DATA", "FLAG TABLE"),
}
#: The library's own elements, which frame a subset and count replications, with unit and width.
_FRAMING = {
    63000: ("BYTCNT", "BYTES", 16),
    63255: ("BITPAD", "NONE", 1),
    31000: ("DRF1BIT", "NUMERIC", 1),
    31001: ("DRF8BIT", "NUMERIC", 8),
    31002: ("DRF16BIT", "NUMERIC", 16),
}
#: The library's own sequences, each of which repeats the one sequence after it, and their counts.
_REPLICATORS = {
    360001: ("DRP16BIT", 31002),
    360002: ("DRP8BIT", 31001),
    360003: ("DRPSTAK", 31001),
    360004: ("DRP1BIT", 31000),
}
_REPLICATOR_FOR = {31002: 360001, 31001: 360002}
#: The WMO's sequences within 3 10 026.
_SEQUENCES = {
    301011: ("YYMMDD", "DATE -- YEAR, MONTH, DAY"),
    301012: ("HHMM", "TIME -- HOUR, MINUTE"),
    301021: ("LTLONH", "HIGH ACCURACY LATITUDE/LONGITUDE POSITION"),
    304030: ("LOCPLAT", "LOCATION OF PLATFORM (SATELLITE) SEQUENCE"),
    304031: ("SPDPLAT", "SPEED OF PLATFORM (SATELLITE) SEQUENCE"),
    310022: ("SIIDSEQ", "SATELLITE AND INSTRUMENT IDENTIFICATION SEQUENCE"),
}
#: The replicated parts of 3 10 026, in the order in which they start. Each becomes a sequence.
_REPLICATED = {
    352100: ("ROSEQ1", "RAOC PROFILE LOCATIONS SEQUENCE"),
    352101: ("ROSEQ2", "RAOC FREQ/IMPACT PARM/BENDING ANGLE SEQUENCE"),
    352102: ("ROSEQ3", "RAOC HEIGHT/REFRACTIVITY SEQUENCE"),
    352103: ("ROSEQ4", "RAOC LEVEL-2 RETRIEVAL SEQUENCE"),
}

#: Section 3 of a table message: a count and the entries, for each of tables A, B and D.
_OF_TABLES = (
    *(103000, 31001, 1, 2, 3),
    *(101000, 31001, 300004),
    *(105000, 31001, 300003, 205064, 101000, 31001, 30),
)
#: Section 3 of a data message: a subset's byte count, its body, and its counted pad bits.
_OF_DATA = (63000, _TYPE, 102000, 31001, 206001, 63255)
_TABLES_CATEGORY = 11
_NCEP, _NCEP_OPERATIONS, _MASTER_TABLE_VERSION = 7, 3, 13
#: The bits of 3 10 026 in the header, in the three counts of levels, and in step 2c.
_HEADER_BITS, _COUNT_BITS, _SURFACE_BITS = 741, 48, 62


def _without_replications(members: Sequence[int], parts: dict[int, list[int]]) -> list[int]:
    """The members with each replicated part moved into a sequence of its own, in `parts`."""
    kept, position = [], 0
    while position < len(members):
        member = members[position]
        position += 1
        if member // 100_000 != 1:
            kept.append(member)
            continue
        number, length = list(_REPLICATED)[len(parts)], member // 1000 % 100
        counter, *body = members[position : position + 1 + length]
        parts[number] = []  # This takes the number before any part within it does.
        parts[number] = _without_replications(body, parts)
        kept += [_REPLICATOR_FOR[counter], number]
        position += 1 + length
    return kept


def _counted(entries: Iterable[bytes]) -> bytes:
    every = list(entries)
    return bytes([len(every)]) + b"".join(every)


def _named(digits: int, mnemonic: str, description: str = "") -> str:
    return f"{digits:06}{mnemonic:9}{description:55}"


def _element(name: str, unit: str, scale: int, reference: int, width: int) -> bytes:
    return f"{name}{unit:24}{scale:<+4}{reference:<+11}{width:<3}".encode()


def _sequence(name: str, members: Iterable[int]) -> bytes:
    return name.encode() + _counted(b"%06d" % member for member in members)


def _table_b() -> Iterable[bytes]:
    for digits, (mnemonic, unit, width) in _FRAMING.items():
        yield _element(_named(digits, mnemonic), unit, 0, 0, width)
    for digits, (mnemonic, description, unit) in _ELEMENTS.items():
        yield _element(_named(digits, mnemonic, description), unit, *_native.table_b(digits))


def _table_d() -> Iterable[bytes]:
    for digits, (mnemonic, counter) in _REPLICATORS.items():
        yield _sequence(_named(digits, mnemonic), [101000, counter])
    parts: dict[int, list[int]] = {}
    whole = _without_replications(_native.table_d(_RADIO_OCCULTATION), parts)
    yield _sequence(f"{_TYPE}{_TYPE_NAME}", whole)
    for digits, names in _SEQUENCES.items():
        yield _sequence(_named(digits, *names), _native.table_d(digits))
    for digits, names in _REPLICATED.items():
        yield _sequence(_named(digits, *names), parts[digits])


def _section(content: bytes) -> bytes:
    """A section with its length before it. Edition 3 pads every section to an even length."""
    content += bytes((len(content) + 3) % 2)
    return (len(content) + 3).to_bytes(3) + content


def _message(kind: Sequence[int], descriptors: Iterable[int], subsets: int, data: bytes) -> bytes:
    """A message of edition 3, with zeros after it up to a multiple of 8 bytes.

    `kind` is section 1 from the data category on.
    """
    packed = (d // 100_000 << 14 | d // 1000 % 100 << 8 | d % 1000 for d in descriptors)
    three = b"\0" + subsets.to_bytes(2) + b"\x80" + b"".join(d.to_bytes(2) for d in packed)
    one = bytes([0, _NCEP_OPERATIONS, _NCEP, 0, 0, *kind])
    body = b"".join(map(_section, [one, three, b"\0" + data])) + b"7777"
    return b"BUFR" + (8 + len(body)).to_bytes(3) + b"\3" + body + bytes(-len(body) % 8)


@cache
def table_messages() -> bytes:
    """The tables, and then a message with no subset, which ends them."""
    kind = [_TABLES_CATEGORY, 1, _MASTER_TABLE_VERSION, 1, *bytes(6)]
    table_a = [f"{_TYPE % 1000}{_TYPE_NAME}".encode()]
    tables = b"".join(map(_counted, [table_a, _table_b(), _table_d()]))
    return _message(kind, _OF_TABLES, 1, tables) + _message(kind, _OF_TABLES, 0, bytes(3))


def placeholder(year: int, month: int, day: int, hour: int) -> bytes:
    """A message whose one subset has no value at all, not even the constant ones."""
    body = "1" * _HEADER_BITS + "0" * _COUNT_BITS + "1" * _SURFACE_BITS
    # The byte count takes 16 bits, and the count of pad bits 8.
    padding = -(len(body) + 24) % 8
    length = (len(body) + 24 + padding) // 8
    bits = f"{length:016b}{body}{padding:08b}" + "0" * padding
    # NCEP counts the years of a century from 1 to 100, and puts the century in the last byte.
    century, years = divmod(year + 99, 100)
    date = [years + 1, month, day, hour, 0, century]
    kind = [CATEGORY, SUB_CATEGORY, _MASTER_TABLE_VERSION, 0, *date]
    return _message(kind, _OF_DATA, 1, int(bits, 2).to_bytes(length))
