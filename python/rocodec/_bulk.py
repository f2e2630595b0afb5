"""Runs over many inputs, in which one bad input does not stop the rest."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from . import _codes
from ._errors import CodeWarning, Error, located
from ._occultation import Occultation
from ._products import Options
from ._reading import contents_of
from ._sources import Source, expand

_T = TypeVar("_T")


@dataclass(frozen=True)
class Overrides:
    """What to set in every occultation. None leaves the file's own value."""

    centre: int | None = None
    sub_centre: int | None = None
    processing_centre: int | None = None
    satellite: int | None = None
    software_id: int | None = None

    def header(self) -> dict[str, Any]:
        return _given(
            centre=self.processing_centre, satellite_id=self.satellite, software_id=self.software_id
        )

    def apply(self, occ: Occultation) -> Occultation:
        changes = self.header()
        if sender := _given(centre=self.centre, sub_centre=self.sub_centre):
            changes["envelope"] = occ.envelope.replace(**sender)
        if occ.instrument_id is None and (known := _codes.satellite_by_code(self.satellite)):
            changes["instrument_id"] = known.instrument
        return occ.replace(**changes) if changes else occ


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


@dataclass
class Outcome(Generic[_T]):
    """What became of one input."""

    name: str
    results: list[_T] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


def run(
    inputs: Iterable[str], work: Callable[[Any], _T], overrides: Overrides, raw_phases: bool = False
) -> Iterator[Outcome[_T]]:
    """Apply `work` to every occultation in the inputs. "-" is standard input."""
    for given in inputs:
        try:
            for path in expand(given):
                yield _run_one(path, work, overrides, raw_phases)
        except OSError as error:
            yield Outcome(given, error=describe(error))


def _run_one(
    path: str, work: Callable[[Any], _T], overrides: Overrides, raw_phases: bool
) -> Outcome[_T]:
    outcome: Outcome[_T] = Outcome(path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            for occ in contents_of(
                Source.of(sys.stdin.buffer if path == "-" else path),
                Options(),
                raw_phases=raw_phases,
            ):
                with located(path):
                    outcome.results.append(
                        work(overrides.apply(occ) if isinstance(occ, Occultation) else occ)
                    )
        except (Error, OSError) as error:
            outcome.error = describe(error)
    for warning in (record.message for record in caught):
        if not (isinstance(warning, CodeWarning) and warning.field in overrides.header()):
            text = str(warning)
            outcome.warnings.append(text if text.startswith(path) else f"{path}: {text}")
    return outcome


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)
