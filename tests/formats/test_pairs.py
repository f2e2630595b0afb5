"""What a conversion owes its user, held for every pair of formats that are written and read.

A value is carried over, derived by a documented formula, or missing and named in the warning.
"""

import functools
import re
import tempfile
import warnings
from operator import attrgetter

import numpy as np
import pytest
from hypothesis import Phase, given, settings

import rocodec
import rocodec.testing
from rocodec._formats import registry
from rocodec._model import codes
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS
from rocodec._model.occultation import CODES, NUMBERS, VECTORS
from rocodec._profiles.comparing import FIELDS
from synthetic.gappy import soundings

FORMATS = [entry.name for entry in registry.FORMATS if (entry.product or entry.read) and entry.sink]
SCALARS = [
    *CODES,
    *NUMBERS,
    *VECTORS,
    *(f"surface.{n}" for n in ("geopotential_height", "pressure", "pressure_error", "confidence")),
]
TEXTS = ("licence", "copyright", "references", "processing_version", "processing_date")
BUFR_STEPS = {field.path.partition("[")[0]: field.step for field in FIELDS}
#: The words by which a warning names values without giving their path, and the paths they cover.
PHRASES = {
    r"^(bending|refractivity|meteo)(,|$)": r"\1\..*",
    r"^the levels of (\w+) that have no": r"\1\..*@unplaced",
    r"^the carriers' bending.error": r"bending\.error\[(?!0\]).*",
    r"^the carriers' own impact parameters": r"bending\.\w+\[(?!0\]).*",
    r"^signals beyond": r"bending\.\w+\[.*\+\].*",
    r"own positions": r"bending\.(latitude|longitude|azimuth).*",
    r"^time_increment, which is added": r"time|time_increment|time_significance",
    r"^the (\w+) method": r"methods\.\1",
    r"^([\w.]+)(,| where| which| 0,|$)": r"\1([.\[@].*)?",
}


def hop(occ, format):
    """The occultation as it is read back from a format, and what the warning named."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        paths = rocodec.write(occ, folder, format=format)
        said = [str(w.message) for w in caught if " cannot hold: " in str(w.message)]
        assert len(said) <= 1
        found = list(rocodec.read_all(paths))
    for back in found:
        if occ.nominal is False:
            assert back.nominal is False, "a bad profile must stay bad"
        assert bool(back.background) == bool(occ.background), "a background must stay one"
    back = found[0] if len(found) == 1 else rocodec.merge(*found)
    return back, said[0].partition(" cannot hold: ")[2].split("; ") if said else []


@functools.cache
def covered_by(named):
    """A pattern for the paths that a warning's items name."""
    covered = [
        paths.replace(r"\1", re.escape(found[1])) if found.groups() else paths
        for item in named
        for phrase, paths in PHRASES.items()
        if (found := re.search(phrase, item))
    ]
    return re.compile("|".join(covered))


def is_named(path, named):
    return covered_by(tuple(named)).fullmatch(path)


def band(frequency):
    return 1.5e9 if 1.5e9 <= frequency <= 1.62e9 else round(frequency / 1e8) * 1e8


def columns(occ, name):
    """A block's columns by path. A signal goes by its band, with + for a second one in it."""
    block = getattr(occ, name)
    arrays = {n: getattr(block, n) for n in type(block).__slots__ if not n.startswith("_")}
    arrays.pop("signal_count", None)
    found = {
        f"{name}.{n}": v for n, v in arrays.items() if v is not None and n not in SIGNAL_COLUMNS
    }
    if name != "bending":
        return found | ({"refractivity.error": arrays["error"]} if "error" in arrays else {})
    for level, count in enumerate(block.signal_count):
        seen = []
        for signal, frequency in enumerate(block.frequency[level, :count]):
            seen.append(band(frequency))
            key = f"[{seen[-1] / 1e8:g}{'+' * (seen.count(seen[-1]) - 1)}]"
            for n in SIGNAL_COLUMNS:
                column = found.setdefault(f"bending.{n}{key}", np.full(len(block), np.nan))
                column[level] = arrays[n][level, signal]
    return found


def heights_of(occ, name):
    """A block's coordinate, and the other kind of height if it has that."""
    block = getattr(occ, name)
    if name == "bending":
        return block.corrected.impact_parameter, None
    both = block.height, block.geopotential_height
    return both if name == "refractivity" else both[::-1]


def coordinate(occ, name):
    stated, other = heights_of(occ, name)
    return stated if other is None else np.where(np.isnan(stated), other, stated)


def level_pairs(before, after, name):
    """Each level's index before and after, or None. A sounding's levels are over 1.5 km apart."""
    old, new = coordinate(before, name), coordinate(after, name)
    if len(old) == len(new):
        return [(i, i) for i in range(len(old))]
    pairs = [(i, next(iter(np.flatnonzero(abs(new - h) < 700)), None)) for i, h in enumerate(old)]
    spare = [j for j in range(len(new)) if j not in [pair[1] for pair in pairs]]
    unplaced = [j for j in spare if np.isnan(new[j])]
    pairs = [(i, unplaced.pop(0) if np.isnan(old[i]) and unplaced else j) for i, j in pairs]
    return pairs + [(None, j) for j in spare if j not in [pair[1] for pair in pairs]]


def numbers(before, after):
    """Every number: its path, its values before and after, and its level's values before."""
    for path in SCALARS:
        old, new = (np.atleast_1d(np.array(attrgetter(path)(o), float)) for o in (before, after))
        yield from ((path, a, b, {}) for a, b in zip(old, new, strict=True))
    for name in BLOCKS:
        old, new = columns(before, name), columns(after, name)
        heights = heights_of(before, name)[0]
        for i, j in level_pairs(before, after, name):
            level = {path: column[i] for path, column in old.items() if i is not None}
            # A level that a file leaves out may come back as an empty one.
            gone = j is None or np.isnan([new[p][j] for p in new if "frequency" not in p]).all()
            unplaced = i is not None and bool(gone and np.isnan(heights[i]))
            for path in old.keys() | new.keys():
                value = new[path][j] if path in new and j is not None else np.nan
                yield path + "@unplaced" * unplaced, level.get(path, np.nan), value, level


def same(path, old, new, format):
    """Whether a value came back, within the format's resolution."""
    path = re.split(r"[\[@]", path)[0]
    if path == "bending.frequency":
        return new == old or (format == "bufr" and new == band(old))
    apart = abs(new - old)
    if path.endswith(("longitude", "azimuth")):
        apart = abs((new - old + 180) % 360 - 180)
    # No format may pass these through float32, whose steps are 0.5 m there.
    exact = path.endswith(("impact_parameter", "radius_of_curvature", "_position"))
    step = BUFR_STEPS.get(path, 0) / 2 if format == "bufr" else 0
    return apart <= step + abs(old) * (1e-12 if exact else 1e-6)


def geopotential_height(altitude, latitude):
    sine2 = np.sin(np.radians(latitude)) ** 2
    gravity = 9.780327 * (1 + 0.0053024 * sine2 - 5.8e-6 * np.sin(np.radians(2 * latitude)) ** 2)
    radius = 6378137 / (1.006803 - 0.006706 * sine2)
    return gravity / 9.80665 * radius * altitude / (radius + altitude)


def is_derived(path, new, level, before, after):
    """Whether a value that the source lacked follows from it by a documented rule."""
    block, _, name = path.partition("[")[0].rpartition(".")
    if name == "geopotential_height":
        height = level.get(f"{block}.height", np.nan)
        return abs(new - geopotential_height(height, before.latitude)) < 0.1
    if name == "height":
        expected = level.get(f"{block}.geopotential_height", np.nan)
        return abs(expected - geopotential_height(new, before.latitude)) < 0.1
    if name == "confidence":
        # Section 4.5.3 of the BUFR specification. An AWS file has one for a ray and its level.
        unusable = before.nominal is False or before.background
        shared = [*before.refractivity.confidence, *before.bending.confidence] if block else []
        return new in (after.confidence if block else 100, *([0] if unusable else []), *shared)
    if name in ("frequency", "impact_parameter"):
        # These only label an angle. A format with one axis for all signals repeats it for each.
        return name == "frequency" or new in [v for k, v in level.items() if "impact" in k]
    satellite = codes.satellite_by_code(before.satellite_id)
    return (path, new) in [
        ("product_type", 2),
        ("instrument_id", satellite and satellite.instrument),
        ("time_significance", 25 if after.time_increment == 0 else 17),
        ("time_increment", 0 if after.time_significance == 25 else None),
    ]


def may_change(path, old, new, before):
    """Whether a value that the warning names may come back as another, and not just missing."""
    if path == "quality":
        # Flags may go, and the one that sums up a fault may come.
        unusable = before.nominal is False or bool(before.background)
        return not int(new) & ~int(old) & ~(0x8000 * unusable)
    if path.endswith("confidence"):
        # A level's confidence may only fall to 0, in a file that is not to be used.
        return new == 0 or (new == 100 and path == "confidence")
    return bool(re.match(r"time_|bending\.(latitude|longitude|azimuth|\w+\[(?!0\]))", path))


def is_a_label(path, level):
    """A signal's frequency and impact parameter say nothing where it has no angle."""
    name, bracket, signal = path.removesuffix("@unplaced").partition("[")
    is_label = name in ("bending.frequency", "bending.impact_parameter")
    return is_label and np.isnan(level.get(f"bending.angle{bracket}{signal}", np.nan))


def faults(before, after, named, format):
    # A reader warns of a profile with no levels, and makes it a bad one.
    emptied = not any(len(getattr(after, name)) for name in BLOCKS) and after.nominal is False
    for path, old, new, level in numbers(before, after):
        if emptied and path in ("quality", "confidence"):
            continue
        if np.isnan(old):
            if not (np.isnan(new) or is_derived(path, new, level, before, after)):
                yield f"{path} = {new} was invented"
        elif same(path, old, new, format) or (np.isnan(new) and is_a_label(path, level)):
            continue
        elif not is_named(path, named):
            yield f"{path} went from {old} to {new} without a word"
        elif not (np.isnan(new) or may_change(path, old, new, before)):
            yield f"{path} went from {old} to {new}, which is wrong"
    moved = before.time + np.timedelta64(round(1000 * np.nan_to_num(before.time_increment)), "ms")
    if after.time != before.time and not (after.time == moved and is_named("time", named)):
        yield f"time went from {before.time} to {after.time}"
    old, new = texts(before), texts(after)
    for name in old.keys() | new.keys():
        if name not in old and name != "processing_version":  # That follows from software_id.
            yield f"{name} = {new[name]!r} was invented"
        # BUFR has no place for any text, and the manual says so once and for all.
        lost = name in old and old[name] != new.get(name) and format != "bufr"
        if lost and not is_named(name, named):
            yield f"{name} went from {old[name]!r} to {new.get(name)!r} without a word"


def texts(occ):
    texts = {name: getattr(occ.provenance, name) for name in TEXTS}
    texts |= {f"methods.{step}": method for step, method in occ.provenance.methods.items()}
    return {name: text for name, text in texts.items() if text}


def judged(occ, format, route):
    back, named = hop(occ, format)
    assert sorted(set(faults(occ, back, named, format))) == [], f"by {route}, naming {named}"
    return back


def test_the_registry_gives_the_formats():
    assert {"bufr", "ropp", "aws-1.1", "aws-2.0", "cf", "eps-sg"} <= set(FORMATS)


# A sounding is drawn from a seed, and a smaller seed would be no simpler.
@settings(max_examples=15, phases=[Phase.generate])
@given(soundings)
def test_every_pair_of_formats_carries_or_names_each_value_and_invents_none(occ):
    for first in FORMATS:
        between = judged(occ, first, [first])
        for second in FORMATS:
            judged(between, second, [first, second])


@pytest.mark.parametrize(
    ("change", "named", "expected"),
    [
        ({"undulation": None}, [], "undulation went from 47.3 to nan without a word"),
        ({"undulation": 0}, ["undulation"], "undulation went from 47.3 to 0.0, which is wrong"),
        ({"satellite_sub_id": 1}, [], "satellite_sub_id = 1.0 was invented"),
        ({"meteo": None}, ["meteo.pressure"], "meteo.temperature went from 288.137 to nan"),
    ],
)
def test_the_judge_finds_each_kind_of_fault(change, named, expected):
    occ = rocodec.testing.example()
    assert any(expected in fault for fault in faults(occ, occ.replace(**change), named, "ropp"))


REAL = ["bufr/*", "aws/*", "cdaac/*", "ropp/*"]


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize("format", FORMATS)
def test_all_that_is_written_from_the_real_files_passes_check(data, tmp_path, run, format):
    sources = [path for pattern in REAL for path in sorted(data.glob(pattern))]
    for source in sources:
        occ = next(rocodec.read_all(source))
        rocodec.write(occ, tmp_path, format=format)
    result = run("check", tmp_path)
    assert len(list(tmp_path.iterdir())) >= len(sources) >= 14
    assert [line for line in result.output.splitlines() if "error:" in line] == []
    assert result.exit_code == 0


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
@pytest.mark.parametrize("format", ["ropp", "aws-1.1", "aws-2.0"])
def test_the_phases_that_are_written_from_a_real_file_pass_check(data, tmp_path, run, format):
    phase = rocodec.read_phase(data / "ropp" / "cosmic1_ropp11.nc")
    rocodec.write_phase(phase, tmp_path / "out.nc", format=format)
    result = run("check", tmp_path / "out.nc")
    assert (result.exit_code, "error:" in result.output) == (0, False), result.output
