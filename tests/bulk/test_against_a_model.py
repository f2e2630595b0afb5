"""Runs are killed, overlapped and resumed, and ecCodes must find what a simple model expects.

The model knows each product by construction, and shares no code with the run.
"""

import gzip
import io
import itertools
import os
import shutil
import sqlite3
import sys
import tarfile
import tempfile
import threading
import time
import warnings
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import judges
import rocodec
from rights import as_an_ordinary_user
from rocodec import bulk
from rocodec.bulk import _reading
from synthetic.soundings import DRY, MOIST, later

#: All share a transmitter and a time. The fourth is flagged in its bending angles alone.
SOUNDINGS = [
    {"satellite_id": 5},
    {"satellite_id": 3},
    {"satellite_id": 269, "latitude": 48},
    {"satellite_id": 269, "latitude": -48},
    {"satellite_id": 5, "latitude": -10},
]
FLAGGED = 3


class Product(NamedTuple):
    sounding: int
    is_dry: bool
    #: Another processing of the same values, ten seconds later.
    is_copy: bool

    @property
    def is_bad(self):
        return self.sounding == FLAGGED and self.is_dry


PRODUCTS = [
    Product(*fields) for fields in itertools.product(range(5), (True, False), (False, True))
]


@cache
def message(product):
    occ = later(
        DRY if product.is_dry else MOIST, 10 * product.is_copy, **SOUNDINGS[product.sounding]
    )
    return rocodec.encode(
        occ.replace(software_id=PRODUCTS.index(product), quality=0x0800 * product.is_bad)
    )


@cache
def product_in(data):
    return PRODUCTS[int(judges.eccodes_values(data)[4])]


class Input(NamedTuple):
    products: list[Product]
    container: str
    #: "message" adds one that is cut short, and "checksum" spoils a compressed container's.
    damage: str | None

    @property
    def is_lost(self):
        return self.damage == "checksum" and self.container in ("gz", "tar.gz")

    @property
    def fails(self):
        return self.is_lost or self.damage == "message"

    def save(self, stem):
        data = b"".join(map(message, self.products))
        data += message(PRODUCTS[0])[:-30] * (self.damage == "message")
        buffer = io.BytesIO()
        if self.container == "zip":
            with zipfile.ZipFile(buffer, "w") as archive:
                archive.writestr("member", data)
        elif self.container == "tar.gz":
            with tarfile.open(fileobj=buffer, mode="w") as archive:
                (member := tarfile.TarInfo("member")).size = len(data)
                archive.addfile(member, io.BytesIO(data))
        data = buffer.getvalue() or data
        data = bytearray(gzip.compress(data) if self.container.endswith("gz") else data)
        if self.is_lost:
            data[-6] ^= 1
        (path := Path(f"{stem}.{self.container}")).write_bytes(data)
        return path


inputs = st.builds(
    Input,
    st.lists(st.sampled_from(PRODUCTS), min_size=1, max_size=4),
    st.sampled_from(["bufr", "bufr", "gz", "tar.gz", "zip"]),
    st.sampled_from([None, None, None, "message", "checksum"]),
)


def readable(given):
    return [product for file in given if not file.is_lost for product in file.products]


def encode(source, output, nominal, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        select = bulk.Selection(nominal=nominal)
        return bulk.encode(source, output, select=select, errors="skip", **options)


def start(call, steps_to_live):
    """A process that dies with no warning before its Nth change to a file or to the journal."""
    if pid := os.fork():
        return pid
    try:
        steps = itertools.count(1)

        def step(*_):
            if next(steps) == steps_to_live:
                os._exit(9)

        def connect(*arguments, real=sqlite3.connect, **options):
            database = real(*arguments, **options)
            database.set_trace_callback(lambda sql: sql.startswith(("BEGIN", "COMMIT")) and step())
            return database

        os.fsync = lambda *arguments, real=os.fsync: step() or real(*arguments)
        os.rename = lambda *arguments, real=os.rename: step() or real(*arguments)
        sqlite3.connect, _reading._LEVELS_IN_A_CHUNK = connect, 500
        call()
        os._exit(0)
    finally:
        os._exit(1)


#: New inputs arrive, one run or two at once may be killed, and the files may then be fetched.
rounds = st.tuples(
    st.lists(inputs, max_size=3),
    st.lists(st.none() | st.integers(1, 30), min_size=1, max_size=2),
    st.booleans(),
)


@settings(max_examples=25)
@given(
    st.lists(rounds, min_size=1, max_size=3).filter(lambda drawn: drawn[0][0]),
    st.fixed_dictionaries(dict.fromkeys(("unique", "nominal", "gts"), st.booleans())),
    st.sampled_from([1, 1, 2]),
)
def test_each_sounding_is_written_once(rounds, options, jobs):
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*use of fork")  # beside other tests' threads
        folder, given = Path(name), []
        source, out, fetched = (folder / name for name in ("in", "out", "fetched"))
        for place in (source, out, fetched):
            place.mkdir()
        more = {"resume": True, "sequence_file": folder / "seq" if options["gts"] else None}
        for arrivals, lives, fetches in rounds:
            for file in arrivals:
                file.save(source / f"{len(given):02}")
                given.append(file)
            runs = [start(lambda: encode(source, out, **options, **more), life) for life in lives]
            assert {os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) for pid in runs} <= {0, 9}
            for path in out.glob("[!.]*") if fetches else ():
                shutil.move(path, fetched / f"{len(os.listdir(fetched))}")
        summary = encode(source, out, **options, **more, jobs=jobs)
        files = [*out.glob("[!.]*"), *fetched.iterdir()]
        found = [product_in(m) for path in files for m in judges.eccodes_messages(path)]

        kept = [
            product for product in readable(given) if not (options["nominal"] and product.is_bad)
        ]
        width = 2 if options["unique"] else 3
        assert Counter(product[:width] for product in found) == Counter(
            {product[:width] for product in kept}
        )
        assert summary.failed == sum(file.fails for file in given)
        assert [path.name for path in out.glob(".*")] == [".rocodec-journal"]
        if options["gts"]:
            assert len({path.read_bytes()[4:7] for path in files}) == len(files)
        check_one_merged_file(source, folder / "merged", given, options["nominal"], jobs)


def check_one_merged_file(source, out, given, nominal, jobs):
    summary = encode(source, out, nominal, merge=True, jobs=jobs)
    products = readable(given)
    bad = {product.sounding for product in products if product.is_bad and nominal}
    expected = [n for n in dict.fromkeys(product.sounding for product in products) if n not in bad]
    messages = list(judges.eccodes_messages(out)) if out.exists() else []
    assert [product_in(data).sounding for data in messages] == expected
    for sounding, data in zip(expected, messages, strict=True):
        kinds = {product.is_dry for product in products if product.sounding == sounding}
        whole = (
            DRY.replace(meteo=MOIST.meteo) if len(kinds) == 2 else DRY if True in kinds else MOIST
        )
        assert len(judges.eccodes_values(data)) == len(judges.values_and_steps(whole)[0])
    assert summary.found == len(products) == summary.written + summary.merged + summary.unselected


class OneLook(threading.Event):
    """Ends a watch when it has looked through its folder, which is between its first two pauses."""

    pauses = 0

    def wait(self, timeout=None):
        self.pauses += 1
        if self.pauses == 2:
            self.set()
        return self.is_set()


#: The options of a run, and the products that it then writes. The last has no heading to give.
OPTIONS = {
    "plain": ({"nominal": False}, PRODUCTS),
    "thinning": ({"nominal": False, "thin": 2}, PRODUCTS),
    "selecting": ({"nominal": True}, [product for product in PRODUCTS if not product.is_bad]),
    "refusing": ({"nominal": False, "gts": True, "centre": 999}, []),
}
#: What happens to an input before a run, how many days pass, its options, and whether it watches.
events = st.tuples(
    st.sampled_from(["nothing", "touch", "rename", "copy", "replace by a copy", "lock", "unlock"]),
    st.integers(0, 9),
    st.sampled_from([0, 1, 8, 8, 30]),
    st.sampled_from(list(OPTIONS)),
    st.booleans(),
)


def happen(event, path, step, files):
    """Changes an input on disk, and in the model's `files`. A locked one cannot be copied."""
    new = path.with_name(f"{step}-{path.name}")
    if event == "touch":
        os.utime(path, (step, step))
    elif event in ("lock", "unlock"):
        path.chmod(0o644 * (event == "unlock"))
    elif event == "rename":
        files[path.rename(new)] = files.pop(path)
    elif "copy" in event and path.stat().st_mode & 0o400:
        files[shutil.copy(path, new)] = files[path]
        if event == "replace by a copy":
            path.unlink()
            del files[path]


@settings(max_examples=120)
@given(st.lists(inputs, min_size=1, max_size=3), st.lists(events, min_size=3, max_size=8))
def test_a_feed_over_months_gives_each_sounding_once_and_as_soon_as_it_can(given, events):
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        source, out, now = Path(name, "in"), Path(name, "out"), time.time()
        source.mkdir()
        out.mkdir()
        patch.setitem(sys.modules, "watchfiles", None)
        files = {file.save(source / f"{number}"): file for number, file in enumerate(given)}
        expected, found = set(), []
        for step, (event, choice, days, kind, watches) in enumerate(events):
            happen(event, sorted(files)[choice % len(files)], step, files)
            now += days * 86400
            patch.setattr(time, "time", lambda now=now: now)
            options, passing = OPTIONS[kind]
            how = {"watch": OneLook(), "settle": 0} if watches else {"resume": True}
            with as_an_ordinary_user():
                encode(source, out, **options, **how, time_limit=0)
            for path in out.glob("[!.]*"):  # The files are fetched, so only the journal knows.
                found += map(product_in, judges.eccodes_messages(path))
                path.unlink()
            unlocked = [file for path, file in files.items() if path.stat().st_mode & 0o400]
            expected |= set(readable(unlocked)) & set(passing)
            assert Counter(found) == Counter(expected)
