"""The files of the RO archive in the AWS Registry of Open Data, in versions 1.1 and 2.0."""

from functools import partial

from rocodec._formats.format import Format, Lost, Product
from rocodec._formats.netcdf import Dataset, Quirks
from rocodec._formats.sink import Sink
from rocodec._model.codes import AWS_LEVELS
from rocodec._model.phase import Phase

NAMES = ("aws-1.1", "aws-2.0")
#: How the attribute `file_type` of version 1.1 begins.
FILE_TYPE = "GNSS-RO-in-AWS-Open-Data-"
_KINDS = {level: kind for kind, level in AWS_LEVELS.items()}


def kind_and_version(dataset: Dataset) -> tuple[str, bool]:
    """Gives a file's type, which is empty if it is not the archive's, and whether it is of 2.0."""
    if (stated := dataset.text_attribute("file_type")).startswith(FILE_TYPE):
        return stated.removeprefix(FILE_TYPE), False
    if dataset.attribute("VersionID") is None or dataset.attribute("transmitter") is None:
        return "", True
    return _KINDS.get(dataset.text_attribute("ProcessingLevel").upper(), ""), True


def _file_type(dataset: Dataset) -> str:
    return kind_and_version(dataset)[0]


def _product() -> Product:
    from . import check, phase, read, tables

    quirks = Quirks(absent=lambda name, values: abs(values / tables.FILL - 1) < 1e-6)
    return Product(
        _file_type,
        read.read,
        phase.read,
        phase.read_header,
        check.check,
        is_screened=True,
        quirks=quirks,
    )


def _sink() -> type[Sink]:
    from .write import AwsSink

    return AwsSink


def _write_phase(is_version_2: bool, given: Phase, lost: Lost) -> bytes:
    from . import phase

    return phase.write(is_version_2, given, lost)


VERSION_1, VERSION_2 = (
    Format(
        name=name,
        title="AWS Open Data",
        file_types=tuple(AWS_LEVELS),
        recognises_netcdf=lambda dataset: _file_type(dataset) in AWS_LEVELS,
        product=_product,
        sink=_sink,
        write_phase=partial(_write_phase, name == NAMES[1]),
    )
    for name in NAMES
)
