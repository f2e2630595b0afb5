"""What the specifications forbid. `write` refuses it, and `rocodec check` calls it an error."""

from collections.abc import Iterator

from ._file import File
from ._header import SECTIONS, Header
from ._observables import has_band
from ._text import key

#: The letters of the satellite systems, from table 2.
_SYSTEMS = tuple("CGREJSI")
#: The kinds of observation that each type of file may have, and the section that says so.
_KINDS = {"atmospheric": ("LSCOIQ", "4.2.2"), "ionospheric": ("LSC", "5.2.2")}
#: The attributes that only an occultation has a record for.
_OF_AN_OCCULTATION = (
    "occulting_satellite",
    "reference_satellite",
    "setting",
    "longitude",
    "latitude",
    "azimuth_range",
    "elevation_range",
)


def faults(file: File) -> Iterator[str]:
    """Each way in which a file breaks its specification, as a sentence."""
    header = file.header
    yield from _header(header)
    observed = [name for section in file.sections.values() for name in section]
    named = [name for name in (header.occulting_satellite, header.reference_satellite) if name]
    satellites = list(dict.fromkeys(named + observed))
    for name in satellites:
        if name[:1] not in _SYSTEMS or not name[1:].isdigit() or len(name) != 3 or name[1:] == "00":
            yield f"{name!r} is no satellite: expected one of {''.join(_SYSTEMS)} and 01 to 99"
        elif header.system not in ("", "M", name[0]):
            yield f"the header's system is {header.system}, but the file has satellite {name}"
    for name, section in file.sections.items():
        if section.in_leap_second is not None and section.time_system != "GLO":
            yield f"{name} has epochs in a leap second, but {section.time_system} time has none"
    if header.kind == "positioning":
        yield from _rinex(header)
    else:
        yield from _roex(file, named, satellites)


def _header(header: Header) -> Iterator[str]:
    if header.system not in ("", "M", *_SYSTEMS):
        yield f"the system is {header.system!r}, but must be M or one of {''.join(_SYSTEMS)}"
    if header.system == "M" and header.time_system is None:
        yield "a mixed file must state its time system (section 3.2.4); set time_system"
    for name in ("setting", "clock_offset_applied"):
        if getattr(header, name) not in (None, False, True):
            yield f"{name} is {getattr(header, name)}, but must be true, false or None"
    sections = {*header.first_time, *header.last_time, *header.interval}
    for name in sorted(sections.union(code_list.section for code_list in header.codes)):
        if name not in SECTIONS[header.kind]:
            yield f"the header describes a section {name}, which {header.kind} files do not have"
    for name, interval in header.interval.items():
        if interval < 0:
            yield f"the interval of {name} is {interval} s, but cannot be negative"
    for section, role, _, _ in header.codes:
        if (role is None) == (header.kind == "atmospheric"):
            yield f"the codes of {section} have the role {role}, unlike {header.kind} ones"
    if any(key(record.label) == "ENDOFHEADER" for record in header.other):
        yield "END OF HEADER cannot be among the header's other records"


def _rinex(header: Header) -> Iterator[str]:
    if not 3 <= (header.version or 0) < 5:
        yield f"the version is {header.version}, but a positioning file is RINEX 3 or 4"
    for name in _OF_AN_OCCULTATION:
        if getattr(header, name) is not None:
            yield f"the header has {name}, for which RINEX has no record"


def _roex(file: File, named: list[str], satellites: list[str]) -> Iterator[str]:
    header = file.header
    if header.version and not 1 <= header.version < 2:
        yield f"the version is {header.version}, but ROEX has version 1.00"
    angles = header.longitude, header.latitude
    for angle in (*angles, *(header.azimuth_range or ()), *(header.elevation_range or ())):
        if angle is not None and len(f"{angle:.3f}") > 8:
            yield f"the header has an angle of {angle} degrees, which F8.3 cannot hold"
    found = ", ".join(satellites)
    if header.kind == "ionospheric":
        if header.reference_satellite:
            yield "an ionospheric file has no reference satellite (table 7), but this names one"
        elif len(satellites) > 1:
            yield f"an ionospheric file has one satellite (table 8), but this has {found}"
        if header.system == "M":
            yield "an ionospheric file has one satellite system (table 7), but this says M"
    elif len(satellites) > 2:
        yield f"an atmospheric file has at most two satellites (table 4), but this has {found}"
    elif len(set(named)) < len(named):
        yield f"{named[0]} cannot be both the occulting and the reference satellite"
    yield from _codes(file)
    for name, section in file.sections.items():
        if any(
            0 <= at < len(section.flag) and section.flag[at] in (2, 3) for at, _ in section.records
        ):
            yield f"{name}: only an event with flag 4 or 5 can insert records (table 6)"


def _codes(file: File) -> Iterator[str]:
    header = file.header
    codes = [(code_list.system, code) for code_list in header.codes for code in code_list.codes]
    for section in file.sections.values():
        codes += [(name[:1], code) for name, track in section.items() for code in track]
    kinds, clause = _KINDS[header.kind]
    for system, code in dict.fromkeys(codes):
        if code[:1].upper() not in kinds:
            allowed = ", ".join(kinds)
            yield f"the codes of {header.kind} files start with {allowed} ({clause}), unlike {code}"
        elif not has_band(system, code):
            yield f"{code} names a band that system {system} does not have (table 3)"
    for section_name, role, system, _ in header.codes:
        name = header.reference_satellite if role == "reference" else header.occulting_satellite
        if name and name[:1] != system:
            yield f"the codes for {name} in {section_name} are those of system {system}"
