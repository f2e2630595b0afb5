"""An occultation as aligned text, for a terminal."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from rocodec._formats.columns import unit_of
from rocodec._model import codes
from rocodec._model.blocks import BLOCKS, SIGNAL_COLUMNS, SURFACE
from rocodec._model.coerce import Floats
from rocodec._model.occultation import CODES, NUMBERS, VECTORS, Occultation

#: The units that a reader knows better under another spelling than that of the CF conventions.
_SPELLINGS = {"1e-6": "N-units", "percent": "%", "m s-1": "m/s", "kg kg-1": "kg/kg"}
#: How each unit's values are printed: with at least the digits that BUFR has.
_FORMS = {"rad": ".8f", "m": ".1f", "N-units": ".3f", "K": ".2f", "Pa": ".1f", "kg/kg": ".6f"}
_FORMS |= {"degrees_north": ".5f", "degrees_east": ".5f", "degree": ".2f", "m/s": ".5f"}


def table(rows: Sequence[Sequence[str]], *, left: int = 0) -> Iterator[str]:
    """The lines of a table. Columns are set to the right, except for `left` at the start."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            c.ljust(w) if i < left else c.rjust(w)
            for i, (c, w) in enumerate(zip(row, widths, strict=True))
        )
        yield "  ".join(cells).rstrip()


def cells(values: Floats, form: str) -> list[str]:
    """Each value as text, with a dash for a missing one."""
    return ["-" if value != value else format(value, form) for value in values.tolist()]


def _unit(path: str) -> str:
    unit = unit_of(path) or ""
    return _SPELLINGS.get(unit, unit)


def _numbers(occ: Occultation, path: str) -> str:
    values = np.atleast_1d(attrgetter(path)(occ))
    return "-" if np.isnan(values).all() else f"{' '.join(cells(values, '.12g'))} {_unit(path)}"


def _header(occ: Occultation) -> list[tuple[str, str]]:
    def centre(code: int | None) -> str | None:
        return known.name if (known := codes.centre_by_code(code)) else None

    flags = (str(flag.name).lower() for flag in occ.quality or ())
    names = {
        "satellite_id": occ.satellite_name,
        "gnss_prn": occ.gnss_name,
        "centre": centre(occ.centre),
        "envelope.centre": centre(occ.envelope.centre),
        "quality": None if occ.quality is None else ", ".join(flags) or "no flag is set",
    }
    rows = [("time", "-" if np.isnat(occ.time) else f"{occ.time} UTC")]
    for path in (*CODES, "envelope.centre", "envelope.sub_centre"):
        code, name = attrgetter(path)(occ), names.get(path)
        if code is None:
            rows.append((path, "-"))
        else:
            rows.append((path, f"{int(code)} ({name})" if name else f"{int(code)}"))
    return rows + [(path, _numbers(occ, path)) for path in (*NUMBERS, *VECTORS, *SURFACE)]


def _bending(occ: Occultation) -> dict[str, Floats]:
    """A row for each signal of each level."""
    block = occ.bending
    levels, signals = np.nonzero(np.arange(block.angle.shape[1]) < block.signal_count[:, None])
    columns = {"level": levels.astype(np.float64)}
    for name in SIGNAL_COLUMNS:
        columns[name] = getattr(block, name)[levels, signals]
        if name == "impact_parameter":
            columns["impact_height"] = columns[name] - occ.radius_of_curvature
    for name, values in block._values().items():
        if name not in (*SIGNAL_COLUMNS, "signal_count") and values is not None:
            columns[name] = values[levels]
    return columns


def _block(occ: Occultation, name: str) -> Iterator[str]:
    block = getattr(occ, name)
    title = f"{name}: {len(block)} levels"
    yield ""
    if not len(block):
        yield title
        return
    if name == "bending":
        yield f"{title}; frequency 0 is the corrected angle"
        arrays = _bending(occ)
    else:
        yield title
        arrays = {"level": np.arange(len(block), dtype=np.float64)}
        arrays |= {n: values for n, values in block._values().items() if values is not None}
    columns = []
    for column, values in arrays.items():
        unit = "m" if column == "impact_height" else _unit(f"{name}.{column}")
        if not np.isnan(values).all():
            form = _FORMS.get(unit, ".10g")
            columns.append([column, unit.replace("_", " "), *cells(values, form)])
    yield from table(list(zip(*columns, strict=True)))


def dump(occ: Occultation) -> Iterator[str]:
    """The header, and a table for each block. A column with no value is left out."""
    yield from table(_header(occ), left=2)
    for name in BLOCKS:
        yield from _block(occ, name)
