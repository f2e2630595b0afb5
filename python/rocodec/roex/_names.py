"""The file names of section 3.1.2."""

import os
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from rocodec._errors import Error
from rocodec._files.location import Path
from rocodec._model import coerce, timescales

from ._file import File

_PATTERN = re.compile(
    r"(\w{4})_(\w{4})_(\d{14})_(\d{5})_([CGREJSIM])([AIP])\.(?:ROX|rox|RNX|rnx)(?:\.(\w{2,3}))?",
    re.ASCII,
)
_KINDS = {"A": "atmospheric", "I": "ionospheric", "P": "positioning"}


@dataclass(frozen=True, kw_only=True)
class FileName:
    """The parts of a name like FY3D_GNOS_20210408121121_00090_GA.ROX. `str` builds it.

    `start` is in the file's time system, and `duration` in seconds.
    """

    mission: str
    payload: str
    start: np.datetime64
    duration: int
    system: str
    kind: str
    compression: str = ""

    @classmethod
    def parse(cls, path: Path) -> Self:
        name = os.path.basename(path)
        found = _PATTERN.fullmatch(name)
        if found is None:
            raise Error(f"{name!r} is not like FY3D_GNOS_20210408121121_00090_GA.ROX")
        mission, payload, stamp, duration, system, kind, compression = found.groups("")
        return cls(
            mission=mission,
            payload=payload,
            start=timescales.from_digits(stamp, name),
            duration=int(duration),
            system=system,
            kind=_KINDS[kind],
            compression=compression,
        )

    @classmethod
    def of(cls, file: File, *, payload: str, mission: str | None = None) -> Self:
        """The name for a file. The mission is its marker name, unless it is given."""
        times = np.concatenate([np.empty(0, "M8[ns]"), *(s.time for s in file.sections.values())])
        times = times[~np.isnat(times)]
        if not len(times):
            raise Error("a file without epochs has no start time for its name")
        return cls(
            mission=mission or file.header.marker_name,
            payload=payload,
            start=times.min().astype("datetime64[s]"),
            duration=round((times.max() - times.min()) / np.timedelta64(1, "s")),
            system=file.header.system,
            kind=file.header.kind,
        )

    def __str__(self) -> str:
        start = timescales.to_digits(coerce.exact_time(self.start, "start"))
        ending = ("RNX" if self.kind == "positioning" else "ROX", self.compression)
        name = (
            f"{self.mission:0<4}_{self.payload:0<4}_{start}_{self.duration:05}_"
            f"{self.system}{self.kind[:1].upper()}.{'.'.join(filter(None, ending))}"
        )
        if not _PATTERN.fullmatch(name):
            raise Error(f"{name!r} is not like FY3D_GNOS_20210408121121_00090_GA.ROX")
        return name
