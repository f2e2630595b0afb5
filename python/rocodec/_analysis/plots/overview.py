"""Many soundings: where and when they are, and the median and spread of their profiles."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rocodec._model import codes
from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation
from rocodec._profiles.levels import Brackets

from . import coastlines
from .curves import PRESSURE, Curve, Panel, curves_of, in_order, label_axes
from .profiles import receiver, title
from .style import drawing, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The levels of the statistics, in km and in hPa.
_HEIGHTS, _PRESSURES = np.linspace(0, 60, 241), np.geomspace(1100, 0.1, 241)
#: A level with fewer profiles than this has no median.
_LEAST_COUNT = 3
#: The most entries in the map's legend.
_MOST_NAMES = 10
#: The widths that a bar of counts can have: a number of NumPy's units, and its name.
_STEPS = (
    *((count, "m", f"{count} minutes") for count in (2, 5, 10, 15, 30)),
    (1, "h", "hour"),
    *((count, "h", f"{count} hours") for count in (3, 6, 12)),
    (1, "D", "day"),
    (7, "D", "week"),
    (1, "M", "month"),
    (1, "Y", "year"),
)
_MOST_BARS = 62

#: The profiles on the common levels, by panel and by whether they are backgrounds.
_Gridded = dict[Panel, dict[bool, list[NDArray[np.float32]]]]


def overview_figure(occs: Iterable[Occultation]) -> "Figure":
    rows, flagged = [], []
    gridded: _Gridded = defaultdict(lambda: defaultdict(list))
    for occ in occs:
        rows.append((receiver(occ), _mission(occ), occ.time, occ.longitude, occ.latitude))
        flagged.append(occ.nominal is False)
        for panel, curve in curves_of(occ).items():
            gridded[panel][bool(occ.background)].append(_on_levels(panel, curve))
    names, missions, time, longitude, latitude = map(np.array, zip(*rows, strict=True))
    panels = [p for p in in_order(gridded) if max(map(len, gridded[p].values())) >= _LEAST_COUNT]
    with drawing(15, 9.6 if panels else 5.2) as figure:
        figure.suptitle(title(time, sum(flagged)))
        grid = figure.add_gridspec(2 if panels else 1, 1)
        above = grid[0].subgridspec(1, 2, width_ratios=(2.1, 1))
        world, counts = above.subplots(squeeze=False)[0]
        _draw_map(world, _grouped(names, missions), longitude, latitude, np.array(flagged))
        _draw_counts(counts, time)
        if panels:
            below = grid[1].subgridspec(1, len(panels)).subplots(squeeze=False)[0]
            for axes, panel in zip(below, panels, strict=True):
                _draw_spread(axes, panel, gridded[panel])
            legend = {
                label: handle
                for axes in below
                for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
            }
            figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
    return figure


def _mission(occ: Occultation) -> str:
    """The receiver's name without its number in a constellation."""
    whole = codes.satellite_by_code(occ.satellite_id)
    return literal(whole.name) if whole else receiver(occ)


def _grouped(names: NDArray[np.str_], missions: NDArray[np.str_]) -> NDArray[np.str_]:
    """The names for the legend. Where there are too many, constellations and the rarest merge."""
    for choice in (names, missions):
        if len(set(choice)) <= _MOST_NAMES:
            return choice
    commonest = [name for name, _ in Counter(missions).most_common(_MOST_NAMES - 1)]
    return np.where(np.isin(missions, commonest), missions, "Others")


def _draw_map(
    axes: "Axes",
    names: NDArray[np.str_],
    longitude: Floats,
    latitude: Floats,
    non_nominal: NDArray[np.bool_],
) -> None:
    coastlines.draw(axes)
    placed = np.isfinite(longitude + latitude)
    east = (longitude + 180) % 360 - 180
    size = float(np.clip(20_000 / len(names), 2, 28))
    for name in np.unique(names[placed]):
        chosen = placed & (names == name)
        label = f"{name} ({chosen.sum():,})"
        # The largest groups lie lowest, so that they do not hide the others.
        depth = 3 - chosen.mean()
        axes.scatter(east[chosen], latitude[chosen], s=size, lw=0, label=label, zorder=depth)
    if (marked := placed & non_nominal).any():
        label = f"Non-nominal ({marked.sum():,})"
        axes.scatter(
            east[marked],
            latitude[marked],
            1.5 * size,
            "k",
            marker="x",
            lw=0.8,
            label=label,
            zorder=3,
        )
    axes.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    axes.set_xticks(range(-180, 181, 60), ["180°", "120°W", "60°W", "0°", "60°E", "120°E", "180°"])
    axes.set_yticks(range(-90, 91, 30), ["90°S", "60°S", "30°S", "0°", "30°N", "60°N", "90°N"])
    axes.spines[:].set_visible(True)
    if placed.any():
        scale = (40 / size) ** 0.5
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=scale, handletextpad=0)
    if not placed.all():
        axes.set_title(f"{np.count_nonzero(~placed):,} without a position")


def _draw_counts(axes: "Axes", time: NDArray[np.datetime64]) -> None:
    from matplotlib import dates, ticker

    known = time[~np.isnat(time)]
    if len(known) < len(time):
        axes.set_title(f"{len(time) - len(known):,} without a time")
    if not len(known):
        axes.set_axis_off()
        return
    for count, unit, name in _STEPS:
        bars = known.astype(f"M8[{unit}]").astype(np.int64) // count
        axes.set_ylabel(f"Profiles per {name}")
        if np.ptp(bars) < _MOST_BARS:
            break
    edges = (np.arange(bars.min(), bars.max() + 2) * count).astype(f"M8[{unit}]").astype("M8[s]")
    axes.stairs(np.bincount(bars - bars.min()), edges, fill=True, color="0.45")
    locator = dates.AutoDateLocator(minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formatter = dates.ConciseDateFormatter(locator, show_offset=False)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    axes.set_xlabel("Time (UTC)")


def _on_levels(panel: Panel, curve: Curve) -> NDArray[np.float32]:
    if panel.vertical == PRESSURE:
        # The logarithm of pressure times a scale height is nearly a height in metres.
        brackets = Brackets(-7000 * np.log(curve.height), -7000 * np.log(_PRESSURES))
    else:
        brackets = Brackets(1000 * curve.height, 1000 * _HEIGHTS)
    interpolate = brackets.exponential if panel.is_logarithmic else brackets.linear
    return interpolate(np.ascontiguousarray(curve.value)).astype(np.float32)


def _draw_spread(axes: "Axes", panel: Panel, groups: dict[bool, list[NDArray[np.float32]]]) -> None:
    levels = _PRESSURES if panel.vertical == PRESSURE else _HEIGHTS
    for is_background, profiles in sorted(groups.items()):
        values = np.array(profiles)
        enough = np.count_nonzero(~np.isnan(values), axis=0) >= _LEAST_COUNT
        if not enough.any():
            continue
        low, median, high = percentiles = np.full((3, len(levels)), np.nan)
        percentiles[:, enough] = np.nanpercentile(values[:, enough], [10, 50, 90], axis=0)
        colour, whose = ("C3", " of backgrounds") if is_background else ("C0", "")
        axes.plot(median, levels, color=colour, label=f"Median{whose}")
        label = f"10th to 90th percentile{whose}"
        axes.fill_betweenx(levels, low, high, color=colour, alpha=0.25, lw=0, label=label)
    label_axes(axes, panel)
