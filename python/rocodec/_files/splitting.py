"""Takes one input apart, into files, and pieces of streams, that can each be read alone."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import IO, Any, NamedTuple, Protocol, TypeAlias

from rocodec._errors import Error, located

from . import archives, limits
from .archives import unpacking
from .patterns import is_hidden
from .sources import Source
from .streams import Watched

#: The times of some soundings, in order, by their catalogue's partition key.
Wanted: TypeAlias = dict[str, list[Any]]


class Unit(NamedTuple):
    """Something to read, or the error that stands in its place."""

    source: Source
    #: For a piece of a stream: the messages and the bytes before it.
    before: tuple[int, int] | None = None
    #: Whether no piece of the same input follows.
    last: bool = True
    error: Exception | None = None
    #: For a file from a catalogue: the only soundings to take.
    wanted: Wanted | None = None
    #: Whether this is a file or a member that is only counted, and has no bytes to read.
    passed_over: bool = False
    #: Whether the input is an open pipe with nothing more in it yet. The next unit may be long in
    #: coming, so this one and those before it should be written without waiting for it.
    live: bool = False


class Contents(Protocol):
    """What the formats say about bytes that are neither an archive nor compressed."""

    def is_whole_file(self, head: bytes) -> bool:
        """Whether a file that starts so is read as a whole."""

    def cut(self, stream: IO[bytes], name: str) -> Iterator[Unit]:
        """Cuts any other stream into pieces that can each be read alone."""


def parts(source: Source, contents: Contents) -> Iterator[Unit]:
    """A whole file, an archive's members, or the pieces of a stream."""
    again = source.path is None or os.path.isfile(source.path)
    with source.open() as stream:
        splitter = Splitter(source.stored_size if again else None, contents)
        yield from splitter.split(stream, source.name, source if again else None)


class _Rejoined:
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int) -> bytes:
        head, self._head = self._head[:size], self._head[size:]
        return head + self._rest.read(size - len(head))


class Splitter:
    """Takes one input apart, and counts what all its layers come to."""

    def __init__(self, size: int | None, contents: Contents) -> None:
        """Without a `size`, the input's bytes are counted as they are read."""
        self._size, self._contents = size, contents
        self._read = self._expanded = self._members = 0

    def split(self, stream: IO[bytes], name: str, whole: Source | None = None) -> Iterator[Unit]:
        """`whole` opens the same bytes again, which spares reading them here."""
        return self._split(Watched(stream, self._count_read), name, 0, whole)

    def _count_read(self, data: bytes) -> None:
        self._read += len(data)

    def _expanding(self, stream: IO[bytes]) -> Watched:
        return Watched(stream, lambda data: self._add(expanded=len(data)))

    def _add(self, *, expanded: int = 0, members: int = 0) -> None:
        self._expanded += expanded
        self._members += members
        size = self._size or self._read
        most = max(limits.FREE_EXPANSION, limits.EXPANSION * size)
        limits.check(self._expanded, most, f"bytes unpacked from {size:,}", so_far=True)
        limits.check(self._members, limits.MEMBERS, "members", so_far=True)

    def _split(
        self, stream: Any, name: str, depth: int, whole: Source | None = None, size: int = 0
    ) -> Iterator[Unit]:
        """`size` is what an archive states for its member."""
        limits.check(depth, limits.NESTING, "layers of archives and compression", so_far=True)
        head = stream.read(2048)
        rest: Any = _Rejoined(head, stream)

        def source() -> Source:
            archives.check_whole(size)
            return whole or Source(name, data=archives.held(rest))

        if inflate := archives.inflater(head):
            with unpacking(), inflate(rest) as inner:
                yield from self._split(self._expanding(inner), name, depth + 1)
        elif head[257:262] == b"ustar":
            yield from self._tar(rest, name, depth)
        elif head.startswith(archives.ZIP):
            yield from self._zip(source(), depth)
        elif self._contents.is_whole_file(head):
            yield Unit(source())
        else:
            yield from self._contents.cut(rest, name)

    def _member(
        self,
        name: str,
        opened: Callable[[], AbstractContextManager[IO[bytes]]],
        depth: int,
        size: int,
        *,
        expands: bool,
    ) -> Iterator[Unit]:
        """A member's fault costs only that member."""
        try:
            with located(name), opened() as inner:
                stream = self._expanding(inner) if expands else inner
                yield from self._split(stream, name, depth + 1, size=size)
        except Error as error:
            self._add()  # but a limit of the whole input ends it
            yield Unit(Source(name), error=error)

    def _zip(self, source: Source, depth: int) -> Iterator[Unit]:
        @contextmanager
        def opened(member: Any) -> Iterator[IO[bytes]]:
            with unpacking(), archives.zip_member(archive, member) as inner:
                yield inner

        with source.open() as file, unpacking(), archives.zip_archive(file) as archive:
            self._add(members=len(archive.infolist()))
            for member in archives.zip_members(archive):
                name = archives.member_name(source.name, member.filename)
                yield from self._member(
                    name, partial(opened, member), depth, member.file_size, expands=True
                )

    def _tar(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Unit]:
        import tarfile

        def opened(member: tarfile.TarInfo) -> Any:
            if not member.isfile():
                raise Error("this member is a link or a device, and is not followed")
            return archive.extractfile(member)

        try:
            with _tar_archive(stream) as archive:
                while (member := archive.next()) is not None:
                    # tarfile keeps both, and they would grow with the archive.
                    archive.members.clear()
                    archive.pax_headers.clear()
                    self._add(members=1)
                    if not (member.isdir() or is_hidden(member.name)):
                        own = archives.member_name(name, member.name)
                        yield from self._member(
                            own,
                            partial(opened, member),
                            depth,
                            member.size,
                            expands=member.issparse(),
                        )
        except tarfile.TarError as cause:
            raise Error(f"the tar archive is truncated or damaged: {cause}") from None


def _tar_archive(stream: IO[bytes]) -> Any:
    """tarfile trusts the sizes in headers, and takes one that it cannot read for the end."""
    import tarfile

    in_header: list[int] = []

    def seen(data: bytes) -> None:
        if not data:  # It would go on skipping a member's bytes, however many are stated.
            raise tarfile.ReadError("unexpected end of data")
        if in_header:
            limits.check(in_header[0], limits.TAR_HEADER, "bytes of tar header", so_far=True)
            in_header[0] += len(data)

    class Strict(tarfile.TarInfo):
        @classmethod
        def fromtarfile(cls, archive: tarfile.TarFile) -> "Strict":
            in_header.append(0)  # An extended header leads here again for the next one.
            try:
                return super().fromtarfile(archive)
            except Exception as cause:
                if isinstance(cause, Error) or type(cause).__name__ == "EOFHeaderError":
                    raise
                raise Error(f"the tar archive is truncated or damaged: {cause}") from None
            finally:
                in_header.pop()

    watched: Any = Watched(stream, seen)
    return tarfile.open(fileobj=watched, mode="r|", tarinfo=Strict)


def describe(head: bytes) -> str:
    if not head:
        return "an empty file"
    if head.startswith(b"\x1f\x9d"):
        return "a file in the format of Unix compress (expand it with gunzip)"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        return "an HTML or XML page (perhaps from a failed download)"
    return f"a file that starts with {head[:16]!r}"
