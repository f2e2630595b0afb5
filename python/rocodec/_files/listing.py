"""From what a user names to the files behind it, as units of work."""

import errno
import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator

from rocodec._errors import Error, located

from . import remote, sources
from .archives import is_hidden
from .sources import Path, Source, each_path
from .splitting import Contents, Splitter, Unit, parts

#: A smaller file is left whole, for a worker to open.
_SMALL = 4 << 20


def expand(paths: Path | Iterable[Path], above: tuple[str, ...] = ()) -> Iterator[str]:
    """The files behind paths, folders, globs, @lists and URLs. Folders and globs go by name."""
    for path in each_path(paths):
        if remote.is_url(path):
            yield from remote.expand(path)
        elif os.path.isdir(path):
            if (real := os.path.realpath(path)) not in above:  # else a link has led back to it
                names = sorted(name for name in os.listdir(path) if not is_hidden(name))
                yield from expand((os.path.join(path, name) for name in names), (*above, real))
        elif path == "-" or os.path.lexists(path):
            yield path
        elif path.startswith("@"):
            yield from expand(listed(path))
        elif not glob.has_magic(path):
            yield path
        elif matches := sorted(glob.glob(path, recursive=True)):
            yield from expand(m for m in matches if "**" not in path or not os.path.isdir(m))
        else:
            raise FileNotFoundError(errno.ENOENT, "No file matches", path)


def listed(path: str) -> Iterator[str]:
    """The lines of "@file", without blank ones and comments."""
    with located(path[1:]):
        for line in map(str.strip, sources.lines(path[1:], "surrogateescape")):
            if "\0" in line:
                raise Error(f"found {line[:16]!r}, expected a list of names")
            if line and line[0] != "#":
                # A list names files, and never another list.
                yield f"./{line}" if line[0] == "@" else line


def units(paths: Path | Iterable[Path], contents: Contents) -> Iterator[Unit]:
    """Lazily. Small files are not opened here, and whatever fails becomes a unit with an error."""
    for given in each_path(paths):
        name = given
        try:
            if name.startswith("@") and not os.path.lexists(name):
                yield from units(listed(name), contents)
                continue
            for name in expand(given):
                yield from _units_of(name, contents)
        except (Error, OSError, ImportError) as error:
            yield Unit(Source(name), error=error)


def _units_of(path: str, contents: Contents) -> Iterator[Unit]:
    source = Source(path, path)
    try:
        with located(path):
            if path == "-":
                yield from Splitter(None, contents).split(sys.stdin.buffer, path)
            elif remote.is_url(path) or (os.path.isfile(path) and _is_simple(source)):
                yield Unit(source)
            else:
                yield from parts(source, contents)
    except (Error, OSError) as error:
        yield Unit(source, error=error)


def _is_simple(source: Source) -> bool:
    return os.path.getsize(source.name) < _SMALL and not re.search(
        r"\.(tar|tgz|zip)\b", source.name
    )
