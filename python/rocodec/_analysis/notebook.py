"""Short tables for notebooks."""

from collections.abc import Iterable
from html import escape

from rocodec._model.blocks import BLOCKS
from rocodec._model.occultation import Occultation

_HEADS = ("time (UTC)", "receiver", "transmitter", "latitude", "longitude")


def _row(tag: str, cells: Iterable[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"


def table(occs: Iterable[Occultation], caption: str) -> str:
    rows = [_row("th", (*_HEADS, *(f"{name} levels" for name in BLOCKS)))]
    for occ in occs:
        names = occ.satellite_name or occ.satellite_id or "?", occ.gnss_name or "?"
        place = f"{occ.latitude:.2f}", f"{occ.longitude:.2f}"
        rows.append(_row("td", (occ.time, *names, *place, *(len(getattr(occ, n)) for n in BLOCKS))))
    return f"<table><caption>{escape(caption)}</caption>{''.join(rows)}</table>"
