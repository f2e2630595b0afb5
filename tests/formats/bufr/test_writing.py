"""The writing of one file of many messages."""

import os

import pytest

import rocodec
from rocodec import gts
from synthetic.bufr import SMALL
from synthetic.soundings import run_over

#: More bulletins than one call of the system takes, and then one that is long.
OCCS = [SMALL] * 2500 + [SMALL.replace(refractivity=rocodec.Refractivity(height=[0.0] * 50_000))]


@pytest.mark.parametrize("system", ["whole writes", "short writes", "no writev"])
@pytest.mark.parametrize("stored", [False, True])
def test_every_byte_is_written_in_order(system, stored, tmp_path, monkeypatch):
    if system == "short writes":
        monkeypatch.setattr(os, "writev", lambda fd, parts: os.write(fd, b"".join(parts)[:777]))
    elif system == "no writev":
        monkeypatch.delattr(os, "writev", raising=False)
    sequence_file = tmp_path / "sequence" if stored else None
    _, written = run_over(OCCS, tmp_path, ftp=True, sequence_file=sequence_file)
    expected = (gts.bulletin(occ, sequence=n % 999 + 1, ftp=True) for n, occ in enumerate(OCCS))
    assert written == b"".join(expected) + gts.FTP_END
