"""The rules that every product's reader follows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _codes
from .._blocks import Bending
from .._coerce import Floats
from .._errors import CodeWarning, warn
from .._flags import QualityFlags
from .._netcdf import Dataset

LIMB_SOUNDING = 2  # code table 0 02 172
START_OF_PHENOMENON = 17  # code table 0 08 021
NOMINAL_TIME = 25

L1, L2, L5 = 1575.42e6, 1227.6e6, 1176.45e6
CORRECTED = 0.0


class Signal(NamedTuple):
    frequency: float
    impact_parameter: Floats
    angle: Floats
    error: Floats | None = None


def bottom_up(height: Floats) -> slice:
    """The slice that puts levels in rising order.

    It only ever reverses: real heights are not always monotonic, and sorting would hide that.
    """
    known = height[np.isfinite(height)]
    return slice(None, None, -1 if len(known) > 1 and known[0] > known[-1] else 1)


def take(columns: Mapping[str, Floats | None], levels: Any) -> dict[str, Floats]:
    """Some levels of the columns that are present, each in contiguous memory."""
    return {n: np.ascontiguousarray(c[levels]) for n, c in columns.items() if c is not None}


def level_confidence(confidence: float, *values: Floats) -> Floats:
    """The profile's own confidence on each level that holds a value (BUFR specification, 4.5.3)."""
    return np.where(np.isnan(np.column_stack(values)).all(axis=1), np.nan, confidence)


def bending(signals: Sequence[Signal], confidence: float, **columns: Floats | None) -> Bending:
    """Step 1b, bottom-up, from signals whose last is the corrected one."""
    missing = np.full(len(signals[-1].angle), np.nan)
    angle = np.column_stack([signal.angle for signal in signals])
    columns |= {
        "frequency": np.tile([signal.frequency for signal in signals], (len(angle), 1)),
        "impact_parameter": np.column_stack([signal.impact_parameter for signal in signals]),
        "angle": angle,
        "error": np.column_stack([missing if s.error is None else s.error for s in signals]),
        "confidence": level_confidence(confidence, angle),
    }
    return Bending(**take(columns, bottom_up(signals[-1].impact_parameter)))


def flags(bits: Mapping[QualityFlags, bool | None]) -> QualityFlags | None:
    """BUFR cannot mark one flag as unknown, and a clear one would read as a statement."""
    if None in bits.values():
        return None
    return QualityFlags(sum(flag for flag, is_set in bits.items() if is_set))


def unknown_code(dataset: Dataset, field: str, name: str, option: str = "") -> dict[str, Any]:
    found = f"no WMO code is known for {name!r}" if name else "the file does not give it"
    remedy = f"{option} or " if option else ""
    advice = f"set it with {remedy}occ.replace({field}=...)"
    warn(CodeWarning(f"{dataset.name}: {field} is missing, as {found}; {advice}", field))
    return {}


def receiver(dataset: Dataset, name: str) -> dict[str, Any]:
    satellite = _codes.satellite_by_name(name)
    if satellite is None:
        return unknown_code(dataset, "satellite_id", name, "--satellite")
    return {
        "satellite_id": satellite.code,
        "satellite_sub_id": satellite.sub_id,
        "instrument_id": satellite.instrument,
    }


def transmitter(dataset: Dataset, name: str) -> dict[str, Any]:
    codes = _codes.transmitter_by_name(name)
    if codes is None:
        return unknown_code(dataset, "gnss_class", name)
    return {"gnss_class": codes[0], "gnss_prn": codes[1]}


def processor(dataset: Dataset, name: str) -> dict[str, Any]:
    centre = _codes.centre_by_name(name)
    if centre is None:
        return unknown_code(dataset, "centre", name, "--processing-centre")
    return {"centre": centre.code}
