import numpy as np
import pytest

import rocodec
from rocodec import QualityFlags as Q
from rocodec.testing import example

WHOLE = example()
DRY = WHOLE.replace(meteo=None, surface=None)
MOIST = rocodec.Occultation(
    **{
        name: getattr(WHOLE, name)
        for name in ("satellite_id", "gnss_class", "gnss_prn", "meteo", "surface")
    },
    time=WHOLE.time + np.timedelta64(70, "s"),
    refractivity=rocodec.Refractivity(height=[1], value=[2]),
)


def test_the_order_does_not_matter_and_the_observed_refractivity_wins():
    assert rocodec.merge(DRY, MOIST) == rocodec.merge(MOIST, DRY, DRY) == WHOLE


def test_a_bad_moist_retrieval_is_flagged():
    merged = rocodec.merge(DRY, MOIST.replace(confidence=0))
    assert (merged.quality, merged.confidence) == (
        Q.OPEN_LOOP | Q.NON_NOMINAL | Q.METEO_NON_NOMINAL,
        0,
    )


def test_bad_angles_are_not_covered_by_a_moist_retrieval_s_flags():
    merged = rocodec.merge(DRY.replace(quality=None, confidence=0), MOIST.replace(quality=Q.RISING))
    assert merged.quality == (
        Q.NON_NOMINAL | Q.RISING | Q.BENDING_NON_NOMINAL | Q.REFRACTIVITY_NON_NOMINAL
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"gnss_prn": 21}, "different soundings"),
        ({"satellite_sub_id": 1}, "different soundings"),
        ({"time": WHOLE.time + np.timedelta64(6, "m")}, "different soundings"),
        ({"quality": Q.RISING}, "different soundings"),
        ({"satellite_id": None}, "cannot tell"),
        ({"bending": rocodec.Bending(angle=[0.01])}, "different bending values"),
    ],
)
def test_what_cannot_be_joined(changes, expected):
    with pytest.raises(rocodec.Error, match=expected):
        rocodec.merge(DRY, MOIST.replace(**changes))
