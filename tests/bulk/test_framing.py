"""The writing of one file of many messages."""

import os

import pytest

from rocodec import gts
from rocodec.bulk._framing import Framing

GROUPS = [[b"..000%05d" % index for index in range(2500)], [], [b"..000" + bytes(1 << 20)]]


@pytest.mark.parametrize("system", ["whole writes", "short writes", "no writev"])
@pytest.mark.parametrize("stored", [False, True])
def test_every_byte_is_written_in_order(system, stored, tmp_path, monkeypatch):
    if system == "short writes":
        monkeypatch.setattr(os, "writev", lambda fd, parts: os.write(fd, b"".join(parts)[:777]))
    elif system == "no writev":
        monkeypatch.delattr(os, "writev", raising=False)
    sequence = gts.Sequence(tmp_path / "sequence" if stored else None)
    Framing(b"end", sequence, 2).write(tmp_path / "out", GROUPS)
    messages = enumerate(message for group in GROUPS for message in group)
    expected = b"".join(b"..%03d%s" % (index % 999 + 1, own[5:]) for index, own in messages)
    assert (tmp_path / "out").read_bytes() == expected + b"end"
