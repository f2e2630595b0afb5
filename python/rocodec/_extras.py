"""Optional dependencies."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as cause:
        message = (
            f"this needs {cause.name or module}: install rocodec with its extra, rocodec[{extra}]"
        )
        raise ModuleNotFoundError(message, name=cause.name) from None
