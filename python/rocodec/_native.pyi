from collections.abc import Sequence
from typing import Any, Generic, TypeAlias, TypedDict, TypeVar, final

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T")

# The occultation's index, field, count, first value, its level and signal, and the limits.
Fault: TypeAlias = tuple[int, str, int, float, int | None, int | None, tuple[float, float]]

class Tables(TypedDict):
    scalars: NDArray[np.float64]
    integers: NDArray[np.int64]
    local_bytes: dict[int, Sequence[bytes | None]]
    offsets: list[NDArray[np.int64]]
    signal_count: NDArray[np.int32]
    columns: list[NDArray[np.float64]]

# Epoch, line and text.
RawRecord: TypeAlias = tuple[int, int, bytes]
# The kind; the section, role, system and codes of each list; and the other records.
RawHeader: TypeAlias = tuple[str, list[tuple[str, str | None, str, list[str]]], list[RawRecord]]
# Code, values, and the two digits.
RawSeries: TypeAlias = tuple[str, NDArray[np.float64], Sequence[NDArray[np.uint8] | None]]

class RawSection(TypedDict):
    name: str
    time: NDArray[np.int64]
    flag: NDArray[np.uint8]
    clock_offset: NDArray[np.float64]
    extra: list[NDArray[np.float64]]
    tracks: list[tuple[str, NDArray[np.bool_], list[RawSeries]]]
    comments: list[RawRecord]
    inserted: list[RawRecord]

__version__: str
RELEASE_BUILD: bool
FTP_END: bytes
SCALARS: list[tuple[str, bool]]
COLUMNS: list[str]
ENVELOPE_CODES: list[str]

class Error(ValueError): ...
class DataWarning(UserWarning): ...

@final
class Model(Generic[_T]):
    def __new__(
        cls,
        occultation: type[_T],
        blocks: Sequence[tuple[str, type, Sequence[str]]],
        surface: type,
        envelope: type,
        quality: type,
    ) -> Model[_T]: ...
    def encode(self, occultation: _T, kernel: str = "best") -> tuple[bytes, list[Fault]]: ...
    def encode_all(self, occultations: Sequence[_T], threads: int) -> tuple[bytes, list[Fault]]: ...
    def decode(self, data: bytes, kernel: str = "best") -> _T: ...
    def decode_piece(
        self, data: bytes, before: tuple[int, int]
    ) -> tuple[list[tuple[_T | str, str | None]], int, int]: ...

@final
class ClassicFile:
    def __new__(cls, data: bytes) -> ClassicFile: ...
    def attributes(self, variable: str | None) -> dict[str, str | NDArray[Any]]: ...
    def names(self) -> list[str]: ...
    def read(self, name: str) -> NDArray[Any] | list[str]: ...

def fields() -> list[tuple[str, int, float, float]]: ...
def decode_columns(data: bytes, threads: int, skip: bool) -> tuple[Tables, list[str]]: ...
def encode_columns(tables: Tables, threads: int) -> tuple[bytes, list[Fault]]: ...
def read_roex_header(data: bytes) -> RawHeader: ...
def read_roex(
    content_or_path: bytes | str, skip: bool
) -> tuple[RawHeader, list[RawSection], int, list[str]]: ...
def write_roex(header: bytes, sections: list[RawSection]) -> tuple[bytes, int]: ...
def write_classic(
    dimensions: list[tuple[str, int | None]],
    attributes: list[tuple[str, Any]],
    variables: list[tuple[str, list[int], bytes | NDArray[Any], list[tuple[str, Any]]]],
) -> bytes: ...
def whole_messages(data: bytes) -> tuple[int, int]: ...
def area_letter(latitude: float, longitude: float) -> str: ...
def bulletin(message: bytes, heading: str, sequence: int, ftp: bool) -> bytes: ...
