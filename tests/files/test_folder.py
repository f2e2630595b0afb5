"""Many files written into a folder at once."""

import os
from pathlib import Path

import pytest

import rocodec
from synthetic.soundings import WHOLE, numbered

NAME = "oc_20240320103015_metc_g020_dmi_"
needs_advice = pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="needs Linux")


def test_names_are_given_in_order_and_an_earlier_run_s_files_are_kept(tmp_path):
    occs = [WHOLE.replace(software_id=number) for number in range(30)]
    for _ in range(2):
        paths = rocodec.write(occs, tmp_path, format="bufr")
        assert [Path(path).stem for path in paths[:3]] == [NAME, f"{NAME}_2", f"{NAME}_3"]
    assert [Path(path).read_bytes() for path in paths] == list(map(rocodec.encode, occs))
    assert len(os.listdir(tmp_path)) == 30


@needs_advice
def test_a_name_that_another_run_takes_meanwhile(tmp_path, monkeypatch):
    # The system is advised to store a file after it is written, and before it gets its name.
    other = tmp_path / f"{NAME}.bufr"
    monkeypatch.setattr(os, "posix_fadvise", lambda *_: other.write_bytes(b"other"))
    assert rocodec.write(WHOLE, tmp_path, format="bufr") == [str(tmp_path / f"{NAME}_2.bufr")]
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {rocodec.encode(WHOLE), b"other"}


def test_a_failure_leaves_no_unfinished_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=rf"No space left on device: .*/{NAME}\.bufr'"):
        rocodec.write(numbered(4), tmp_path, format="bufr")
    assert os.listdir(tmp_path) == []
