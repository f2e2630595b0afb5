"""The codec on the nominal message, beside ecCodes."""

from functools import partial

import eccodes
import pytest

import judges
import rocodec
from rocodec.testing import example

ECCODES = f"ecCodes {eccodes.codes_get_api_version()}"
MANY = 2000
OCC = example()
MESSAGE = rocodec.encode(OCC)
ARRAYS = judges.by_key(OCC)


def eccodes_encode():
    return judges.eccodes_encode(ARRAYS)


def eccodes_decode():
    return judges.eccodes_values(MESSAGE)


def test_encode(race):
    assert judges.sections(eccodes_encode())[3] == judges.sections(MESSAGE)[3]
    race(lambda: rocodec.encode(OCC), eccodes_encode, ECCODES, calls=500, target=2000)


@pytest.mark.parametrize("form", [rocodec.Batch, list], ids=["batch", "list"])
def test_encode_many(race, form):
    occs = form(rocodec.decode(MESSAGE) for _ in range(MANY))
    race(lambda: rocodec.encode_many(occs), eccodes_encode, ECCODES, items=MANY, target=2000)


def test_decode(race):
    race(lambda: rocodec.decode(MESSAGE), eccodes_decode, ECCODES, calls=500, target=1200)


def test_decode_many(race):
    data = MESSAGE * MANY
    race(lambda: rocodec.decode_many(data), eccodes_decode, ECCODES, items=MANY, target=1200)


@pytest.mark.parametrize("job", ["encode a batch", "encode a list", "decode"])
def test_two_threads(race, job):
    data = MESSAGE * MANY
    batch = rocodec.decode_many(data)
    call = {
        "encode a batch": partial(rocodec.encode_many, batch),
        "encode a list": partial(rocodec.encode_many, list(map(rocodec.decode, [MESSAGE] * MANY))),
        "decode": partial(rocodec.decode_many, data),
    }[job]
    two = partial(call, threads=2)
    race(two, call, "one thread", items=MANY, peer_items=MANY, rounds=100, target=1.7)
