"""What released commits offered and wrote, as kept in ../shared/released, still works."""

import json
import os
import pickle
import pickletools
import re
import shutil

import numpy as np
import pytest

import rocodec
from rocodec import bulk, gts, roex
from rocodec.testing import assert_equivalent
from test_public_api import listing


@pytest.fixture(scope="module")
def released(data):
    return data.parent / "released" / "912df74"


@pytest.fixture(scope="module")
def source(released):
    occs = list(rocodec.read_all(released / "source.bufr"))
    assert [(o.satellite_id, o.satellite_sub_id) for o in occs] == [(5, None), (269, 117)]
    return occs


def parameters(line):
    """Those that may be given by position, in order, and those that need their name."""
    words = re.findall(r"(?:\([^()]*\)|[^,(])+", line.partition("(")[2][:-1])
    words = [word.strip() for word in words]
    star = next((i for i, word in enumerate(words) if word.startswith("*")), len(words))
    return words[:star], set(words[star:]) - {"*"}


def holds(old, new):
    """Whether a line of today's listing offers all that a released line did."""
    if " has " in old or old.startswith("$"):
        head = old.partition(" has ")[0] + " has " if " has " in old else old.partition(" -")[0]
        words = [set(re.split(r"[ |]", line)) for line in (old, new)]
        return new.startswith(head) and words[0] <= words[1]
    if "(" not in old or old.partition("(")[0] != new.partition("(")[0] or " has " in new:
        return old == new
    (placed, named), (now_placed, now_named) = parameters(old), parameters(new)
    gained = {*now_placed[len(placed) :], *now_named - named}
    return (
        now_placed[: len(placed)] == placed
        and named <= now_named
        and all("=" in option for option in gained)
    )


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("f(a, *, b=(0, 0))", "f(a, *, c=1, b=(0, 0))", True),
        ("f(a)", "f(a, *, b=1)", True),
        ("f(a)", "f(a, *, b)", False),
        ("f(a, b=1)", "f(b=1, a=2)", False),
        ("f(*, b=1)", "f(*, b=2)", False),
        ("f(*, b=1)", "g(*, b=1)", False),
        ("$ x --format a|b", "$ x --format a|b|c", True),
        ("$ x --format a|b", "$ x --format a|c", False),
        ("$ x --flag", "$ y --flag", False),
        ("B() has a b", "B() has a b c", True),
        ("B() has a b", "B().c has a b", False),
    ],
)
def test_a_line_may_only_gain_options(old, new, expected):
    assert holds(old, new) is expected


def test_every_released_line_of_the_interface_holds(data):
    lists = list(data.parent.glob("released/*/public_api.txt"))
    today = list(listing())
    assert lists
    for path in lists:
        lines = path.read_text("utf-8").splitlines()
        assert [old for old in lines if not any(holds(old, new) for new in today)] == []


@pytest.mark.parametrize("name", ["bulletins.gts", "ropp.nc", "cf.nc"])
def test_files_of_several_occultations_open_whole(released, source, name):
    for found, expected in zip(rocodec.read_all(released / name), source, strict=True):
        assert_equivalent(found, expected)


@pytest.mark.parametrize("folder", ["aws-1.1", "aws-2.0"])
def test_aws_files_open_whole(released, source, folder):
    occs = list(rocodec.read_all(released / folder))
    assert len(occs) == 4
    for expected in source:
        found = rocodec.merge(*(o for o in occs if o.satellite_id == expected.satellite_id))
        assert (found.satellite_sub_id, found.gnss_name) == (
            expected.satellite_sub_id,
            expected.gnss_name,
        )
        assert found.time == expected.time
        np.testing.assert_allclose(found.bending.angle, expected.bending.angle, rtol=1e-12)
        np.testing.assert_allclose(found.refractivity.value, expected.refractivity.value, rtol=1e-6)
        np.testing.assert_allclose(found.meteo.temperature, expected.meteo.temperature, rtol=1e-6)


def test_the_sequence_file_goes_on_from_its_number(released, tmp_path):
    shutil.copyfile(released / "sequence", tmp_path / "sequence")
    assert next(gts.Sequence(tmp_path / "sequence")) == 3


@pytest.mark.parametrize("name", ["catalogue.csv", "catalogue.parquet"])
def test_a_catalogue_finds_its_files(released, source, tmp_path, name):
    select = bulk.Selection(satellites=[5])
    summary = bulk.encode(released / name, tmp_path / "out.bufr", select=select)
    assert (summary.inputs, summary.written) == (3, 3)
    assert {occ.gnss_name for occ in rocodec.read_all(tmp_path / "out.bufr")} == {"G20"}


@pytest.mark.parametrize("name", ["catalogue.csv", "catalogue.parquet"])
def test_a_catalogue_finds_its_spire_files(released, tmp_path, name):
    summary = bulk.encode(released / name, tmp_path / "out.bufr")
    assert (summary.inputs, summary.written, summary.unselected) == (5, 6, 0)


def test_a_journal_of_version_1_is_honoured(released, tmp_path):
    done, again, out = tmp_path / "done.bufr", tmp_path / "again.bufr", tmp_path / "out"
    for path in (done, again):
        shutil.copyfile(released / "source.bufr", path)
    entry = {
        "version": 1,
        "input": f"{done} {done.stat().st_size} {done.stat().st_mtime_ns}",
        "soundings": [
            [[5, None, 401, 20], "2024-03-20T10:30:15.250"],
            [[269, 117, 403, 9], "2024-03-20T10:50:15.250"],
        ],
    }
    out.mkdir()
    (out / ".rocodec-done").write_text("\n" + json.dumps(entry))
    summary = bulk.encode([done, again], out, resume=True, unique=True)
    assert (summary.resumed, summary.repeats, summary.written) == (1, 2, 0)
    assert [name for name in os.listdir(out) if name.endswith(".bufr")] == []


def load(path):
    return pickle.loads(path.read_bytes())


def test_pickles_load(released, source):
    assert load(released / "occultation.pickle") == source[0]
    assert list(load(released / "batch.pickle")) == source
    assert load(released / "batch.pickle") == rocodec.Batch(source)
    assert load(released / "selection.pickle") == bulk.Selection(start="2024-03-20", nominal=True)
    assert load(released / "roex.pickle") == roex.read(released / "written.ROX")


def test_the_roex_file_opens_whole(released):
    sections = roex.read(released / "written.ROX").sections
    assert [len(section.time) for section in sections.values()] == [3]


def test_a_new_pickle_names_only_public_modules(released, source):
    values = [
        source[0],
        rocodec.Batch(source),
        bulk.Selection(nominal=True),
        bulk.Summary(found=2),
        rocodec.QualityFlags(0x2001),
        rocodec.Finding("remark", "text"),
        roex.read(released / "written.ROX"),
    ]
    for value in values:
        pickled = pickle.dumps(value)
        texts = [text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str)]
        assert {text for text in texts if text.startswith("rocodec")} in (
            {"rocodec"},
            {"rocodec.bulk"},
            {"rocodec.roex"},
        )
        assert pickle.loads(pickled) == value


def test_a_pickled_warning_keeps_its_field():
    back = pickle.loads(pickle.dumps(rocodec.CodeWarning("no code", "centre")))
    assert (type(back), str(back), back.field) == (rocodec.CodeWarning, "no code", "centre")
