from collections.abc import Sequence
from typing import Generic, TypeAlias, TypedDict, TypeVar, final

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

FTP_END: bytes
SCALARS: list[tuple[str, bool]]
COLUMNS: list[str]
ENVELOPE_CODES: list[str]

@final
class Model(Generic[_T]):
    def __new__(
        cls,
        occultation: type[_T],
        blocks: Sequence[tuple[str, type, Sequence[str]]],
        surface: type,
        envelope: type,
        quality: type,
        unknown_provenance: object,
    ) -> Model[_T]: ...
    def encode(self, occultation: _T, kernel: str = "best") -> tuple[bytes, list[Fault]]: ...
    def encode_all(self, occultations: Sequence[_T], threads: int) -> tuple[bytes, list[Fault]]: ...
    def decode(self, data: bytes, kernel: str = "best") -> _T: ...
    def decode_piece(
        self, data: bytes, before: tuple[int, int]
    ) -> tuple[list[tuple[_T | str, str | None]], int, int]: ...

def fields() -> list[tuple[str, int, float, float]]: ...
def decode_columns(data: bytes, threads: int, skip: bool) -> tuple[Tables, list[str]]: ...
def encode_columns(tables: Tables, threads: int) -> tuple[bytes, list[Fault]]: ...
def whole_messages(data: bytes) -> tuple[int, int]: ...
def area_letter(latitude: float, longitude: float) -> str: ...
def bulletin(message: bytes, heading: str, sequence: int, ftp: bool) -> bytes: ...
