import numpy as np

import rocodec
from rocodec._profiles.comparing import differences
from rocodec.testing import example

OCC = example()


def with_values(*values):
    return OCC.replace(refractivity=rocodec.Refractivity(value=values))


def test_empty_levels_at_the_ends_are_no_difference():
    assert list(differences(with_values(np.nan, 3, 2), with_values(3, 2, np.nan, np.nan))) == []
    assert list(differences(with_values(np.nan), OCC.replace(refractivity=None))) == []
    short = rocodec.Bending(frequency=[0], angle=[0.01])
    padded = rocodec.Bending(frequency=[0, 0], angle=[0.01, np.nan])
    assert list(differences(OCC.replace(bending=short), OCC.replace(bending=padded))) == []


def test_other_differences_are_still_found_at_their_levels():
    def found(a, b):
        (sentence,) = differences(with_values(*a), with_values(*b))
        return sentence

    assert found((np.nan, 3, 2), (3, 1)).startswith(
        "refractivity.value differs at level 2: 2 and 1"
    )
    assert found((3, 2), (3, np.nan)).startswith("refractivity.value differs at level 1: 2 and nan")
    assert found((3, np.nan, 2), (3, 2)) == "refractivity has 3 and 2 levels"
