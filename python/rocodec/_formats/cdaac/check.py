"""Holds a file against what UCAR's own files have, since there is no specification."""

import re
from collections.abc import Iterator

from rocodec._formats.netcdf import Dataset
from rocodec._notes import Finding

from . import kinds, tables

_STAMP = re.compile(r"\w+\.\d{4}\.\d{3}\.\d\d\.\d\d\.([A-Z])(\d{2,3})")
#: What an atmPrf needs for a whole BUFR header, though the reader can do without it.
_EXPECTED = ("irs", "azim", "curv", "occpt_offset")


def check(dataset: Dataset) -> Iterator[Finding]:
    kind = kinds.file_type(dataset)
    yield from dataset.check(tables.TABLES[kind])
    if stamp := dataset.text_attribute("fileStamp"):
        yield from _check_stamp(dataset, stamp)
    if kind == "atmPrf":
        for name in (name for name in _EXPECTED if dataset.attribute(name) is None):
            yield Finding("remark", f"attribute {name} is missing, which UCAR's own atmPrf has")
    elif kind == "wetPrf" and "Ref_obs" not in dataset:
        yield Finding("remark", "variable Ref_obs is missing, so there is no refractivity")
    if reason := dataset.text_attribute("errstr"):
        yield Finding("remark", f"the producer reports a fault: errstr is {reason!r}")


def _check_stamp(dataset: Dataset, stamp: str) -> Iterator[Finding]:
    if (found := _STAMP.fullmatch(stamp)) is None:
        yield Finding("error", f"fileStamp is {stamp!r}, expected like C002.2007.274.03.02.G13")
        return
    # Only for GPS is this attribute known to be the number in the stamp.
    number = dataset.text_attribute("occulting_sat_id").removesuffix(".0")
    if found[1] == "G" and number.isdecimal() and int(number) != int(found[2]):
        yield Finding("error", f"occulting_sat_id is {number}, but fileStamp has G{found[2]}")
