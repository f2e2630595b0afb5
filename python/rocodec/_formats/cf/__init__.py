"""rocodec's own layout, which follows the CF conventions, as netCDF-4 and as Zarr."""

from typing import NoReturn

from rocodec._errors import Error
from rocodec._formats.format import Format, Lazy, NetcdfReader, Writer, in_own_file
from rocodec._formats.netcdf import Quirks

#: The global attribute that marks the layout, and gives its version.
MARK = "rocodec_format_version"
QUIRKS = Quirks(dated_units_are_utc=True)

_MODULE = f"{__name__}.files"
_write = Lazy(_MODULE, "write")


def _no_file(*_: object) -> NoReturn:
    raise Error("a Zarr store is a folder, so it needs a local path such as day.zarr")


FORMAT = Format(
    name="cf",
    reader=NetcdfReader(
        recognise=lambda dataset: dataset.attribute(MARK) is not None,
        read=Lazy(_MODULE, "read"),
        file_type=lambda dataset: "cf",
        quirks=QUIRKS,
    ),
    writer=Writer(one_file=_write, own_files=in_own_file(_write, "nc"), may_be_empty=True),
    file_types=("cf",),
)
ZARR = Format(
    name="zarr",
    endings=("zarr",),
    writer=Writer(
        one_file=_no_file, own_files=_no_file, store=Lazy(_MODULE, "store"), may_be_empty=True
    ),
)
