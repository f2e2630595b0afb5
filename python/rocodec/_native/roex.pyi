from collections.abc import Sequence
from typing import TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

# Epoch, line and text.
RawRecord: TypeAlias = tuple[int, int, bytes]
# The kind; the section, role, system and codes of each list; and the other records.
RawHeader: TypeAlias = tuple[str, list[tuple[str, str | None, str, list[str]]], list[RawRecord]]
# Code, values, and the two digits.
RawSeries: TypeAlias = tuple[str, NDArray[np.float64], Sequence[NDArray[np.uint8] | None]]

class RawSection(TypedDict):
    name: str
    time: NDArray[np.int64]
    picoseconds: NDArray[np.uint16] | None
    second_60: NDArray[np.uint8] | None
    flag: NDArray[np.uint8]
    clock_offset: NDArray[np.float64]
    extra: list[NDArray[np.float64]]
    tracks: list[tuple[str, NDArray[np.bool_], list[RawSeries]]]
    comments: list[RawRecord]
    inserted: list[RawRecord]

def read_roex_header(data: bytes) -> RawHeader: ...
def read_roex(
    content_or_path: bytes | str, skip: bool
) -> tuple[RawHeader, list[RawSection], int, list[str]]: ...
def write_roex(header: bytes, sections: list[RawSection]) -> tuple[NDArray[np.uint8], int]: ...
