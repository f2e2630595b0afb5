import copy

import numpy as np
import pytest

import rocodec
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS
from rocodec._model.occultation import CODES
from rocodec._profiles.comparing import FIELDS, differences
from rocodec.testing import example

OCC = example()
FULL = OCC.replace(satellite_sub_id=1)
STEPS = {field.path: field.step for field in FIELDS}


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


def moved(path, steps):
    """Gives the example with the last value of a field moved by some steps of BUFR."""
    occ, (name, _, component) = copy.deepcopy(FULL), path.removesuffix("]").partition("[")
    part, _, attribute = name.rpartition(".")
    owner = getattr(occ, part) if part else occ
    value, change = getattr(owner, attribute), steps * STEPS[path]
    if isinstance(value, np.ndarray):
        value.flat[int(component or -1)] += change
        return occ
    owner = owner.replace(**{attribute: value + change})
    return occ.replace(**{part: owner}) if part else owner


@pytest.mark.parametrize("path", STEPS)
def test_each_field_is_named_and_has_its_own_step(path):
    block, _, name = path.partition(".")
    place = f" at level {len(getattr(FULL, block)) - 1}" if block in BLOCKS else ""
    place += ", signal 2" if block == "bending" and name in SIGNAL_COLUMNS else ""
    (sentence,) = differences(FULL, moved(path, 1))
    assert sentence.startswith(f"{path} differs{place}: ")
    assert len(list(differences(FULL, moved(path, 1), steps=1))) == (path in CODES)


def test_several_differences_come_in_the_order_of_the_fields():
    other = with_values(3, 5, 7).replace(
        longitude=OCC.longitude + 360, meteo=None, surface=OCC.surface.replace(pressure=None)
    )
    assert list(differences(with_values(3, 2, 1).replace(centre=1), other)) == [
        "meteo has 82 and 0 levels",
        f"centre differs: 1 and {OCC.centre} (a step is 1)",
        "refractivity.value differs at level 1: 2 and 5 (a step is 0.001), and in 1 more values",
        f"surface.pressure differs: {OCC.surface.pressure:g} and nan (a step is 10)",
    ]
