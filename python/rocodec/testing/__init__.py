"""Tools for testing pipelines that use rocodec. The strategies need the `testing` extra."""

from typing import TYPE_CHECKING

from rocodec import _extras
from rocodec._errors import Error
from rocodec._model.occultation import Occultation
from rocodec._profiles import comparing

from ._example import example

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

    from rocodec.roex import File

__all__ = ["assert_equivalent", "example", "occultations", "roex_files"]


def assert_equivalent(a: Occultation, b: Occultation) -> None:
    """Fail unless every field that BUFR holds agrees within half of its step.

    Frequencies are compared as they are written, and longitudes and azimuths on the circle. The
    envelope is not compared. The `AssertionError` names the first field and level that differ.
    """
    __tracebackhide__ = True
    for difference in comparing.differences(a, b):
        raise AssertionError(difference)


def occultations(
    *, max_levels: int = 12, max_signals: int = 4, plausible: bool = False
) -> "SearchStrategy[Occultation]":
    """A Hypothesis strategy for occultations that BUFR can hold.

    Args:
        max_levels: The most levels in each block.
        max_signals: The most signals on a bending level.
        plausible: Whether to draw ordered, physical profiles from known satellites, which pass
            `rocodec.check` and can be thinned. Otherwise they make no physical sense: they have
            empty blocks, missing values, both ends of each field's range, and signal counts that
            differ from level to level. `write` and `thin` make their impossible values missing.
    """
    _extras.require("hypothesis", "testing")
    from . import _plausible, _strategies

    if plausible and (max_levels < 2 or max_signals < 1):
        raise Error("a plausible occultation needs max_levels of 2 or more, and a signal")
    strategy = _plausible.occultations if plausible else _strategies.occultations
    return strategy(max_levels, max_signals)


def roex_files(*, max_epochs: int = 8) -> "SearchStrategy[File]":
    """A Hypothesis strategy for atmospheric and ionospheric files that ROEX holds exactly.

    They have mixed systems, long lists of codes, absent satellites, events, comments, unknown
    records, missing values and both ends of F14.3. They make no physical sense.
    """
    _extras.require("hypothesis", "testing")
    from . import _roex_strategies

    return _roex_strategies.files(max_epochs)
