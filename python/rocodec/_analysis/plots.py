"""Pictures. They use no pyplot, so they need no display and leave no state behind."""

import os
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from rocodec import _extras, roex
from rocodec._errors import DataWarning, Error, printable, warn
from rocodec._files.sources import Source
from rocodec._formats import reading, registry
from rocodec._formats.common import Options
from rocodec._formats.netcdf import Dataset
from rocodec._model.occultation import Occultation
from rocodec._profiles import levels

_FEW = 10


def _figure(width: float, height: float) -> Any:
    module = _extras.require("matplotlib.figure", "plot")
    return module.Figure(figsize=(width, height), layout="constrained")


def figure_of(source: Any) -> Any:
    single = isinstance(source, Occultation | roex.File | str | os.PathLike)
    given = iter([source] if single else source)
    first = list(islice(given, 1))
    items: Any = chain(first, given)
    if not (first and isinstance(first[0], str | os.PathLike)):
        return _suited(items)
    paths, options = list(items), Options(raw_phases=True)
    if len(paths) == 1 and os.path.isfile(paths[0]):
        with reading.as_netcdf(Source.of(paths[0])) as dataset:
            if dataset and registry.netcdf_reader(dataset).is_zonal_grid:
                return _zonal_grid(dataset)
            if dataset:
                return _suited(iter(registry.netcdf_reader(dataset).read(dataset, options)))
    return _suited(reading.each(reading.units(paths), options))


def _suited(items: Iterator[Any]) -> Any:
    few = list(islice(items, _FEW + 1))
    if not few:
        raise Error("found no occultation to plot")
    if len(few) == 1 and isinstance(few[0], roex.File):
        return _phases(few[0])
    if len(few) > _FEW:
        return _overview(map(_occultation, chain(few, items)))
    return _profiles(list(map(_occultation, few)))


def _occultation(item: Any) -> Occultation:
    if isinstance(item, roex.File):
        raise Error("a ROEX or RINEX file is plotted alone, but there are other inputs")
    if not isinstance(item, Occultation):
        raise TypeError(f"expected an Occultation, found {type(item).__name__}")
    return item


def _receiver(occ: Occultation) -> str:
    return occ.satellite_name or f"satellite {occ.satellite_id}"


def _curves(occ: Occultation) -> dict[tuple[str, str, str], tuple[Any, Any, Any]]:
    """Values, errors and heights in metres, by quantity, unit and kind of height."""
    impact, angle, error = occ.bending.corrected
    if not levels.has_values(angle) and occ.bending.angle.size:
        warn(DataWarning(f"{occ} has no corrected bending angle"))
    elif len(angle) and np.isnan(occ.radius_of_curvature):
        warn(DataWarning(f"{occ} has no radius of curvature, and so no impact heights"))
    refractivity, meteo, geopotential = occ.refractivity, occ.meteo, "Geopotential height"
    return {
        ("Bending angle", "rad", "Impact height"): (angle, error, impact - occ.radius_of_curvature),
        ("Refractivity", "N-units", "Altitude"): (
            refractivity.value,
            refractivity.error,
            refractivity.height,
        ),
        ("Temperature", "K", geopotential): (
            meteo.temperature,
            meteo.temperature_error,
            meteo.geopotential_height,
        ),
        ("Specific humidity", "g/kg", geopotential): (
            meteo.specific_humidity * 1000,
            meteo.specific_humidity_error * 1000,
            meteo.geopotential_height,
        ),
    }


def _profiles(occs: Sequence[Occultation]) -> Any:
    curves = list(map(_curves, occs))
    shown = [
        key for key in curves[0] if any(levels.has_values(c[key][0] + c[key][2]) for c in curves)
    ]
    if not shown:
        raise Error("there is nothing to plot: every profile is absent or all missing")
    figure = _figure(max(3.2 * len(shown), 8), 5.2)
    for axes, key in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        axes.set(xlabel=f"{key[0]} ({key[1]})", ylabel=f"{key[2]} (km)")
        axes.grid(alpha=0.3)
        log = key[1] in ("rad", "N-units") and any((own[key][0] > 0).any() for own in curves)
        if log:
            axes.set_xscale("log", nonpositive="mask")
        for index, (occ, own) in enumerate(zip(occs, curves, strict=True)):
            label = f"{_receiver(occ)} {occ.gnss_name or ''} {occ.time.astype('M8[s]')}"
            axes.plot(own[key][0], own[key][2] / 1000, f"C{index}", linewidth=1, label=label)
        axes.set_xlim(axes.get_xlim())  # Large errors must not squeeze the profiles.
        for index, (value, error, height) in enumerate(own[key] for own in curves):
            low = np.maximum(value - error, axes.get_xlim()[0])
            axes.fill_betweenx(
                height / 1000, low, value + error, color=f"C{index}", alpha=0.25, lw=0
            )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    if absent := [key[0].lower() for key in curves[0] if key not in shown]:
        figure.suptitle(f"No values for {', '.join(absent)}", fontsize="medium")
    return figure


def _overview(occs: Any) -> Any:
    rows = [(_receiver(occ), occ.time, occ.longitude, occ.latitude) for occ in occs]
    names, time, longitude, latitude = map(np.array, zip(*rows, strict=True))
    figure = _figure(10, 8)
    world, counts = figure.subplots(2, height_ratios=(3, 1))
    for index, name in enumerate(np.unique(names)):
        own = names == name
        world.scatter(
            (longitude[own] + 180) % 360 - 180,
            latitude[own],
            s=14,
            marker="o^sD"[index // 10 % 4],
            label=f"{name} ({own.sum()})",
        )
    world.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    world.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
    world.set(xlabel="Longitude (degrees east)", ylabel="Latitude (degrees north)")
    world.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4)
    if len(known := time[~np.isnat(time)]):
        step = max((known.max() - known.min()) // 24, np.timedelta64(0, "m")).astype("m8[m]")
        step += np.timedelta64(1, "m")
        start = known.min().astype("M8[m]")
        heights = np.bincount((known - start) // step)
        counts.stairs(heights, start + step * np.arange(len(heights) + 1), fill=True)
        dates = _extras.require("matplotlib.dates", "plot")
        counts.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(counts.xaxis.get_major_locator())
        )
        counts.set(xlabel="Time (UTC)", ylabel=f"Count per {step.astype(int)} min")
    if unplaced := np.count_nonzero(np.isnan(longitude + latitude) | np.isnat(time)):
        world.set_title(f"{unplaced} lack a position or a time", fontsize="medium")
    return figure


def _phases(file: roex.File) -> Any:
    sections = {name: own for name, own in file.sections.items() if (~np.isnat(own.time)).any()}
    if not sections:
        raise Error("there is nothing to plot: the file has no epochs")
    figure = _figure(max(6 * len(sections), 9), 6.5)
    grid = figure.subplots(2, len(sections), squeeze=False, sharex="col")
    snr = "SNR (dB-Hz)" if file.header.kind == "positioning" else "SNR (V/V)"
    for column, (name, section) in zip(grid.T, sections.items(), strict=True):
        start = section.time[~np.isnat(section.time)].min()
        seconds = (section.time - start) / np.timedelta64(1, "s")
        for axes, letter, label in zip(column, "SL", (snr, "Phase (cycles)"), strict=True):
            for satellite, track in section.items():
                for code, values in track.items():
                    if code[0] == letter and levels.has_values(values):
                        axes.plot(seconds, values, ".", markersize=2, label=f"{satellite} {code}")
            axes.set_ylabel(label)
            if not axes.lines:
                axes.text(0.5, 0.5, "No values", ha="center", transform=axes.transAxes)
            elif len(axes.lines) <= 12:
                corner = "upper right" if letter == "S" else "center left"
                axes.legend(loc=corner, fontsize="small", ncols=2, markerscale=4)
        column[0].set_title(name.replace("_", " ").capitalize())
        column[1].set_xlabel(f"Time (s) after {start.astype('M8[ms]')} {section.time_system or ''}")
    return figure


def _zonal_grid(dataset: Dataset) -> Any:
    """The first month of a ROM SAF zgrid file."""
    name = next((n for n in dataset.members("") if f"{n}_stdev" in dataset), None)
    if name is None:
        raise Error("found no variable of monthly means, which has a partner in _stdev")
    height, latitude = (dataset.numbers(*own, shape=(None,)) for own in (["alt", "m"], ["lat"]))
    months = dataset.numbers(name, shape=(None, len(height), len(latitude), 1))
    years, numbers = (dataset.numbers(own) for own in ("year", "month"))
    if not (months.size and years.size and numbers.size):
        raise Error("there is nothing to plot: the grid is empty")
    values, year, month = months[0, ..., 0], years.flat[0], numbers.flat[0]
    label = printable(f"{name} ({dataset.text_attribute('units', name)})")
    figure = _figure(9, 5.5)
    axes = figure.subplots()
    positive = values[values > 0]
    wide = positive.size == np.isfinite(values).sum() > 0 and positive.max() > 100 * positive.min()
    mesh = axes.pcolormesh(latitude, height / 1000, values, norm="log" if wide else None)
    figure.colorbar(mesh).set_label(label, parse_math=False)
    axes.set(xlabel="Latitude (degrees north)", ylabel="Altitude (km)")
    axes.set_title(f"Zonal mean, {year:.0f}-{month:02.0f}")
    return figure
