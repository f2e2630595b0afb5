"""The ROM SAF's level 3 files. These are synthetic."""

import json

import netCDF4
import pytest

from rocodec._files.sources import Source
from rocodec._formats import reading, registry
from synthetic import level3


def examined(path):
    with reading.as_netcdf(Source.of(path)) as dataset:
        reader = registry.netcdf_reader(dataset)
        return json.loads(json.dumps(reader.describe(dataset))), [
            finding.text for finding in reader.check(dataset)
        ]


@pytest.mark.parametrize(
    ("write", "ending"),
    [
        (level3.zgrid, "zgrid  REF on 26 alt x 36 lat x 1 lon"),
        (level3.trace, "trace  2 occultations"),
    ],
)
def test_a_sound_file_is_described_and_has_no_finding(write, ending, tmp_path):
    description, findings = examined(write(tmp_path / "in.nc"))
    assert description["summary"] == f"2014-04  Metop  ROM SAF level 3 {ending}"
    assert (description["months"], findings) == (["2014-04"], [])


def test_check_names_what_departs_from_appendix_f(tmp_path):
    with netCDF4.Dataset(path := level3.zgrid(tmp_path / "in.nc"), "a") as nc:
        nc.delncattr("product_id")
        nc.renameVariable("REF_num", "count")
        nc["month"][0] = 13
    assert examined(path)[1] == [
        "attribute product_id of the file is missing",
        "variable REF_num is missing",
        "variable month has 1 value(s) outside 1 to 12",
    ]
