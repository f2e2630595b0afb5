"""What the model's frozen values have in common."""

import copyreg
import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import FrozenInstanceError, dataclass
from typing import Any, ClassVar, Self, TypeVar, cast, dataclass_transform

import numpy as np

_T = TypeVar("_T")
_Init = TypeVar("_Init", bound=Callable[..., None])


def _assign(self: "Value", name: str, *value: Any) -> None:
    """Sets or deletes an attribute that a subclass has added, and refuses any other."""
    if name in self._NAMES or "_NAMES" in vars(type(self)):
        raise FrozenInstanceError(f"cannot {'assign to' if value else 'delete'} field {name!r}")
    if value:
        object.__setattr__(self, name, *value)
    else:
        object.__delattr__(self, name)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def frozen(cls: type[_T]) -> type[_T]:
    """Makes a frozen dataclass that keeps its `__init__`, which converts its arguments."""
    made: Any = dataclass(frozen=True, slots=True, init=False, eq=False, repr=False)(cls)
    # A subclass has `__slots__` of its own, but inherits these.
    made._NAMES = made.__slots__
    made._get_all = operator.attrgetter(*made.__slots__)
    made._PRIVATE = tuple(name for name in made.__slots__ if name.startswith("_"))
    # The dataclass's own way of unpickling would pass over `__init__` and its defaults.
    made.__setstate__ = Value.__setstate__
    # Its own `__setattr__` fails with a TypeError on a subclass.
    made.__setattr__, made.__delattr__ = _assign, _assign
    return cast(type[_T], made)


def with_private_arguments(init: _Init) -> _Init:
    """Lets an `__init__` also take the private attributes, which its signature does not show.

    They come from `replace` and from pickles, and go to the class's `_set_private`.
    """

    @functools.wraps(init)
    def __init__(self: Any, **given: Any) -> None:
        private = {name: given.pop(name) for name in self._PRIVATE if name in given}
        init(self, **given)
        self._set_private(**private)

    return cast(_Init, __init__)


def same(a: Any, b: Any) -> bool:
    """Whether two values are equal, where all that is missing is alike."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(value, b[key]) for key, value in a.items())
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        if a is None or b is None:
            return bool(np.isnan(b if a is None else a).all())
        return bool(np.array_equal(a, b, equal_nan=True))
    return bool(a == b or (a != a and b != b))


class Value:
    __slots__ = ()
    #: The attributes in order, and those of them that are private. `frozen` sets these.
    _NAMES: ClassVar[tuple[str, ...]]
    _PRIVATE: ClassVar[tuple[str, ...]]
    _get_all: ClassVar["operator.attrgetter[Any]"]

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed. Arrays are shared with the original."""
        return type(self)(**self._values() | changes)

    __replace__ = replace

    def _values(self) -> dict[str, Any]:
        return dict(zip(self._NAMES, self._get_all(self), strict=True))

    def _compared(self) -> dict[str, Any]:
        return self._values()

    def _set(self, values: Mapping[str, Any]) -> None:
        store = object.__setattr__
        for name, value in values.items():
            store(self, name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return all(map(same, self._compared().values(), other._compared().values()))

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._values()
        if "_NAMES" not in vars(type(self)) and (added := self._added()):
            state["_added"] = added
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def _added(self) -> dict[str, Any]:
        """Gives the attributes that a subclass has added, in slots or in its dictionary."""
        in_dictionary, in_slots = cast(Any, object.__getstate__(self))
        held = (in_dictionary or {}) | in_slots
        return {name: value for name, value in held.items() if name not in self._NAMES}

    def __setstate__(self, values: Mapping[str, Any]) -> None:
        values = dict(values)
        added = values.pop("_added", {})
        type(self).__init__(self, **values)
        self._set(added)

    def __repr__(self) -> str:
        shown = (
            f"{name}={value!r}"
            for name, value in self._compared().items()
            if value is not None and value == value
        )
        return f"{type(self).__name__}({', '.join(shown)})"
