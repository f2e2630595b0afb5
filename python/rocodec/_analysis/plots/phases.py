"""The signal strengths and phases of a ROEX or RINEX file, or of a file of excess phases."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rocodec import roex
from rocodec._errors import Error
from rocodec._model.coerce import Floats
from rocodec._model.phase import Phase

from .style import drawing, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: A cubic takes up the range to the transmitter, which is millions of times the rest.
_DEGREE = 3
#: A phase's rate changes by less than these between epochs, unless its tracking was lost. They are
#: in Hz, and in Hz per second, of which a low orbit gives about 50.
_MOST_NOISE, _MOST_ACCELERATION = 3000, 100
#: With more signals than this, each satellite shows only its first.
_MOST_SIGNALS = 12
_NONE = "No values"

#: The series of one panel, by the name of their signal.
_Series = dict[str, Floats]


def phases_figure(file: roex.File) -> "Figure":
    sections = {
        name: section for name, section in file.sections.items() if (~np.isnat(section.time)).any()
    }
    if not sections:
        raise Error("there is nothing to plot: the file has no epochs")
    panels = {name: _panels(section, file.header) for name, section in sections.items()}
    names = list(
        dict.fromkeys(name for both in panels.values() for series in both for name in series)
    )
    snr = "SNR (dB-Hz)" if file.header.kind == "positioning" else "SNR (V/V)"
    with drawing(max(6.5 * len(sections), 11), 7.2) as figure:
        from matplotlib import colormaps

        many = colormaps["turbo"](np.linspace(0, 1, len(names))) if len(names) > 10 else None
        colours = {n: f"C{i}" if many is None else tuple(many[i]) for i, n in enumerate(names)}
        grid = figure.subplots(2, len(sections), squeeze=False, sharex="col")
        for (upper, lower), (name, section) in zip(grid.T, sections.items(), strict=True):
            start = section.time[~np.isnat(section.time)].min()
            seconds = (section.time - start) / np.timedelta64(1, "s")
            strengths, phases = panels[name]
            _draw(upper, seconds, strengths, colours)
            rests = {n: _detrended(seconds, p) for n, p in phases.items()}
            _draw(lower, seconds, rests, colours, "Too few epochs for a trend" if phases else _NONE)
            title = name.replace("_", " ").capitalize() if len(sections) > 1 else ""
            upper.set(ylabel=snr, title=title)
            moment = f"{start.astype('M8[ms]')} {section.time_system or ''}".replace("T", " ", 1)
            lower.set(xlabel=f"Seconds after {moment}", ylabel="Phase less its trend (cycles)")
        _add_legend(figure, colours)
        figure.suptitle(_title(file.header))
    return figure


def excess_phases_figure(phase: Phase, name: str = "") -> "Figure":
    """A picture of each signal's strength and excess phase. `name` is the file's, if it has one."""
    known = phase.time[~np.isnat(phase.time)]
    if not (len(known) and phase.signals):
        raise Error("there is nothing to plot: the excess phases have no times or no signals")
    seconds = (phase.time - known.min()) / np.timedelta64(1, "s")
    # A product may hold one code twice, from the closed loop and from the open loop.
    codes = [literal(signal.code) for signal in phase.signals]
    names = [
        f"{c} ({codes[: i + 1].count(c)})" if codes.count(c) > 1 else c for i, c in enumerate(codes)
    ]
    signals = dict(zip(names, phase.signals, strict=True))
    colours = {label: f"C{index}" for index, label in enumerate(names)}
    with drawing(11, 7.2) as figure:
        upper, lower = figure.subplots(2, sharex=True)
        _draw(upper, seconds, {n: signal.snr for n, signal in signals.items()}, colours)
        _draw(lower, seconds, {n: signal.excess_phase for n, signal in signals.items()}, colours)
        upper.set(ylabel="SNR (V/V)")
        moment = f"{known.min().astype('M8[ms]')} UTC".replace("T", " ", 1)
        lower.set(xlabel=f"Seconds after {moment}", ylabel="Excess phase (m)")
        _add_legend(figure, colours)
        figure.suptitle(f"Excess phases\n{literal(name)}".strip())
    return figure


def _add_legend(figure: "Figure", colours: Mapping[str, Any]) -> None:
    from matplotlib.lines import Line2D

    if colours:
        dots = [Line2D([], [], marker="o", ls="", color=colour) for colour in colours.values()]
        columns = math.ceil(len(dots) / 20)
        figure.legend(
            dots, list(colours), loc="outside right center", ncols=columns, handletextpad=0
        )


def _title(header: roex.Header) -> str:
    pair = " / ".join(filter(None, (literal(header.marker_name), header.occulting_satellite)))
    what = "positioning data" if header.kind == "positioning" else f"{header.kind} occultation"
    if header.setting is not None:
        what = f"{'setting' if header.setting else 'rising'} {what}"
    return f"{pair}, {what}" if pair else what.capitalize()


def _panels(section: roex.Section, header: roex.Header) -> tuple[_Series, _Series]:
    """The strengths and the phases that have values. A signal has one name, and colour, in both."""
    # A reference satellite only serves to correct the clock, and would hide the occultation.
    tracks = {name: track for name, track in section.items() if name != header.reference_satellite}

    def of_kind(kind: str) -> _Series:
        found = [
            (satellite, code, values)
            for satellite, track in (tracks or section).items()
            for code, values in track.items()
            if code[0] == kind and not np.isnan(values).all()
        ]
        return {f"{satellite} L{code[1:]}": values for satellite, code, values in found}

    both = of_kind("S"), of_kind("L")
    if max(map(len, both)) <= _MOST_SIGNALS:
        return both
    first = [{name[:3]: values for name, values in reversed(series.items())} for series in both]
    return dict(sorted(first[0].items())), dict(sorted(first[1].items()))


def _detrended(seconds: Floats, phase: Floats) -> Floats:
    """A phase less the trend of each arc in which the receiver kept track of it."""
    rest, phase = np.full(len(phase), np.nan), roex.unfold_phase(phase)
    known = np.flatnonzero(np.isfinite(phase + seconds))
    known = known[np.unique(seconds[known], return_index=True)[1]]
    if len(known) < 3:
        return rest
    steps = np.diff(seconds[known])
    ends = steps > 10 * np.median(steps)
    rates = np.diff(phase[known]) / steps
    ends[1:] |= abs(np.diff(rates)) > _MOST_NOISE + _MOST_ACCELERATION * steps[1:]
    for arc in np.split(known, np.flatnonzero(ends) + 1):
        if len(arc) >= 3:
            trend = np.polynomial.Polynomial.fit(
                seconds[arc], phase[arc], min(_DEGREE, len(arc) - 2)
            )
            rest[arc] = phase[arc] - trend(seconds[arc])
    return rest


def _draw(
    axes: "Axes",
    seconds: Floats,
    series: _Series,
    colours: Mapping[str, object],
    if_empty: str = _NONE,
) -> None:
    # The first signal is usually the best, and is drawn last so that it lies on top.
    for name, values in reversed(series.items()):
        if not np.isnan(values).all():
            size = 2.5 if len(seconds) > 200 else 7
            line = axes.plot(seconds, values, ".", markersize=size, label=name, rasterized=True)[0]
            line.set(color=colours[name])
    if not axes.lines:
        axes.text(0.5, 0.5, if_empty, ha="center", transform=axes.transAxes)
        axes.set_yticks([])
