"""Many files written into a folder at once."""

import os

import pytest

from rocodec._files import output
from rocodec._files.output import Folder


def test_names_are_given_in_order_and_an_earlier_run_s_files_are_kept(tmp_path):
    files = [("a.nc", b"%d" % number) for number in range(30)]
    for _ in range(2):
        paths = Folder(tmp_path).add_all(files)
        assert [os.path.basename(path) for path in paths[:3]] == ["a.nc", "a_2.nc", "a_3.nc"]
    assert [(tmp_path / path).read_bytes() for path in paths] == [own for _, own in files]
    assert len(os.listdir(tmp_path)) == 30


def test_a_name_that_another_run_takes_meanwhile(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "start_storing", lambda file: (tmp_path / "a").write_text("other"))
    assert Folder(tmp_path).add_all([("a", b"ours")]) == [str(tmp_path / "a_2")]
    assert {path.read_text() for path in tmp_path.iterdir()} == {"ours", "other"}


def test_a_failure_leaves_no_unfinished_file(tmp_path, monkeypatch):
    def fail_at_the_third(file):
        if len(os.listdir(tmp_path)) == 3:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(output, "start_storing", fail_at_the_third)
    with pytest.raises(OSError, match=r"No space left on device: .*/c'"):
        Folder(tmp_path).add_all((name, b"content") for name in "abcd")
    assert os.listdir(tmp_path) == []
