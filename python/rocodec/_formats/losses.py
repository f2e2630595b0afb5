"""Finds what an occultation holds and a writer leaves out."""

import operator
from collections.abc import Collection, Iterable

from rocodec._model.blocks import Surface
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import ANALYSED, TEXTS
from rocodec._profiles.levels import has_values

from .header_codes import AIRBORNE

#: The paths of the surface's attributes.
SURFACE = tuple(f"surface.{name}" for name in Surface._names())
_CARRIED_WORDS = {ANALYSED: "the mark that the refractivity is partly a forecast"}


def with_values(occ: Occultation, paths: Iterable[str]) -> set[str]:
    """Those of some attributes that are not wholly missing."""
    return {path for path in paths if has_values(operator.attrgetter(path)(occ))}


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
