"""Keeps pickles loadable when the code moves.

A pickle names the module of each class in it. Public classes therefore give their public module,
and the private modules that the first release named stay importable through this one.
"""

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


def settle(*public: ModuleType) -> None:
    classes: dict[str, type] = {}
    for module in public:
        for name in module.__all__:
            if isinstance(cls := getattr(module, name), type) and "._" in cls.__module__:
                cls.__module__, classes[name] = module.__name__, cls
    for old, names in _MOVED.items():
        vars(_module(old)).update({name: classes[name] for name in names.split()})
    vars(_module("rocodec._value"))["_restore"] = _restore
    # These have no public name, so they keep the module that they had in the first release.
    for name, cls in vars(batch).items():
        if name.endswith("Columns") or name == "Corrected":
            cls.__module__ = "rocodec._blocks" if name == "Corrected" else "rocodec._batch"
            vars(_module(cls.__module__))[name] = cls
