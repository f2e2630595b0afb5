"""The codes and flags of a header, from the names and marks that a product has."""

import functools
import itertools
from collections.abc import Mapping
from typing import Any

from rocodec._errors import CodeWarning
from rocodec._model import codes
from rocodec._model.flags import FAILED_STEPS, QualityFlags

from .netcdf import Dataset

LIMB_SOUNDING = 2  # code table 0 02 172
START_OF_PHENOMENON = 17  # code table 0 08 021
NOMINAL_TIME = 25


def receiver_codes(dataset: Dataset, name: str) -> dict[str, Any]:
    """The fields that a satellite's name gives. An unknown name gives none, and a warning."""
    satellite = codes.satellite_by_name(name)
    if satellite is None:
        _warn_of_unknown(dataset, "satellite_id", name, "--satellite")
        return {}
    return {
        "satellite_id": satellite.code,
        "satellite_sub_id": satellite.sub_id,
        "instrument_id": satellite.instrument,
    }


def transmitter_codes(dataset: Dataset, name: str) -> dict[str, Any]:
    """The fields that a name such as "G13" gives. An unknown name gives none, and a warning."""
    known = codes.transmitter_by_name(name)
    if known is None:
        _warn_of_unknown(dataset, "gnss_class", name)
        return {}
    return {"gnss_class": known[0], "gnss_prn": known[1]}


def centre_codes(dataset: Dataset, name: str) -> dict[str, Any]:
    """The field that a centre's name gives. An unknown name gives none, and a warning."""
    centre = codes.centre_by_name(name)
    if centre is None:
        _warn_of_unknown(dataset, "centre", name, "--processing-centre")
        return {}
    return {"centre": centre.code}


def _warn_of_unknown(dataset: Dataset, field: str, name: str, option: str = "") -> None:
    found = f"no WMO code is known for {name!r}" if name else "the file does not give it"
    remedy = f"{option} or " if option else ""
    advice = f"set it with {remedy}occ.replace({field}=...)"
    dataset.notes.warn(CodeWarning(f"{field} is missing, as {found}; {advice}", field))


def quality_flags(bits: Mapping[QualityFlags, bool | None]) -> QualityFlags | None:
    """The sum of the flags that are set, or None if any flag is unknown.

    BUFR cannot mark one flag as unknown, and a clear one would read as a statement.
    """
    if None in bits.values():
        return None
    return _summed_up(sum(itertools.compress(bits, bits.values())))


@functools.lru_cache(256)
def _summed_up(value: int) -> QualityFlags:
    # Section 4.5.2 of the BUFR specification: the first bit sums up those of the steps.
    if value & FAILED_STEPS:
        value |= QualityFlags.NON_NOMINAL.value
    return QualityFlags(value)
