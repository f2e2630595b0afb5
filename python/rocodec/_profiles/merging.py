"""Joins the products of one sounding."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from rocodec._errors import Error
from rocodec._model.batch import stacked
from rocodec._model.blocks import Surface
from rocodec._model.fitting import for_comparing
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import CODES, NUMBERS, VECTORS, Occultation
from rocodec._model.provenance import TEXTS, Provenance
from rocodec._notes import Notes

from .identity import NO_TIME, could_be_same, keys_of, same

_T = TypeVar("_T")

#: The flags of a product that says no more than that it is bad: one with angles, and a moist one.
BAD_DRY = (
    QualityFlags.NON_NOMINAL
    | QualityFlags.BENDING_NON_NOMINAL
    | QualityFlags.REFRACTIVITY_NON_NOMINAL
)
BAD_MOIST = QualityFlags.NON_NOMINAL | QualityFlags.METEO_NON_NOMINAL


def merge(*occultations: Occultation) -> Occultation:
    """One occultation from the products of one sounding, such as atmPrf and wetPrf, in any order.

    Receiver and transmitter must agree, the times within five minutes and the positions within
    1,000 km. The header and the refractivity come first from the product with the bending angles.
    Flags are joined, and the confidence is the least. Two different profiles of one kind are an
    error, and so is a background with an observation. Arrays are shared with the products.
    """
    if not occultations:
        raise Error("there is nothing to merge")
    for given in occultations:
        if not isinstance(given, Occultation):
            raise TypeError(
                f"expected an Occultation, found {type(given).__name__}; a list goes as *occs"
            )
    first, *others = _in_order(occultations)
    for other in others:
        _check(first, other)
    merged = joined(occultations)
    note_centres(occultations).deliver()
    return merged


def note_centres(occultations: Sequence[Occultation]) -> Notes:
    """Gives a warning if the products are of several centres."""
    notes = Notes()
    centres = dict.fromkeys(occ.centre for occ in _in_order(occultations) if occ.centre is not None)
    if len(centres) > 1:
        listed = " and ".join(map(str, centres))
        notes.warn(f"merged products of centres {listed}; the first is named")
    return notes


def _in_order(occultations: Sequence[Occultation]) -> list[Occultation]:
    """Sorts products so that the bending angles come first, and a moist retrieval last."""
    return sorted(occultations, key=lambda occ: (not len(occ.bending), bool(len(occ.meteo))))


def joined(occultations: Sequence[Occultation]) -> Occultation:
    """As `merge`, for occultations that are known to be one sounding."""
    occs = _in_order(occultations)
    first = occs[0]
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
    refractive = [occ for occ in observed or occs if len(occ.refractivity)]
    return first.replace(
        **changes | _quality(occs),
        bending=_only("bending", [occ.bending for occ in occs if len(occ.bending)]),
        refractivity=_only("refractivity", [occ.refractivity for occ in refractive]),
        provenance=_provenance(occs, refractive),
        meteo=_only("meteo", [occ.meteo for occ in occs if len(occ.meteo)]),
        surface=_only("surface", [occ.surface for occ in occs if occ.surface != Surface()]),
    )


def _check(a: Occultation, b: Occultation) -> None:
    keys = keys_of(stacked([a, b], for_comparing, Notes()))
    if keys[0].satellite == -1 and same(*keys):
        return
    if any(-1 in (key.satellite, *key[2:4]) or key.time == NO_TIME for key in keys):
        raise Error(
            f"cannot tell whether {a} and {b} are one sounding: a satellite or time is missing"
        )
    if keys[0].background != keys[1].background:
        raise Error(f"of {a} and {b}, one is an observation and the other a background")
    if not could_be_same(*keys):
        raise Error(f"{a} and {b} are different soundings")


def _provenance(occs: list[Occultation], refractive: list[Occultation]) -> Provenance:
    """Joins the provenances. The first wins, but different terms and references are all kept."""
    sources = [occ.provenance for occ in occs]
    texts: dict[str, Any] = {}
    for name in TEXTS:
        given = [*dict.fromkeys(filter(None, (getattr(source, name) for source in sources)))]
        texts[name] = "\n".join(given[:1] if name.startswith("processing") else given) or None
    # What a product says of its refractivity goes with that block.
    carried = {
        name: value
        for occ in reversed(occs)
        for name, value in occ.provenance._carried.items()
        if not name.startswith("refractivity.") or (refractive and occ is refractive[0])
    }
    return Provenance._of_product(
        texts,
        methods={step: how for source in reversed(sources) for step, how in source.methods.items()},
        left_out=dict.fromkeys(name for source in sources for name in source._left_out),
        carried=carried,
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
