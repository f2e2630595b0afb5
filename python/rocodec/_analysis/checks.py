"""What breaks the specifications, and what is only worth a remark."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from rocodec import gts, roex
from rocodec._errors import Error
from rocodec._formats.format import Finding
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.flags import QualityFlags as Q
from rocodec._model.occultation import Occultation
from rocodec._profiles import comparing, levels

_SUMMARISED = (
    Q.PHASE_NON_NOMINAL
    | Q.BENDING_NON_NOMINAL
    | Q.REFRACTIVITY_NON_NOMINAL
    | Q.METEO_NON_NOMINAL
    | Q.BACKGROUND_NON_NOMINAL
)
#: The nominal ranges of table 5, by path or by its last part.
_NOMINAL = {
    "time_increment": (0, 240),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "azimuth": (-360, 360),
    "confidence": (0, 100),
    "undulation": (-150, 150),
    "radius_of_curvature": (6.2e6, 6.6e6),
    "bending.impact_parameter": (6.2e6, 6.6e6),
    "bending.angle": (-1e-3, 8e-2),
    "bending.error": (0, 8e-3),
    "refractivity.height": (-1e3, 1e5),
    "refractivity.value": (0, 500),
    "refractivity.error": (0, 10),
    "meteo.geopotential_height": (-1e3, 1e5),
    "meteo.pressure": (10, 110_000),
    "meteo.temperature": (150, 350),
    "meteo.specific_humidity": (0, 0.05),
    "pressure_error": (0, 500),
    "temperature_error": (0, 5),
    "specific_humidity_error": (0, 0.005),
    "surface.geopotential_height": (-1e3, 1e4),
    "surface.pressure": (25_000, 110_000),
}
_LOST_TRACKING = 299792458.0


def rows(batch: Batch, headings: Sequence[str | None]) -> list[tuple[int, Finding]]:
    """The findings of each row, in order. `headings` has each row's bulletin heading, or None."""
    pairs = enumerate(zip(batch, headings, strict=True))
    return [(row, finding) for row, pair in pairs for finding in occultation(*pair)]


def check(occ: Occultation) -> list[Finding]:
    """What is wrong with an occultation, or unusual."""
    return list(occultation(occ))


def occultation(occ: Occultation, heading: str | None = None) -> Iterator[Finding]:
    if np.isnat(occ.time):
        yield Finding("error", "the time is missing")
    yield from _order(occ)
    if occ.quality is not None and occ.quality & _SUMMARISED and Q.NON_NOMINAL not in occ.quality:
        yield Finding(
            "error", f"the summary flag is clear, but {(occ.quality & _SUMMARISED).name} is set"
        )
    yield from _section1(occ)
    if (
        heading
        and heading.startswith("IUT")
        and heading[3] != (letter := gts.area_letter(occ.latitude, occ.longitude))
    ):
        yield Finding(
            "error", f"the heading {heading} has area letter {heading[3]}, expected {letter}"
        )
    known = {
        "satellite_id": codes.satellite_by_code(occ.satellite_id),
        "instrument_id": occ.instrument_id
        in {s.instrument for s in codes.SATELLITES + codes.CONSTELLATIONS},
        "centre": codes.centre_by_code(occ.centre),
        "gnss_class": occ.gnss_class in codes.GNSS_CLASSES.values(),
    }
    for name in (name for name, is_known in known.items() if not is_known):
        code = getattr(occ, name)
        yield Finding(
            "remark", f"{name} is missing" if code is None else f"{name} {code} is not known"
        )
    for field in comparing.FIELDS:
        nominal = _NOMINAL.get(field.path) or _NOMINAL.get(field.path.rpartition(".")[2])
        least, most = nominal or (field.least, field.most)
        values = comparing.values_of(occ, field.path)
        if (outside := np.flatnonzero((values < least) | (values > most))).size:
            first = f"{values[outside[0]]:.10g}{comparing.place_of(occ, field.path, outside[0])}"
            count = f"{len(outside)} value(s) outside {least:g} to {most:g}"
            yield Finding("remark", f"{field.path} has {count}, the first being {first}")


def _order(occ: Occultation) -> Iterator[Finding]:
    signals = levels.signals_of(occ.bending)
    heights = {
        "bending": levels.main_impact(signals) if signals else np.empty(0),
        "refractivity": occ.refractivity.height,
        "meteo": occ.meteo.geopotential_height,
    }
    for name, height in heights.items():
        if levels.bottom_up(height).step < 0:
            yield Finding("error", f"the {name} levels run from the top down")
        elif falls := np.count_nonzero(np.diff(height[~np.isnan(height)]) < 0):
            yield Finding("remark", f"the {name} levels fall {falls} time(s) on their way up")


def _section1(occ: Occultation) -> Iterator[Finding]:
    stamp, old = occ.envelope.time, occ.envelope.edition == 3
    if stamp is None or np.isnat(occ.time):
        return
    year = int(occ.time.astype("datetime64[Y]").astype(np.int64)) + 1970
    year = year + (stamp[0] - year + 50) % 100 - 50 if old else stamp[0]
    text = "{:04}-{:02}-{:02}T{:02}:{:02}".format(year, *stamp[1:5])
    try:
        seconds = abs(float((np.datetime64(text) - occ.time) / np.timedelta64(1, "s")) + stamp[5])
    except ValueError:
        seconds = np.inf
    if seconds > (60 if old else 1):
        kind: Literal["error", "remark"] = "error" if seconds > 300 else "remark"
        yield Finding(kind, f"section 1 says {text}:{stamp[5]:02}, but section 4 says {occ.time}")
    if stamp[5] == 60:
        yield Finding("remark", "section 1 has second 60")


def roex_file(file: roex.File) -> Iterator[Finding]:
    header = file.header
    if header.time_system is None:
        yield Finding("error", "a mixed file must state its time system")
    for name in sorted(header.first_time.keys() - file.sections.keys()):
        yield Finding(
            "error", f"the header has a first time for {name}, but there is no such section"
        )
    for name, section in file.sections.items():
        time = section.time[section.flag < 2]
        if back := np.count_nonzero(np.diff(time) <= np.timedelta64(0)):
            yield Finding("error", f"{name}: {back} epoch(s) are not later than the one before")
        if name not in header.first_time:
            yield Finding("error", f"{name}: the header has no time of the first epoch")
        for end, stated, found in (
            ("first", header.first_time, time[:1]),
            ("last", header.last_time, time[-1:]),
        ):
            if name in stated and (found != stated[name]).any():
                yield Finding(
                    "remark",
                    f"{name}: the {end} epoch is {found[0]}, but the header says {stated[name]}",
                )
        for satellite, track in section.items():
            for code, values in track.items():
                try:
                    roex.observable(satellite, code)
                except Error as error:
                    yield Finding("remark", f"{name}: {error}")
                if code[0] == "C" and (lost := np.count_nonzero(values == _LOST_TRACKING)):
                    yield Finding(
                        "remark", f"{name}: {satellite} {code} shows lost tracking {lost} time(s)"
                    )
