"""What the model's frozen values have in common."""

import copyreg
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar, dataclass_transform

import numpy as np

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, kw_only_default=True)
def frozen(cls: type[_T]) -> type[_T]:
    """A dataclass with its own `__init__`, which accepts more types than the fields have."""
    made = dataclass(frozen=True, slots=True, init=False, eq=False, repr=False)(cls)
    # The dataclass's own way of unpickling would pass over `__init__` and its defaults.
    made.__setstate__ = Value.__setstate__  # type: ignore[attr-defined]
    return made


def same(a: Any, b: Any) -> bool:
    """Equality in which all that is missing is alike."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(value, b[key]) for key, value in a.items())
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        if a is None or b is None:
            return bool(np.isnan(b if a is None else a).all())
        return bool(np.array_equal(a, b, equal_nan=True))
    return bool(a == b or (a != a and b != b))


class Value:
    __slots__ = ()

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed. Arrays are shared with the original."""
        return type(self)(**self._values() | changes)

    __replace__ = replace

    @classmethod
    def _names(cls) -> tuple[str, ...]:
        """The attributes, in order. `frozen` makes a slot of each."""
        return cls.__slots__

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._names()}

    def _compared(self) -> dict[str, Any]:
        return self._values()

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return all(map(same, self._compared().values(), other._compared().values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return copyreg.__newobj__, (type(self),), self._values()  # type: ignore[attr-defined]

    def __setstate__(self, values: Mapping[str, Any]) -> None:
        type(self).__init__(self, **values)

    def __repr__(self) -> str:
        shown = (
            f"{name}={value!r}"
            for name, value in self._compared().items()
            if value is not None and value == value
        )
        return f"{type(self).__name__}({', '.join(shown)})"
