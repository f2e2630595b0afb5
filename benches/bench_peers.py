"""The codec on the nominal message, beside the fastest other codecs and a copy in memory."""

import ctypes
import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bufrust
import numpy as np
import pytest

import judges
import rocodec
from rocodec.testing import example

OCC = example()
MESSAGE = rocodec.encode(OCC)
LEVEL_VALUES = 247 * 20 + 82 * 8
TABLES = Path("/usr/share/wreport")


@pytest.fixture(scope="module")
def wreport(tmp_path_factory):
    if not Path("/usr/include/wreport/bulletin.h").exists():
        pytest.skip("needs Debian's libwreport-dev")
    folder = tmp_path_factory.mktemp("wreport")
    # With their true reference, wreport 3.35 refuses real impact parameters and radii.
    for table in TABLES.glob("[BD]00000000000000*"):
        text = re.sub(rb"(?m)^( 0(?:07040|10035) .*)62000000", rb"\1       0", table.read_bytes())
        (folder / table.name).write_bytes(text)
    os.environ["WREPORT_TABLES"] = str(folder)
    source, library = Path(__file__).with_name("wreport.cpp"), folder / "peer.so"
    subprocess.run(
        ["c++", "-O2", "-shared", "-fPIC", source, "-lwreport", "-o", library], check=True
    )
    peer = ctypes.CDLL(str(library))
    peer.decode.argtypes = peer.encode.argtypes = [ctypes.c_char_p, ctypes.c_size_t]
    assert peer.decode(MESSAGE, len(MESSAGE)) == judges.eccodes_values(MESSAGE).size
    query = ["dpkg-query", "--show", "--showformat=${Version}", "libwreport-dev"]
    return peer, f"wreport {subprocess.check_output(query, text=True)}"


def test_encode_wreport(race, wreport):
    (peer, name), out = wreport, ctypes.create_string_buffer(2 * len(MESSAGE))
    peer.encode(out, len(out))
    ours = judges.sections(MESSAGE)[3]
    assert judges.sections(out.raw)[3][4 : len(ours)] == ours[4:]
    race(
        lambda: rocodec.encode(OCC),
        lambda: peer.encode(out, len(out)),
        name,
        calls=50,
        rounds=400,
        target=100,
    )


def test_decode_wreport(race, wreport):
    peer, name = wreport
    race(
        lambda: rocodec.decode(MESSAGE),
        lambda: peer.decode(MESSAGE, len(MESSAGE)),
        name,
        calls=50,
        rounds=400,
        target=100,
    )


def test_decode_bufrust(race):
    message = bufrust.loads(MESSAGE)[0]
    tables = bufrust.tables_for_message(message)
    angles = [v.data for v in message.decode_with_tables(tables) if v.descriptor == 15037]
    np.testing.assert_allclose(np.array(angles[::2], float), OCC.bending.angle.ravel(), atol=5.1e-9)
    race(
        lambda: rocodec.decode(MESSAGE),
        lambda: message.decode_with_tables(tables),
        f"bufrust {bufrust.__version__}",
        calls=100,
        rounds=200,
    )


@pytest.mark.parametrize("count", [1, 2000])
def test_decode_copy(race, count):
    """The limit: a new array with as many values as the levels of the messages have."""
    values, data = np.ones(count * LEVEL_VALUES), MESSAGE * count
    decode, calls = (rocodec.decode, 200) if count == 1 else (rocodec.decode_many, 1)

    def copy():
        for _ in range(calls):
            values.copy()

    race(lambda: decode(data), copy, "a copy", calls=calls, items=count, peer_items=count * calls)


def test_copy_on_two_threads(race):
    """The limit for two threads whose work is filling new memory."""
    values = np.ones(2000 * LEVEL_VALUES)
    with ThreadPoolExecutor(2) as pool:
        race(
            lambda: list(pool.map(np.copy, np.split(values, 2))),
            values.copy,
            "one thread",
            items=2000,
            peer_items=2000,
            rounds=100,
        )
