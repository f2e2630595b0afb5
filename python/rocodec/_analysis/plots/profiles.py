"""A few soundings, drawn one by one."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import DataWarning, Error, warn
from rocodec._model import codes
from rocodec._model.occultation import Occultation

from .curves import BENDING, Curve, Panel, curves_of, in_order, label_axes
from .style import drawing, literal, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINE_STYLES: tuple[Literal["-", "--", ":", "-."], ...] = ("-", "--", ":", "-.")
_BANDS = "Shaded: the value ± its stated error"


def profiles_figure(occs: Sequence[Occultation], files: Sequence[str]) -> "Figure":
    """A picture with a panel for each quantity, and in it a line for each occultation.

    `files` names the source of each occultation, with "" for one that came from memory.
    """
    curves = [curves_of(occ) for occ in occs]
    panels = in_order({panel for by_panel in curves for panel in by_panel})
    for occ, by_panel in zip(occs, curves, strict=True):
        _warn_of_absence(occ, by_panel, others_drawn=bool(panels))
    if not panels:
        raise Error("there is nothing to plot: every profile is absent or all missing")
    labels, several = _labels(occs, files), len(occs) > 1
    # Versions of one sounding lie on top of each other, so the later ones are broken lines.
    names = [_name(occ) for occ in occs]
    styles = [
        _LINE_STYLES[names[:i].count(name) % len(_LINE_STYLES)] for i, name in enumerate(names)
    ]
    width = max(3.1 * len(panels), 10)
    columns = 2 if 0.2 * max(map(len, labels)) + 1.5 < width else 1
    labels = [wrapped(label) for label in labels] if several else []
    has_bands = any(_has_errors(curve) for by_panel in curves for curve in by_panel.values())
    if has_bands:
        labels.append(_BANDS)
    rows = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    with drawing(width, 5.8 + 0.28 * rows) as figure:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        all_axes = figure.subplots(1, len(panels), squeeze=False)[0]
        for axes, panel in zip(all_axes, panels, strict=True):
            in_panel = {
                i: by_panel[panel] for i, by_panel in enumerate(curves) if panel in by_panel
            }
            _draw(axes, panel, in_panel, styles)
        if labels:
            handles: list[Line2D | Patch] = []
            if several:
                handles += [Line2D([], [], color=f"C{i}", ls=ls) for i, ls in enumerate(styles)]
            if has_bands:
                handles.append(Patch(color="0.3" if several else "C0", alpha=0.2, lw=0))
            legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)
            for text, occ in zip(legend.get_texts(), occs, strict=False):
                if several and occ.nominal is False:
                    text.set_color("firebrick")
        if several:
            flagged = sum(occ.nominal is False for occ in occs)
            figure.suptitle(title(np.array([occ.time for occ in occs]), flagged))
        else:
            occ = occs[0]
            direction = {True: "rising", False: "setting", None: ""}[occ.rising]
            details = _joined(_position(occ), direction, _centre(occ), _quality(occ))
            figure.suptitle(f"{_name(occ)}\n{details}".strip())
    return figure


def _has_errors(curve: Curve) -> bool:
    return curve.error is not None and bool(
        np.isfinite(curve.value + curve.error + curve.height).any()
    )


def _warn_of_absence(occ: Occultation, curves: dict[Panel, Curve], others_drawn: bool) -> None:
    if BENDING not in curves and np.isfinite(occ.bending.angle).any():
        if not np.isfinite(occ.bending.corrected.angle).any():
            warn(DataWarning(f"{occ} has no corrected bending angle"))
        elif np.isnan(occ.radius_of_curvature):
            warn(DataWarning(f"{occ} has no radius of curvature, and so no impact heights"))
    elif others_drawn and not curves:
        warn(DataWarning(f"{occ} has no values to draw"))


def _draw(axes: "Axes", panel: Panel, curves: dict[int, Curve], styles: Sequence[str]) -> None:
    for index, curve in curves.items():
        known = np.isfinite(curve.value + curve.height)
        # A line needs two neighbours, so a value between two gaps gets a dot.
        alone = known & ~np.append(False, known[:-1]) & ~np.append(known[1:], False)
        dots = {"marker": ".", "markersize": 3, "markevery": alone.tolist()} if alone.any() else {}
        axes.plot(curve.value, curve.height, color=f"C{index}", ls=styles[index])[0].set(**dots)
    label_axes(axes, panel)
    least, _ = axes.set_xlim(axes.get_xlim())  # Large errors must not squeeze the profiles.
    for index, (value, error, height) in curves.items():
        if error is not None:
            low = np.maximum(value - error, least)
            axes.fill_betweenx(height, low, value + error, color=f"C{index}", alpha=0.2, lw=0)


def _labels(occs: Sequence[Occultation], files: Sequence[str]) -> list[str]:
    """A label for each, with as much of its source as it takes to tell it from the others."""
    labels = [_joined(_name(occ), _position(occ), _quality(occ)) for occ in occs]
    for details in (
        [_centre(occ) for occ in occs],
        [literal(os.path.basename(name)) for name in files],
        [literal(name) for name in files],
        [f"number {number}" for number in range(1, len(occs) + 1)],
    ):
        pairs = list(zip(labels, details, strict=True))
        kinds = Counter(label for label, _ in set(pairs))
        labels = [_joined(label, detail) if kinds[label] > 1 else label for label, detail in pairs]
    return labels


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def receiver(occ: Occultation) -> str:
    if occ.satellite_id is None:
        return "Unknown receiver"
    return literal(occ.satellite_name or f"Satellite {occ.satellite_id}")


def title(times: NDArray[np.datetime64], non_nominal: int) -> str:
    """How many profiles there are, and the days that they span."""
    count = f"{len(times):,} profiles"
    if non_nominal:
        count += f" ({non_nominal:,} non-nominal)"
    days = times[~np.isnat(times)].astype("M8[D]")
    if not len(days):
        return count
    first, last = days.min(), days.max()
    return f"{count}, {first} to {last}" if last > first else f"{count}, {first}"


def _name(occ: Occultation) -> str:
    time = "" if np.isnat(occ.time) else f"{occ.time.astype('M8[s]')} UTC".replace("T", " ", 1)
    pair = " / ".join(filter(None, (receiver(occ), occ.gnss_name)))
    return _joined(f"Background for {pair}" if occ.background else pair, time)


def _quality(occ: Occultation) -> str:
    return "non-nominal" if occ.nominal is False else ""


def _position(occ: Occultation) -> str:
    if not math.isfinite(occ.latitude + occ.longitude):
        return ""
    north, east = occ.latitude, (occ.longitude + 180) % 360 - 180
    latitude = f"{abs(north):.1f}°{'S' if north < 0 else 'N'}"
    longitude = f"{abs(east):.1f}°{'W' if east < 0 else 'E'}"
    return f"{latitude} {longitude}"


def _centre(occ: Occultation) -> str:
    if occ.centre is None:
        return ""
    centre = codes.centre_by_code(occ.centre)
    return f"from {literal(centre.name) if centre else f'centre {occ.centre}'}"
