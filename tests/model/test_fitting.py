"""Occultations that a batch cannot hold as they are, and that the first release took."""

import numpy as np
import pytest

import rocodec
from rocodec import Batch, DataWarning, RangeWarning
from rocodec.testing import example

pytestmark = pytest.mark.filterwarnings("ignore:.* cannot hold")
FORMATS = ["bufr", "ropp", "aws-1.1", "aws-2.0", "json"]


def written(occs, folder, format):
    folder.mkdir()
    rocodec.write(occs, folder, format=format)
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def with_fewer_signals():
    """One whose values past the count are still there, and one where they are NaN."""
    stray, clean = example(), example()
    stray.bending.signal_count[9] = clean.bending.signal_count[9] = 2
    for name in ("frequency", "impact_parameter", "angle", "error"):
        getattr(clean.bending, name)[9, 2] = np.nan
    return stray, clean


def test_a_batch_leaves_out_values_past_the_count_with_a_warning():
    stray, clean = with_fewer_signals()
    with pytest.warns(DataWarning, match="past the signal_count.* first at level 9") as caught:
        assert Batch([clean, stray]) == Batch([clean, clean])
    assert len(caught) == 1
    assert stray.bending.frequency[9, 2] == 0


@pytest.mark.parametrize("format", FORMATS)
def test_write_leaves_out_values_past_the_count_with_a_warning(format, tmp_path):
    stray, clean = with_fewer_signals()
    with pytest.warns(DataWarning, match="past the signal_count"):
        found = written(iter([stray]), tmp_path / "a", format)
    assert found == written(clean, tmp_path / "b", format) != {}


def test_a_count_beyond_the_arrays_does_not_shift_the_other_levels():
    occ = example()
    occ.bending.signal_count[9] = 4
    with pytest.warns(DataWarning, match="signal_count outside 0 to 3"):
        assert Batch([occ])[0] == example()


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("code", [-1, -999, 2**31])
def test_write_makes_a_code_missing_that_no_batch_holds(format, code, tmp_path):
    with pytest.warns(RangeWarning, match=f"software_id is {code}, .* written as missing"):
        found = written(example().replace(software_id=code), tmp_path / "a", format)
    assert found == written(example().replace(software_id=None), tmp_path / "b", format) != {}
