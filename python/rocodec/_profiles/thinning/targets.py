"""What to thin to: the standard levels, a count, given heights or a control file."""

import os
import re
from functools import cache
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from rocodec._errors import Error, located
from rocodec._files.location import Location
from rocodec._files.sources import lines
from rocodec._model.coerce import Floats, floats

from .control import NUMBER, read_control

_Upper: TypeAlias = Literal[
    "NONE", "SAMPLE", "LIN", "LOG", "EUM", "SGLIN", "SGLOG", "ASGLIN", "ASGLOG"
]
_Lower: TypeAlias = Literal[
    "none", "sample", "lin", "log", "eum", "sglin", "sglog", "asglin", "asglog"
]
Method: TypeAlias = _Upper | _Lower
Levels: TypeAlias = str | int | os.PathLike[str] | ArrayLike
METHODS: tuple[str, ...] = get_args(_Upper)
_CHOICES = "'standard', a count such as 100, heights in metres such as 3000,4000, or a control file"

#: The standard 247 impact heights that producers exchange, in decimetres.
_STANDARD = """
20942 22119 23301 24497 25693 26909 28125 29355 30581 31831 33081 34336 35605 36875 38159 39443
40732 42031 43340 44653 45972 47300 48628 49971 51313 52661 54019 55381 56753 58130 59512 60903
62300 63701 65107 66528 67949 69380 70825 72261 73716 75171 76641 78110 79590 81079 82573 84072
85591 87109 88633 90171 91714 93267 94834 96396 97974 99560 101167 102769 104385 106006 107642
109277 110933 112603 114268 115952 117651 119355 121069 122798 124536 126279 128042 129810 131592
133389 135195 137017 138843 140688 142549 144419 146294 148184 150103 152012 153955 155908 157866
159844 161826 163838 165859 167891 169946 172007 174082 176177 178286 180410 182554 184707 186890
189077 191289 193501 195742 198003 200273 202568 204868 207188 209531 211895 214263 216650 219058
221494 223936 226392 228877 231367 233887 236421 238970 241533 244121 246719 249331 251968 254624
257285 259976 262671 265391 268130 270884 273647 276431 279224 282036 284863 287700 290566 293428
296318 299214 302124 305039 307974 310928 313877 316846 319824 322812 325811 328813 331826 334849
337876 340913 343960 347007 350059 353110 356177 359233 362300 365376 368438 371509 374585 377651
380723 383794 386870 389946 393013 396084 399155 402231 405308 408369 411445 414521 417588 420659
423735 426812 429883 432954 436030 439106 442183 445244 448320 451396 454473 457544 460615 463691
466768 469839 472915 475991 479067 482144 485205 488281 491357 494434 497505 500581 503657 506733
509805 512881 515957 519033 522100 525176 528252 531328 534399 537476 540552 543628 546699 549775
552852 555928 558999 562075 565151 568228 571299 574375 577451 580527 583604 586675 589751 592827
595903 598965
"""


class _NoFile(Error, FileNotFoundError):
    """A text is either a slip or the path of a missing file, and callers may catch it as either."""


class Target(NamedTuple):
    """A checked request."""

    method: str
    #: The most levels that a thinned block has.
    most: int
    #: Rising impact heights, or None if only a count was asked for.
    heights: Floats | None = None
    #: Whether a count is reached as ROPP reaches it, by taking every k-th level.
    as_ropp: bool = False

    @property
    def summary(self) -> str:
        """A few words for a product's `thin_method`. They start with the method, as ROPP's do."""
        if self.method == "NONE":
            return "NONE"
        if self.heights is None:
            how = "at an even stride" if self.as_ropp else "evenly in height"
            return f"{self.method} (at most {self.most} levels, {how})"
        standard = standard_heights()
        if self.heights is standard or self.heights.tobytes() == standard.tobytes():
            return f"{self.method} (the standard 247 levels)"
        return f"{self.method} ({self.most} given levels)"


@cache
def standard_heights() -> Floats:
    heights: Floats = np.array(_STANDARD.split(), float) / 10
    heights.flags.writeable = False
    return heights


def target(levels: Levels | Target, method: str | None = None, *, as_ropp: bool = False) -> Target:
    """Checks what a user asked for, in Python or on the command line.

    With `as_ropp`, a count is sampled as ROPP samples it, and a count of 0 keeps every level.
    """
    if isinstance(levels, Target):
        return levels
    chosen = None if method is None else _method(method)
    if isinstance(levels, str):
        levels = _from_text(levels)
    if not isinstance(levels, str | os.PathLike):
        return _checked(levels, chosen, as_ropp)
    file = Location.of(levels)
    if not file.is_url and (not os.path.exists(file) or os.path.isdir(file)):
        raise _NoFile(f"there is no control file {file.name!r}; the levels must be {_CHOICES}")
    with located(file.name):
        control = read_control(lines(file, "replace"))
        if chosen is None and control.method is not None:
            chosen = _method(control.method)
        return _checked(control.levels(chosen), chosen, as_ropp=True)


def control_file(levels: Levels) -> Location | None:
    """Gives the file that some levels are to be read from, if they name one."""
    named = _from_text(levels) if isinstance(levels, str) else levels
    return Location.of(named) if isinstance(named, str | os.PathLike) else None


def _method(name: str) -> str:
    if not isinstance(name, str) or name.strip().upper() not in METHODS:
        raise Error(f"there is no thinning method {name!r}; use one of {', '.join(METHODS)}")
    return name.strip().upper()


def _from_text(text: str) -> Levels:
    """The count or the heights that a text gives. Any other text is a path, and is given back."""
    bare = text.strip()
    if bare.lower() == "standard":
        return standard_heights()
    if re.fullmatch(r"[+-]?[0-9]{1,18}", bare):
        return int(bare)
    words = re.split(r"\s*[,;]\s*|\s+", bare.strip("[]()").strip().rstrip(",;").strip())
    if not all(NUMBER.fullmatch(word) for word in words):
        return text
    if any(re.match("0[0-9]{2}(?![0-9])", word) for word in words[1:]):
        raise Error(f"found {text!r}; write heights with no mark between thousands: 3000,4000")
    return [float(word) for word in words]


def _checked(levels: ArrayLike, method: str | None, as_ropp: bool) -> Target:
    if isinstance(levels, int | np.integer) and not isinstance(levels, bool):
        if method == "NONE" or (as_ropp and levels == 0):
            return Target("NONE", 0)
        if levels < 1:
            raise Error(f"the number of levels must be at least 1, but is {levels}")
        method = method or "SAMPLE"
        return Target(method, min(int(levels), 2**31), as_ropp=as_ropp and method == "SAMPLE")
    if levels is standard_heights():
        heights = standard_heights()
    else:
        heights = checked_heights(levels, f"the levels must be {_CHOICES}")
        heights = heights[:: -1 if heights[0] > heights[-1] else 1].copy()
    return Target("NONE", 0) if method == "NONE" else Target(method or "LOG", len(heights), heights)


def checked_heights(given: ArrayLike, expected: str) -> Floats:
    """A row of finite heights that rise or fall throughout. `expected` starts a refusal."""
    heights = floats(given, "the heights")
    if heights.ndim != 1 or not len(heights):
        found = repr(given) if heights.ndim == 0 else f"an array of shape {heights.shape}"
        raise Error(f"{expected}, but found {found}")
    if not np.isfinite(heights).all():
        raise Error(f"expected finite heights, but found {heights[~np.isfinite(heights)][0]}")
    steps = np.diff(heights) * (-1 if heights[0] > heights[-1] else 1)
    if (turns := np.flatnonzero(steps <= 0)).size:
        raise Error(f"the heights must rise or fall throughout, but turn at {heights[turns[0]]:g}")
    return heights
