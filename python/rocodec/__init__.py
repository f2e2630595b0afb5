"""A fast codec for GNSS radio occultation data."""

from . import bulk, gts, names, roex
from ._analysis import from_xarray, plot
from ._batch import Batch
from ._blocks import Bending, Meteo, Refractivity, Surface
from ._bufr import decode, decode_many, encode, encode_many
from ._envelope import Envelope
from ._errors import DataWarning, Error, RangeWarning
from ._flags import QualityFlags
from ._merging import merge
from ._native import __version__
from ._occultation import Occultation
from ._phase import Orbit, Phase, PhaseSignal
from ._reading import read, read_all, read_phase
from ._thinning import thin
from ._writing import write

__all__ = [
    "Batch",
    "Bending",
    "DataWarning",
    "Envelope",
    "Error",
    "Meteo",
    "Occultation",
    "Orbit",
    "Phase",
    "PhaseSignal",
    "QualityFlags",
    "RangeWarning",
    "Refractivity",
    "Surface",
    "__version__",
    "bulk",
    "decode",
    "decode_many",
    "encode",
    "encode_many",
    "from_xarray",
    "gts",
    "merge",
    "names",
    "plot",
    "read",
    "read_all",
    "read_phase",
    "roex",
    "thin",
    "write",
]
