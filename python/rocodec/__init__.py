"""A fast codec for GNSS radio occultation data."""

import importlib as _importlib
import sys as _sys
import typing as _typing

from . import _pickles, bulk, gts, roex
from ._analysis import from_xarray, plot
from ._analysis.checks import check
from ._analysis.regridding import regrid
from ._errors import CodeWarning, DataWarning, Error, RangeWarning
from ._formats.bufr.codec import decode, decode_many, encode, encode_many
from ._formats.products import read_phase
from ._formats.reading import read, read_all
from ._formats.writing import write_phase
from ._model.batch import Batch
from ._model.blocks import Bending, Meteo, Refractivity, Surface
from ._model.envelope import Envelope
from ._model.flags import QualityFlags
from ._model.occultation import Occultation
from ._model.phase import Orbit, Phase, PhaseSignal
from ._model.provenance import Provenance
from ._native import __version__
from ._notes import Finding
from ._profiles.merging import merge
from ._profiles.thinning import thin
from .bulk._calls import write

if _typing.TYPE_CHECKING:
    from . import names
else:

    def __getattr__(name: str) -> object:
        """Imports `names` on use, which keeps the start quick."""
        if name != "names":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _importlib.import_module(".names", __name__)


__all__ = [
    "Batch",
    "Bending",
    "CodeWarning",
    "DataWarning",
    "Envelope",
    "Error",
    "Finding",
    "Meteo",
    "Occultation",
    "Orbit",
    "Phase",
    "PhaseSignal",
    "Provenance",
    "QualityFlags",
    "RangeWarning",
    "Refractivity",
    "Surface",
    "__version__",
    "bulk",
    "check",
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
    "regrid",
    "roex",
    "thin",
    "write",
    "write_phase",
]

_pickles.settle(_sys.modules[__name__], bulk, gts, roex)
