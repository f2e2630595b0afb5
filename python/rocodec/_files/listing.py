"""From what a user names to the files behind it, and from each file to units of work."""

import errno
import glob
import os
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rocodec._errors import Error, located

from . import remote, sources
from .location import Location
from .patterns import ALL, Patterns, is_archive
from .sources import Source
from .splitting import Contents, Splitter, Unit, parts
from .trees import Disk, Failure, Node, Walk, split_glob

#: A smaller file is left whole, for a worker to open.
_SMALL = 4 << 20
#: The same for a URL. It is larger, so that the workers share the downloads.
_SMALL_REMOTE = 64 << 20


class Entry(NamedTuple):
    """One input, which has not been opened."""

    location: Location
    #: A text that changes when the file does. It is None for a pipe, or if a server gives none.
    version: str | None = None
    #: Why the file or folder cannot be read.
    error: Exception | None = None
    #: Whether the patterns leave the file out, or its name says that it holds no data.
    passed_over: bool = False
    #: The bytes of a regular file, if they are known.
    size: int | None = None
    #: Which members to read, if the file is an archive.
    patterns: Patterns = ALL


def entries(
    locations: Iterable[Location], patterns: Patterns = ALL, outside: Iterable[Location] = ()
) -> Iterator[Entry]:
    """Gives the files behind paths, folders, globs, @lists and URLs, in order of their names.

    A file that is named outright is always read. Folders and globs leave out the files and folders
    in `outside`, which are a run's own outputs. Whatever fails becomes an entry with an error.
    """
    lister = _Lister(patterns, {location.place() for location in outside})
    for location in locations:
        yield from lister.entries(location)


def list_named_by(location: Location) -> Location | None:
    """Gives the file of names that an input such as @names.txt stands for."""
    is_list = location.name.startswith("@") and not os.path.lexists(location)
    return Location.of(location.name[1:]) if is_list else None


class _Lister(NamedTuple):
    patterns: Patterns
    outside: set[str]

    def entries(self, location: Location) -> Iterator[Entry]:
        try:
            if location.is_standard:
                yield Entry(location, patterns=self.patterns)
            elif location.is_url:
                yield from self._remote(location.name)
            elif names := list_named_by(location):
                yield from self._listed(names)
            else:
                yield from self._local(location.name)
        except (Error, OSError, ImportError) as error:
            yield Entry(location, error=error)

    def _listed(self, names: Location) -> Iterator[Entry]:
        for line in _names_in(names):
            for entry in self.entries(Location.of(line)):
                if isinstance(entry.error, FileNotFoundError) and not _is_text(line):
                    advice = f"if {names} is in a Windows code page, save it as UTF-8"
                    entry.error.strerror = f"{entry.error.strerror}; {advice}"
                yield entry

    def _local(self, path: str) -> Iterator[Entry]:
        walk = Walk(disk := Disk(), self.outside)
        if not path or "\0" in path:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
        if not glob.has_magic(path) or os.path.lexists(path):
            if (node := disk.look(path)).kind == "folder" and sources.is_zarr(path):
                raise Error(f"{path}: {sources.ZARR}")
            return self._named(walk, node)
        top, steps = split_glob(path.replace(os.sep, "/"))
        return self._matched(walk, Node(top, os.path.realpath(top), "folder"), steps, path)

    def _remote(self, url: str) -> Iterator[Entry]:
        walk = Walk(store := remote.Store(url), self.outside)
        try:
            return self._named(walk, store.named())
        except OSError:
            if not glob.has_magic(store.path):
                raise
        top, steps = split_glob(store.path)
        return self._matched(walk, store.folder(top), steps, url)

    def _named(self, walk: Walk, node: Node) -> Iterator[Entry]:
        if node.kind == "folder":
            yield from map(self._found, walk.files(node))
        else:
            yield Entry(
                Location.of(node.name), node.version, size=node.size, patterns=self.patterns
            )

    def _matched(self, walk: Walk, top: Node, steps: tuple[str, ...], name: str) -> Iterator[Entry]:
        matched = False
        for node in walk.matches(top, {steps}):
            if isinstance(node, Node) and node.kind == "folder":
                yield from map(self._found, walk.files(node, (top.place,)))
            elif isinstance(node, Failure) and node.name == top.name and _is_absent(node.error):
                continue
            else:
                yield self._found(node, steps[-1])
            matched = True
        if not matched:
            raise FileNotFoundError(errno.ENOENT, "No file matches", name)

    def _found(self, node: Node | Failure, pattern: str = "") -> Entry:
        inside = self.patterns.inside(node.name, pattern)
        # A file that is called "-" must not be taken for standard input.
        location = Location.of("./-" if node.name == "-" else node.name)
        if isinstance(node, Failure):
            # A folder that cannot be read may hold files that the patterns ask for.
            if inside is None and _is_absent(node.error):
                return Entry(location, passed_over=True)
            return Entry(location, error=node.error)
        if inside is None:
            return Entry(location, node.version, passed_over=True)
        if node.kind == "other":  # Opening a pipe would wait for a writer that may never come.
            fault = "this is a pipe, a socket or a device, which is read only if you name it"
            return Entry(location, error=Error(f"{node.name}: {fault}"))
        return Entry(location, node.version, None, False, node.size, inside)


def _is_absent(error: Exception) -> bool:
    return isinstance(error, FileNotFoundError | NotADirectoryError)


def _names_in(names: Location) -> Iterator[str]:
    """Gives the names in an @list, without blank lines, comments, and the quotes around a name."""
    with located(names.name):
        for line in sources.lines(names, "surrogateescape"):
            # Lists that were joined have a byte order mark in the middle, and DOS ends one with ^Z.
            line = line.strip().strip("\ufeff\x1a").strip()
            if "\0" in line:
                raise Error(f"found {line[:16]!r}, expected a list of names")
            if line and line[0] != "#" and (name := _unquoted(_for_the_system(line))):
                # A list names files, and never another list.
                yield f"./{name}" if name[0] == "@" else name


def _for_the_system(line: str) -> str:
    """Spells a name in UTF-8 so that it opens even where the locale is ASCII, as under cron."""
    try:
        os.fsencode(line)
    except UnicodeEncodeError:
        return os.fsdecode(line.encode("utf-8", "surrogateescape"))
    return line


def _unquoted(line: str) -> str:
    """A name as a shell or a spreadsheet would read it, unless a file is called just so."""
    quote = line[0]
    if quote not in "\"'" or len(line) < 2 or line[-1] != quote or os.path.lexists(line):
        return line
    return line[1:-1].replace('""' if quote == '"' else "'\\''", quote)


def _is_text(name: str) -> bool:
    return "\ufffd" not in name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def units_of(entry: Entry, contents: Contents) -> Iterator[Unit]:
    """Gives the units of a file, with only bytes that passed their container's checksum.

    A small file is not opened here: its unit is the whole file, which `splitting.parts` takes
    apart and verifies. Whatever fails becomes a unit with an error.
    """
    location, name = entry.location, entry.location.name
    if entry.error or entry.passed_over:
        yield Unit(Source(name), error=entry.error, passed_over=entry.passed_over)
        return
    size = None if location.is_url else entry.size
    source = Source(name, location, patterns=entry.patterns, size=size)
    if _is_left_whole(entry):
        yield Unit(source)
        return
    try:
        with located(name):
            if location.is_standard:
                yield from Splitter(None, contents).split(sys.stdin.buffer, name, entry.patterns)
            else:
                yield from parts(source, contents)
    except (Error, OSError, ImportError) as error:
        yield Unit(source, error=error)


def _is_left_whole(entry: Entry) -> bool:
    """Whether a file is one unit. An archive never is, since each member has its own counts."""
    if is_archive(entry.location.name):
        return False
    if entry.location.is_url:
        return (entry.size or 0) < _SMALL_REMOTE
    return entry.size is not None and entry.size < _SMALL


def units(locations: Iterable[Location], contents: Contents) -> Iterator[Unit]:
    """Gives the units of every entry that is not passed over."""
    for entry in entries(locations):
        yield from (unit for unit in units_of(entry, contents) if not unit.passed_over)
