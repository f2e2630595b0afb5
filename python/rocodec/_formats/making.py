"""Makes the model's objects from a reader's values, without checking again what a table has."""

from typing import Any

import numpy as np

from rocodec._model.blocks import Bending, Meteo, Refractivity
from rocodec._model.coerce import NOT_A_TIME
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import CODES, NUMBERS, PARTS, VECTORS, Occultation
from rocodec._model.provenance import UNKNOWN, Provenance
from rocodec._native import BlockMaker, OccultationMaker

# Each takes float64 arrays of one length, of which those of signals are 2-D with every level full.
BENDING = BlockMaker(Bending, Bending._names(), Bending._EXTRAS, Bending._SIGNALS)
REFRACTIVITY = BlockMaker(Refractivity, Refractivity._names(), Refractivity._EXTRAS, ())
METEO = BlockMaker(Meteo, Meteo._names(), Meteo._EXTRAS, ())

_MILLISECONDS = NOT_A_TIME.dtype
_OCCULTATION = OccultationMaker(
    Occultation,
    [name for name in CODES if name != "quality"],
    NUMBERS,
    VECTORS,
    [
        ("time", np.datetime64, NOT_A_TIME),
        ("quality", QualityFlags, None),
        ("provenance", Provenance, UNKNOWN),
        *((name, kind, kind()) for name, kind in PARTS.items()),
    ],
)


def occultation(arguments: dict[str, Any]) -> Occultation:
    """The same as `Occultation(**arguments)`, which still converts or refuses what is unusual."""
    made = _OCCULTATION.make(arguments)
    return Occultation(**arguments) if made is None or made.time.dtype != _MILLISECONDS else made
