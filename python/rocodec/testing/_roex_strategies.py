"""The Hypothesis strategy for ROEX files."""

import math
from itertools import product
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rocodec.roex import CodeList, File, Header, LeapSeconds, Record, Section, Track
from rocodec.roex._complete import completed
from rocodec.roex._header import TIME_SYSTEMS
from rocodec.roex._observables import has_band


def _text(width: int) -> st.SearchStrategy[str]:
    letters = st.characters(min_codepoint=32, max_codepoint=126) | st.sampled_from("é掩星")
    return st.text(letters, max_size=width).map(str.strip)


def _fixed(width: int, decimals: int) -> st.SearchStrategy[float]:
    least, most = 1 - 10 ** (width - 2), 10 ** (width - 1) - 1
    steps = st.sampled_from([least, most]) | st.integers(least, most)
    return steps.map(lambda count: count / 10**decimals)


_NAN = st.just(math.nan)
_SATELLITES = st.builds("{}{:02}".format, st.sampled_from("CGREJSI"), st.integers(1, 99))
_RECORDS = st.builds(Record, st.sampled_from(["OCC FOR/BACK", "LOCAL NOTE"]), _text(59))
_TIMES = st.integers(4 * 10**15, 4 * 10**16).map(lambda ticks: np.datetime64(100 * ticks, "ns"))
_ANGLES = st.none() | st.tuples(_fixed(8, 3), _fixed(8, 3))


def _codes(satellite: str, kinds: str) -> st.SearchStrategy[list[str]]:
    codes = ("".join(code) for code in product(kinds, "125", "CXI"))
    known = [code for code in codes if has_band(satellite[0], code)]
    return st.lists(st.sampled_from(known), min_size=1, max_size=15, unique=True)


def _section(draw: st.DrawFn, codes: dict[str, tuple[str, ...]], max_epochs: int) -> Section:
    epochs = draw(st.integers(1, max_epochs))

    def column(elements: st.SearchStrategy[Any], dtype: Any = np.float64) -> Any:
        return draw(arrays(dtype, epochs, elements=elements))

    flag = column(st.sampled_from([0, 0, 0, 1, 2, 3, 4, 5]), np.uint8)
    time = np.sort(draw(st.lists(_TIMES, min_size=epochs, max_size=epochs, unique=True)))
    time[(flag > 1) & column(st.booleans(), bool)] = np.datetime64("NaT", "ns")
    tracks = {}
    for satellite, its_codes in codes.items():
        present = (flag < 2) & ~column(st.booleans(), bool)
        if present.any():
            values = {code: column(_NAN | _fixed(14, 3)) for code in its_codes}
            values = {code: np.where(present & (v != 0), v, np.nan) for code, v in values.items()}
            tracks[satellite] = Track(values, present=present)
    places = st.lists(st.tuples(st.integers(0, epochs), _text(60)), max_size=2)
    events = np.flatnonzero(flag > 3).tolist()
    return Section(
        time=time,
        tracks=tracks,
        flag=flag,
        clock_offset=column(_NAN | _fixed(15, 12)),
        tangent_height=column(_NAN | _fixed(12, 3)),
        extra=draw(arrays(np.float64, (epochs, draw(st.integers(0, 2))), elements=_fixed(12, 3))),
        comments=sorted(draw(places)),
        records=[
            (event, record) for event in events for record in draw(st.lists(_RECORDS, max_size=2))
        ],
    )


@st.composite
def files(draw: st.DrawFn, max_epochs: int) -> File:
    atmospheric = draw(st.booleans())
    count = 2 if atmospheric else 1
    satellites = draw(st.lists(_SATELLITES, min_size=count, max_size=count, unique=True))
    roles = ["occulting", "reference"] if atmospheric else [None]
    choices = [["closed_loop", "open_loop"], ["closed_loop"], ["open_loop"]]
    kinds = "LSCOIQ" if atmospheric else "LSC"
    lists, sections = [], {}
    for name in draw(st.sampled_from(choices)) if atmospheric else ["observations"]:
        codes = {satellite: tuple(draw(_codes(satellite, kinds))) for satellite in satellites}
        lists += [CodeList(name, r, s[0], codes[s]) for r, s in zip(roles, satellites, strict=True)]
        sections[name] = _section(draw, codes, max_epochs)
    longitude, latitude = draw(_ANGLES) or (None, None)
    header = Header(
        kind="atmospheric" if atmospheric else "ionospheric",
        system=satellites[0][0] if satellites[0][0] == satellites[-1][0] else "M",
        program=draw(_text(20)),
        run_by=draw(_text(20)),
        marker_name=draw(_text(60)),
        observer=draw(_text(20)),
        agency=draw(_text(40)),
        receiver_version=draw(_text(20)),
        longitude=longitude,
        latitude=latitude,
        azimuth_range=draw(_ANGLES),
        elevation_range=draw(_ANGLES),
        setting=draw(st.none() | st.booleans()),
        occulting_satellite=satellites[0],
        reference_satellite=satellites[1] if atmospheric else None,
        codes=tuple(lists),
        time_system=draw(st.sampled_from(TIME_SYSTEMS)),
        last_time=draw(st.dictionaries(st.sampled_from(list(sections)), _TIMES)),
        interval=draw(st.dictionaries(st.sampled_from(list(sections)), _fixed(10, 3).map(abs))),
        clock_offset_applied=draw(st.none() | st.booleans()),
        leap_seconds=draw(st.none() | st.integers(0, 18).map(LeapSeconds)),
        comments=tuple(draw(st.lists(_text(60), max_size=3))),
        other=tuple(draw(st.lists(_RECORDS, max_size=2))),
    )
    # The header's times and intervals are made those of the epochs, as `write` makes them.
    header = completed(File(header=header, sections=sections))
    first_time = {name: time for name, time in header.first_time.items() if not np.isnat(time)}
    return File(header=header.replace(first_time=first_time), sections=sections)
