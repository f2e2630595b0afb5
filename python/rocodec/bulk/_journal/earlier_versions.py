"""Brings the journals of earlier releases up to date. What is spelled here must never change."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from rocodec._files.location import Location
from rocodec._formats.sink import WriteOptions
from rocodec._profiles import identity
from rocodec._profiles.identity import Key
from rocodec._profiles.selection import Selection
from rocodec._profiles.thinning import Target
from rocodec.bulk._accounts import Origin
from rocodec.bulk._options import Plan

from .database import Database
from .stored_options import StoredOptions

#: The file of version 1. A setting of this name has its size when it was last read.
FIRST_NAME = ".rocodec-done"
#: The setting that marks a journal in which options may still be spelled as in version 2.
_WAS_VERSION_2 = "was version 2"


def unread_of_version_1(database: Database) -> Iterator[tuple[Origin, list[Key]]]:
    """Gives each input of version 1 with its soundings, unless its file is as when last read.

    That version is a JSON line for each input, with its soundings' satellites and times.
    """
    file = database.folder.child(FIRST_NAME)
    if not os.path.isfile(file):
        return
    if database.swap_setting(FIRST_NAME, size := str(os.path.getsize(file))) == size:
        return
    with open(file, encoding="latin-1") as lines:
        for line in lines:
            # A line may have been cut short by a kill, and then that input is done again.
            with suppress(ValueError, LookupError, TypeError):
                yield _entry_of_version_1(line)


def _entry_of_version_1(line: str) -> tuple[Origin, list[Key]]:
    entry = json.loads(line)
    place, *version = [entry["input"]] if "://" in entry["input"] else entry["input"].rsplit(" ", 2)
    every_block = identity.BENDING | identity.REFRACTIVITY | identity.METEO | identity.SURFACE
    keys = []
    for pair, stamp in entry["soundings"]:
        satellite, sub_id, gnss_class, prn = (-1 if c is None else int(c) for c in pair or [-1] * 4)
        milliseconds = int(np.datetime64(stamp, "ms").astype(np.int64))
        keys.append(Key(satellite, sub_id, gnss_class, prn, milliseconds, blocks=every_block))
    return Origin(Location.of(place), " ".join(version)), keys


def upgrade_version_2(database: Database) -> None:
    """Does what needs doing only once. Version 2 kept a local file under its file:// URL."""
    for table in ("inputs", "soundings"):
        database.sql(
            f"""UPDATE OR REPLACE {table} SET place = substr(place, 8)
                WHERE substr(place, 1, 7) = CAST('file://' AS BLOB)"""
        )
    database.swap_setting(_WAS_VERSION_2, "true")


def respell_options(
    database: Database, plan: Plan, options: WriteOptions, stored: StoredOptions
) -> None:
    """Rewrites the texts by which version 2 stored this run's options, wherever they stand.

    Those texts cannot be parsed with certainty, so each is rewritten when a run has its options.
    """
    if database.setting(_WAS_VERSION_2) is None:
        return
    old = _options_of_version_2(plan, options)
    for before, after in zip(old[:2], stored[:2], strict=True):
        database.sql("UPDATE inputs SET selection = ? WHERE selection = ?", after, before)
    database.sql("UPDATE settings SET value = ? WHERE value = ?", stored.content, old.content)


def _options_of_version_2(plan: Plan, options: WriteOptions) -> StoredOptions:
    reading, overrides, sending = plan.reading, plan.overrides, options.sending
    words: list[object] = []
    for given in plan.choice.selections:
        words += given.start, given.end, given.area
        words += sorted(given._receivers(), key=str), given.nominal
        if type(given) is not Selection:
            words.append(repr(given))
    words += plan.choice.max_age, overrides.header
    words += reading.patterns.include, reading.patterns.exclude, reading.options.resolution
    selection = " ".join(map(str, words))
    content = (
        f"Overrides(header={overrides.header}, centre={overrides.centre}, "
        f"sub_centre={overrides.sub_centre}, data_category={overrides.data_category}) "
        f"{_thinning_of_version_2(plan.reduction.target)} {reading.options.resolution} "
    )
    if not sending.names_extras:  # The run is one of `encode`.
        content += (
            f"Sending(strict=False, gts={sending.gts}, ftp={sending.ftp}, "
            f"heading={sending.heading!r}, sequence_file=None, ncep={sending.ncep}, "
            f"round_second={sending.round_second})"
        )
    with_repeats = f"{selection} unique" if plan.choice.unique else selection
    return StoredOptions(selection, with_repeats, content)


def _thinning_of_version_2(target: Target | None) -> str:
    if target is None:
        return "None"
    if target.heights is None:
        return target.summary
    return f"{target.summary}: {' '.join(map(repr, target.heights.tolist()))}"
