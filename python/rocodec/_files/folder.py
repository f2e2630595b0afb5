"""A folder of output files, none of which ever replaces another."""

import itertools
import os
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from typing import TypeAlias

from rocodec._notes import Notes

from . import remote
from .location import Location
from .output import atomic, start_storing

#: So many files of a folder are written before the first is synced, and then share the wait.
_FILES_AT_ONCE = 24

#: Gives the other names under which an earlier run may have written a file.
FormerNames: TypeAlias = Callable[[str], Iterable[str]]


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

    def __init__(self, location: Location, former: FormerNames = lambda _: ()) -> None:
        self.location, self._former = location, former
        #: How many files were added although an earlier run's file has their name, and the first.
        self.beside_earlier = 0
        self.first_beside_earlier: Location | None = None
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

        def start(file: Location) -> None:
            out = ending.enter_context(atomic(file, Notes(), replace=False))
            out.write(content)
            start_storing(out)

        return self.choose(name, lambda file: holds(file, content), start)

    def choose(
        self,
        name: str,
        is_same: Callable[[Location], bool | None],
        start: Callable[[Location], None],
    ) -> Location:
        """Gives an earlier run's file that is the same, or else starts one under a free name.

        `is_same` gives None for a name that is free.
        """
        name, passed = safe_name(name), list[Location]()
        # At a URL each look is a request, and no release wrote there under the former names.
        for form in (*(self._former(name) if self.location.is_local else ()), name):
            number, file, is_there = self._search(form, is_same, passed)
            if is_there:
                break
        else:
            start(file)
            if passed:
                self.beside_earlier += 1
                self.first_beside_earlier = self.first_beside_earlier or file
        if number > 1:
            self._numbers[form] = number
        self._taken.add(os.path.basename(file))
        return file

    def _search(
        self, name: str, is_same: Callable[[Location], bool | None], passed: list[Location]
    ) -> tuple[int, Location, bool]:
        """Finds the first numbered form that is free or the same, and notes the others `passed`."""
        forms = numbered(name, self._numbers.get(name, 0) + 1)
        while True:
            number, candidate = next(forms)
            if candidate not in self._taken:
                if (found := is_same(file := self.location.child(candidate))) is not False:
                    return number, file, bool(found)
                passed.append(file)

    def forget(self) -> None:
        """Lets the files so far count as an earlier run's."""
        self._taken.clear()
        self._numbers.clear()
