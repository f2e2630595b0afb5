"""Monthly means by latitude and height."""

from typing import TYPE_CHECKING

import numpy as np

from rocodec._errors import Error
from rocodec._formats.netcdf import Dataset

from .style import drawing, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def zonal_figure(dataset: Dataset) -> "Figure":
    """A picture of the first month of a ROM SAF zgrid file."""
    name = next((n for n in dataset.members("") if f"{n}_stdev" in dataset), None)
    if name is None:
        raise Error("found no variable of monthly means, which has a partner in _stdev")
    height = dataset.numbers("alt", "m", shape=(None,))
    latitude = dataset.numbers("lat", shape=(None,))
    months = dataset.numbers(name, shape=(None, len(height), len(latitude), 1))
    years, numbers = dataset.numbers("year"), dataset.numbers("month")
    if not (months.size and years.size and numbers.size):
        raise Error("there is nothing to plot: the grid is empty")
    values, year, month = months[0, ..., 0], years.flat[0], numbers.flat[0]
    positive = values[values > 0]
    all_positive = positive.size > 0 and positive.size == np.isfinite(values).sum()
    wide = all_positive and positive.max() > 100 * positive.min()
    with drawing(10, 6) as figure:
        axes = figure.subplots()
        mesh = axes.pcolormesh(latitude, height / 1000, values, norm="log" if wide else None)
        label = literal(f"{name} ({dataset.text_attribute('units', name)})")
        figure.colorbar(mesh).set_label(label)
        axes.set(xlabel="Latitude (degrees north)", ylabel="Altitude (km)")
        axes.set_title(f"Zonal mean, {year:.0f}-{month:02.0f}")
    return figure
