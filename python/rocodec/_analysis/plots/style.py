"""The look that all pictures share, which is sized for a slide."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rocodec import _extras
from rocodec._errors import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE: dict[Any, object] = {
    "font.size": 13,
    "xtick.labelsize": 12,
    "ytick.labelsize": 12,
    "axes.titlesize": 14,
    "figure.titlesize": 16,
    "legend.fontsize": 12,
    "legend.frameon": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.6,
}


@contextmanager
def drawing(width: float, height: float) -> Iterator["Figure"]:
    """A figure of so many inches. What is drawn on it inside the block takes the shared look."""
    module = _extras.require("matplotlib.figure", "plot")
    import matplotlib

    with matplotlib.rc_context(_STYLE):
        figure: Figure = module.Figure(figsize=(width, height), dpi=130, layout="constrained")
        yield figure
        # Ticks are made when they are first needed, which must be while the look still holds.
        for axes in figure.axes:
            axes.tick_params(which="both", labelsize=_STYLE["xtick.labelsize"])


def literal(text: str) -> str:
    """Text from a file or a user, in which Matplotlib must not take dollar signs for a formula."""
    return printable(text).replace("$", r"\$")
