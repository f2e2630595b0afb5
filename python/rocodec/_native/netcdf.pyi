from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar, final

import numpy as np
from numpy.typing import NDArray

_Markers: TypeAlias = Sequence[float | tuple[float, float]]
_Dimensions: TypeAlias = list[tuple[str, int | None]]
_Part: TypeAlias = tuple[int, int] | None
_Hdf5File = TypeVar("_Hdf5File")

@final
class NetcdfTable:
    def __new__(
        cls,
        keys: list[str],
        rows: list[tuple[list[str], list[int] | None, str, bool, bool, bool, _Markers]],
        dimensions: _Dimensions,
        records: int | None,
        change: Callable[[int, str], tuple[float, float]],
    ) -> NetcdfTable: ...

@final
class Hdf5Inspector:
    def __new__(cls, source: bytes | str) -> Hdf5Inspector: ...
    def heap(self, position: int) -> None: ...
    def header(self, path: str, address: int | None) -> None: ...
    def variable(self, path: str, address: int) -> None: ...

@final
class NetcdfFile(Generic[_Hdf5File]):
    def __new__(
        cls,
        source: bytes | str,
        limits: Sequence[int],
        open_h5py: Callable[[dict[str, int]], _Hdf5File],
    ) -> NetcdfFile[_Hdf5File]: ...
    def close(self) -> None: ...
    def use_h5py(self) -> _Hdf5File: ...
    def count_all(self) -> None: ...
    def contains(self, path: str) -> bool: ...
    def members(self, path: str) -> list[str]: ...
    def dimensions(self, path: str) -> list[str]: ...
    def shape(self, path: str) -> list[int]: ...
    def is_text(self, path: str) -> bool: ...
    def attribute(self, path: str, name: str) -> NDArray[np.float64] | str | list[str] | None: ...
    def attribute_text(self, path: str, name: str) -> str: ...
    def attribute_numbers(self, path: str, name: str) -> list[float]: ...
    def check(self, table: NetcdfTable, file_markers: _Markers, records: _Part) -> list[str]: ...
    def fetch(
        self,
        table: NetcdfTable,
        found: dict[str, Any],
        file_markers: _Markers,
        records: _Part,
        one_record: bool,
    ) -> None: ...

@final
class NetcdfLayout:
    def __new__(
        cls,
        given: list[tuple[str, str, list[int], str, tuple[float, float], dict[str, Any]]],
        dimensions: _Dimensions,
        records: int | None,
        fill: float | None,
    ) -> NetcdfLayout: ...
    def stored(self, index: int, value: Any) -> bytes: ...
    def write(
        self,
        is_classic: bool,
        values: dict[str, Any],
        more: dict[str, Any],
        stored: dict[str, tuple[Sequence[int], bytes | None]],
        strings: bool,
    ) -> bytes: ...

_Floats: TypeAlias = NDArray[np.float64]

def far_and_near(first: _Floats, second: _Floats, near: float) -> tuple[int, int]: ...
def level_confidence(overall: float, columns: Sequence[_Floats]) -> _Floats: ...
def side_by_side(
    signals: Sequence[tuple[float, _Floats, _Floats, _Floats | None]],
) -> list[_Floats]: ...
