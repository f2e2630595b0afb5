"""What the name of a BUFR file says, and its messages do not.

UCAR's archived messages from constellations have no sub-identifier, so two satellites' soundings
look like one's. The name, such as bfrPrf_S117.2024.152.01.02.G07_0001.0001_bufr, tells them apart.
"""

import re

import numpy as np

from rocodec._files.members import without_query
from rocodec._model import codes
from rocodec._model.batch import Batch

_UCAR = re.compile(r"(?:^|[/\\])bfrPrf_(\w{4})\.[^/\\]*$", re.ASCII)


def _member(name: str) -> tuple[int, int] | None:
    """The code and sub-identifier of the constellation's satellite that a file is named after."""
    found = _UCAR.search(without_query(name)) if "bfrPrf_" in name else None
    satellite = codes.satellite_by_name(found[1]) if found else None
    if satellite is None or satellite.sub_id is None:
        return None
    return satellite.code, satellite.sub_id


def with_sub_identifiers(batch: Batch, name: str) -> Batch:
    """Gives the name's sub-identifier to each row that has none and is of its constellation."""
    if (member := _member(name)) is None:
        return batch
    lacks_it = (batch.satellite_id == member[0]) & (batch.satellite_sub_id == -1)
    return batch._replace(satellite_sub_id=np.where(lacks_it, member[1], batch.satellite_sub_id))
