"""The ROM SAF's level 3 files: grids of monthly means, and lists of the soundings in them.

The tables are those of appendix F of the product format.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NoReturn

from rocodec._errors import Error
from rocodec._formats.format import Product
from rocodec._formats.netcdf import CHARACTERS, STRING, Dataset, Quirks, Row, Table
from rocodec._formats.options import ReadOptions
from rocodec._notes import Description, Finding

from . import level3_type
from .tables import absent

_ATTRIBUTES = """
    title description institution history product_doi product_acronym product_id product_version
    processing_center processing_software processing_date software_name
"""
#: What a grid has beside the mean of each quantity, as endings of its name.
_STATISTICS = ("_stdev", "_obssig", "_samperr", "_num")
#: The ranges of appendix F, by a variable's name or by its ending.
_LIMITS: dict[str, tuple[float, float]] = {
    "year": (1995, 2099),
    "month": (1, 12),
    "lat": (-90, 90),
    "lon": (0, 360),
}
_LIMITS |= {"day": (1, 31), "hour": (0, 23), "mnt": (0, 59), "sec": (0, 59)}
_LIMITS |= {"az": (0, 360), "rising": (0, 1), "alt": (-1000, 150_000), "time": (0, 38_351)}
_LIMITS |= {"REF": (0, 500), "REF_stdev": (0, 100), "REF_obssig": (0, 100), "Wref": (0, 1)}
_LIMITS |= {"REF_samperr": (-100, 100), "_num": (0, 999_999)}
_LIMITS |= {"_stdev": (0, math.inf), "_obssig": (0, math.inf)}


def _rows(names: str, *dimensions: str, dtype: str = "f8", unit: str | None = None) -> list[Row]:
    return [
        Row(name, unit=unit, dimensions=dimensions, dtype=dtype, specified=True)
        for name in names.split()
    ]


def _common_rows(more_attributes: str = "") -> list[Row]:
    attributes = " ".join(f"@{name}" for name in f"{_ATTRIBUTES} {more_attributes}".split())
    return _rows(attributes, dtype=STRING) + _rows("mission", "C64", dtype=CHARACTERS)


def _trace_rows() -> list[Row]:
    return [
        *_common_rows(),
        *_rows("year month"),
        *_rows("occ_id", "occ", "C40", dtype=CHARACTERS),
        *_rows("leo_id gns_id", "occ", "C04", dtype=CHARACTERS),
        *_rows("day hour mnt sec rising", "occ"),
        *_rows("lon lat az", "occ", unit="degrees"),
    ]


def _grid_rows(dataset: Dataset) -> list[Row]:
    rows = _common_rows("Conventions product_name software_version")
    rows += _rows("year month time", "time") + _rows("time_bnd", "time", "nv")
    for name in ("lat", "lon"):
        rows += _rows(name, name, unit="degrees") + _rows(f"{name}_bnd", name, "nv")
    quantities = _quantities(dataset)
    # The height of the tropopause is a quantity with no altitudes.
    flat = quantities and all(len(dataset.shape(name)) == 3 for name in quantities)
    rows += [] if flat else _rows("alt", "alt", unit="m")
    for name in quantities:
        names = " ".join(name + ending for ending in ("", *_STATISTICS))
        rows += _rows(names, "time", *(() if flat else ("alt",)), "lat", "lon")
    return rows


def _quantities(dataset: Dataset) -> list[str]:
    """The variables of monthly means, which are known by the statistics beside them."""
    return [n for n in dataset.members("") if any(n + end in dataset for end in _STATISTICS)]


def _check(dataset: Dataset) -> Iterator[Finding]:
    is_grid = level3_type(dataset) == "zgrid"
    table = Table(_grid_rows(dataset) if is_grid else _trace_rows(), lengths={"nv": 2})
    yield from dataset.check(table)
    if is_grid and not _quantities(dataset):
        yield Finding("error", "the grid has no monthly mean with its statistics, such as REF")
    for name in dataset.members(""):
        if dataset.is_text(name) or not (limits := _limits(dataset, name)):
            continue
        values, (low, high) = dataset.numbers(name), limits
        if count := (((values < low) | (values > high)) & ~absent(name, values)).sum():
            outside = f"outside {low:g} to {high:g}"
            yield Finding("error", f"variable {name} has {count:,} value(s) {outside}")


def _limits(dataset: Dataset, name: str) -> Sequence[float] | None:
    """Gives a variable's range in appendix F. For another quantity, the file's own must do."""
    stated = dataset.attribute_numbers("valid_range", name)
    ending = "_" + name.rpartition("_")[2]
    return _LIMITS.get(name) or (stated if len(stated) == 2 else _LIMITS.get(ending))


def _describe(dataset: Dataset) -> Description:
    kind, mission = level3_type(dataset), dataset.text("mission")
    dates = zip(*(dataset.numbers(name).ravel() for name in ("year", "month")), strict=False)
    months = [f"{year:04.0f}-{month:02.0f}" for year, month in dates if year + month > 0]
    found: dict[str, object] = {"file_type": kind, "mission": mission, "months": months}
    for name in ("product_acronym", "product_version", "processing_center"):
        found[name] = dataset.text_attribute(name) or None
    if kind == "trace":
        found["occultations"] = count = len(dataset.texts("occ_id"))
        held = f"{count:,} occultations"
    else:
        sizes = {n: math.prod(dataset.shape(n)) for n in ("alt", "lat", "lon") if n in dataset}
        found |= {"quantities": (quantities := _quantities(dataset)), "grid": sizes}
        held = f"{' '.join(quantities)} on {' x '.join(f'{n} {axis}' for axis, n in sizes.items())}"
    period = " to ".join(dict.fromkeys(months[:1] + months[-1:])) or "?"
    line = f"{period}  {mission or '?'}  ROM SAF level 3 {kind}  {held}"
    return Description(line, found | {"summary": line})


def _refuse(dataset: Dataset, options: ReadOptions | None = None) -> NoReturn:
    what = f"a ROM SAF level 3 {level3_type(dataset)} file"
    raise Error(f"this is {what}, about monthly means, and no profile")


_BOTH = Product(level3_type, read=_refuse, read_phase=_refuse, check=_check, describe=_describe)
# A grid's time says that its calendar is julian, but counts the days of the usual one.
GRID = _BOTH._replace(
    is_zonal_grid=True, quirks=Quirks(absent=absent, dated_units_are_utc=True, usual_calendar=True)
)
TRACE = _BOTH._replace(
    quirks=Quirks(absent=absent, calendar_variables=("year", "month", "day", "hour", "mnt", "sec"))
)
