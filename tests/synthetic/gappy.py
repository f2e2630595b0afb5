"""Small synthetic soundings with every kind of gap, in which no two values are alike."""

import numpy as np
from hypothesis import strategies as st

import rocodec
from rocodec import QualityFlags as Q
from rocodec.testing import example

CARRIERS = [
    [1575.42e6, 1227.6e6, 0],
    [1.5e9, 1.2e9, 0],
    [1575.42e6, 1176.45e6, 0],
    [1602e6, 1.2e9, 0],
    [1561.098e6, 0],
    [1575.42e6, 1227.6e6, 1176.45e6, 0],
    [0],
]
FLAGS = [
    Q(0),
    Q.RISING,
    Q.RISING | Q.OPEN_LOOP | Q.OFFLINE,
    Q.L2C | Q.SURFACE_REFLECTIONS,
    Q.NON_NOMINAL,
    Q.PHASE_NON_NOMINAL,
    Q.BENDING_NON_NOMINAL | Q.RISING,
    Q.NON_NOMINAL | Q.REFRACTIVITY_NON_NOMINAL,
    Q.NON_NOMINAL | Q.METEO_NON_NOMINAL,
    Q.BACKGROUND,
    None,
]
#: Satellite, sub-identifier and instrument. No table knows the last satellite.
RECEIVERS = [(5, None, 202), (269, 117, 530), (803, None, 104), (24, None, 234), (901, 3, 104)]
HEADER = """
    instrument_id centre product_type software_id confidence latitude azimuth undulation
    radius_of_curvature centre_of_curvature leo_position gnss_velocity surface
""".split()  # noqa: SIM905
#: Each block's coordinate, and the columns without which a reader calls the profile bad.
NEEDED = {
    "bending": ("impact_parameter", "angle", "frequency"),
    "refractivity": ("height", "value"),
    "meteo": ("geopotential_height", "temperature"),
}
PROVENANCE = rocodec.Provenance(
    licence="Synthetic licence",
    copyright="Synthetic owner",
    references="doi:10.0/one, doi:10.0/two",
    processing_version="V11.3",
    processing_date="2024-03-21 01:02:03.000",
    methods={"pod": "Synthetic orbits", "bangle": "Synthetic optics", "meteo": "Synthetic prior"},
)


def _block(name, levels, frequency, rng):
    block = getattr(example(), name)
    names = [n for n in type(block).__slots__ if n != "signal_count" and not n.startswith("_")]
    columns = {n: getattr(block, n)[levels] for n in names if getattr(block, n) is not None}
    if name == "bending":
        width = len(frequency)
        columns |= {n: columns[n][:, [-1] * width] for n in ("impact_parameter", "angle", "error")}
        columns |= {"frequency": np.tile(frequency, (len(levels), 1))}
        columns |= {"optimised_angle": columns["angle"][:, 0]}
        columns["longitude"] = columns["longitude"] + rng.choice([0, -100, 200])
    elif name == "refractivity":
        columns["geopotential_height"] = columns["height"] * 0.99
        columns["dry_temperature"] = np.full(len(levels), 250.0)
        columns["dry_pressure"] = columns["value"] * 320
    else:
        columns["height"] = columns["geopotential_height"] * 1.01
    for n in columns.keys() - {"frequency", "impact_parameter", "height", "geopotential_height"}:
        columns[n] = columns[n] * rng.uniform(0.9, 1, columns[n].shape)
    columns["confidence"] = rng.choice(rng.choice([[100.0] * 3, [0, 35, 80]]), len(levels))
    columns["confidence"][-1] = 100
    for n in sorted(columns.keys() - {"frequency"}):
        if n not in NEEDED[name] and rng.random() < 0.25:
            del columns[n]
        elif rng.random() < 0.2:
            columns[n][rng.integers(len(levels) - 2)] = np.nan
    return type(block)(**columns)


def sounding(seed):
    rng = np.random.default_rng(seed)

    def one_of(choices):
        return choices[rng.integers(len(choices))]

    levels, frequency = np.arange(10, 80, 12), one_of(CARRIERS)
    blocks = one_of([NEEDED, NEEDED, ["bending"], ["bending", "refractivity"], ["meteo"]])
    satellite, sub_id, instrument = one_of(RECEIVERS)
    significance, increment = one_of([(17, 52.5), (25, 0), (17, None)])
    occ = example().replace(
        **{n: _block(n, levels, frequency, rng) if n in blocks else None for n in NEEDED},
        satellite_id=satellite,
        satellite_sub_id=sub_id,
        instrument_id=instrument,
        centre=one_of([94, 60, 78, 254, 7]),
        software_id=one_of([0, 6100]),
        gnss_class=one_of([401, 402, 403, 404]),
        time=example().time + np.timedelta64(rng.integers(-5e11, 0), "ms"),
        time_significance=significance,
        time_increment=increment,
        longitude=one_of([8.0, -170.25, 200.5]),
        quality=one_of(FLAGS),
        confidence=one_of([100, 100, 100, 80, 0]),
        provenance=one_of([None, PROVENANCE]),
    )
    return occ.replace(**{name: None for name in HEADER if rng.random() < 0.15})


soundings = st.integers(0, 2**32).map(sounding)
