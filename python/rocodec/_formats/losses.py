"""Finds what an occultation holds and a writer leaves out."""

import operator
from collections.abc import Collection, Iterable

from rocodec._model.envelope import AIRBORNE
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED, TEXTS
from rocodec._profiles.levels import has_values

from .header_codes import LIMB_SOUNDING

_CARRIED_WORDS = {ANALYSED: "the mark that the refractivity is partly a forecast"}


def with_values(occ: Occultation, paths: Iterable[str]) -> set[str]:
    """Those of some attributes that are not wholly missing."""
    return {path for path in paths if has_values(operator.attrgetter(path)(occ))}


def transmitter_lost(occ: Occultation) -> set[str]:
    """Gives what a format loses that knows a transmitter only by its name."""
    if occ.gnss_name is None and (occ.gnss_class, occ.gnss_prn) != (None, None):
        return {"gnss_class and gnss_prn, where they make no name such as G13"}
    return set()


def product_type_lost(occ: Occultation) -> set[str]:
    """Gives what a format loses that is only for limb soundings."""
    return set() if occ.product_type in (None, LIMB_SOUNDING) else {"product_type"}


def provenance_lost(
    occ: Occultation, holds: Collection[str] = (), carried: tuple[str, ...] = ()
) -> set[str]:
    """What the source held beside the values, and a netCDF writer leaves out.

    `holds` has the fields of `Provenance` that the writer keeps, and "data_category" if it keeps
    that. `carried` has the beginnings of the keys of `Provenance._carried` that it puts back.
    """
    provenance = occ.provenance
    lost = {name for name in (*TEXTS, "methods") if name not in holds and getattr(provenance, name)}
    if occ.envelope.data_category == AIRBORNE and "data_category" not in holds:
        lost.add("the mark that the receiver is on an aircraft")
    # A key such as "aws._path" is one file's bookkeeping, and no data.
    others = (key for key in provenance._carried if not key.startswith(carried) and "._" not in key)
    return lost | {*provenance._left_out, *(_CARRIED_WORDS.get(key, key) for key in others)}
