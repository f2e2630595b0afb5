"""What an entry in the registry of formats consists of."""

import importlib
import io
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import IO, Any, Literal, NamedTuple, TypeAlias

from rocodec import roex
from rocodec._files.sources import Source
from rocodec._files.splitting import Unit
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._notes import Notes

from .netcdf import Dataset, Quirks
from .options import ReadOptions


class Message(NamedTuple):
    """An occultation from a stream of messages, with its bulletin's heading."""

    occultation: Occultation
    heading: str | None


class Finding(NamedTuple):
    """An error breaks a specification. A remark is only unusual."""

    kind: Literal["error", "remark"]
    text: str


class Passed(NamedTuple):
    """How many messages of a stream were of another kind, and how many were empty."""

    others: int
    placeholders: int


class Piece(NamedTuple):
    """What a piece of a stream holds, by columns."""

    batch: Batch
    #: The heading of each occultation's bulletin, or None.
    headings: list[str | None]
    #: An error for each damaged message.
    errors: list[Exception]
    passed: Passed


class NetcdfReader(NamedTuple):
    """Reads a format whose container is netCDF."""

    recognise: Callable[[Dataset], bool]
    #: Gives batches in BUFR's units, with their levels from the bottom up.
    read: Callable[[Dataset, ReadOptions], Iterable[Batch]]
    #: Gives one of the format's `file_types`.
    file_type: Callable[[Dataset], str]
    read_phase: Callable[[Dataset], Phase] | None = None
    #: Gives the header of a file that holds only excess phases, as an occultation with no levels.
    phase_header: Callable[[Dataset], Occultation] | None = None
    #: Describes a file of statistics in plain JSON values. Its "summary" is one line of text.
    describe: Callable[[Dataset], dict[str, object]] | None = None
    #: Holds a file against its own specification.
    check: Callable[[Dataset], Iterable[Finding]] | None = None
    quirks: Quirks = Quirks()
    #: Whether a file keeps its data in groups, so that its root group alone says nothing.
    has_groups: bool = False
    #: Whether the files hold statistics of many soundings, and never a profile.
    is_statistics: bool = False
    #: Whether those statistics are means by latitude and height, which can be drawn.
    is_zonal_grid: bool = False


class FileReader(NamedTuple):
    """Reads a format that is told by its first bytes, and is read as a whole file."""

    recognise: Callable[[bytes], bool]
    read: Callable[[Source, ReadOptions], Iterable[Occultation | roex.File]]


class StreamReader(NamedTuple):
    """Reads messages that may lie among other bytes. It gets what no other reader recognises."""

    #: Cuts a named stream into pieces that can each be read alone.
    cut: Callable[[IO[bytes], str], Iterator[Unit]]
    read: Callable[[Unit], Iterable[Message | Passed | Exception]]
    #: Gives the same as `read`, with no Python object for each message.
    read_batch: Callable[[Unit], Piece]


#: A writer adds to this set a few words for each thing that its format cannot hold.
Lost: TypeAlias = set[str]


class Writer(NamedTuple):
    #: Writes all the batches to one file.
    one_file: Callable[[Iterable[Batch], IO[bytes], Lost], object]
    #: Gives the name and content of each of an occultation's own files.
    own_files: Callable[[Occultation, Lost], Iterable[tuple[str, bytes]]]
    #: Gives the same as `own_files` for every row of a batch, but faster, and with no warning.
    own_files_of: Callable[[Batch, Lost], list[list[tuple[str, bytes]]]] | None = None
    #: Finds the rows of which a file would hold nothing: with an error if values would be lost
    #: that the format is for, and otherwise with a warning.
    leaves_out: Callable[[Batch], Notes] | None = None
    #: Whether a file with no occultation in it is valid.
    may_be_empty: bool = False
    #: Whether one file can hold more than one occultation.
    holds_many: bool = True
    #: For a format that is a folder of files: writes all the batches to the store at a path.
    store: Callable[[Iterable[Batch], str, Lost], object] | None = None
    #: For a format that holds one table: gives the writer of the table that is named.
    for_block: Callable[[str], "Writer"] | None = None


class Format(NamedTuple):
    #: What `--format` takes, if the format can be written.
    name: str
    #: The product's name in the list of those that are read.
    title: str = ""
    #: The endings of an output's name that choose this format.
    endings: tuple[str, ...] = ()
    reader: NetcdfReader | FileReader | StreamReader | None = None
    writer: Writer | None = None
    #: Gives the content of a file of excess phases.
    write_phase: Callable[[Phase, Lost], bytes] | None = None
    #: The kinds of file that it has. A catalogue has a column for each.
    file_types: tuple[str, ...] = ()


class Lazy:
    """A function that is imported when it is first called, which keeps the start quick."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    @cached_property
    def _function(self) -> Any:
        return getattr(importlib.import_module(self._module), self._name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._function(*arguments, **options)


ropp_id: Callable[[Occultation], str] = Lazy("rocodec.names", "ropp_id")


def in_own_file(
    one_file: Callable[[Iterable[Batch], IO[bytes], Lost], object], ending: str
) -> Callable[[Occultation, Lost], list[tuple[str, bytes]]]:
    """`own_files` for a format that has no names of its own. They come from the occultation id."""

    def own_files(occ: Occultation, lost: Lost) -> list[tuple[str, bytes]]:
        one_file([Batch([occ])], out := io.BytesIO(), lost)
        return [(f"{ropp_id(occ).lower()}.{ending}", out.getvalue())]

    return own_files
