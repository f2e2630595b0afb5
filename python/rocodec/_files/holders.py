"""Finds the archive that a listed file is a member of."""

import os
from functools import cache

from rocodec._errors import Error

from . import remote
from .location import Location
from .members import member_name
from .patterns import is_archive
from .sources import Source
from .splitting import HEAD, is_container


class Holders:
    """Looks at each folder or archive once, however many files lie below it."""

    def __init__(self) -> None:
        self._is_holder = cache(_is_holder)

    def find(self, file: Location) -> tuple[Location, str]:
        """Gives a member's archive, or else the file itself, and its name when it is read."""
        name, separator = file.name, "/" if file.is_url else os.sep
        if remote.is_web(name) and remote.MEMBER_MARK in name:
            return Location(name.partition(remote.MEMBER_MARK)[0], "url"), name
        end = name.index("://") + len("://") if file.is_url else 0
        while (end := name.find(separator, end + 1)) != -1:
            if self._is_holder(name[:end]):
                return Location(name[:end], file.kind), member_name(name[:end], name[end + 1 :])
        return file, name


def _is_holder(name: str) -> bool:
    """Whether a name that has others below it is a file's, and not a folder's."""
    location = Location.of(name)
    if not location.is_url:
        return os.path.isfile(name)
    try:
        if remote.is_web(name):
            # Only the releases listed members with no mark. A web server's folder is a page too.
            return is_archive(name) and is_container(Source(name, location).read(HEAD), name)
        return remote.Store(name).named().kind == "file"
    except (Error, OSError, ImportError):  # Reading the file will tell what is wrong.
        return False
