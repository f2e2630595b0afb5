"""How much an input may ask for. Each limit is far above real use: see docs/limits.md."""

from rocodec._errors import Error

#: Bytes of a file that is unpacked, piped or downloaded into memory. Streams of BUFR are not held.
#: A size that an archive states is refused at once. gzip and its like state none that can be
#: trusted, so they are refused when the limit is reached.
WHOLE_FILE = 1 << 30
#: An input may unpack to this many times its size, over all its layers. One gzip reaches 1,032.
EXPANSION = 2_000
#: Bytes that any input may unpack to, however small it is.
FREE_EXPANSION = 64 << 20
#: Members of an input, with those of the archives in it.
MEMBERS = 1_000_000
#: Layers of archives and compression.
NESTING = 4
#: Characters in a member's name.
MEMBER_NAME = 4_096
#: Bytes in the headers of one tar member.
TAR_HEADER = 32 << 10

#: The length of a netCDF dimension, and the values in one variable and in all that are read.
DIMENSION = 5_000_000
VARIABLE_VALUES = 25_000_000
FILE_VALUES = 100_000_000
#: A file is never refused for what it is large enough to hold at this many bytes for each value.
#: So a file that rocodec wrote is read whatever its size. A text counts as several values, and so
#: does a chunk. A variable's shape is refused before its values are read.
BYTES_PER_VALUE = 4
#: Occultations in a netCDF file, unless it has this many bytes for each.
OCCULTATIONS = 100_000
BYTES_PER_OCCULTATION = 100
#: Chunks of an HDF5 variable. The library takes about 4 kB for each, even if it is not stored.
CHUNKS = 100_000
#: Variables and groups in a netCDF file, and how deep its groups lie.
OBJECTS = 10_000
GROUP_DEPTH = 32
#: Past `FILE_VALUES`, padding profiles to one length may multiply their values by this.
PADDING = 100

#: Characters in a line of an @list, a control file or a catalogue.
LINE = 1 << 20
CONTROL_LINES = 200_000
CATALOGUE_COLUMNS = 1_000
#: Cells of a Parquet catalogue, unless it has a byte for each. 64 bytes of text count as one.
CATALOGUE_CELLS = 20_000_000


def check(found: int, limit: int, what: str, *, so_far: bool = False, advice: str = "") -> None:
    """Refuses a count of `what` past its limit. With `so_far`, the counting stopped early."""
    if found > limit:
        count = f"at least {found:,}" if so_far else f"{found:,}"
        fault = f"found {count} {what}, but the limit is {limit:,}"
        raise Error(f"{fault}; {advice}" if advice else fault)


def check_padded(size: int, values: int, name: str) -> None:
    """Refuses profiles whose `values` take too large a `size` when padded to the longest."""
    advice = "thin the long profiles, as --thin does, or keep them apart"
    check(size, max(FILE_VALUES, PADDING * values), f"values in {name} when padded", advice=advice)
