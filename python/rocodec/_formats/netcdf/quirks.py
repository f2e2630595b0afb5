"""How a product departs from the conventions that xarray's engines expect."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Quirks:
    #: Given a variable's name and values, finds the fills that no attribute of it states.
    absent: Callable[[str, NDArray[Any]], NDArray[np.bool_]] | None = None
    #: An integer with no stated fill is missing at the far end of its type's range.
    integer_limits_are_missing: bool = False
    #: Units such as "days since 2000-01-01" count UTC, with no leap seconds.
    dated_units_are_utc: bool = False
    #: The `calendar` attribute is wrong, and the days are those of the usual calendar.
    usual_calendar: bool = False
    #: The variables that hold year, month, day, hour, minute and second.
    calendar_variables: tuple[str, ...] = ()
