"""Where a file is: on a disk, at a URL, or on a standard stream."""

import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from . import remote

#: A file's name, as a user gives it.
Path: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class Location:
    """A file or folder, which need not exist. A member of an archive lies below the archive.

    `Location.of` makes one from what a user gave, and nothing else interprets a name.
    """

    #: The path or URL that opens it, and that messages show. It is "-" for a standard stream.
    name: str
    kind: Literal["local", "url", "standard"] = "local"

    @staticmethod
    def of(given: Path) -> "Location":
        """Reads a name: ~ is the home folder, file:// a local file, and - a standard stream."""
        if isinstance(given, Location):
            return given
        name = os.fspath(given)
        if name == "-":
            return Location(name, "standard")
        name = name.removeprefix("file://")
        if "://" in name and re.match(r"[a-z][a-z0-9+]+://", name):
            return Location(name, "url")
        # No shell expands a ~ that is given in Python or in a list.
        if name.startswith("~") and not os.path.lexists(name):
            name = os.path.expanduser(name)
        return Location(name)

    @staticmethod
    def each(given: Path | Iterable[Path]) -> Iterable["Location"]:
        """Reads one name or several. Names that come one by one are read as they come."""
        if isinstance(given, str | os.PathLike):
            return [Location.of(given)]
        locations = map(Location.of, given)
        return list(locations) if isinstance(given, Collection) else locations

    def __fspath__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return self.name

    @property
    def is_local(self) -> bool:
        return self.kind == "local"

    @property
    def is_url(self) -> bool:
        return self.kind == "url"

    @property
    def is_standard(self) -> bool:
        return self.kind == "standard"

    def child(self, name: str) -> "Location":
        """Gives the location of a file in this folder."""
        if self.is_url:
            return Location(f"{self.name.rstrip('/')}/{name}", "url")
        return Location(os.path.join(self.name, name))

    def absolute(self) -> "Location":
        """Gives the same location under a name that does not depend on the working folder."""
        return Location(os.path.abspath(self.name)) if self.is_local else self

    def resolved(self) -> "Location":
        """Follows the links in its folders. A file's own name may outlive that of its target."""
        if not self.is_local:
            return self
        if os.path.isdir(self.name):
            return Location(os.path.realpath(self.name))
        folder, name = os.path.split(self.name)
        return Location(os.path.join(os.path.realpath(folder), name))

    def place(self) -> str:
        """Gives the path that it has in its own file system, after every link."""
        if self.is_url:
            return str(remote.file_system(self.name)[1].rstrip("/"))
        return os.path.realpath(self.name)

    def is_folder(self) -> bool:
        """Whether it is a folder, or is named as one by a separator at its end."""
        if self.name.endswith(("/", os.sep)):
            return True
        if self.is_url:
            return remote.is_folder(self.name)
        return self.is_local and os.path.isdir(self.name)

    def is_stream(self) -> bool:
        """Whether what is written to it goes out at once, and cannot be taken back."""
        if not self.is_local:
            return self.is_standard
        if self.descriptor() is not None:
            return True
        return os.path.exists(self) and not (os.path.isfile(self) or os.path.isdir(self))

    def descriptor(self) -> int | None:
        """Gives the number of the open file that a name such as /dev/stdout leads to."""
        path = self.name
        for _ in range(8):
            path = os.path.abspath(path)
            if path in ("/dev/stdout", "/dev/stderr"):
                return 1 if path == "/dev/stdout" else 2
            if found := re.fullmatch(rf"/(?:dev|proc/self|proc/{os.getpid()})/fd/(\d+)", path):
                return int(found[1])
            if not os.path.islink(path):
                break
            path = os.path.join(os.path.dirname(path), os.readlink(path))
        return None

    def identity(self) -> tuple[int, int] | str | None:
        """Gives what all names of one file or folder share, or None if there is no such file."""
        if self.is_url:
            return re.sub(":///+", "://", self.name).rstrip("/")
        try:
            status = os.stat(self.name)
        except (OSError, ValueError):
            return None
        return (status.st_dev, status.st_ino) if self.is_local else None

    def is_same_file(self, other: "Location") -> bool:
        """Whether writing to the one would write to the other."""
        pair = [Location("/dev/stdout") if given.is_standard else given for given in (self, other)]
        if any(location.name == os.devnull for location in pair):
            return False  # It takes whatever anybody gives it.
        if all(location.is_stream() for location in pair):
            # Standard output and standard error may be one terminal, which is no fault.
            return pair[0].absolute() == pair[1].absolute()
        first, second = (location.identity() or location.place() for location in pair)
        return first == second
