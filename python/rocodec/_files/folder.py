"""A folder of output files, none of which ever replaces another."""

import itertools
import os
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack

from rocodec._notes import Notes

from . import remote
from .location import Location
from .output import atomic, start_storing

#: So many files of a folder are written before the first is synced, and then share the wait.
_FILES_AT_ONCE = 24


def safe_name(name: str) -> str:
    """Replaces whatever could steer a name, which is made from a file's content, elsewhere."""
    return re.sub(r"[^\w.@,+-]|^\.", "_", name)


def numbered(name: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Gives the names that a file may take: its own, and then the same with _2, _3 and so on."""
    stem, ending = os.path.splitext(name)
    for number in itertools.count(first):
        yield number, name if number == 1 else f"{stem}_{number}{ending}"


def holds(file: Location, content: bytes) -> bool | None:
    """Whether a file has this content, or None if its name is free."""
    if file.is_url:
        return remote.holds(file.name, content)
    if not os.path.lexists(file):
        return None
    if not os.path.isfile(file) or os.path.getsize(file) != len(content):
        return False
    with open(file, "rb") as stored:
        return stored.read() == content


class Folder:
    """Makes the folder, on disk or at a URL, and adds files to it."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self._taken: set[str] = set()
        #: The last number that each name was given, from which the search goes on.
        self._numbers: dict[str, int] = {}
        if location.is_url:
            remote.make_folder(location.name)
        else:
            os.makedirs(location.name or ".", exist_ok=True)

    def add(self, files: Iterable[tuple[str, bytes]]) -> Generator[str, None, None]:
        """Writes files, given by name and content, and gives each one's path when it has come.

        A name that is taken gets a number. The same file from an earlier run is kept.
        """
        files = iter(files)
        at_once = 1 if self.location.is_url else _FILES_AT_ONCE
        while group := list(itertools.islice(files, at_once)):
            with ExitStack() as unfinished:
                endings = [unfinished.enter_context(ExitStack()) for _ in group]
                begun = list(map(self._begin, group, endings))
                for (name, content), file, ending in zip(group, begun, endings, strict=True):
                    try:
                        ending.close()
                    except FileExistsError:  # Another run was quicker, perhaps with the same file.
                        if not holds(file, content):
                            yield from self.add([(name, content)])
                            continue
                    yield file.name

    def _begin(self, named: tuple[str, bytes], ending: ExitStack) -> Location:
        """Writes a file under a hidden name. Closing `ending` syncs it and gives it its own."""
        name, content = named

        def take(file: Location) -> bool:
            if (is_same := holds(file, content)) is not None:
                return is_same
            out = ending.enter_context(atomic(file, Notes(), replace=False))
            out.write(content)
            start_storing(out)
            return True

        return self.choose(name, take)

    def choose(self, name: str, take: Callable[[Location], bool]) -> Location:
        """Gives the first of a name's numbered forms that is not this run's, and `take` gets."""
        name = safe_name(name)
        for number, candidate in numbered(name, self._numbers.get(name, 0) + 1):
            if candidate not in self._taken and take(file := self.location.child(candidate)):
                if number > 1:
                    self._numbers[name] = number
                break
        self._taken.add(candidate)
        return file

    def forget(self) -> None:
        """Lets the files so far count as an earlier run's."""
        self._taken.clear()
        self._numbers.clear()
