"""A product on disk to BUFR, beside a script."""

import numpy as np
import pytest

import rocodec
import scripts
from synthetic import granule, ropp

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
    file_to_bufr(race, path, scripts.granule)


def test_ropp(race, tmp_path):
    file_to_bufr(race, ropp.write(tmp_path / "ropp.nc", ropp.profile(247)), scripts.ropp)


REAL = {
    "atmPrf": ("cdaac/atmPrf*G13*", scripts.atmprf),
    "wetPrf": ("cdaac/wetPrf*", scripts.wetprf),
    "aws-1.1-2a": ("aws/refr*", scripts.aws_dry),
    "aws-2.0-2a": ("aws/*l2a*", scripts.aws_dry),
    "aws-1.1-2b": ("aws/atmos*", scripts.aws_moist),
    "aws-2.0-2b": ("aws/*l2b*", scripts.aws_moist),
}


@pytest.mark.filterwarnings("ignore:WARNING. missing_value", "ignore:.*partly a forecast")
@pytest.mark.parametrize("product", REAL)
def test_real(race, data, product):
    pattern, script = REAL[product]
    file_to_bufr(race, next(data.glob(pattern)), script, rounds=15)
