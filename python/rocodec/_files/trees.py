"""Walks folders and matches globs, in the same way on disk and behind a URL."""

import fnmatch
import glob
import os
import stat
from collections.abc import Callable, Container, Iterable, Iterator
from functools import partial
from typing import Literal, NamedTuple, Protocol, TypeAlias

from rocodec._errors import Error


class Node(NamedTuple):
    """A file or a folder."""

    #: The path or URL that opens it.
    name: str
    #: The same for every name that leads to it, through whatever links.
    place: str
    #: "other" is a pipe, a socket or a device.
    kind: Literal["file", "folder", "other"]
    size: int | None = None
    version: str | None = None


class Failure(NamedTuple):
    """A file or folder that could not be looked at."""

    name: str
    error: Exception


class Child(NamedTuple):
    """Something in a folder. It is only looked at if its name is wanted."""

    step: str
    name: str
    look: Callable[[], Node]


class Tree(Protocol):
    def children(self, folder: Node) -> Iterable[Child]:
        """All that is in a folder, in the order of the names."""

    def child(self, folder: Node, step: str) -> Child:
        """What may be in a folder under this name. The folder is not listed."""


class Disk:
    """The tree of local files."""

    def look(self, path: str, place: str | None = None) -> Node:
        about = os.lstat(path or ".")
        if place is None or stat.S_ISLNK(about.st_mode):
            about, place = os.stat(path or "."), os.path.realpath(path)
        if stat.S_ISREG(about.st_mode):
            return Node(path, place, "file", about.st_size, f"{about.st_size} {about.st_mtime_ns}")
        return Node(path, place, "folder" if stat.S_ISDIR(about.st_mode) else "other")

    def children(self, folder: Node) -> Iterator[Child]:
        steps = sorted(os.listdir(folder.name or "."))
        above, place = os.path.join(folder.name, ""), os.path.join(folder.place, "")
        return (Child(s, above + s, partial(self.look, above + s, place + s)) for s in steps)

    def child(self, folder: Node, step: str) -> Child:
        path = os.path.join(folder.name, step)
        return Child(step, path, partial(self.look, path))


#: The steps of a glob that are left to match. An empty step, from a last slash, takes only folders.
Steps: TypeAlias = tuple[str, ...]


def split_glob(pattern: str) -> tuple[str, Steps]:
    """The folder before the first wildcard, and the steps from there."""
    steps = pattern.split("/")
    first = next(index for index, step in enumerate(steps) if glob.has_magic(step))
    rest = (*filter(None, steps[first:-1]), steps[-1])
    return "".join(f"{step}/" for step in steps[:first]), rest


class Walk(NamedTuple):
    """Finds files by name. Unlike `os.walk` and `glob`, it reports what it cannot read."""

    tree: Tree
    #: The places that are neither entered nor found.
    outside: Container[str]

    def files(self, folder: Node, above: tuple[str, ...] = ()) -> Iterator[Node | Failure]:
        """All that is below a folder, and is neither hidden nor a folder."""
        if folder.place in above:  # A link has led back to it.
            return
        try:
            children = self.tree.children(folder)
        except (OSError, Error) as error:
            yield Failure(folder.name, error)
            return
        for child in children:
            if child.step.startswith("."):
                continue
            node = _look(child)
            if isinstance(node, Failure):
                yield node
            elif node.place in self.outside:
                continue
            elif node.kind == "folder":
                yield from self.files(node, (*above, folder.place))
            else:
                yield node

    def matches(
        self, folder: Node, globs: set[Steps], above: tuple[str, ...] = ()
    ) -> Iterator[Node | Failure]:
        """The files and folders that match, but nothing inside a folder that matches."""
        globs = _with_no_folder_for_stars(globs)
        try:
            if any(glob.has_magic(steps[0]) for steps in globs):
                children = self.tree.children(folder)
            else:
                children = [self.tree.child(folder, s) for s in sorted({g[0] for g in globs})]
        except (OSError, Error) as error:
            yield Failure(folder.name, error)
            return
        above = (*above, folder.place)
        for child in children:
            if not (left := _after(child.step, globs)):
                continue
            node = _look(child)
            if isinstance(node, Failure):
                # A name that is absent does not match, but a broken link that matches is a fault.
                absent = isinstance(node.error, FileNotFoundError | NotADirectoryError)
                if not absent or (() in left and os.path.lexists(node.name)):
                    yield node
            elif node.place in self.outside:
                continue
            elif () in left or (node.kind == "folder" and ("",) in left):
                yield node
            elif node.kind == "folder" and not (node.place in above and left & globs):
                yield from self.matches(node, left, above)


def _look(child: Child) -> Node | Failure:
    try:
        return child.look()
    except (OSError, Error) as error:
        return Failure(child.name, error)


def _with_no_folder_for_stars(globs: set[Steps]) -> set[Steps]:
    """The step "**" stands for any number of folders, which may be none."""
    found = set(globs)
    for steps in globs:
        while steps[0] == "**":
            found.add(steps := steps[1:] if steps[1:] not in ((), ("",)) else ("*",))
    return found


def _after(name: str, globs: set[Steps]) -> set[Steps]:
    """What is left of each glob whose first step matches the name."""
    return {
        steps if steps[0] == "**" else steps[1:]
        for steps in globs
        if (steps[0].startswith(".") or not name.startswith("."))
        and fnmatch.fnmatch(name, steps[0])
    }
