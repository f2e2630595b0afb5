from collections.abc import Sequence
from typing import Any, Generic, TypeAlias, TypeVar, final

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T")
_B = TypeVar("_B")

# The occultation's index, field, count, first value, its level and signal, and the limits.
Fault: TypeAlias = tuple[int, str, int, float, int | None, int | None, tuple[float, float]]

FTP_END: bytes
SCALARS: list[tuple[str, bool]]
COLUMNS: list[str]
ENVELOPE_CODES: list[str]
PREFIX_BITS: int
LOCAL_FORM_BIT: int

@final
class Model(Generic[_T]):
    def __new__(
        cls,
        occultation: type[_T],
        blocks: Sequence[type],
        extras: Sequence[str],
        surface: type,
        envelope: type,
        quality: type,
        unknown_provenance: object,
    ) -> Model[_T]: ...
    def encode(self, occultation: _T, kernel: str = "best") -> tuple[bytes, list[Fault]]: ...
    def encode_all(self, occultations: Sequence[_T], threads: int) -> tuple[bytes, list[Fault]]: ...
    def decode(self, data: bytes, kernel: str = "best") -> _T: ...

@final
class Decoded(Generic[_B]):
    batch: _B
    headings: list[str | None]
    errors: list[tuple[int, str]]
    warnings: list[tuple[int, str]]
    messages: int
    others: int
    placeholders: int

@final
class Batches(Generic[_T, _B]):
    def __new__(cls, model: Model[_T], classes: Sequence[type]) -> Batches[_T, _B]: ...
    def stack(self, occultations: Sequence[_T]) -> _B: ...
    def of_fields(self, soundings: Sequence[dict[str, Any]]) -> _B: ...
    def occultation(self, batch: _B, index: int, copy: bool = False) -> _T: ...
    def take(self, batch: _B, rows: NDArray[np.int64]) -> _B: ...
    def concatenate(self, batches: Sequence[_B]) -> _B: ...
    def digests(self, batch: _B) -> list[bytes]: ...
    def decode(
        self, data: bytes, before: tuple[int, int], threads: int, skip: bool
    ) -> Decoded[_B]: ...
    def encode(self, batch: _B, threads: int) -> tuple[bytes, list[Fault]]: ...
    def encode_rows(
        self, batch: _B, round_second: bool, headings: Sequence[str | None], ftp: bool
    ) -> tuple[list[bytes | None], list[tuple[int, str]], list[Fault]]: ...

def fields() -> list[tuple[str, int, float, float]]: ...
def table_b(digits: int) -> tuple[int, int, int]: ...
def table_d(digits: int) -> list[int]: ...
def whole_messages(data: bytes, start: int = 0) -> tuple[int, int]: ...
def area_letter(latitude: float, longitude: float) -> str: ...
def bulletin(message: bytes, heading: str, sequence: int, ftp: bool) -> bytes: ...
