"""Bulletins, sequence numbers and the drop-in commands."""

import subprocess
import sys

import numpy as np
import pytest

import judges
import rocodec
from commands import bufr2ropp, eum2bufr, ropp2bufr
from rocodec import gts
from rocodec.testing import example
from synthetic import granule, ropp


def test_the_real_headings_come_out_as_their_producers_wrote_them(data):
    for name in ("dmi_metopa_2012", "ucar_cosmic1_2016", "ucar_cosmic2_2021"):
        path = data / f"bufr/{name}.bufr"
        (heading,) = gts.read_headings(path)
        assert heading.encode() in path.read_bytes()[:60]
        assert gts.heading(rocodec.read(path)) == heading
        assert judges.eccodes_keys(gts.bulletin(rocodec.read(path))[31:-4], "edition") == [4]


def test_area_letters():
    found = [gts.area_letter(lat, lon) for lat in (30, -30, -30.1) for lon in (-90, -180, 90, 0)]
    assert "".join(found) + gts.area_letter(np.nan, 0) == "ABCDEFGHIJKLX"


def test_eccodes_reads_our_bulletins(run, tmp_path):
    out, state = tmp_path / "out", tmp_path / "state"
    state.write_text("998\n")
    message = rocodec.encode(example())
    assert (
        run(
            "encode",
            "-",
            "-o",
            out,
            "--ftp",
            "--centre",
            74,
            "--sequence-file",
            state,
            input=message * 2,
        ).exit_code
        == 0
    )
    first, second = judges.eccodes_messages(out)
    judges.assert_eccodes_reads(second, example())
    wrap = b"0001362600\x01\r\r\n%s\r\r\nIUTD14 EGRR 201030\r\r\n%s\r\r\n\x03"
    assert out.read_bytes() == wrap % (b"999", first) + wrap % (b"001", second) + b"0" * 10
    assert state.read_text() == "001\n"


def test_what_makes_no_bulletin():
    assert gts.heading(example(), given="IEGX01 EUMC") == "IEGX01 EUMC 201030"
    large = example().replace(bending=rocodec.Bending(angle=np.zeros((12_000, 3))))
    for occ, heading, expected in [
        (large, None, "500000.*--thin"),
        (example().replace(centre=250), None, "--heading"),
        (example(), "KW\nBC", "is not like"),
    ]:
        with pytest.raises(rocodec.Error, match=expected):
            gts.bulletin(occ, heading=heading)


def test_the_state_survives_two_runs_at_once_and_a_kill(tmp_path):
    script = (
        "import sys, rocodec\n"
        "for _, n in zip(range(int(sys.argv[2])), rocodec.gts.Sequence(sys.argv[1])):\n"
        "    print(n, flush=True)"
    )
    command = [sys.executable, "-c", script, tmp_path / "state"]
    runs = [subprocess.Popen([*command, "450"], stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(int(n) for run in runs for n in run.communicate()[0].split()) == list(
        range(1, 901)
    )
    with subprocess.Popen([*command, "1000000"], stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        run.kill()
        last = int([b"901", *run.stdout.read().split()][-1])
    assert (next(gts.Sequence(tmp_path / "state")) - last) % 999 in (1, 2)


def test_ropp2bufr_and_back(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ropp.write("in.nc", ropp.profile(400), ropp.profile(5, minute=10))
    name = "oc_20090817215807_meta_g027_dmi_"

    def encoded(*flags):
        assert run("in.nc", "-Oout", *flags, command=ropp2bufr).exit_code == 0
        return next(rocodec.read_all("out"))

    assert run("in.nc", command=ropp2bufr).exit_code == 0
    assert [len(occ.bending) for occ in rocodec.read_all(f"{name}.bufr")] == [200, 5]
    reduced = encoded("-p0", "-L", "-m")
    assert (reduced.bending.angle.shape, len(reduced.meteo)) == ((400, 1), 0)
    assert encoded("-u").refractivity.height[0] == 30_000
    encoded("-gi", "-t", "-1:00")
    assert (tmp_path / "out").read_bytes().endswith(b"\x03" + gts.FTP_END)
    assert "2 unselected" in run("in.nc", "-g", "-o", "old", command=ropp2bufr).stderr
    assert run("in.nc", "-x", command=ropp2bufr).exit_code == 2

    run(f"{name}.bufr", command=bufr2ropp)
    assert len(list(tmp_path.glob("oc_*.nc"))) == 2
    run(f"{name}.bufr", "-m", "-o", "all.nc", "-f2", command=bufr2ropp)
    run(f"{name}.bufr", "-a", "-o", "all.nc", "-n", 1, command=bufr2ropp)
    assert [len(occ.bending) for occ in rocodec.read_all("all.nc")] == [5, 200]
    assert run(f"{name}.bufr", "-a", "-o", "in.nc", command=bufr2ropp).exit_code == 2


def test_eum2bufr(run, tmp_path):
    path = granule.write(tmp_path / "in.nc", levels=10)
    assert (
        len(
            rocodec.decode(
                run(path, "-r", "high_resolution", "-o", "-", command=eum2bufr).stdout_bytes
            ).bending
        )
        == 40
    )
