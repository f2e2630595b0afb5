"""Fewer levels."""

import math
import os
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rocodec._errors import Error
from rocodec._model.batch import Batch, Notes
from rocodec._model.blocks import Bending, Meteo, Refractivity
from rocodec._model.coerce import Floats
from rocodec._model.occultation import Occultation
from rocodec._profiles import physics
from rocodec._profiles.levels import (
    CORRECTED,
    Brackets,
    Signal,
    join_signals,
    main_impact,
    signals_of,
    take,
)

from .smoothing import Smoother
from .targets import Levels, Method, Target, target

__all__ = ["Levels", "Method", "Target", "pared", "target", "thin", "thin_rows"]

_Rows = TypeVar("_Rows", Occultation, Batch)
_Block = TypeVar("_Block", Bending, Refractivity, Meteo)


def thin(
    occultation: Occultation,
    levels: str | int | os.PathLike[str] | ArrayLike,
    *,
    method: str | None = None,
) -> Occultation:
    """A copy on fewer levels.

    `levels` is "standard" (247 levels), the most levels to keep, impact heights (impact parameter
    less radius of curvature, in metres), or the path of a ROPP control file. `method` is NONE,
    SAMPLE, LIN, LOG (or EUM), SGLIN, SGLOG, ASGLIN or ASGLOG: by default the control file's, or
    SAMPLE for a count and LOG for heights.

    Refractivity goes to the tangent points of the same rays. Meteo is only ever sampled, down to
    as many levels. A height outside the profile, or in a gap, gets missing values.
    """
    occ, wanted = occultation, target(levels, method)
    if wanted.method == "NONE":
        return occ
    return occ.replace(
        bending=_bending(occ, wanted),
        refractivity=_refractivity(occ, wanted),
        meteo=_sample(occ.meteo, wanted.most),
    )


def thin_rows(batch: Batch, wanted: Target) -> tuple[Batch, Notes]:
    """The same rows on fewer levels. A row that fails is left as it was."""
    rows = list(batch)
    notes: Notes = []
    for row, occ in enumerate(rows):
        try:
            rows[row] = thin(occ, wanted)
        except Error as error:
            notes.append((row, error))
    return Batch(rows), notes


def pared(occ: _Rows, *, corrected_only: bool, without_meteo: bool) -> _Rows:
    """Without the carriers' own bending angles, or without steps 2b and 2c."""
    if isinstance(occ, Batch):
        return Batch(
            pared(one, corrected_only=corrected_only, without_meteo=without_meteo) for one in occ
        )
    changes: dict[str, Any] = {"meteo": None, "surface": None} if without_meteo else {}
    if corrected_only:
        signal = Signal(CORRECTED, *occ.bending.corrected)
        changes["bending"] = occ.bending.replace(**join_signals([signal]), signal_count=None)
    return occ.replace(**changes)


class _Interpolator(Brackets):
    def __init__(self, height: Floats, targets: Floats, method: str) -> None:
        super().__init__(height, targets)
        self._log = method.endswith(("LOG", "EUM"))
        self._smoother = None
        if "SG" in method:
            self._smoother = Smoother(self, targets, adaptive=method.startswith("A"))

    def profile(self, values: Floats, *, exponential: bool = True) -> Floats:
        """A measured quantity. Only an `exponential` one is ever interpolated in its logarithm."""
        log = self._log and exponential
        ends = self._smoother.ends(values, log=log) if self._smoother else self.ends(values)
        return self.between(*ends, log=log)


def _select(block: _Block, levels: Any) -> _Block:
    return type(block)(**take(block._values(), levels))


def _sample(block: _Block, count: int) -> _Block:
    if len(block) <= count:
        return block
    return _select(block, np.linspace(0, len(block) - 1, count).round().astype(np.intp))


def _nearest(block: _Block, height: Floats, targets: Floats) -> _Block:
    brackets = Brackets(height, targets)
    nearest = np.where(brackets.weight <= 0.5, brackets.low, brackets.high)[brackets.found]
    return _select(block, nearest[np.diff(nearest, prepend=-1) != 0])


def _spread(height: Floats, count: int) -> Floats:
    known = height[np.isfinite(height)]
    return np.linspace(known.min(), known.max(), count)


def _bending(occ: Occultation, wanted: Target) -> Bending:
    block, method = occ.bending, wanted.method
    signals = signals_of(block)
    impact = main_impact(signals) if signals else np.empty(0)
    if not np.isfinite(impact).any():
        return _sample(block, wanted.most)
    if wanted.heights is not None:
        if math.isnan(occ.radius_of_curvature):
            raise Error("thinning to heights needs radius_of_curvature, which is missing")
        targets = wanted.heights + occ.radius_of_curvature
    elif method == "SAMPLE" or len(block) <= wanted.most:
        return _sample(block, wanted.most)
    else:
        targets = _spread(impact, wanted.most)
    if method == "SAMPLE":
        return _nearest(block, impact, targets)

    main = _Interpolator(impact, targets, method)
    thinned = []
    for frequency, own_impact, angle, error in signals:
        shared = np.array_equal(own_impact, impact, equal_nan=True)
        own = main if shared else _Interpolator(own_impact, targets, method)
        thinned.append(
            Signal(
                frequency, targets, own.profile(angle), None if error is None else own.linear(error)
            )
        )
    optimised = block.optimised_angle
    return Bending(
        **join_signals(thinned),
        **main.position(block.latitude, block.longitude, block.azimuth),
        confidence=main.least(block.confidence),
        optimised_angle=None if optimised is None else main.profile(optimised),
    )


def _refractivity(occ: Occultation, wanted: Target) -> Refractivity:
    block, method = occ.refractivity, wanted.method
    if not np.isfinite(block.height).any():
        return _sample(block, wanted.most)
    if wanted.heights is not None:
        radius = (
            physics.MEAN_RADIUS if math.isnan(occ.radius_of_curvature) else occ.radius_of_curvature
        )
        impact = physics.impact_parameter(block.height, block.value, radius, occ.undulation)
        if method == "SAMPLE":
            return _nearest(block, impact, wanted.heights + radius)
        targets = Brackets(impact, wanted.heights + radius).linear(block.height)
    elif method == "SAMPLE" or len(block) <= wanted.most:
        return _sample(block, wanted.most)
    else:
        targets = _spread(block.height, wanted.most)

    to = _Interpolator(block.height, targets, method)
    extras: dict[str, Callable[[Floats], Floats]] = {
        "geopotential_height": to.linear,
        "dry_temperature": lambda values: to.profile(values, exponential=False),
        "dry_pressure": to.profile,
    }
    return Refractivity(
        height=targets,
        value=to.profile(block.value),
        error=to.linear(block.error),
        confidence=to.least(block.confidence),
        **{
            name: how(own)
            for name, how in extras.items()
            if (own := getattr(block, name)) is not None
        },
    )
