"""EUMETSAT's level 1B granules."""

from rocodec._formats.format import Format, NetcdfReader
from rocodec._formats.netcdf import Quirks

from . import read

FORMAT = Format(
    name="eps-sg",
    title="EUMETSAT level 1B",
    reader=NetcdfReader(
        recognise=read.recognise,
        read=read.read,
        file_type=read.file_type,
        read_phase=read.read_phase,
        # Table 3.4 of the specification gives the missing value of each integer type.
        quirks=Quirks(integer_limits_are_missing=True, dated_units_are_utc=True),
        has_groups=True,
    ),
    file_types=("level_1b",),
)
