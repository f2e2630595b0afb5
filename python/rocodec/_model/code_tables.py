"""The WMO's codes for radio occultation, and what each product calls them."""

import unicodedata
from typing import NamedTuple

#: The fields of a satellite that hold the products' names for it.
DIALECTS = ("ropp", "cdaac", "eumetsat", "aws")


class Satellite(NamedTuple):
    """A receiver. Where a product has several names for it, the first is the one written."""

    code: int  #: From common code table C-5.
    instrument: int | None  #: From common code table C-8. None if the satellite does not settle it.
    name: str
    ropp: str = ""
    cdaac: str = ""
    eumetsat: str = ""
    aws: str = ""
    aws_mission: str = ""
    sub_id: int | None = None


class Instrument(NamedTuple):
    code: int  #: From common code table C-8.
    name: str


class Centre(NamedTuple):
    code: int  #: From common code table C-11.
    sub_centre: int  #: From common code table C-12.
    icao: str
    name: str
    #: The words by which a product's free text names it.
    words: str
    ropp: str
    aws: str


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
    Satellite(440, 287, "Megha-Tropiques"),
    Satellite(522, 958, "FY-3C", "FY3C"),
    Satellite(523, 958, "FY-3D", "FY3D"),
    *(Satellite(524 + i, 965, f"FY-3{letter}") for i, letter in enumerate("EFG")),
    Satellite(722, 102, "GRACE-A", "GRAA", "GRC1", "GR1", "gracea", "grace"),
    Satellite(723, 102, "GRACE-B", "GRAB", "GRC2", "GR2", "graceb", "grace"),
    *(Satellite(723 + n, 104, f"COSMIC-2-P{n}") for n in range(1, 7)),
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

#: One code stands for a whole constellation. A product's name for one of its satellites has the
#: sub-identifier in place of the #, with at least as many digits.
CONSTELLATIONS = (
    Satellite(265, 526, "GeoOptics", "", "GO##", "", "geooptG##", "geoopt"),
    Satellite(266, None, "GeoOptics-OP2"),
    Satellite(267, 534, "PlanetiQ", "", "GN##", "", "planetiqGN##", "planetiq"),
    Satellite(268, None, "PlanetiQ-B"),
    Satellite(269, 530, "Spire", "", "S###", "FM###", "spireS###", "spire"),
    Satellite(540, 989, "Tianmu-1"),
    Satellite(768, 534, "YAM", "", "YM##"),
)

MISSIONS: dict[str, tuple[int, ...]] = {
    "Metop": (3, 4, 5, *range(24, 30)),
    "Metop-SG": (*range(24, 30),),
    "Sentinel-6": (66, 67),
    "GeoOptics": (265, 266),
    "PlanetiQ": (267, 268, 768),
    "Spire": (269,),
    "FY-3": (*range(522, 527),),
    "Tianmu": (540,),
    "GRACE": (722, 723),
    "GRACE-FO": (803, 804),
    "COSMIC": (*range(724, 730), *range(740, 746), *range(750, 756)),
    "COSMIC-1": (*range(740, 746),),
    "COSMIC-2": (*range(724, 730), *range(750, 756)),
}

INSTRUMENTS = (
    Instrument(98, "GPS receiver"),
    Instrument(102, "TRSR"),
    Instrument(103, "IGOR"),
    Instrument(104, "Tri-G"),
    Instrument(202, "GRAS"),
    Instrument(234, "RO"),
    Instrument(287, "ROSA"),
    Instrument(351, "GPSDR"),
    *(Instrument(526 + i, f"Cion-{letter}") for i, letter in enumerate("ABCD")),
    *(Instrument(530 + i, f"SGNOS-{letter}") for i, letter in enumerate("ABCD")),
    *(Instrument(534 + i, f"Pyxis-{letter}") for i, letter in enumerate("AB")),
    Instrument(948, "GPSOS"),
    Instrument(958, "GNOS"),
    Instrument(965, "GNOS-2"),
    Instrument(989, "Tianmu-1"),
)


def key_of(name: str) -> str:
    """A name without case, accents, spaces or punctuation, in which users' spellings differ."""
    plain = unicodedata.normalize("NFKD", name.upper().replace("Ø", "OE"))
    return "".join(filter(str.isalnum, plain))


def plain_centre(code: int, name: str, icao: str = "", sub_centre: int = 0) -> Centre:
    """A centre that every product calls by its own name."""
    word = key_of(name)
    return Centre(code, sub_centre, icao, name, word, word, word.lower())


#: Where two centres share a code, the first is the one that processes occultations.
CENTRES = (
    Centre(94, 0, "EKMI", "DMI", "DMI ROMSAF GRASSAF", "DMI (ROM SAF)", "romsaf"),
    Centre(78, 173, "EDZW", "GFZ", "GFZ", "GFZ POTSDAM", "gfz"),
    Centre(60, 0, "KWBC", "UCAR", "UCAR CDAAC", "UCAR_CDAAC", "ucar"),
    Centre(38, 0, "BAWX", "CMA", "CMA", "CMA", "cma"),
    Centre(74, 0, "EGRR", "Met Office", "METO METOFFICE UKMO", "METO (Met Office)", "meto"),
    Centre(160, 0, "KNES", "NESDIS", "NESDIS", "NESDIS", "nesdis"),
    Centre(173, 0, "", "JPL", "JPL", "JPL", "jpl"),
    Centre(254, 0, "", "EUMETSAT", "EUMETSAT EUM EUMT", "EUMETSAT", "eumetsat"),
    # C-11 has this code for UCAR, but UCAR's own messages have NCAR's, which is 60.
    Centre(175, 0, "KWBC", "UCAR-175", "", "UCAR_CDAAC", "ucar"),
    plain_centre(178, "Spire"),
    plain_centre(179, "GeoOptics"),
    plain_centre(180, "PlanetiQ"),
    plain_centre(181, "AER"),
    plain_centre(183, "Scripps"),
    # The weather centres, which send on what others have processed.
    plain_centre(1, "BoM", "AMMC"),
    plain_centre(4, "Roshydromet", "RUMS"),
    plain_centre(7, "NCEP", "KWBC"),
    plain_centre(28, "IMD", "DEMS"),
    plain_centre(34, "JMA", "RJTD"),
    plain_centre(40, "KMA", "RKSL"),
    plain_centre(54, "ECCC", "CWAO"),
    plain_centre(78, "DWD", "EDZW"),
    plain_centre(85, "Meteo-France", "LFPW"),
    plain_centre(98, "ECMWF", "ECMF"),
    plain_centre(99, "KNMI", "EHDB"),
)

#: Every code that C-5, C-8 and C-11 assign, whether or not it has to do with occultations.
ASSIGNED = {
    "satellite_id": """
        1-8 20-29 40-76 80 120-123 140-142 150-154 171-174 200-209 220-229 240-273 280-289
        310-311 320-325 341 410 421-423 430-432 440-441 450-452 470-474 500-506 510 512-518
        520-526 530-531 540 700-711 720-729 731-735 740-755 761-769 780-790 800-807 810-814
        820-821 825 850-856
        """,
    "instrument_id": """
        7-15 30 40-42 47-57 60-63 80-81 85 90-92 97-98 102-104 116-117 120-121 130-131 140-148
        150-152 161-163 170 172-182 190 200 202-203 205 207-216 220-221 230-238 240 245-246 248
        250 255 260-262 268-271 275-279 284-291 294-297 300-303 309 312-314 330 334 336 347-348
        351 353-354 356 358-360 363 365-377 379 382-387 389 393-405 420-422 426 430-435 450-451
        453-454 460-462 470 477-490 510-512 514-521 526-537 540-547 550-553 570 574 580 590-592
        600-601 604-607 615-618 620-631 645 650-652 670 680-689 700-701 710 712 715-716 730-733
        740 745 750-753 755-757 760-763 770-771 775-777 780-781 785-786 790-796 810 815 820-822
        830 835-836 840 850-851 855-862 900-901 905-910 930-938 940-977 980-988 990-994
        """,
    "centre": "0-67 69-76 78-136 140-148 150-183 190-204 210-254 256-322",
}
