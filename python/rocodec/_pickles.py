"""Keeps pickles loadable when the code moves.

Pickle names a class by its `__module__`, which must stay the private module that has its source,
or `inspect` would not find that. So an instance of a public class is pickled as a call of
`rocodec._new` or `rocodec._call` with the class's public name. These two names must last.

The private modules that the first release named stay importable through this one.
"""

import copyreg
import enum
import functools
import importlib
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from ._model import batch


def _restore(cls: type, values: Mapping[str, Any]) -> Any:
    return cls(**values)


#: The private modules that earlier pickles name, and the public classes that were in each.
_MOVED = {
    "rocodec._batch": "Batch",
    "rocodec._blocks": "Bending Meteo Refractivity Surface",
    "rocodec._envelope": "Envelope",
    "rocodec._flags": "QualityFlags",
    "rocodec._occultation": "Occultation",
    "rocodec._phase": "Orbit Phase PhaseSignal",
    "rocodec.bulk._run": "Summary",
    "rocodec.bulk._work": "Selection",
}


def _module(name: str) -> ModuleType:
    return sys.modules.setdefault(name, ModuleType(name))


def _public_class(path: str) -> Any:
    """The class with a name such as "Batch" or "bulk.Summary"."""
    module, _, name = f"rocodec.{path}".rpartition(".")
    return getattr(importlib.import_module(module), name)


def _new(path: str, *arguments: Any) -> Any:
    cls = _public_class(path)
    return cls.__new__(cls, *arguments)


def _call(path: str, *arguments: Any) -> Any:
    return _public_class(path)(*arguments)


def _reduce(path: str, value: Any) -> tuple[Any, ...]:
    """What pickle would store for a value, with `path` in the place of its class."""
    if isinstance(value, enum.Enum):
        return _call, (path, value.value)
    make, arguments, *rest = value.__reduce_ex__(2)
    if make is type(value):
        return _call, (path, *arguments), *rest
    if make is copyreg.__newobj__:  # type: ignore[attr-defined]
        return _new, (path, *arguments[1:]), *rest
    return make, arguments, *rest


def settle(*public: ModuleType) -> None:
    """Has the classes of these modules pickled by their public names, and restores old paths."""
    for function in (_new, _call):
        function.__module__ = "rocodec"
        setattr(sys.modules["rocodec"], function.__name__, function)
    classes: dict[str, type] = {}
    for module in public:
        for name in module.__all__:
            if isinstance(cls := getattr(module, name), type) and "._" in cls.__module__:
                classes[name] = cls
                path = f"{module.__name__}.{name}".removeprefix("rocodec.")
                copyreg.pickle(cls, functools.partial(_reduce, path))
    for old, names in _MOVED.items():
        vars(_module(old)).update({name: classes[name] for name in names.split()})
    vars(_module("rocodec._value"))["_restore"] = _restore
    # These have no public name, so they keep the module that they had in the first release.
    for name, cls in vars(batch).items():
        if name.endswith("Columns") or name == "Corrected":
            cls.__module__ = "rocodec._blocks" if name == "Corrected" else "rocodec._batch"
            vars(_module(cls.__module__))[name] = cls
