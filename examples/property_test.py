"""A property test of a step of your own: python property_test.py"""

from hypothesis import given, settings

import rocodec
from rocodec.testing import assert_equivalent, occultations


def without_meteo(message: bytes) -> bytes:
    """The step under test."""
    return rocodec.encode(rocodec.decode(message).replace(meteo=None))


@settings(deadline=None, derandomize=True)
@given(occultations())
def test_only_the_meteo_goes(occ):
    result = rocodec.decode(without_meteo(rocodec.encode(occ)))
    assert len(result.meteo) == 0
    assert_equivalent(occ, result.replace(meteo=occ.meteo))


if __name__ == "__main__":
    test_only_the_meteo_goes()
    print("The property holds.")
