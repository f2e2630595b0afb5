"""Small synthetic ROEX and RINEX texts, laid out by hand after tables 4 to 8."""

import itertools
import string

CODES = ["".join(code) for code in itertools.product("LCSD", "123456789", string.ascii_uppercase)]
CODES += [f"X{number:02}" for number in range(100)]


def record(text, label):
    return f"{text:60}{label}\n"


def epoch(second, count, flag=0, tail="       0.000000001234   12345.678"):
    time = " " * 28 if second is None else f" 2022  1  2  1 16{second:11.7f}"
    return f">{time}  {flag}{count:3}{tail}\n"


def row(satellite, *values):
    return (
        satellite + "".join(" " * 16 if v is None else f"{v:14.3f}  " for v in values)
    ).rstrip() + "\n"


def header(kind, system, *records):
    return "".join(
        [
            record(f"     1.00           {kind:20}{system}", "ROEX VERSION / TYPE"),
            record("Synthetic: no instrument observed this", "COMMENT"),
            record("NAME                AGENCY", "OBSERVER / AGENCY"),
            *(record(*r) for r in records),
            record("", "END OF HEADER"),
        ]
    )


def code_list(codes):
    lines = [" ".join(codes[at : at + 13]) for at in range(0, len(codes), 13)]
    starts = [f"G{len(codes):5} ", *[" " * 7] * (len(lines) - 1)]
    return [
        (start + line, "SYS / # / OBS TYPES") for start, line in zip(starts, lines, strict=True)
    ]


ATMOSPHERIC = "".join(
    [
        header(
            "A",
            "M",
            ("C10  G06", "OCC / REF SAT #"),
            ("C    2 L2I S2I", "SYS/#/OCC CLO TYPES"),
            ("G    1 L1C", "SYS/#/REF CLO TYPES"),
            ("C    3 O2I I2I Q2I", "SYS/#/OCC OPE TYPES"),
            ("G    1 L2X", "SYS/#/REF OPE TYPES"),
            ("  2022     1     2     1    16   13.9400001     BDT", "TIME OF FIRST CLO"),
        ),
        record("", "START OF OBS CLO"),  # line 11
        epoch(13.9400001, 2),
        row("C10", -100089171.765, 41.89),
        row("G06", 5081641.782),
        epoch(13.96, 2),  # line 15
        row("C10", None, 44.1),
        row("G06", 0),
        epoch(13.98, 1, flag=1, tail=""),
        row("G06", 5082083.869),
        record("", "END OF OBS CLO"),  # line 20
        record("", "START OF OBS OPE"),
        epoch(13.97, 2),
        row("C10", 61380, -361, 988),
        row("G06", 4850687.261),
        record("", "END OF OBS OPE"),
    ]
)


def ionospheric(system, *data, time_system="", codes="2 L1C S1C"):
    first = (f"  2022     1     2     1    16    0.0000000     {time_system}", "TIME OF FIRST OBS")
    return header("I", system, (f"{system}    {codes}", "SYS / # / OBS TYPES"), first) + "".join(
        data
    )


def cut(section, rows):
    """Some epochs of a section that has no comments, records or picoseconds."""

    def take(columns):
        return {name: values[rows] for name, values in columns.items()}

    tracks = {
        name: type(track)(
            take(track),
            present=track.present[rows],
            loss_of_lock=take(track.loss_of_lock),
            signal_strength=take(track.signal_strength),
        )
        for name, track in section.items()
    }
    names = ("time", "flag", "clock_offset", "tangent_height", "extra")
    return section.replace(tracks=tracks, **take({n: getattr(section, n) for n in names}))
