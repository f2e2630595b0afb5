"""Joins the products of one sounding."""

from typing import Any, TypeVar

import numpy as np

from rocodec._errors import DataWarning, Error, warn
from rocodec._model.blocks import Surface
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import CODES, NUMBERS, VECTORS, Occultation

_T = TypeVar("_T")

#: Centres' times for one sounding differ by up to 200 s, and one pair of satellites takes far
#: longer to meet again.
SAME_SOUNDING = np.timedelta64(300, "s")
#: The flags of a product that says no more than that it is bad: one with angles, and a moist one.
BAD_DRY = (
    QualityFlags.NON_NOMINAL
    | QualityFlags.BENDING_NON_NOMINAL
    | QualityFlags.REFRACTIVITY_NON_NOMINAL
)
BAD_MOIST = QualityFlags.NON_NOMINAL | QualityFlags.METEO_NON_NOMINAL


def pair_of(occ: Occultation) -> tuple[int | None, ...] | None:
    """The receiver and the transmitter, or None where the sounding cannot be told from others."""
    if None in (occ.satellite_id, occ.gnss_class, occ.gnss_prn) or np.isnat(occ.time):
        return None
    return occ.satellite_id, occ.satellite_sub_id, occ.gnss_class, occ.gnss_prn


class Soundings(dict[Any, tuple[np.datetime64, _T]]):
    """Finds what was kept for a sounding. Its keys are the pair and a stretch of time."""

    def setdefault(self, pair: Any, time: np.datetime64, new: _T) -> _T:  # type: ignore[override]
        if pair is None:
            return new
        stretch = int((time - np.datetime64(0, "s")) // SAME_SOUNDING)
        for near in (stretch, stretch - 1, stretch + 1):
            if (found := self.get((pair, near))) and abs(found[0] - time) <= SAME_SOUNDING:
                return found[1]
        self[pair, stretch] = time, new
        return new


def merge(*occultations: Occultation) -> Occultation:
    """One occultation from the products of one sounding, such as atmPrf and wetPrf, in any order.

    Receiver and transmitter must agree, and the times within five minutes. The header and the
    refractivity come first from the product with the bending angles. Flags are joined, and the
    confidence is the least. Two different profiles of one kind are an error.
    """
    if not occultations:
        raise Error("there is nothing to merge")
    occs = sorted(occultations, key=lambda occ: (not len(occ.bending), bool(len(occ.meteo))))
    first = occs[0]
    for other in occs[1:]:
        _check(first, other)
    changes: dict[str, Any] = {}
    for name in (*CODES, *NUMBERS, *VECTORS):
        values = [getattr(occ, name) for occ in occs]
        # An increment means nothing without the time that it counts from.
        if name == "time_increment":
            values = [occ.time_increment for occ in occs if occ.time == first.time]
        changes[name] = next((v for v in values if v is not None and not np.isnan(v).all()), None)
    # A moist retrieval carries a coarse copy of the refractivity, which gives way.
    observed = [
        occ for occ in occs if len(occ.refractivity) and (len(occ.bending) or not len(occ.meteo))
    ]
    return first.replace(
        **changes | _quality(occs),
        bending=_only("bending", [occ.bending for occ in occs if len(occ.bending)]),
        refractivity=_only(
            "refractivity", [o.refractivity for o in observed or occs if len(o.refractivity)]
        ),
        meteo=_only("meteo", [occ.meteo for occ in occs if len(occ.meteo)]),
        surface=_only("surface", [occ.surface for occ in occs if occ.surface != Surface()]),
    )


def _check(a: Occultation, b: Occultation) -> None:
    if pair_of(a) is None or pair_of(b) is None:
        raise Error(
            f"cannot tell whether {a} and {b} are one sounding: a satellite or time is missing"
        )
    opposite = (
        a.quality is not None
        and b.quality is not None
        and (a.quality ^ b.quality) & QualityFlags.RISING
    )
    if pair_of(a) != pair_of(b) or abs(a.time - b.time) > SAME_SOUNDING or opposite:
        raise Error(f"{a} and {b} are different soundings")
    if None not in (a.centre, b.centre) and a.centre != b.centre:
        warn(
            DataWarning(f"merged products of centres {a.centre} and {b.centre}; the first is named")
        )


def _only(name: str, blocks: list[_T]) -> _T | None:
    if any(block != blocks[0] for block in blocks):
        raise Error(f"two of the products have different {name} values, and one would be lost")
    return blocks[0] if blocks else None


def _quality(occs: list[Occultation]) -> dict[str, Any]:
    quality = None
    for occ in occs:
        if occ.quality is not None:
            quality = occ.quality | (quality or 0)
    # A product without flags says through its confidence that it is bad.
    for occ in occs:
        if quality is not None and occ.quality is None and occ.confidence == 0:
            quality |= BAD_MOIST if len(occ.meteo) else BAD_DRY
    return {"quality": quality, "confidence": np.fmin.reduce([occ.confidence for occ in occs])}
