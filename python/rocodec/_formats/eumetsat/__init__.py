"""EUMETSAT's level 1B granules."""

from rocodec._formats.format import Format, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.sink import Sink

OCCULTATION, LEVEL_1A, LEVEL_1B = "data/occultation", "data/level_1a", "data/level_1b"


def _recognises(dataset: Dataset) -> bool:
    if OCCULTATION in dataset:
        return LEVEL_1B in dataset or LEVEL_1A in dataset
    # The layout of 2012 is recognised only to be refused by name.
    return "occultation" in dataset and ("level_1b" in dataset or "level_1a" in dataset)


def _product() -> Product:
    from . import check, phase, read

    return Product(
        file_type=read.file_type,
        read=read.read,
        read_phase=phase.read_phase,
        phase_header=read.phase_header,
        check=check.check,
        is_screened=True,
        has_groups=True,
        # Table 3.4 of the specification gives the missing value of each integer type.
        quirks=Quirks(integer_limits_are_missing=True, dated_units_are_utc=True),
    )


def _sink() -> type[Sink]:
    from .write import GranuleSink

    return GranuleSink


FORMAT = Format(
    name="eps-sg",
    title="EUMETSAT level 1B",
    file_types=("level_1b", "level_1a"),
    recognises_netcdf=_recognises,
    product=_product,
    sink=_sink,
)
