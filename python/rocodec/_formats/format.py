"""What an entry in the registry of formats consists of.

An entry imports its format's code when that is first used, which keeps the start quick.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from rocodec._errors import Error
from rocodec._files.splitting import Unit
from rocodec._model.batch import Batch
from rocodec._model.occultation import Occultation
from rocodec._model.phase import Phase
from rocodec._notes import Description, Finding, Notes

from .netcdf import Dataset, Quirks
from .options import ReadOptions

if TYPE_CHECKING:
    from .sink import Sink

#: A writer adds to this set a few words for each thing that its format cannot hold.
Lost: TypeAlias = set[str]
#: Gives a unit's soundings in BUFR's units, with their levels from the bottom up. What it has to
#: say about a batch goes into the notes before that batch is given.
Reader: TypeAlias = Callable[[Unit, ReadOptions, Notes], Iterable[Batch]]


def _holds_no_phases(dataset: Dataset) -> Phase:
    raise Error("this file holds profiles, and no excess phases")


class Product(NamedTuple):
    """The functions that read one kind of netCDF file, once its container is open."""

    #: Gives one of the format's `file_types`.
    file_type: Callable[[Dataset], str]
    #: Reads as a `Reader` does, with the dataset's notes. It may raise `OnlyPhases`.
    read: Callable[[Dataset, ReadOptions], Iterable[Batch]]
    read_phase: Callable[[Dataset], Phase] = _holds_no_phases
    #: Gives the header of a file for which `read` raises `OnlyPhases`.
    phase_header: Callable[[Dataset], Occultation] | None = None
    #: Holds a file against its own specification.
    check: Callable[[Dataset], Iterable[Finding]] = lambda dataset: ()
    #: Only for files that hold statistics of many soundings, and never a profile.
    describe: Callable[[Dataset], Description] | None = None
    #: Whether those statistics are means by latitude and height, which can be drawn.
    is_zonal_grid: bool = False
    #: Whether `read` takes its values through `screen`, so that only what it derives is in doubt.
    is_screened: bool = False
    #: Whether a file keeps its data in groups, so that its root group alone says nothing.
    has_groups: bool = False
    quirks: Quirks = Quirks()


class Format(NamedTuple):
    #: What `--format` takes, if the format can be written.
    name: str
    #: The product's name in the list of those that are read.
    title: str = ""
    #: The endings of an output's name that choose this format. Without one, it is netCDF.
    endings: tuple[str, ...] = ()
    #: Other ends of a name that choose it, each with whatever mark comes before it.
    bare_endings: tuple[str, ...] = ()
    #: The kinds of file that it has. A catalogue has a column for each.
    file_types: tuple[str, ...] = ()
    #: For a format whose container is netCDF: tells an open file, and gives what reads it.
    recognises_netcdf: Callable[[Dataset], bool] | None = None
    product: Callable[[], Product] | None = None
    #: For any other that is read: tells a file by its first bytes, and reads it.
    recognises: Callable[[bytes], bool] | None = None
    read: Reader | None = None
    #: Gives the class that writes a file.
    sink: Callable[[], type["Sink"]] | None = None
    #: Gives the content of a file of excess phases.
    write_phase: Callable[[Phase, Lost], bytes] | None = None

    @property
    def ending(self) -> str:
        """The ending for a file that rocodec names."""
        return self.endings[0] if self.endings else "nc"

    def is_named_by(self, name: str) -> bool:
        """Whether a file's name ends as those of this format do."""
        return name.lower().endswith((*(f".{end}" for end in self.endings), *self.bare_endings))
