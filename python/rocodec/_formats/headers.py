"""The header of an occultation or of a ROEX file, as plain data and as a line of text."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rocodec import roex
from rocodec._model.blocks import BLOCKS
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.value import Value


def plain(value: Any) -> Any:
    """A value as JSON can hold it, with None for all that is missing, and no private name."""
    if isinstance(value, Value):
        return plain(value._compared())
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(value)
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items() if not name.startswith("_")}
    if isinstance(value, tuple):
        return plain(value._asdict()) if hasattr(value, "_asdict") else list(map(plain, value))
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return value.hex()
    return int(value) if isinstance(value, QualityFlags) else value


def header(occ: Occultation | roex.File) -> dict[str, Any]:
    if isinstance(occ, roex.File):
        sections = {
            name: {"epochs": len(s.time), "satellites": {n: list(track) for n, track in s.items()}}
            for name, s in occ.sections.items()
        }
        return dict(plain(vars(occ.header)), sections=sections)
    values: dict[str, Any] = plain(
        {name: value for name, value in occ._values().items() if name not in BLOCKS}
    )
    return values | {
        "time": values["time"] and f"{values['time']}Z",
        "satellite_name": occ.satellite_name,
        "gnss_name": occ.gnss_name,
        "quality_names": None if occ.quality is None else [flag.name for flag in occ.quality],
        "levels": {name: len(getattr(occ, name)) for name in BLOCKS},
        "signals": occ.bending.angle.shape[1],
    }


def _roex_line(file: roex.File) -> str:
    header = file.header
    starts = [t for s in file.sections.values() for t in s.time[~np.isnat(s.time)][:1]]
    start = min(starts).astype("datetime64[ms]") if starts else "NaT"
    satellites = dict.fromkeys(name for section in file.sections.values() for name in section)
    names = " ".join(satellites) if len(satellites) < 4 else f"{len(satellites)} satellites"
    epochs = ", ".join(f"{name} {len(s.time)}" for name, s in file.sections.items())
    form = "RINEX" if header.kind == "positioning" else "ROEX"
    return (
        f"{start} {header.time_system or '?'}  {header.marker_name or '?'}  {form} {header.kind}  "
        f"{names}  epochs: {epochs}"
    )


def line(occ: Occultation | roex.File) -> str:
    if isinstance(occ, roex.File):
        return _roex_line(occ)
    direction = {True: "rising", False: "setting", None: "?"}[occ.rising]
    quality = {True: "nominal", False: "non-nominal", None: "?"}[occ.nominal]
    if occ.background:
        quality = "background" if occ.nominal else "non-nominal background"
    satellite = occ.satellite_name or occ.satellite_id or "?"
    bending = "{}x{}".format(*occ.bending.angle.shape)
    return (
        f"{occ.time!s:23}  {satellite!s:11}  {occ.gnss_name or '?':3}  "
        f"{occ.latitude:6.2f} {occ.longitude:7.2f}  {direction:7}  {quality:11}  "
        f"levels {bending}/{len(occ.refractivity)}/{len(occ.meteo)}"
    )
