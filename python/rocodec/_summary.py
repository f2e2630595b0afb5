"""An occultation's header as plain data and as a line of text."""

import math
from typing import Any

import numpy as np

from ._blocks import BLOCKS
from ._flags import QualityFlags
from ._occultation import Occultation
from ._value import Value


def plain(value: Any) -> Any:
    """A value as JSON can hold it, with None for all that is missing."""
    if isinstance(value, Value):
        return {name: plain(item) for name, item in value._compared().items()}
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else f"{value}Z"
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return value.hex()
    return int(value) if isinstance(value, int) else value


def header(occ: Occultation) -> dict[str, Any]:
    values = {name: plain(value) for name, value in occ._values().items() if name not in BLOCKS}
    return values | {
        "satellite_name": occ.satellite_name,
        "gnss_name": occ.gnss_name,
        "quality_names": None if occ.quality is None else [flag.name for flag in occ.quality],
        "levels": {name: len(getattr(occ, name)) for name in BLOCKS},
        "signals": occ.bending.angle.shape[1],
    }


def line(occ: Occultation) -> str:
    direction = quality = "?"
    if occ.quality is not None:
        direction = "rising" if QualityFlags.RISING in occ.quality else "setting"
        quality = "non-nominal" if QualityFlags.NON_NOMINAL in occ.quality else "nominal"
    satellite = occ.satellite_name or occ.satellite_id or "?"
    bending = "{}x{}".format(*occ.bending.angle.shape)
    return (
        f"{occ.time!s:23}  {satellite!s:11}  {occ.gnss_name or '?':3}  "
        f"{occ.latitude:6.2f} {occ.longitude:7.2f}  {direction:7}  {quality:11}  "
        f"levels {bending}/{len(occ.refractivity)}/{len(occ.meteo)}"
    )
