"""The differences between two sets of soundings, by height."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rocodec._analysis.statistics import unit_of_difference
from rocodec._errors import Error

from .style import drawing, literal, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def comparison_figure(
    heights: ArrayLike, statistics: Mapping[str, Sequence[ArrayLike]], labels: Sequence[str]
) -> "Figure":
    """A panel for each quantity, and one with the counts.

    Args:
        heights: The common heights, in metres.
        statistics: For each quantity, such as "bending_angle", the mean, the standard deviation and
            the count at each height of B - A, in kelvin or in per cent of the mean of A.
        labels: The names of A and B.
    """
    kilometres = np.asarray(heights, float) / 1000
    arrays = {name: np.array(rows, float) for name, rows in statistics.items()}
    shown = {literal(name): rows for name, rows in arrays.items() if np.isfinite(rows[0]).any()}
    if not shown:
        raise Error("there is nothing to plot: no matched soundings have values at the same height")
    with drawing(max(3.2 * len(shown) + 2.5, 10), 6.4) as figure:
        ratios = [*[3] * len(shown), 2]
        *panels, counts = figure.subplots(1, len(ratios), sharey=True, width_ratios=ratios)
        for index, (name, (mean, spread, count)) in enumerate(shown.items()):
            axes, colour = panels[index], f"C{index}"
            axes.axvline(0, color="0.4", lw=0.8)
            axes.plot(mean, kilometres, ".-", color=colour, markersize=4)
            axes.fill_betweenx(
                kilometres, mean - spread, mean + spread, color=colour, alpha=0.25, lw=0
            )
            unit = "K" if unit_of_difference(name) == "K" else "% of the mean of A"
            axes.set(title=name.replace("_", " ").capitalize(), xlabel=f"B - A ({unit})")
            # Differences of mere rounding must not be magnified until they look like a signal.
            left, right = axes.get_xlim()
            axes.set_xlim(min(left, -0.01), max(right, 0.01))
            axes.locator_params(axis="x", nbins=4)
            # Dashes of different lengths keep equal counts from hiding one another.
            counts.plot(count, kilometres, color=colour, dashes=(4, 2 * index))
        # Bending angles lie on impact height, and all else on altitude.
        kinds = dict.fromkeys("impact height" if "bending" in n else "altitude" for n in shown)
        panels[0].set_ylabel(f"{' or '.join(kinds).capitalize()} (km)")
        counts.set(title="Count", xlabel="Pairs", xlim=(0, 1.05 * max(counts.dataLim.x1, 1)))
        counts.locator_params(axis="x", integer=True, nbins=4)
        figure.suptitle("Mean (line) and standard deviation (band) of the differences")
        names = (f"{letter}: {literal(name)}" for letter, name in zip("AB", labels, strict=True))
        figure.supxlabel("\n".join(map(wrapped, names)), fontsize="medium")
    return figure
