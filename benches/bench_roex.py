"""ROEX and RINEX, from a path to arrays."""

import io
import subprocess
import sys

import numpy as np
import pytest

import plain_roex
from rocodec import roex

PLAIN = "plain Python reader"


@pytest.fixture
def path(data):
    return next(data.glob("roex/cloAtm*"))


def test_roex_read(race, path):
    def plain():
        sections = plain_roex.read(path).values()
        return [np.array(rows) for _, satellites in sections for rows in satellites.values()]

    race(lambda: roex.read(path), plain, PLAIN, calls=10, target=40)


def test_roex_write(race, path):
    file = roex.read(path)
    race(lambda: roex.write(file, io.BytesIO()), lambda: roex.read(path), "roex.read", calls=3)


def test_roex_two_threads(race, path):
    paths = [path] * 40
    race(
        lambda: roex.read_many(paths, threads=2),
        lambda: roex.read_many(paths),
        "one thread",
        items=40,
        peer_items=40,
        rounds=20,
        target=1.7,
    )


@pytest.mark.filterwarnings("ignore")
def test_rinex_read(race, data):
    import georinex

    path, loaded = next(data.glob("rinex/CEDA*")), []
    name = f"georinex {georinex.__version__}"
    race(
        lambda: roex.read(path),
        lambda: loaded.append(georinex.load(path)),
        name,
        calls=50,
        rounds=1,
    )
    for satellite, track in roex.read(path).sections["observations"].items():
        theirs = loaded[0].sel(sv=satellite)
        for code, values in track.items():
            np.testing.assert_array_equal(values, theirs[code].where(theirs[code] != 0))


def test_roex_memory(note, path):
    script = f"""
import re, rocodec
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
before = kilobytes("VmRSS")
rocodec.roex.read({str(path)!r})
print(1024 * (kilobytes("VmHWM") - before))
"""
    times = int(subprocess.check_output([sys.executable, "-c", script])) / path.stat().st_size
    note(f"peak resident memory grows by {times:.2f} times the file's size (target: under 3)")
