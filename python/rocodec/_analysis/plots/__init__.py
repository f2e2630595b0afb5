"""Pictures. They use no pyplot, so they need no display and leave no state behind."""

import copy
import os
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, TypeVar

from rocodec import roex
from rocodec._analysis.inputs import profiles_or_phases
from rocodec._errors import Error, OnlyPhases
from rocodec._files.location import Location, Path
from rocodec._files.sources import Source
from rocodec._formats import products, reading, registry
from rocodec._formats.options import ReadOptions
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase

from .comparison import comparison_figure
from .grids import zonal_figure
from .overview import overview_figure
from .phases import excess_phases_figure, phases_figure
from .profiles import profiles_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rocodec._analysis import Selects

__all__ = ["comparison_figure", "figure_of"]

#: The most soundings that are drawn one by one. Matplotlib has as many distinct colours.
_FEW = 10
#: What is to be drawn, with the name of its file if it came from one.
_Named = tuple[object, str]
_T = TypeVar("_T")


def figure_of(source: Any, select: "Selects | None") -> "Figure":
    if isinstance(source, bytes | bytearray):
        raise TypeError("plot takes occultations or paths; give bytes to decode_many first")
    # These iterate over the names of their variables, which would be taken for paths.
    if hasattr(source, "data_vars"):
        raise TypeError("plot takes no xarray dataset; give it rocodec.from_xarray(dataset)")
    if hasattr(source, "columns") or hasattr(source, "coords"):
        raise TypeError(f"plot takes occultations or paths, not a {type(source).__name__}")
    single = isinstance(source, Occultation | Phase | roex.File | str | os.PathLike)
    given = iter([source] if single else source)
    first = list(islice(given, 1))
    if not (first and isinstance(first[0], str | os.PathLike)):
        return _suited(((item, "") for item in chain(first, given)), select)
    paths = [*first, *given]
    if len(paths) == 1 and os.path.isfile(Location.of(paths[0])):
        with products.as_netcdf(Source.of(paths[0])) as dataset:
            if dataset:
                product = registry.product_of(dataset)
                if product.is_zonal_grid:
                    return zonal_figure(dataset)
                try:
                    batches = product.read(dataset, ReadOptions())
                    return _suited(((occ, "") for batch in batches for occ in batch), select)
                except OnlyPhases:
                    phase = product.read_phase(dataset)
                return excess_phases_figure(phase, os.path.basename(paths[0]))
    return _suited(_read(paths), select)


def _read(paths: Iterable[Path]) -> Iterator[_Named]:
    for unit in reading.units(paths):
        for item in profiles_or_phases([unit], ReadOptions()):
            yield item, unit.source.name


def _set_aside(items: Iterator[tuple[_T, str]], count: int) -> list[tuple[_T, str]]:
    """Takes the first items. Occultations are copied, since a generator may reuse its arrays."""
    return [
        (copy.deepcopy(item) if isinstance(item, Occultation) else item, name)
        for item, name in islice(items, count)
    ]


def _suited(items: Iterator[_Named], select: "Selects | None") -> "Figure":
    first = _set_aside(items, 2)
    if not first:
        raise Error("found no occultation to plot")
    if len(first) == 1 and isinstance(first[0][0], roex.File):
        return phases_figure(first[0][0])
    if len(first) == 1 and isinstance(first[0][0], Phase):
        return excess_phases_figure(first[0][0])
    occs = ((_occultation(item), name) for item, name in chain(first, items))
    kept = ((occ, name) for occ, name in occs if select is None or select.keeps(occ))
    few = _set_aside(kept, _FEW + 1)
    if not few:
        raise Error("there is nothing to plot: the selection keeps none of the occultations")
    if len(few) > _FEW:
        return overview_figure(occ for occ, _ in chain(few, kept))
    return profiles_figure([occ for occ, _ in few], [name for _, name in few])


def _occultation(item: object) -> Occultation:
    if isinstance(item, roex.File):
        raise Error("a ROEX or RINEX file is plotted alone, but there are other inputs")
    if isinstance(item, Phase):
        raise Error("excess phases are plotted alone, but there are other inputs")
    if not isinstance(item, Occultation):
        raise TypeError(f"expected an Occultation, found {type(item).__name__}")
    return item
