"""ROEX and RINEX files against their specifications."""

import io
import re

import pytest
from hypothesis import given, settings

from rocodec import roex
from rocodec._formats.raw_checks import check
from rocodec.testing import roex_files


def findings(text, kind):
    return [finding.text for finding in check(roex.read(text)) if finding.kind == kind]


@pytest.fixture
def sound(data):
    return next(data.glob("roex/occIon*C10*")).read_bytes()


def test_no_real_file_has_an_error(data):
    paths = [*data.glob("roex/*"), *data.glob("rinex*/*"), data / "reported/picoseconds.rnx"]
    assert len(paths) == 8
    assert [findings(path, "error") for path in paths] == [[]] * 8


@settings(max_examples=25)
@given(roex_files())
def test_what_is_written_passes(file):
    roex.write(file, out := io.BytesIO())
    assert findings(out.getvalue(), "error") == []


@pytest.mark.parametrize(
    "label", ["MARKER NAME", "OBSERVER / AGENCY", "REC # / TYPE / VERS", "OCC SETTING", "OCC SAT #"]
)
def test_a_required_record_may_be_blank_but_not_absent(sound, label):
    line = re.search(rb".{60}%s.*\n" % label.encode(), sound)[0]
    assert findings(sound.replace(line, b" " * 60 + line[60:]), "error") == []
    assert findings(sound.replace(line, b""), "error") == [f"the header has no {label} record"]


@pytest.mark.parametrize(
    ("old", "new", "kind", "expected"),
    [
        (b"C10      ", b"C11      ", "error", "one satellite (table 8), but this has C11, C10"),
        (b"C10      ", b"C11      ", "remark", "the header names C11, but no epoch has it"),
        (b"   C    ", b"   G    ", "error", "system is G, but the file has satellite C10"),
        (b"S2I S6I", b"O2I S6I", "error", "unlike O2I"),
        (b"S2I S6I", b"S3I S6I", "error", "S3I names a band that system C does not have"),
        (b"S2I S6I", b"S2W S6I", "remark", "table 3 has no code S2W for system C"),
        (b"6 L2I L6I S2I S6I C2I C6I    ", b"7 L2I L6I S2I S6I C2I C6I C7I", "remark", "codes C7I"),
        (b"TIME OF FIRST OBS", b"COMMENT", "error", "no time of the first epoch"),
        (b"42 51.0", b"42 50.0", "error", "1 epoch(s) are not later than the one before"),
        (b"52   16.0", b"52   17.0", "remark", "the last epoch is 2024-02-21T18:52:16"),
        (b"     1.000 ", b"     2.000 ", "remark", "1 s apart, but the header says 2 s"),
        (b"  -42.555", b" -142.555", "remark", "not on the Earth"),
        (b" 44650457.446", b"299792458.000", "remark", "C10 C2I shows lost tracking"),
        (b"", b" " * 60 + b"COMMENT\n", "error", "the first record must be VERSION / TYPE"),
    ],
)
def test_a_fault_is_found(sound, old, new, kind, expected):
    added = set(findings(sound.replace(old, new, 1), kind)) - set(findings(sound, kind))
    assert any(expected in text for text in added), added
