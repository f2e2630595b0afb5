"""The ROM SAF's level 3 files: grids of monthly means, and lists of the soundings in them."""

from typing import NoReturn

from rocodec._errors import Error

from .format import Format, NetcdfReader
from .netcdf import Dataset, Quirks
from .ropp.tables import absent


def _file_type(dataset: Dataset) -> str:
    if "mission" in dataset and "year" in dataset:
        return "trace" if "occ_id" in dataset else "zgrid"
    return ""


def _refuse(dataset: Dataset, _: object = None) -> NoReturn:
    kind = _file_type(dataset)
    raise Error(f"this is a ROM SAF level 3 {kind} file, about monthly means, and no profile")


def _format(kind: str, quirks: Quirks) -> Format:
    reader = NetcdfReader(
        recognise=lambda dataset: _file_type(dataset) == kind,
        read=_refuse,
        file_type=_file_type,
        read_phase=_refuse,
        quirks=quirks,
        is_statistics=True,
        is_zonal_grid=kind == "zgrid",
    )
    return Format(name=kind, reader=reader)


# A grid's time says that its calendar is julian, but counts the days of the usual one.
GRID = _format("zgrid", Quirks(absent=absent, dated_units_are_utc=True, usual_calendar=True))
TRACE = _format(
    "trace",
    Quirks(absent=absent, calendar_variables=("year", "month", "day", "hour", "mnt", "sec")),
)
