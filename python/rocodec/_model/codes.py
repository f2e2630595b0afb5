"""Satellites, instruments, centres and constellations: WMO codes and each product's names."""

import re
from typing import NamedTuple


class Satellite(NamedTuple):
    """A receiver. In each product's names, the first is the one that is written."""

    code: int  #: common code table C-5
    instrument: int  #: common code table C-8
    name: str
    ropp: str = ""
    cdaac: str = ""
    eumetsat: str = ""
    aws: str = ""
    aws_mission: str = ""
    sub_id: int | None = None


SATELLITES = (
    Satellite(3, 202, "Metop-B", "METB", "MTPB", "M01", "metopb", "metop"),
    Satellite(4, 202, "Metop-A", "META", "MTPA", "M02", "metopa", "metop"),
    Satellite(5, 202, "Metop-C", "METC", "MTPC", "M03", "metopc", "metop"),
    # C-5 names the Metop-SG satellites by order of launch, and SGA1 was the first.
    Satellite(24, 234, "Metop-D", eumetsat="SGA1"),
    *(Satellite(25 + i, 234, f"Metop-{letter}") for i, letter in enumerate("EFGHI")),
    Satellite(40, 102, "Oersted", "OERS"),
    Satellite(41, 102, "CHAMP", "CHMP", "CHAM", "CHA", "champ", "champ"),
    Satellite(42, 103, "TerraSAR-X", "TSRX", "TSRX", "", "tsx", "tsx"),
    Satellite(43, 103, "TanDEM-X", "TDMX", "TDMX", "", "tdx", "tdx"),
    Satellite(44, 103, "PAZ", "PAZE", "PAZ1", "", "paz", "paz"),
    Satellite(66, 104, "Sentinel-6A", "SE6A", eumetsat="S6A"),
    Satellite(67, 104, "Sentinel-6B", "SE6B", eumetsat="S6B"),
    Satellite(421, 287, "Oceansat-2", "OSAT"),
    Satellite(522, 958, "FY-3C", "FY3C"),
    Satellite(523, 958, "FY-3D", "FY3D"),
    *(Satellite(524 + i, 965, f"FY-3{letter}") for i, letter in enumerate("EFG")),
    Satellite(722, 102, "GRACE-A", "GRAA", "GRC1", "GR1", "gracea", "grace"),
    Satellite(723, 102, "GRACE-B", "GRAB", "GRC2", "GR2", "graceb", "grace"),
    *(
        Satellite(739 + n, 102, f"COSMIC-1-{n}", f"C00{n} CO0{n}", f"C00{n}", f"C0{n}",
                  f"cosmic1c{n}", "cosmic1")
        for n in range(1, 7)
    ),
    *(
        Satellite(749 + n, 104, f"COSMIC-2-E{n}", f"C2E{n}", f"C2E{n}", "",
                  f"cosmic2e{n}", "cosmic2")
        for n in range(1, 7)
    ),
    Satellite(786, 102, "C/NOFS", "CNOF", "CNFS", "", "cnofs", "cnofs"),
    Satellite(800, 102, "Sunsat", "SUNS"),
    Satellite(803, 104, "GRACE-C"),
    Satellite(804, 104, "GRACE-D"),
    Satellite(820, 102, "SAC-C", "SACC", "SACC", "", "sacc", "sacc"),
    Satellite(825, 103, "KOMPSAT-5", "", "KOM5", "", "kompsat5 komsat5", "kompsat5"),
)  # fmt: skip

#: One code stands for a whole constellation, and the number in a name is the sub-identifier.
CONSTELLATIONS = (
    Satellite(265, 526, "GeoOptics", "", "GO{:02}", "", "geooptG{:02}", "geoopt"),
    Satellite(267, 534, "PlanetiQ", "", "GN{:02}", "", "planetiqGN{:02}", "planetiq"),
    Satellite(269, 530, "Spire", "", "S{:03}", "", "spireS{:03}", "spire"),
)


class Centre(NamedTuple):
    code: int  #: common code table C-11
    sub_centre: int
    icao: str
    #: Words by which products' free text names it.
    words: str
    ropp: str
    aws: str


CENTRES = (
    Centre(94, 0, "EKMI", "DMI ROMSAF GRASSAF", "DMI (ROM SAF)", "romsaf"),
    Centre(78, 173, "EDZW", "GFZ", "GFZ POTSDAM", "gfz"),
    Centre(60, 0, "KWBC", "UCAR CDAAC", "UCAR_CDAAC", "ucar"),
    Centre(38, 0, "BAWX", "CMA", "CMA", "cma"),
    Centre(74, 0, "EGRR", "METO METOFFICE UKMO", "METO (Met Office)", "meto"),
    Centre(160, 0, "KNES", "NESDIS", "NESDIS", "nesdis"),
    Centre(173, 0, "", "JPL", "JPL", "jpl"),
    Centre(254, 0, "", "EUMETSAT EUM EUMT", "EUMETSAT", "eumetsat"),
)

#: The AWS archive's file types, as version 1.1 calls them, and their levels in version 2.0.
AWS_LEVELS = {"calibratedPhase": "1B", "refractivityRetrieval": "2A", "atmosphericRetrieval": "2B"}

#: Code table 0 02 020, by the letters of RINEX.
GNSS_CLASSES = {"G": 401, "R": 402, "E": 403, "C": 404, "J": 405}
_GNSS_LETTERS = {code: letter for letter, code in GNSS_CLASSES.items()}

_BY_CODE = {satellite.code: satellite for satellite in SATELLITES + CONSTELLATIONS}
_BY_NAME = {
    name.upper(): satellite for satellite in SATELLITES for name in " ".join(satellite[2:7]).split()
}


def satellite_by_code(code: int | None, sub_id: int | None = None) -> Satellite | None:
    satellite = _BY_CODE.get(code or 0)
    if satellite is None or satellite not in CONSTELLATIONS:
        return satellite
    if sub_id is None:
        return satellite._replace(cdaac="", aws="")
    cdaac, aws = satellite.cdaac.format(sub_id), satellite.aws.format(sub_id)
    return satellite._replace(
        name=f"{satellite.name}-{sub_id}", cdaac=cdaac, aws=aws, sub_id=sub_id
    )


def satellite_by_name(name: str) -> Satellite | None:
    """No name means different satellites in different products, so one search serves all."""
    name = name.strip().upper()
    if name in _BY_NAME:
        return _BY_NAME[name]
    if digits := re.search(r"\d{2,5}$", name):
        for constellation in CONSTELLATIONS:
            member = satellite_by_code(constellation.code, int(digits[0]))
            if member and name in (member.cdaac, member.aws.upper(), member.name.upper()):
                return member
    return None


def centre_by_code(code: int | None) -> Centre | None:
    return next((centre for centre in CENTRES if centre.code == code), None)


def centre_by_name(text: str) -> Centre | None:
    """The centre that free text names first, as in "DMI GRAS SAF; Copyright EUMETSAT"."""
    words = re.findall("[A-Z]+", text.upper())
    for word, following in zip(words, [*words[1:], ""], strict=False):
        for centre in CENTRES:
            if {word, word + following} & set(centre.words.split()):
                return centre
    return None


def transmitter_by_name(name: str) -> tuple[int, int] | None:
    """The class and number of "G13" or "G013". ROPP also writes BeiDou as B."""
    found = re.fullmatch(r"([GRECJB]) *(\d{1,3})", name.strip().upper())
    return (GNSS_CLASSES[found[1].replace("B", "C")], int(found[2])) if found else None


def transmitter_name(gnss_class: int | None, prn: int | None, digits: int = 2) -> str | None:
    letter = _GNSS_LETTERS.get(gnss_class or 0)
    return None if letter is None or prn is None else f"{letter}{prn:0{digits}}"
