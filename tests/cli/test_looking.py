"""dump, diff, compare and codes."""

import os
import subprocess
import sys

import numpy as np
import pytest

import rocodec
from rocodec.testing import example
from synthetic.soundings import later, numbered, saved


def test_dump_has_units_flags_and_the_values_that_eccodes_finds(run, data):
    import pdbufr

    path = data / "bufr/dmi_metopa_2012.bufr"
    lines = [" ".join(line.split()) for line in run("dump", path).stdout.splitlines()]
    assert "satellite_id 4 (Metop-A)" in lines
    start = next(n for n, line in enumerate(lines) if line.startswith("refractivity:"))
    assert lines[start + 2].startswith("m N-units")
    printed = [line.split()[2] for line in lines[start + 3 : lines.index("", start)]]
    table = pdbufr.read_bufr(path, columns=["height", "atmosphericRefractivity"])
    assert f"{table.atmosphericRefractivity.max():.3f}" in printed


def test_dump_picks_one(run, tmp_path):
    path = saved(tmp_path / "in", *numbered(3))
    text = run("dump", path, "--number", 2).stdout
    assert (text.count("occultation "), "T11:30:15.250" in text, "(open_loop)" in text) == (
        1,
        True,
        True,
    )
    assert run("dump", path, "--number", 4).exit_code == 2


def test_diff_pairs_by_sounding(run, tmp_path):
    occs = numbered(4)
    a, b = saved(tmp_path / "a", *occs[:3]), saved(tmp_path / "b", *occs[2::-1])
    assert run("diff", a, b).exit_code == 0
    result = run("diff", a, saved(b, occs[3], occs[2].replace(undulation=1), occs[0]))
    assert [line.split()[1:3] for line in result.stdout.splitlines()] == [
        ["3:", "undulation"],
        ["2:", "only"],
        ["1:", "only"],
    ]


def test_compare_gives_the_mean_and_spread_of_matched_soundings(run, tmp_path):
    occs = [later(example(), 3600 * n) for n in range(4)]
    scaled = [
        later(occ, 100, bending=occ.bending.replace(angle=occ.bending.angle * factor))
        for occ, factor in zip(occs, (1.01, 1.02, 1.06), strict=False)
    ]
    a, b = saved(tmp_path / "a", *occs), saved(tmp_path / "b", *scaled[::-1])
    result = run("compare", a, b, "--heights", "10000,20000", "-o", tmp_path / "c.png")
    first, _, _, *rows = result.stdout.splitlines()
    assert (result.exit_code, first) == (0, f"3 matched, 1 only in {a}, 0 only in {b}")
    expected = [[height, 3, np.std([1, 2, 6], ddof=1), 3, 0, 0, 3] for height in (10000, 20000)]
    np.testing.assert_allclose(
        [list(map(float, row.split()[:7])) for row in rows], expected, atol=2e-3
    )
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    assert "metres" in run("compare", a, b, "--heights", "5,10,20").stderr
    assert run("compare", a, saved(b, later(example(), -9000))).exit_code == 1


def test_codes_lists_names_that_the_options_take(run):
    (line,) = run("codes", "metop-b").stdout.splitlines()[1:]
    assert line.split()[:3] == ["satellite", "3", "Metop-B"]
    assert rocodec.bulk.Selection(satellites=line.split()[2]).keeps(
        example().replace(satellite_id=3)
    )


def test_compare_finds_no_bias_in_noise_and_gives_temperatures_in_kelvin(run, tmp_path):
    occ, noise = example(), 1 + 0.25 * np.random.default_rng(0).standard_normal(200).clip(-3, 3)
    for name, factors, warmer in (("a", noise, 0), ("b", noise[::-1], 1.5)):
        meteo = occ.meteo.replace(temperature=occ.meteo.temperature + warmer)
        bendings = (occ.bending.replace(angle=occ.bending.angle * factor) for factor in factors)
        occs = [later(occ, 3600 * n, bending=b, meteo=meteo) for n, b in enumerate(bendings)]
        saved(tmp_path / name, *occs)
    result = run("compare", tmp_path / "a", tmp_path / "b", "--heights", "10000,")
    _, names, units, row = (line.split() for line in result.stdout.splitlines())
    assert (names[3], units[11:15]) == ("temperature", ["mean", "K", "spread", "K"])
    spread = 100 * np.std(noise[::-1] - noise, ddof=1) / noise.mean()
    found = [float(row[place]) for place in (1, 2, 7, 8)]
    np.testing.assert_allclose(found, [0, spread, 1.5, 0], atol=2e-3)


@pytest.mark.parametrize(
    "command",
    ["codes", "info in", "dump in", "diff in other", "encode in -o out/ --split satellite"],
)
def test_a_name_that_the_locale_cannot_spell_is_escaped(command, tmp_path):
    (tmp_path / "codes.csv").write_text("kind,code,name\nsatellite,900,Étoile\n", "utf-8")
    saved(tmp_path / "in", example().replace(satellite_id=900))
    saved(tmp_path / "other", example())
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-m", "rocodec", *command.split()],
        cwd=tmp_path,
        env=os.environ | ascii_only | {"ROCODEC_CODES": "codes.csv"},
        capture_output=True,
    )
    assert rb"\xc9toile" in done.stdout or (tmp_path / "out/_xc9toile.bufr").exists()
    assert b"Traceback" not in done.stderr
