"""A product on disk to BUFR, beside a script."""

import numpy as np

import rocodec
import scripts
from synthetic import granule

SCRIPT = "netCDF4 + ecCodes script"


def file_to_bufr(race, path, script, **options):
    def ours():
        return rocodec.encode(rocodec.read(path))

    a, b = rocodec.decode(ours()), rocodec.decode(script(path))
    np.testing.assert_allclose(a.bending.angle, b.bending.angle, atol=1.1e-8)
    np.testing.assert_allclose(a.meteo.temperature, b.meteo.temperature, atol=0.11)
    race(ours, lambda: script(path), SCRIPT, calls=5, **{"target": 15} | options)


def test_granule(race, tmp_path):
    file_to_bufr(race, granule.write(tmp_path / "granule.nc", samples=20_000), scripts.granule)


def test_granule_subsetted(race, tmp_path):
    path = granule.write(tmp_path / "granule.nc", items=granule.subset(granule.contents()))
    file_to_bufr(race, path, scripts.granule, target=None)


def test_atmprf(race, data):
    file_to_bufr(race, next(data.glob("cdaac/atmPrf*G13*")), scripts.atmprf, rounds=10)
