"""The searches for a sounding, held against asking `same` of all pairs of seeded synthetic keys."""

import math
import random
import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from rocodec._files.location import Location
from rocodec._profiles import identity
from rocodec._profiles.cells import Grid
from rocodec._profiles.identity import NO_TIME, Key, Soundings, same
from rocodec._profiles.pairing import paired
from rocodec.bulk._accounts import Origin
from rocodec.bulk._driver import Output
from rocodec.bulk._journal import Journal, Record
from rocodec.bulk._options import Plan

#: Metop-A, Spire with and without sub-identifiers, an unknown code, and none.
RECEIVERS = [(4, -1), (269, 117), (269, 120), (269, -1), (269, -1), (901, -1), (-1, -1), (-1, 7)]
#: The poles, the date line, and places on the edges of cells in every grid.
PLACES = [(90, 0), (-90, 77), (0, 180), (40, -180), (0, 0), (0, 90), (38.891, 359.9)]


def crowd(seed, count=600):
    """Gives keys that lie about as far from each other as the rule allows."""
    rng = random.Random(seed)
    place = PLACES[seed] if seed < len(PLACES) else (rng.uniform(-90, 90), rng.uniform(-180, 180))
    start = rng.choice([0, -600_000, 1_710_930_600_000])

    def near(degrees, reach):
        if rng.random() < 0.05:
            return rng.choice([math.nan, math.nan, math.inf, 1e20, degrees + 360])
        return degrees + rng.choice([0, reach / 2, -reach / 2, rng.uniform(-reach, reach)])

    keys = []
    for _ in range(count):
        ms, degrees = rng.choice([(30_000, 0.8993), (300_000, 8.993)])
        time = start + rng.randint(-2, 2) * ms + rng.choice([0, 0, 1, -1, rng.randrange(ms)])
        keys.append(
            Key(
                *rng.choice(RECEIVERS),
                gnss_class=401,
                prn=rng.choices([7, 8, -1], [20, 1, 1])[0],
                time=NO_TIME if rng.random() < 0.02 else time,
                latitude=near(place[0], degrees),
                longitude=near(place[1], degrees),
                rising=rng.choice([-1, 0, 1]),
                background=rng.random() < 0.05,
                blocks=rng.choice([3, 12]),
                centre=len(keys),
            )
        )
    return keys


def plain_search(key, keys):
    return [other.centre for other in keys if same(key, other)]


@pytest.mark.parametrize("seed", range(12))
def test_in_memory(seed):
    keys, soundings = crowd(seed), Soundings()
    for key in keys:
        soundings.add(key, -key.centre)
    for key in keys[::3]:
        soundings.remove(key, -key.centre)
    left = sorted((key for key in keys if key.centre % 3), key=lambda key: key.time // 600_000)
    expected = [plain_search(key, left) for key in keys]
    assert [[-number for _, number in soundings.same_as(key)] for key in keys] == expected
    assert sum(map(len, expected)) > 2 * len(keys)


def journal_in(folder):
    location = Location.of(f"{folder}/")
    return closing(Journal(location, Plan(), Output.of(location, "bufr").options, print))


@pytest.mark.parametrize("seed", range(12))
def test_in_a_journal_of_which_half_was_written_without_cells(seed, tmp_path):
    keys = crowd(seed)
    with journal_in(tmp_path) as journal, journal.transaction():
        for key in keys[::2]:
            journal.add(Record(key, "in"))
    with closing(sqlite3.connect(journal.path)) as database:
        database.executescript(
            """DROP INDEX soundings_by_cell; DROP INDEX soundings_by_output;
            ALTER TABLE soundings DROP COLUMN cell; PRAGMA user_version = 2"""
        )
    with journal_in(tmp_path) as journal, journal.transaction():
        for key in keys[1::2]:
            journal.add(Record(key, "in"))
        for key in keys:
            assert sorted(other.centre for other in journal.same_as(key)) == plain_search(key, keys)


def test_the_cells_that_journals_store_keep_their_numbers():
    # The first is at x = 4,221, y = 593 and z = 4,735 km, and the second at -4,724, -791, -4,201.
    positions = [(48, 8), (-41.25, -170.5), (math.nan, 8)]
    cells = [Grid(1000).cell_of(*position) for position in positions]
    assert cells == [504_500_504, 495_499_495, -1]


def over_the_globe(count, sub_id, milliseconds):
    rng = random.Random(count)
    for _ in range(count):
        latitude, longitude = math.degrees(math.asin(rng.uniform(-1, 1))), rng.uniform(-180, 180)
        yield Key(269, sub_id, 401, 7, rng.randrange(milliseconds), latitude, longitude)


@pytest.fixture
def asked(monkeypatch):
    """Has an element for each time that the rule is asked about two different keys."""
    asked = []

    def counting(a, b):
        if a is not b:
            asked.append(None)
        return same(a, b)

    monkeypatch.setattr(identity, "same", counting)
    return asked


@pytest.mark.parametrize(("sub_id", "share"), [(-1, 0.002), (117, 0.15)])
def test_a_search_passes_by_what_is_far_away(sub_id, share, asked, tmp_path):
    keys, soundings = list(over_the_globe(500, sub_id, 1000)), Soundings()
    with journal_in(tmp_path) as journal, journal.transaction():
        for key in keys:
            soundings.add(key)
            journal.add(Record(key, "in"))
        for search in (soundings, journal):
            asked.clear()
            assert all(list(search.same_as(key)) for key in keys)
            assert len(asked) - len(keys) < 2 * share * len(keys) ** 2


def test_pairing_forgets_what_it_has_paired(asked):
    copies = [(Key(4, -1, 401, 7, 0), number) for number in range(200)]
    assert list(paired(copies, copies)) == [(number, number) for number in range(200)]
    assert len(asked) == len(copies)


def test_a_journal_remembers_just_what_an_input_that_has_gone_could_have_held(tmp_path):
    rng = random.Random(0)
    held = {(rng.choice([7, 8]), 100_000 * rng.randint(-60, 60)) for _ in range(30)}
    keys = [Key(4, -1, 401, 7, 100_000 * n + ms) for n in range(-70, 70) for ms in (-1, 0, 1)]
    with journal_in(tmp_path) as journal:
        with journal.transaction():
            for key in keys:
                journal.add(Record(key, "in"))
            journal.sql("UPDATE soundings SET seen = 0")
            gone = Origin(Location.of(tmp_path / "gone"), "1")
            journal._hold(gone, held)
            journal._mark(gone, Counter())
        journal.tidy()
        left = [time for (time,) in journal.sql("SELECT time FROM soundings ORDER BY time")]
    times = [time for prn, time in held if prn == 7]
    assert left == [key.time for key in keys if any(abs(key.time - t) <= 300_000 for t in times)]
