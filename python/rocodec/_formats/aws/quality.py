"""Flags and confidence, for which the archive has only a `quality` from 0 to 1 on each level."""

import functools
from typing import Any

import numpy as np

from rocodec._errors import Error
from rocodec._formats import zeros
from rocodec._formats.format import Lost
from rocodec._formats.netcdf import Values
from rocodec._model.coerce import Floats
from rocodec._model.flags import ANY_NON_NOMINAL, QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._profiles.merging import BAD_DRY, BAD_MOIST

from .origin import bookkeeping_key
from .tables import DRY, MOIST

_RISING, _NON_NOMINAL = QualityFlags.RISING.value, ANY_NON_NOMINAL.value
_flags = functools.lru_cache(256)(QualityFlags)
_BAD = {DRY: BAD_DRY.value, MOIST: BAD_MOIST.value}
#: The flags that make a file's `quality` 0. A background is among them, because the archive has no
#: other way to keep its readers from taking a forecast for an observation.
_UNUSABLE = {
    kind: bad | (ANY_NON_NOMINAL | QualityFlags.BACKGROUND).value for kind, bad in _BAD.items()
}
#: Section 4.5.3 of the BUFR specification gives this confidence where a product has none.
_UNSTATED = 100.0


def _is_unusable(kind: str, flags: int | None, confidence: float | None) -> bool:
    return confidence == 0 or bool((flags or 0) & _UNUSABLE[kind])


def read_header(found: Values, kind: str) -> dict[str, Any]:
    """The profile's flags and confidence."""
    stated, confidence = found.held("quality"), found.held("confidence")
    if stated is not None and not (0 <= stated < 2**31 and stated.is_integer()):
        raise Error(f"attribute wmo_quality_flags is {stated:g}, expected the sum of some flags")
    flags = None if stated is None else int(stated)
    if (setting := found["setting"]) in (0, 1):
        if flags is not None and bool(flags & _RISING) == bool(setting):
            said = "rising" if setting else "setting"
            raise zeros.damaged(f"setting is {setting:g}, but wmo_quality_flags says {said}")
        flags = (flags or 0) & ~_RISING | (0 if setting else _RISING)
    levels = found.held("meteo.confidence" if kind == MOIST else "refractivity.confidence")
    if levels is not None and not (levels > 0).any() and not _is_unusable(kind, flags, confidence):
        flags, confidence = None if flags is None else flags | _BAD[kind], 0.0
    if confidence is None:
        confidence = 0.0 if (flags or 0) & _NON_NOMINAL else _UNSTATED
    return {"quality": None if flags is None else _flags(flags), "confidence": confidence}


def read_levels(quality: Floats | None) -> Floats | None:
    """Each level's `quality` as a confidence in per cent.

    The archive documents 0 to 1, and declares a range that admits per cent. Most of the values
    that are not 0 say which it is.
    """
    if quality is None or 2 * np.count_nonzero(quality > 1) > np.count_nonzero(quality > 0):
        return quality
    return (100 * quality).round(3)


def written_header(occ: Occultation, lost: Lost) -> dict[str, float | None]:
    flags = None if occ.quality is None else int(occ.quality)
    if (flags or 0) & ~_RISING:
        lost.add("quality, beyond rising or setting (an attribute keeps it for rocodec alone)")
    if occ.background:
        lost.add("that this is a background (its levels get quality 0)")
    return {
        "setting": None if flags is None else float(not flags & _RISING),
        "quality": None if flags is None else flags % 2**31,
        "confidence": None if np.isnan(occ.confidence) else occ.confidence,
    }


def written_levels(occ: Occultation, kind: str, block: str, lost: Lost) -> Floats:
    """A block's confidence as the archive's `quality`."""
    confidence: Floats = getattr(occ, block).confidence
    if _is_unusable(kind, None if occ.quality is None else int(occ.quality), occ.confidence):
        if (confidence > 0).any():
            lost.add(f"{block}.confidence, which is 0 in a file that is not to be used")
        return np.zeros(len(confidence))
    # The 100 that the reader supplied must not come back as the producer's word.
    if (
        bookkeeping_key(kind, "no_quality") in occ.provenance._carried
        and not (confidence < _UNSTATED).any()
    ):
        return np.full(len(confidence), np.nan)
    return confidence / 100
