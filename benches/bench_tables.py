"""BUFR on disk to a pandas table of bending angles, beside pdbufr."""

from importlib.metadata import version

import numpy as np
import pdbufr

import rocodec
from rocodec.testing import example


def test_to_pandas(race, tmp_path):
    message = rocodec.encode(example())
    (tmp_path / "many").write_bytes(message * 1000)
    (tmp_path / "few").write_bytes(message * 3)

    def ours():
        return rocodec.decode_many(tmp_path / "many").to_pandas("bending")

    def theirs():
        return pdbufr.read_bufr(tmp_path / "few", columns=("impactParameter", "bendingAngle"))

    # pdbufr gives each signal's last bendingAngle, which is the error.
    np.testing.assert_allclose(ours().error[:247], theirs().bendingAngle[2:741:3], rtol=1e-12)
    name = f"pdbufr {version('pdbufr')}"
    race(ours, theirs, name, items=1000, peer_items=3, rounds=15, target=1000)
