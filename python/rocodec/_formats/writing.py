"""Chooses the format of an output, and writes files of excess phases."""

import os
from typing import Literal, TypeAlias

from rocodec._errors import Error
from rocodec._files.location import Location, Path
from rocodec._files.output import atomic
from rocodec._model.phase import Phase
from rocodec._notes import Notes, losses

from . import registry
from .bufr import NCEP_ENDINGS
from .bufr.sending import Sending
from .format import Format
from .sink import Sink, WriteOptions

#: The formats that `registry` has a sink for, so that a type checker knows them.
FormatName: TypeAlias = Literal[
    "ropp", "aws-1.1", "aws-2.0", "eps-sg", "bufr", "cf", "ioda", "zarr", "parquet",
    "csv", "tsv", "json", "jsonl", "csv.gz", "tsv.gz", "json.gz", "jsonl.gz",
]  # fmt: skip

#: Endings of formats that are never written, and the one that all netCDF formats share.
_OTHER_ENDINGS = {
    "netCDF": (".nc", ".nc4", ".cdf"),
    "a spreadsheet": (".xlsx", ".xls", ".ods"),
    "a compressed file or an archive": (".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz"),
    "another format": (".txt", ".mat", ".npy", ".npz", ".pkl", ".feather", ".grib", ".png", ".pdf"),
}


def _lowered(output: Location) -> str:
    return output.name.rstrip("/" + os.sep).lower()


def named_by(output: Location) -> Format | None:
    """Gives the format that an output's ending names."""
    name = _lowered(output)
    return next((f for f in registry.FORMATS if f.is_named_by(name)), None)


def sink_for(format: str) -> type[Sink]:
    formats = registry.writable()
    if format not in formats:
        raise Error(f"there is no format {format!r}; use one of {', '.join(formats)}")
    load = formats[format].sink
    assert load is not None
    return load()


def write_options(output: Location | None, format: str | None, block: str | None) -> WriteOptions:
    """Checks a request. Without a `format`, it is the one that the ending names, or the usual."""
    sending = Sending()
    if format is None:
        format = registry.USUAL.name
        named = output and named_by(output)
        if output and named and (sink_for(named.name).is_store or not output.is_folder()):
            format, sending = named.name, Sending(ncep=_lowered(output).endswith(NCEP_ENDINGS))
    if not sink_for(format).is_table and block is not None:
        tables = [name for name in registry.writable() if sink_for(name).is_table]
        raise Error(f"only these formats take a block: {', '.join(tables)}")
    return WriteOptions(format, registry.writable()[format].ending, block, sending)


def note_ending(output: Location, options: WriteOptions, notes: Notes) -> None:
    """Warns if the name of a file promises another format than the one that it gets."""
    named, name, format = named_by(output), _lowered(output), options.format
    others = (kind for kind, endings in _OTHER_ENDINGS.items() if name.endswith(endings))
    promised = named.name if named else next(others, format)
    if promised != format and not (promised == "netCDF" and options.ending == "nc"):
        notes.warn(f"{output}: its ending suggests {promised}, but it is written as {format}")
    elif name.endswith(NCEP_ENDINGS) and not options.sending.ncep:
        notes.warn(f"{output}: its name suggests NCEP's layout, which encode writes with --ncep")


def write_phase(
    phase: Phase, path: Path, *, format: Literal["ropp", "aws-1.1", "aws-2.0"] = "ropp"
) -> None:
    """Write excess phases as ROPP level 1a ("ropp"), or as AWS level 1b ("aws-1.1", "aws-2.0").

    One warning names what the format cannot hold.
    """
    if not isinstance(phase, Phase):
        raise TypeError(f"expected a Phase, found {type(phase).__name__}")
    writers = {entry.name: entry.write_phase for entry in registry.FORMATS if entry.write_phase}
    if format not in writers:
        raise Error(f"phases cannot be written as {format!r}; use one of {', '.join(writers)}")
    with atomic(Location.of(path), notes := Notes()) as out:
        out.write(writers[format](phase, notes.lost))
    if notes.lost:
        notes.warn(losses(format, notes.lost))
    notes.deliver()
