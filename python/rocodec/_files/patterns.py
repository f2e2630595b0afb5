"""Decides which of the files in a folder, a glob or an archive are read."""

import fnmatch
import os
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, Self

from .members import without_query

#: The names of checksum lists, READMEs, unfinished downloads, and the XML manifests that EUMETSAT
#: packs with its granules. They hold nothing to read.
_NOT_DATA = re.compile(
    r"(?is)(?:read_?me|checksums?|cksums?|(?:md5|sha\d+|b2)(?:sums?)?)(?:[._-].*)?"
    r"|.*\.(?:tmp|part|xml|cksum|checksums?|(?:md5|sha\d+)(?:sums?)?)"
)
_TAR = re.compile(r"(?i)\.(?:tar(?:\.\w+)?|tgz|tbz2?|txz|tzst)$")


def is_hidden(path: str) -> bool:
    """Whether a file is hidden, as a system's litter and a writer's unfinished output are."""
    return os.path.basename(path).startswith(".")


def is_not_data(path: str) -> bool:
    return _NOT_DATA.fullmatch(os.path.basename(path)) is not None


def is_named_tar(path: str) -> bool:
    return _TAR.search(without_query(path)) is not None


def is_archive(path: str) -> bool:
    """Whether the name says so. Only the content decides how a file is read."""
    # A query may name the file, as in /download?file=day.tar.
    return any(_TAR.search(n) or n[-4:].lower() == ".zip" for n in (path, without_query(path)))


class Patterns(NamedTuple):
    """Shell patterns. One with a slash matches the end of a path, and any other a file's name."""

    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()

    @classmethod
    def of(cls, include: str | Iterable[str], exclude: str | Iterable[str]) -> Self:
        """Takes one pattern, or several, for each."""
        both = (include, exclude)
        return cls(*((given,) if isinstance(given, str) else tuple(given) for given in both))

    def inside(self, path: str, glob: str = "") -> "Patterns | None":
        """The patterns for a file's own members, or None if the file is passed over.

        `glob` is the pattern that found the file, if one did.
        """
        path = without_query(path)
        if self.exclude and _matches(path, self.exclude):
            return None
        # "*.tmp" asks for such files, where "atmPrf*" only happens to match an unfinished one.
        if is_not_data(path) and not _matches(
            path, tuple(filter(is_not_data, (*self.include, glob)))
        ):
            return None
        if not self.include:
            return self
        if _matches(path, self.include):
            return Patterns((), self.exclude)
        # The files that are asked for may lie in an archive, unless they are archives themselves.
        return self if is_archive(path) and not all(map(is_archive, self.include)) else None


#: Passes over only the files that are never data.
ALL = Patterns()


def _matches(path: str, patterns: tuple[str, ...]) -> bool:
    path = path.replace(os.sep, "/")
    name = path.rpartition("/")[2]
    return any(_compiled(pattern).match(path if "/" in pattern else name) for pattern in patterns)


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> re.Pattern[str]:
    whole = pattern.removeprefix("./") + ("*" if pattern.endswith("/") else "")
    return re.compile(f"(?s:.*/)?{fnmatch.translate(whole)}")
