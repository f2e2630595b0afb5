"""The netCDF files of the ROM SAF, and of its software ROPP."""

from rocodec._formats.attributes import CALENDAR
from rocodec._formats.format import Format, Lost, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.sink import Sink
from rocodec._model.phase import Phase


def recognises(dataset: Dataset) -> bool:
    return dataset.text_attribute("format_version").upper().startswith("ROPP")


def _product() -> Product:
    from . import check, phase, read, tables

    quirks = Quirks(absent=tables.absent, calendar_variables=CALENDAR)
    return Product(
        read.file_type,
        read.read,
        phase.read_phase,
        read.phase_header,
        check.check,
        is_screened=True,
        quirks=quirks,
    )


def level3_type(dataset: Dataset) -> str:
    """Gives "zgrid" or "trace" for a file of level 3, and else an empty text."""
    if "mission" in dataset and "year" in dataset:
        return "trace" if "occ_id" in dataset else "zgrid"
    return ""


def _level3(kind: str) -> Format:
    def product() -> Product:
        from . import level3

        return level3.GRID if kind == "zgrid" else level3.TRACE

    return Format(kind, recognises_netcdf=lambda file: level3_type(file) == kind, product=product)


def _sink() -> type[Sink]:
    from .sink import RoppSink

    return RoppSink


def _write_phase(given: Phase, lost: Lost) -> bytes:
    from . import phase

    return phase.write_phase(given, lost)


FORMAT = Format(
    name="ropp",
    title="ROM SAF / ROPP",
    file_types=("atm", "wet", "dis", "occ", "bgr"),
    recognises_netcdf=recognises,
    product=_product,
    sink=_sink,
    write_phase=_write_phase,
)
GRID, TRACE = _level3("zgrid"), _level3("trace")
