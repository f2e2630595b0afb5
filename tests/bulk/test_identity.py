"""Which soundings are the same, for --unique, --merge, index and diff."""

import csv
import json
import warnings

import pytest

import capped
import judges
import rocodec
from rocodec import QualityFlags as Q
from rocodec import bulk, gts
from synthetic.soundings import DRY, MOIST, WHOLE, later, saved

SPIRE = {"satellite_id": 269}


@pytest.mark.parametrize(
    ("both", "seconds", "changes", "same"),
    [
        ({}, 300, {"latitude": 56.9}, True),
        ({}, 301, {}, False),
        ({}, 0, {"latitude": 57.1}, False),
        ({}, 200, {"latitude": None}, True),
        ({}, 0, {"quality": Q.RISING}, False),
        ({}, 0, {"quality": None}, True),
        ({}, 0, {"quality": Q.BACKGROUND}, False),
        ({}, 0, {"gnss_prn": 21}, False),
        ({"longitude": 179.9}, 0, {"longitude": -179.9}, True),
        (SPIRE, 30, {"latitude": 48.8}, True),
        (SPIRE, 31, {}, False),
        (SPIRE, 0, {"latitude": 49}, False),
        (SPIRE, 0, {"latitude": None}, False),
        (SPIRE | {"satellite_sub_id": 117}, 250, {"latitude": 50}, True),
        (SPIRE | {"satellite_sub_id": 117}, 0, {"satellite_sub_id": 120}, False),
        ({"satellite_id": 901}, 100, {}, False),
    ],
)
def test_every_command_has_the_same_rule(run, tmp_path, both, seconds, changes, same):
    a = saved(tmp_path / "a", WHOLE.replace(**both))
    b = saved(tmp_path / "b", later(WHOLE.replace(**both), seconds, **changes))
    for option in ("unique", "merge"):
        assert bulk.encode([a, b], tmp_path / "out", **{option: True}).written == 2 - same
    bulk.index([a, b], tmp_path / "c.csv")
    assert len((tmp_path / "c.csv").read_text().splitlines()) == 3 - same
    assert ("only in" not in run("diff", a, b).stdout) == same
    assert bulk.encode(tmp_path / "c.csv", tmp_path / "out").written == 2


def test_two_spire_soundings_in_opposite_hemispheres(run, data, tmp_path):
    files = f"{data}/reported/bfrPrf_S1*"
    for option in ("--unique", "--merge"):
        assert run("encode", files, "-o", tmp_path / "out", option).exit_code == 0
        found = [judges.eccodes_values(m)[0] for m in judges.eccodes_messages(tmp_path / "out")]
        assert found == [117, 120]
    bulk.index(files, tmp_path / "c.csv")
    with open(tmp_path / "c.csv") as file:
        assert [row["leo-ttt"] for row in csv.DictReader(file)] == [
            "spireS117-G07",
            "spireS120-G07",
        ]


def test_a_product_with_other_blocks_is_no_repeat(run, tmp_path):
    others = [occ.replace(gnss_prn=1) for occ in (MOIST, DRY)]
    saved(
        tmp_path / "in",
        MOIST,
        DRY,
        DRY,
        *others,
        WHOLE.replace(gnss_prn=2),
        DRY.replace(gnss_prn=2),
    )
    result = run("encode", tmp_path / "in", "-o", "-", "--unique")
    assert [len(occ.bending) for occ in rocodec.decode_many(result.stdout_bytes)] == [0, 3, 0, 3, 3]
    assert (result.stderr.count("--merge joins them"), "2 repeats" in result.stderr) == (1, True)


@pytest.mark.parametrize("option", ["--unique", "--merge"])
def test_a_correction_is_written_and_stays_marked(run, tmp_path, option):
    corrected = WHOLE.replace(undulation=1)
    data = gts.bulletin(WHOLE) + gts.bulletin(corrected, heading="IUTD14 EKMI 201030 CCA") * 2
    data += gts.bulletin(corrected.replace(envelope=rocodec.Envelope(update_sequence=1)))
    assert run("encode", "-", "-o", tmp_path / "out", option, "--gts", input=data).exit_code == 0
    assert [heading[19:] for heading in gts.read_headings(tmp_path / "out")] == ["", "CCA", ""]


def test_a_copy_that_fails_does_not_make_a_good_one_a_repeat(tmp_path):
    rocodec.write(WHOLE.replace(undulation=190), bad := tmp_path / "bad.nc")
    inputs = [bad, saved(tmp_path / "good", WHOLE), bad]
    with pytest.warns(rocodec.DataWarning, match="undulation"):
        summary = bulk.encode(inputs, tmp_path / "out", unique=True, strict=True, errors="skip")
    assert (summary.refused, summary.written, summary.repeats, summary.failed) == (1, 1, 1, 1)


def test_merging_comes_before_selecting(tmp_path):
    bad = DRY.replace(quality=Q.NON_NOMINAL | Q.BENDING_NON_NOMINAL)
    inputs = [saved(tmp_path / "moist", later(MOIST, -70)), saved(tmp_path / "dry", bad)]
    with pytest.warns(rocodec.DataWarning, match="none of 2"):
        summary = bulk.encode(
            inputs, tmp_path / "out", merge=True, select=bulk.Selection(nominal=True)
        )
    assert (summary.written, summary.merged, summary.unselected) == (0, 1, 1)
    bulk.encode(inputs, tmp_path / "out", merge=True, select=bulk.Selection(start=DRY.time))
    merged = rocodec.read(tmp_path / "out")
    assert (len(merged.bending), len(merged.meteo)) == (3, 3)


@pytest.mark.parametrize("jobs", [1, 2])
def test_two_centres_are_merged_each_with_itself(tmp_path, jobs):
    other = WHOLE.replace(
        centre=60,
        bending=WHOLE.bending.replace(angle=WHOLE.bending.angle * 0.9),
        meteo=WHOLE.meteo.replace(temperature=WHOLE.meteo.temperature + 1),
    )
    halves = [other.replace(bending=None, refractivity=None), other.replace(meteo=None), MOIST]
    inputs = [saved(tmp_path / str(n), occ) for n, occ in enumerate([DRY, *halves])]
    summary = bulk.encode(inputs, tmp_path / "out", merge=True, jobs=jobs)
    assert (summary.merged, (tmp_path / "out").read_bytes()) == (
        2,
        rocodec.encode_many([WHOLE, other]),
    )


def test_products_that_conflict_are_both_kept(tmp_path):
    other = DRY.replace(bending=DRY.bending.replace(angle=DRY.bending.angle * 0.9))
    with pytest.warns(rocodec.DataWarning, match="other values, so the two are not merged"):
        assert (
            bulk.encode(saved(tmp_path / "in", DRY, other), tmp_path / "out", merge=True).written
            == 2
        )


def test_the_real_levels_2a_and_2b_of_one_sounding(run, data, tmp_path):
    occ = rocodec.thin(rocodec.read(next(data.glob("aws/gnssro*l2a*"))), 50)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rocodec.write(occ.replace(meteo=WHOLE.meteo), f"{tmp_path}/in/", format="aws-1.1")
    result = run("encode", tmp_path / "in", "-o", "-", "--unique", "--report", tmp_path / "report")
    assert sorted(len(occ.bending) for occ in rocodec.decode_many(result.stdout_bytes)) == [0, 50]
    assert [json.loads(line)["written"] for line in (tmp_path / "report").open()] == [1, 1]


def test_merging_holds_only_keys(tmp_path):
    script = f"""
import os, numpy as np, rocodec, rocodec.testing
batch = rocodec.Batch([rocodec.testing.example()] * 100)
with open({str(tmp_path / "in")!r}, "wb") as file:
    for day in range(60):
        batch.time[:] = np.datetime64("2020-01-01", "ms") + 600_000 * (np.arange(100) + 100 * day)
        file.write(rocodec.encode_many(batch))
print(rocodec.bulk.encode(file.name, os.devnull, merge=True).written)
"""
    done = capped.run(script, megabytes=270)
    assert done.stdout == "6000\n", done.stderr


def test_a_correction_beside_its_original_in_an_assimilation_s_file_is_named(run, tmp_path):
    source = saved(
        tmp_path / "in", WHOLE, WHOLE.replace(envelope=rocodec.Envelope(update_sequence=1))
    )
    results = [run("encode", source, "-o", "-", "--unique", form) for form in ("--ncep", "--gts")]
    assert ["both it and the original" in result.stderr for result in results] == [True, False]
