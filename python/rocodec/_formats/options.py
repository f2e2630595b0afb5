"""What a caller asks of a reader."""

from dataclasses import dataclass
from typing import Literal

from rocodec._errors import Error


@dataclass(frozen=True)
class ReadOptions:
    #: Which of a granule's two profiles to read.
    resolution: Literal["thinned", "high"] = "thinned"
    #: Without this, a reader may leave the blocks empty.
    levels: bool = True
    #: Whether a ROPP file or a granule keeps its own order of levels.
    keep_order: bool = False
    #: Whether a ROEX or RINEX file is read. Otherwise it is refused, since it holds no profile.
    raw_phases: bool = False
    #: Without this, a reader may leave out what BUFR cannot hold: a block's extras, and provenance.
    beyond_bufr: bool = True

    def __post_init__(self) -> None:
        if self.resolution not in ("thinned", "high"):
            raise Error(f"resolution must be 'thinned' or 'high', but is {self.resolution!r}")
