"""What to thin to: the standard levels, a count, given heights or a control file."""

import os
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rocodec._errors import Error, located
from rocodec._files import limits
from rocodec._files.sources import lines
from rocodec._model.coerce import Floats, floats

METHODS = ("NONE", "SAMPLE", "LIN", "LOG", "EUM", "SGLIN", "SGLOG", "ASGLIN", "ASGLOG")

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


class Target(NamedTuple):
    """A checked request: rising impact heights, or else a count."""

    method: str
    most: int
    heights: Floats | None = None


def target(levels: Any, method: str | None) -> Target:
    stated = None
    if isinstance(levels, Target):
        return levels
    if isinstance(levels, str) and levels.lower() == "standard":
        levels = np.array(_STANDARD.split(), float) / 10
    elif isinstance(levels, str | os.PathLike):
        with located(os.fspath(levels)):
            stated, levels = _control_file(lines(levels, "replace"))
    is_count = isinstance(levels, int | np.integer)
    chosen = (method or stated or ("SAMPLE" if is_count else "LOG")).upper()
    if chosen not in METHODS:
        raise Error(f"there is no thinning method {chosen!r}; use one of {', '.join(METHODS)}")
    if is_count:
        if levels < 1 and chosen != "NONE":
            raise Error(f"the number of levels must be at least 1, but is {levels}")
        return Target(chosen, int(levels))
    heights = floats(levels, "the heights")
    if heights.ndim != 1 or not len(heights) or not np.isfinite(heights).all():
        raise Error(
            "levels must be 'standard', a count, a control file, or a row of finite heights"
        )
    heights = heights[:: -1 if heights[0] > heights[-1] else 1]
    if (repeats := np.flatnonzero(np.diff(heights) <= 0)).size:
        raise Error(
            f"the heights must rise or fall throughout, but turn at {heights[repeats[0]]:g}"
        )
    return Target(chosen, len(heights), heights)


def _control_file(content: Iterable[str]) -> tuple[str | None, int | list[float]]:
    settings: dict[str, str] = {}
    heights = []
    for number, line in enumerate(content, 1):
        limits.check(number, limits.CONTROL_LINES, "lines", so_far=True)
        text = re.split("[#!\x1a]", line)[0].strip()
        if setting := re.fullmatch(r"(?i)(title|method|nlevels|hlevels)\s*=(.*)", text):
            settings[setting[1].lower()] = setting[2].strip()
            text = setting[2].strip() if setting[1].lower() == "hlevels" else ""
        if text and not (
            "hlevels" in settings
            and re.fullmatch(r"(?ai)[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", text)
        ):
            expected = (
                "a height in metres"
                if "hlevels" in settings
                else "Title=, Method=, Nlevels= or Hlevels="
            )
            raise Error(f"line {number}: found {text[:40]!r}, expected {expected}")
        heights += [float(text)] if text else []
    method, count = settings.get("method") or None, settings.get("nlevels", "")
    if not re.fullmatch("[0-9]{1,9}", count) and (
        count or not (heights or (method or "").upper() == "NONE")
    ):
        raise Error(f"Nlevels is {count!r}, expected a whole number")
    if heights and count and int(count) != len(heights):
        raise Error(f"Nlevels is {count}, but {len(heights)} heights follow")
    return method, heights or int(count or 0)
