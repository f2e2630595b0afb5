"""EUMETSAT's level 1B granules."""

from rocodec._formats.format import Format, Lazy, NetcdfReader, Writer
from rocodec._formats.netcdf import Quirks

FORMAT = Format(
    name="eps-sg",
    title="EUMETSAT level 1B",
    reader=NetcdfReader(
        recognise=Lazy(f"{__name__}.read", "recognise"),
        read=Lazy(f"{__name__}.read", "read"),
        file_type=Lazy(f"{__name__}.read", "file_type"),
        read_phase=Lazy(f"{__name__}.phase", "read_phase"),
        phase_header=Lazy(f"{__name__}.read", "phase_header"),
        check=Lazy(f"{__name__}.check", "check"),
        # Table 3.4 of the specification gives the missing value of each integer type.
        quirks=Quirks(integer_limits_are_missing=True, dated_units_are_utc=True),
        has_groups=True,
    ),
    writer=Writer(
        one_file=Lazy(f"{__name__}.write", "one_file"),
        own_files=Lazy(f"{__name__}.write", "own_files"),
        holds_many=False,
    ),
    file_types=("level_1b", "level_1a"),
)
