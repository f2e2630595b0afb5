"""A fast codec for GNSS radio occultation data."""

from . import roex
from ._batch import Batch
from ._blocks import Bending, Meteo, Refractivity, Surface
from ._bufr import decode, decode_many, encode, encode_many
from ._envelope import Envelope
from ._errors import DataWarning, Error, RangeWarning
from ._flags import QualityFlags
from ._native import __version__
from ._occultation import Occultation
from ._reading import read, read_all

__all__ = [
    "Batch",
    "Bending",
    "DataWarning",
    "Envelope",
    "Error",
    "Meteo",
    "Occultation",
    "QualityFlags",
    "RangeWarning",
    "Refractivity",
    "Surface",
    "__version__",
    "decode",
    "decode_many",
    "encode",
    "encode_many",
    "read",
    "read_all",
    "roex",
]
