"""The line that describes an occultation."""

import pytest

from rocodec import Occultation, QualityFlags
from rocodec._formats import headers


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, "? ?"),
        ({"confidence": 0}, "? non-nominal"),
        ({"quality": QualityFlags.RISING}, "rising nominal"),
        ({"quality": QualityFlags.PHASE_NON_NOMINAL}, "setting non-nominal"),
        ({"quality": QualityFlags.BACKGROUND}, "setting background"),
        ({"quality": QualityFlags.BACKGROUND, "confidence": 0}, "setting non-nominal background"),
    ],
)
def test_a_bad_profile_or_a_background_is_called_so(given, expected):
    assert f" nan {expected} levels" in " ".join(headers.line(Occultation(**given)).split())
