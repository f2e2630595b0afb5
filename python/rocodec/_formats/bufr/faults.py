"""What a user is told when BUFR cannot say what an occultation holds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rocodec._errors import Error, RangeWarning
from rocodec._model import provenance
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation

if TYPE_CHECKING:
    from rocodec._native import Fault

#: A frequency up to this would round to 0, which marks the corrected angle.
_HALF_A_BAND = 5e7
ANALYSED = (
    "this refractivity is from level 2b and is partly a forecast, but BUFR presents it as "
    "observed; merge it with level 2a, whose refractivity wins"
)


def out_of_range(faults: Sequence["Fault"], strict: bool, *, indexed: bool) -> Exception:
    """The warning for values that their fields cannot hold, or with `strict` the error."""
    firsts: dict[str, Fault] = {}
    counts: dict[str, int] = {}
    for fault in faults:
        firsts.setdefault(fault[1], fault)
        counts[fault[1]] = counts.get(fault[1], 0) + fault[2]
    clauses = []
    for index, field, _, first, level, signal, (least, most) in firsts.values():
        places = {"occultation": index if indexed else None, "level": level, "signal": signal}
        where = ", ".join(f"{name} {n}" for name, n in places.items() if n is not None)
        advice = ""
        if field == "bending.frequency" and 0 < first <= _HALF_A_BAND:
            least, advice = _HALF_A_BAND, " (the unit is Hz, and only the corrected angle has 0)"
        clauses.append(
            f"{field} has {counts[field]} value{'s' * (counts[field] > 1)} outside {least:.12g} "
            f"to {most:.12g}, the first being {first:.12g}{where and ' at '}{where}{advice}"
        )
    if strict:
        return Error("; ".join(clauses))
    return RangeWarning("; ".join(clauses) + "; written as missing")


def is_analysed(occ: Occultation) -> bool:
    """Whether it has refractivity that is partly a forecast, for which BUFR has no flag."""
    is_marked = provenance.ANALYSED in occ.provenance._carried
    return is_marked and not np.isnan(occ.refractivity.value).all()


def analysed_rows(batch: Batch) -> list[int]:
    marked = enumerate(batch.provenance.tolist())
    return [row for row, provenance in marked if provenance._carried and is_analysed(batch[row])]
