"""From what a user names to the files, and the pieces of files, that can each be read alone."""

import errno
import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple, TypeAlias

from . import _native, _netcdf
from ._errors import Error, located
from ._sources import Path, Source, decoded, each_path, is_hidden, is_url, remote, unpacking
from .roex._text import is_roex

#: Streams of BUFR are cut into pieces of about this size, so that memory stays flat.
_PIECE = 1 << 20
#: A smaller file is left whole, for a worker to open.
_SMALL = 4 << 20
_BUFR = re.compile(rb"(?s)BUFR...[\x02-\x04]")


#: The times of some soundings, by their catalogue's partition key.
Wanted: TypeAlias = dict[str, list[Any]]


class Unit(NamedTuple):
    """Something to read, or the error that stands in its place."""

    source: Source
    #: For a piece of a BUFR stream: the messages and the bytes before it.
    before: tuple[int, int] | None = None
    #: Whether no piece of the same input follows.
    last: bool = True
    error: Exception | None = None
    #: For a file from a catalogue: the only soundings to take.
    wanted: Wanted | None = None


def expand(paths: Path | Iterable[Path]) -> Iterator[str]:
    """The files behind paths, folders, globs, @lists and URLs. Folders and globs go by name."""
    for path in each_path(paths):
        if is_url(path):
            yield from _expand_url(path)
        elif os.path.isdir(path):
            names = sorted(name for name in os.listdir(path) if not is_hidden(name))
            yield from expand(os.path.join(path, name) for name in names)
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


def listed(path: str) -> list[str]:
    """The lines of "@file", without blank ones and comments."""
    text = decoded(Source.of(path[1:]).read(), "surrogateescape")
    lines = [line.strip() for line in text.splitlines()]
    # A list names files, and never another list.
    return [f"./{line}" if line[0] == "@" else line for line in lines if line and line[0] != "#"]


def _expand_url(url: str) -> list[str]:
    system, path = Source(url, url).file_system()
    with remote(url):
        if url.startswith("http") or not (glob.has_magic(path) or system.isdir(path)):
            return [url]
        found = (system.glob if glob.has_magic(path) else system.find)(path, detail=True)
    files = sorted(n for n, about in found.items() if about["type"] == "file" and not is_hidden(n))
    if not files:
        raise FileNotFoundError(errno.ENOENT, "No file matches", url)
    return list(map(system.unstrip_protocol, files))


def units(paths: Path | Iterable[Path]) -> Iterator[Unit]:
    """Lazily. Small files are not opened here, and whatever fails becomes a unit with an error."""
    for given in each_path(paths):
        name = given
        try:
            if name.startswith("@") and not os.path.lexists(name):
                yield from units(listed(name))
                continue
            for name in expand(given):
                yield from _units_of(name)
        except (Error, OSError, ImportError) as error:
            yield Unit(Source(name), error=error)


def _units_of(path: str) -> Iterator[Unit]:
    source = Source(path, path)
    try:
        with located(path):
            if path == "-":
                yield from _split(sys.stdin.buffer, path)
            elif is_url(path) or (os.path.isfile(path) and _is_simple(source)):
                yield Unit(source)
            else:
                with source.open() as stream:
                    yield from _split(stream, path, source if os.path.isfile(path) else None)
    except (Error, OSError) as error:
        yield Unit(source, error=error)


def _is_simple(source: Source) -> bool:
    return os.path.getsize(source.name) < _SMALL and not re.search(
        r"\.(tar|tgz|zip)\b", source.name
    )


def parts(source: Source) -> Iterator[Unit]:
    """A netCDF or ROEX file whole, an archive's members, or a stream of BUFR in pieces."""
    with source.open() as stream:
        yield from _split(stream, source.name, None if is_url(source.path or "") else source)


class _Rejoined:
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            head, self._head = self._head, b""
            return head + self._rest.read()
        head, self._head = self._head[:size], self._head[size:]
        return head + self._rest.read(size - len(head))


def _split(
    stream: IO[bytes], name: str, whole: Source | None = None, depth: int = 0
) -> Iterator[Unit]:
    """`whole` opens the same bytes again, which spares reading them here."""
    head = stream.read(2048)
    rest: IO[bytes] = _Rejoined(head, stream)  # type: ignore[assignment]
    inflate = Source.inflater(head)
    if depth > 4:
        raise Error("archives and compression are nested more than four deep")
    if inflate:
        with unpacking(), inflate(rest) as inner:
            yield from _split(inner, name, None, depth + 1)
    elif head[257:262] == b"ustar":
        yield from _tar(rest, name, depth)
    elif head.startswith(b"PK\x03\x04"):
        for member in (whole or Source(name, data=rest.read())).members():
            with member.open() as inner:
                yield from _split(inner, member.name, member, depth + 1)
    elif _netcdf.is_netcdf(head) or is_roex(head):
        yield Unit(whole or Source(name, data=rest.read()))
    else:
        yield from _pieces(rest, name)


def _tar(stream: IO[bytes], name: str, depth: int) -> Iterator[Unit]:
    import tarfile

    class Strict(tarfile.TarInfo):
        @classmethod
        def fromtarfile(cls, tarfile: tarfile.TarFile) -> "Strict":
            try:
                return super().fromtarfile(tarfile)
            except Exception as cause:
                # tarfile takes any header that it cannot read for the end of the archive.
                if type(cause).__name__ == "EOFHeaderError":
                    raise
                raise Error(f"the tar archive is truncated or damaged: {cause}") from None

    try:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=Strict) as archive:
            while (member := archive.next()) is not None:
                archive.members.clear()  # type: ignore[attr-defined]
                own = f"{name}/{member.name}"
                if member.isdir() or is_hidden(member.name):
                    continue
                try:
                    if not member.isfile():
                        raise Error("this member is a link or a device, and is not followed")
                    with archive.extractfile(member) as inner:  # type: ignore[union-attr]
                        yield from _split(inner, own, None, depth + 1)
                except Error as error:
                    yield Unit(Source(own), error=Error(f"{own}: {error}"))
    except tarfile.TarError as cause:
        raise Error(f"the tar archive is truncated or damaged: {cause}") from None


def _pieces(stream: IO[bytes], name: str) -> Iterator[Unit]:
    data, messages, offset = stream.read(_PIECE), 0, 0
    start = data[:2048]
    while more := stream.read(_PIECE):
        count, cut = _native.whole_messages(data)
        if count:
            yield Unit(Source(name, data=data[:cut]), (messages, offset), last=False)
        data, messages, offset = data[cut:] + more, messages + count, offset + cut
    if not messages and not _BUFR.search(data):
        raise Error(f"unknown product: found {describe(start)}, expected netCDF or BUFR")
    yield Unit(Source(name, data=data), (messages, offset))


def describe(head: bytes) -> str:
    if not head:
        return "an empty file"
    if head.startswith(b"\x1f\x9d"):
        return "a file in the format of Unix compress (expand it with gunzip)"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        return "an HTML or XML page (perhaps from a failed download)"
    return f"a file that starts with {head[:16]!r}"
