"""A file states a carrier only where it is known. An attribute keeps the bands of the others."""

import numpy as np

from rocodec._model.carriers import BANDS, band_of, carrier_or_missing
from rocodec._model.coerce import Floats

from .tables import FILL

#: The key under which a provenance carries the frequencies of a file that has no raw angles.
CARRIED = "aws.carrier_frequency"


def read(stated: Floats, bands: Floats | None) -> Floats:
    """Each signal's carrier, or else its band. Two signals that have neither are L1 and L2."""
    if bands is None or bands.size != stated.size:
        bands = np.array(BANDS) if stated.size == len(BANDS) else stated
    return np.where(np.isnan(stated), bands.ravel(), stated)


def written(frequencies: list[float]) -> tuple[Floats, Floats | None]:
    """The carriers, and the bands too if a carrier is missing."""
    carriers = np.array(list(map(carrier_or_missing, frequencies)), np.float64)
    if not np.isnan(carriers).any():
        return carriers, None
    bands = np.array(list(map(band_of, frequencies)))
    return carriers, np.where(np.isnan(bands), FILL, bands)
