"""The cost of a value in messages of other shapes and sizes, beside that in the nominal one."""

import numpy as np
import pytest

import rocodec
from rocodec._formats.bufr.codec import MODEL
from rocodec.testing import example
from synthetic.bufr import with_signals

NOMINAL = example()


def stretched(levels):
    """The example, with its bending and refractivity repeated up to so many levels."""

    def block(source, *names):
        rows = np.arange(levels) % len(source)
        return type(source)(**{name: getattr(source, name)[rows] for name in names})

    signals = ("frequency", "impact_parameter", "angle", "error")
    return NOMINAL.replace(
        bending=block(NOMINAL.bending, "latitude", "longitude", "azimuth", "confidence", *signals),
        refractivity=block(NOMINAL.refractivity, "height", "value", "error", "confidence"),
    )


def values(occ):
    rows = len(occ.bending) + int(occ.bending.signal_count.sum()) + len(occ.refractivity)
    return 4 * rows + 8 * len(occ.meteo)


SHAPES = {
    "one signal": with_signals(NOMINAL, np.ones(247, int)),
    "uneven": with_signals(NOMINAL, np.random.default_rng(0).integers(1, 4, 247)),
    "5,000 levels": stretched(5000),
    "50,000 levels": stretched(50_000),
    "portable": NOMINAL,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("way", ["encode", "decode"])
def test_value(race, way, shape):
    occ, kernel = SHAPES[shape], "portable" if shape == "portable" else "best"
    prepare = rocodec.encode if way == "decode" else lambda occ: occ
    call, shaped, nominal = getattr(MODEL, way), prepare(occ), prepare(NOMINAL)

    def peer():
        for _ in range(200):
            call(nominal)

    race(
        lambda: call(shaped, kernel),
        peer,
        "the nominal message",
        calls=max(10**6 // values(occ), 3),
        items=values(occ),
        peer_items=200 * values(NOMINAL),
        rounds=100,
    )


def test_ecmwf_sequence(race, data):
    """ECMWF's 3 10 226, whose errors and confidences follow through a bitmap."""
    local = (data / "bufr/ecmwf_gracea_2012.bufr").read_bytes()
    nominal = rocodec.encode(NOMINAL)

    def peer():
        for _ in range(50):
            rocodec.decode(nominal)

    race(
        lambda: rocodec.decode(local),
        peer,
        "the nominal message",
        calls=50,
        peer_items=50,
        rounds=200,
    )
