"""What a reader is asked for."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from rocodec._errors import Error

Resolution: TypeAlias = Literal["thinned", "high"]


@dataclass(frozen=True)
class ReadOptions:
    #: Which of a granule's two profiles to read.
    resolution: Resolution = "thinned"
    #: Without this, a reader may leave the blocks empty, and each row has its `FILE_TYPE`.
    levels: bool = True
    #: Whether a ROPP file or a granule keeps its own order of levels.
    keep_order: bool = False
    #: Without this, a reader may leave out what BUFR cannot hold: a block's extras, and provenance.
    beyond_bufr: bool = True
    #: Whether a file that holds no profile, such as ROEX, is described. Otherwise it is refused.
    describes: bool = False
    #: Whether each file is held against its own specification.
    checks: bool = False

    def __post_init__(self) -> None:
        if self.resolution not in ("thinned", "high"):
            raise Error(f"resolution must be 'thinned' or 'high', but is {self.resolution!r}")
