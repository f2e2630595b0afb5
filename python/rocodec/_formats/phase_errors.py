"""The errors for a file that has phases where a profile is asked for, or the other way round."""

from rocodec._errors import Error, OnlyPhases


def only_phases() -> Error:
    return OnlyPhases(
        "this file holds excess phases only, and no profile; rocodec.read_phase reads it"
    )


def no_phases(needed: str) -> Error:
    return Error(f"this file holds no excess phases; read_phase needs {needed}")
