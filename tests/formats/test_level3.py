"""The ROM SAF's level 3 files. These are synthetic."""

import json

import netCDF4
import pytest

from synthetic import level3


def examined(run, path):
    """Gives what `info` says of a file, and the errors that `check` finds in it."""
    findings = run("check", path).stdout.splitlines()
    about = json.loads(run("info", "--json", path).stdout)
    return about, [line.partition(": error: ")[2] for line in findings]


@pytest.mark.parametrize(
    ("write", "ending"),
    [
        (level3.zgrid, "zgrid  REF on 26 alt x 36 lat x 1 lon"),
        (level3.trace, "trace  2 occultations"),
    ],
)
def test_a_sound_file_is_described_and_has_no_finding(run, write, ending, tmp_path):
    description, findings = examined(run, write(tmp_path / "in.nc"))
    assert description["summary"] == f"2014-04  Metop  ROM SAF level 3 {ending}"
    assert (description["months"], findings) == (["2014-04"], [])


def test_check_names_what_departs_from_appendix_f(run, tmp_path):
    with netCDF4.Dataset(path := level3.zgrid(tmp_path / "in.nc"), "a") as nc:
        nc.delncattr("product_id")
        nc.renameVariable("REF_num", "count")
        nc["month"][0] = 13
    assert examined(run, path)[1] == [
        "attribute product_id of the file is missing",
        "variable REF_num is missing",
        "variable month has 1 value(s) outside 1 to 12",
    ]
