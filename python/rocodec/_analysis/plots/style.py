"""The look that all pictures share, which is sized for a slide."""

import textwrap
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
#: The characters in a line of a label, and the inches that are kept free beside the widest.
_LINE, _MARGIN = 100, 0.4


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
        # Matplotlib's layout makes room above and below for titles and legends, but not beside.
        for artist in (*figure.legends, *figure.texts):
            needed = artist.get_window_extent().width / figure.dpi + _MARGIN
            figure.set_figwidth(max(figure.get_figwidth(), needed))


def wrapped(text: str) -> str:
    """A label on as many lines as a usual figure needs for it."""
    return textwrap.fill(text, _LINE, break_on_hyphens=False)


def literal(text: str) -> str:
    """Text from a file or a user, in which Matplotlib must not take dollar signs for a formula."""
    return printable(text).replace("$", r"\$")
