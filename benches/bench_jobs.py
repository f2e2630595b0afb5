"""Whole jobs from file to file, beside the first release and beside a script."""

import itertools
import os
import warnings

import numpy as np
import pytest

import release
import rocodec
import scripts
from rocodec.testing import example
from synthetic import granule, ropp


@pytest.fixture(scope="module")
def sides():
    names = {}
    with warnings.catch_warnings(), release.Release() as old:
        exec(release.PRELUDE, names)
        yield (lambda statement: exec(statement, names)), old


@pytest.fixture
def against_release(race, sides):
    """Races a statement against the same one in the release.

    `statement` makes the line for a number of items. The release may get fewer, to be quick.
    """

    def against(statement, items, target, peer_items=None, setup="pass", rounds=5):
        new, old = sides
        peer_items = peer_items or items
        new(setup), old(setup)
        race(
            lambda: new(statement(items)),
            lambda: old(statement(peer_items)),
            release.COMMIT,
            items=items,
            peer_items=peer_items,
            rounds=rounds,
            target=target,
        )

    return against


def copies(path, folder, count):
    if not folder.exists():
        folder.mkdir()
        (first := folder / "0").write_bytes(path.read_bytes())
        for index in range(1, count):
            os.link(first, folder / str(index))
    return folder


def line(*arguments):
    return f"command(*{list(map(str, arguments))!r})"


STANDARD = ("--thin", "standard")
PRODUCTS = {
    "granule": (None, (), 8, scripts.granule),
    "aws-1.1-2a": ("aws/refr*", STANDARD, 8, None),
    "aws-2.0-2a": ("aws/*l2a*", STANDARD, 8, None),
    "aws-1.1-2b": ("aws/atmos*", (), 8, scripts.aws_moist),
    "aws-2.0-2b": ("aws/*l2b*", (), 8, scripts.aws_moist),
    "atmPrf": ("cdaac/atmPrf*G13*", STANDARD, 6, None),
    "ropp": (None, (), 6, scripts.ropp),
}


def product_file(name, data, folder):
    if name == "granule":
        return granule.write(folder / "granule.nc", samples=20_000)
    if name == "ropp":
        return ropp.write(folder / "ropp.nc", ropp.profile(247))
    return next(data.glob(PRODUCTS[name][0]))


@pytest.mark.parametrize("name", PRODUCTS)
def test_to_bufr(against_release, data, tmp_path, name):
    path, (_, options, target, _) = product_file(name, data, tmp_path), PRODUCTS[name]

    def statement(count):
        folder = copies(path, tmp_path / str(count), count)
        return line("encode", folder, "-o", tmp_path / "out.bufr", *options)

    statement(400), statement(60)
    against_release(statement, 400, target, 60)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name, (*_, script) in PRODUCTS.items() if script])
def test_beside_a_script(race, data, tmp_path, name):
    path = product_file(name, data, tmp_path)
    folder = copies(path, tmp_path / "in", 400)
    race(
        lambda: rocodec.bulk.encode(folder, tmp_path / "out.bufr"),
        lambda: (tmp_path / "script.bufr").write_bytes(PRODUCTS[name][3](path)),
        "netCDF4 + ecCodes script",
        items=400,
        rounds=7,
    )


@pytest.mark.parametrize("method", ["LOG", "ASGLOG"])
def test_thin(against_release, data, method):
    setup = f"occ = rocodec.read({str(next(data.glob(PRODUCTS['atmPrf'][0])))!r})"
    call = f"rocodec.thin(occ, 'standard', method={method!r})"
    against_release(lambda count: f"for _ in range({count}): {call}", 200, 12, 20, setup, 15)


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    """Gives a file of so many nominal messages, each of another sounding."""
    folder = tmp_path_factory.mktemp("bufr")

    def messages(count):
        if not (path := folder / f"{count}.bufr").exists():
            batch = rocodec.Batch([example().replace(envelope=None)] * min(count, 1000))
            with open(path, "wb") as file:
                for start in range(0, count, len(batch)):
                    seconds = 4 * np.arange(start, start + len(batch))
                    batch.time[:] = example().time + seconds.astype("m8[s]")
                    file.write(rocodec.encode_many(batch))
        return path

    return messages


SELECTIONS = ("--start", "2024-01-01", "--area", "0,0,90,90", "--nominal", "--only-satellite", "5")
FROM_BUFR = {
    "thin": (("encode", "--thin", "100"), "out.bufr", 8, 5000, 1000),
    "selections": (("encode", *SELECTIONS), "out.bufr", 3, 5000, 5000),
    "gts": (("encode", "--gts"), "out.gts", 3, 5000, 2000),
    "check": (("check",), None, 10, 5000, 400),
    "parquet": (("decode",), "out.parquet", 3, 5000, 2000),
    "aws": (("decode", "--format", "aws-2.0"), "{}/", 25, 100, 4),
    "ropp": (("decode", "--format", "ropp"), "{}/", 6, 400, 60),
}


@pytest.mark.parametrize("name", FROM_BUFR)
def test_from_bufr(against_release, messages, tmp_path, name):
    arguments, output, target, items, peer_items = FROM_BUFR[name]
    numbers = itertools.count()

    def statement(count):
        out = ("-o", f"{tmp_path}/{output.format(next(numbers))}") if output else ()
        return line(*arguments, messages(count), *out)

    messages(items), messages(peer_items)
    against_release(statement, items, target, peer_items)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("job", ["ioda", "regrid"])
def test_beside_decoding(race, messages, tmp_path, job):
    path = messages(20_000)
    batch, heights = rocodec.decode_many(path), np.arange(1000.0, 60_001, 1000)
    calls = {
        "ioda": (lambda: rocodec.bulk.decode(path, tmp_path / "out.nc", format="ioda"), 0.1),
        "regrid": (lambda: rocodec.regrid(batch, heights), 0.33),
    }
    ours, target = calls[job]
    options = {"items": 20_000, "peer_items": 20_000, "rounds": 3, "target": target}
    race(ours, lambda: rocodec.decode_many(path), "decode_many", **options)


def test_ecmwf_s_sequence(against_release, data):
    setup = f"message = open({str(data / 'bufr/ecmwf_gracea_2012.bufr')!r}, 'rb').read()"
    call = "rocodec.decode_many(many)"
    against_release(lambda count: call, 200, 5, setup=f"{setup}; many = message * 200", rounds=15)


def test_writing_roex(against_release, data):
    setup = f"file = rocodec.roex.read({str(next(data.glob('roex/cloAtm*')))!r})"
    call = "rocodec.roex.write(file, os.devnull)"
    against_release(lambda count: call, 1, 2, setup=setup, rounds=40)


@pytest.mark.parametrize("call", ["encode(occ)", "decode(message)"])
def test_the_codec(against_release, call):
    setup = f"message = {rocodec.encode(example())!r}; occ = rocodec.decode(message)"
    statement = lambda count: f"for _ in range({count}): rocodec.{call}"  # noqa: E731
    against_release(statement, 2000, 1, setup=setup, rounds=20)
