"""rocodec's own netCDF layout, which follows the CF conventions."""

from rocodec._formats.format import Format, Lazy, NetcdfReader, Writer, in_own_file
from rocodec._formats.netcdf import Quirks

#: The global attribute that marks the layout, and gives its version.
MARK = "rocodec_format_version"
QUIRKS = Quirks(dated_units_are_utc=True)

_write = Lazy(f"{__name__}.layout", "write")

FORMAT = Format(
    name="cf",
    reader=NetcdfReader(
        recognise=lambda dataset: dataset.attribute(MARK) is not None,
        read=Lazy(f"{__name__}.layout", "read"),
        file_type=lambda dataset: "cf",
        quirks=QUIRKS,
    ),
    writer=Writer(one_file=_write, own_files=in_own_file(_write, "nc"), may_be_empty=True),
    file_types=("cf",),
)
