"""Takes one input apart, into files, and pieces of streams, that can each be read alone.

Nothing is yielded from a container until its checksum has been read and found right.
"""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import IO, Any, NamedTuple, Protocol, cast

from rocodec._errors import Error, place_before

from . import limits, spool, tars, zips
from .compression import Inflate, inflater, unpacking
from .members import member_name
from .patterns import ALL, Patterns, is_hidden
from .sources import Source
from .streams import STEP, Pipe, Reader, Rejoined, Watched

#: A file is recognised by so many of its first bytes. HDF5's signature may follow a user block.
HEAD = (16 << 10) + 8
#: What unpacks to fewer bytes than this is verified by one read.
_SHORT = 100 << 10
#: Reading a file of so many bytes takes no longer than opening it again.
_SMALL = 128 << 10


class Unit(NamedTuple):
    """Something to read, or the error that stands in its place."""

    source: Source
    #: For a piece of a stream: the messages and the bytes before it.
    before: tuple[int, int] | None = None
    #: Whether no piece of the same input follows.
    last: bool = True
    error: Exception | None = None
    #: Whether this is a file or a member that is only counted, and has no bytes to read.
    passed_over: bool = False
    #: Whether the input is an open pipe with nothing more in it yet. The next unit may be long in
    #: coming, so this one and those before it should be written without waiting for it.
    live: bool = False
    #: For a whole file that `parts` has recognised: its first `HEAD` bytes.
    head: bytes = b""


class Contents(Protocol):
    """What the formats say about bytes that are neither an archive nor compressed."""

    def is_whole_file(self, head: bytes) -> bool:
        """Whether a file that starts so is read as a whole."""

    def cut(self, stream: IO[bytes], name: str) -> Iterator[Unit]:
        """Cuts any other stream into pieces that can each be read alone. It may be a `Pipe`."""


def parts(source: Source, contents: Contents) -> Iterator[Unit]:
    """A whole file, an archive's members, or the pieces of a stream."""
    if (path := source.path) and source.size is not None:
        source, head = _opened(source, path, source.size)
        if _is_plain(head, source.name) and contents.is_whole_file(head):
            return iter([Unit(source, head=head)])
    return _split_parts(source, contents)


def _opened(source: Source, path: str, size: int) -> tuple[Source, bytes]:
    """A regular file and its head. A small one is read whole, so that it is opened only once."""
    with open(path, "rb", buffering=0) as file:
        if size > _SMALL:
            return source, file.read(HEAD)
        data = file.readall()
    return Source(source.name, data=data, patterns=source.patterns), data[:HEAD]


def _split_parts(source: Source, contents: Contents) -> Iterator[Unit]:
    again = source.location is None or os.path.isfile(source.location)
    with source.open() as stream:
        splitter = Splitter(source.stored_size if again else None, contents)
        yield from splitter.split(stream, source.name, source.patterns, source if again else None)


def unpacked_bytes(source: Source) -> bytes:
    """All that a file holds, in memory: its own bytes, or those of its members in turn."""
    if source.location is not None:
        source = Source(source.name, data=source.read())
    if not is_container(source.data[:HEAD], source.name):
        source.unpacked()  # This refuses the kinds of compression that are not read.
        return source.data
    found, size = [], 0
    for unit in parts(source, _AsTheyAre()):
        if unit.error:
            raise unit.error
        if not unit.passed_over:
            found.append(unit.source.data)
            spool.check_whole(size := size + len(found[-1]), so_far=True)
    # An archive's only file is read whatever it is called.
    return b"".join(found) if found else source.single().read()


class _AsTheyAre:
    def is_whole_file(self, head: bytes) -> bool:
        return True

    def cut(self, stream: IO[bytes], name: str) -> Iterator[Unit]:
        raise AssertionError("every file is whole")


def is_container(head: bytes, name: str) -> bool:
    return inflater(head) is not None or tars.is_tar(head, name) or head.startswith(zips.MAGIC)


def _is_plain(head: bytes, name: str) -> bool:
    """Whether the head alone shows that a file is no container."""
    return not (is_container(head, name) or tars.starts_blank(head))


class _Layer(NamedTuple):
    """Where some bytes lie in an input."""

    name: str
    patterns: Patterns
    depth: int = 0
    #: The size that an archive states for its member.
    size: int = 0


class Splitter:
    """Takes one input apart, and counts what all its layers come to."""

    def __init__(self, size: int | None, contents: Contents) -> None:
        """Takes the input's `size`. Without one, its bytes are counted as they are read."""
        self._size, self._contents = size, contents
        self._read = self._expanded = self._members = 0

    def split(
        self, stream: IO[bytes], name: str, patterns: Patterns = ALL, whole: Source | None = None
    ) -> Iterator[Unit]:
        """Gives a stream's units. `whole` opens the same bytes, which spares reading them here."""
        head = b""
        if Pipe.is_one(stream):
            pipe = Pipe(stream)
            head, has_messages = self._head_of(pipe, name)
            if has_messages:
                pipe.unread(head)
                return self._contents.cut(cast(IO[bytes], pipe), name)
        counted = Watched(Rejoined(head, stream), self._count_read)
        is_file = whole is not None and whole.inflate is None
        return self._split(counted, _Layer(name, patterns), whole, stream if is_file else None)

    def _head_of(self, pipe: Pipe, name: str) -> tuple[bytes, bool]:
        """The first bytes of a pipe, and whether they begin a stream of messages.

        The first message may be shorter than a whole head, and must not wait for the second.
        """
        head = b""
        while len(head) < HEAD and (more := pipe.read(HEAD - len(head))):
            head += more
            if len(head) < HEAD and self._is_stream(head, name):
                try:
                    list(self._contents.cut(io.BytesIO(head), name))
                except Error:
                    continue
                return head, True
        return head, self._is_stream(head, name) and not tars.starts_blank(head)

    def _is_stream(self, head: bytes, name: str) -> bool:
        return not (is_container(head, name) or self._contents.is_whole_file(head))

    def _count_read(self, data: bytes) -> None:
        self._read += len(data)

    def _expanding(self, stream: Reader) -> Watched:
        return Watched(stream, lambda data: self._add(expanded=len(data)))

    def _add(self, *, expanded: int = 0, members: int = 0) -> None:
        self._expanded += expanded
        self._members += members
        size = self._size or self._read
        most = max(limits.FREE_EXPANSION, limits.EXPANSION * size)
        if self._expanded > most:
            limits.check(self._expanded, most, f"bytes unpacked from {size:,}", so_far=True)
        limits.check(self._members, limits.MEMBERS, "members", so_far=True)

    def _split(
        self,
        stream: Reader,
        layer: _Layer,
        whole: Source | None = None,
        file: IO[bytes] | None = None,
    ) -> Iterator[Unit]:
        """Splits one layer. `file` has the same bytes as `stream`, and can seek."""
        _check_depth(layer)
        head = stream.read(HEAD)
        if tars.starts_blank(head):
            head += stream.read(STEP)
        rest = Rejoined(head, stream)
        if inflate := inflater(head):
            with nullcontext(file) if file else spool.copied(rest) as packed:
                inside = layer._replace(depth=layer.depth + 1, size=0)
                yield from self._checked(partial(_from_start, inflate, packed), inside)
        elif tars.is_tar(head, layer.name):
            yield from self._tar(rest, layer)
        elif head.startswith(zips.MAGIC):
            with nullcontext(file) if file else spool.copied(rest) as packed, unpacking():
                yield from self._zip(packed, layer)
        elif self._contents.is_whole_file(head[:HEAD]):
            yield Unit(whole or _held(rest, layer), head=head[:HEAD])
        else:
            yield from self._contents.cut(cast(IO[bytes], rest), layer.name)

    def _checked(
        self, opened: Callable[[], AbstractContextManager[IO[bytes]]], layer: _Layer
    ) -> Iterator[Unit]:
        """Splits a stream that has a checksum at its end."""
        _check_depth(layer)
        with opened() as inner:
            counted = self._expanding(inner)
            if len(start := counted.read(_SHORT)) < _SHORT:  # Its end has been reached.
                yield from self._split(io.BytesIO(start), layer)
                return
            rest, head = Rejoined(start, counted), start[:HEAD]
            if _is_plain(head, layer.name) and self._contents.is_whole_file(head):
                yield Unit(_held(rest, layer), head=head)  # Holding it reads it to the end.
                return
            with spool.verified(rest, opened) as stream:
                yield from self._split(stream, layer)

    def _member(
        self, archive: _Layer, name: str, size: int, split: Callable[[_Layer], Iterator[Unit]]
    ) -> Iterator[Unit]:
        """Splits a member, whose fault costs only itself."""
        name = member_name(archive.name, name)
        patterns = archive.patterns.inside(name)
        if patterns is None:
            yield Unit(Source(name), passed_over=True)
            return
        try:
            yield from split(_Layer(name, patterns, archive.depth + 1, size))
        except tars.Truncated:
            raise
        except (Error, ImportError) as error:
            self._add()  # A limit of the whole input ends it all the same.
            error = type(error)(str(error))
            place_before(error, name)
            yield Unit(Source(name), error=error)

    def _zip(self, file: IO[bytes], layer: _Layer) -> Iterator[Unit]:
        archives = zips.archives(file)
        self._add(members=sum(len(archive.infolist()) for archive in archives))
        for archive in archives:
            for member in zips.members(archive):
                split = partial(self._checked, partial(_zip_member, archive, member))
                for unit in self._member(layer, member.filename, member.file_size, split):
                    if unit.passed_over:
                        zips.check_name(archive, member)
                    yield unit

    def _tar(self, stream: Reader, layer: _Layer) -> Iterator[Unit]:
        try:
            for member in tars.members(stream):
                self._add(members=1)
                if isinstance(member, Error):
                    yield Unit(Source(layer.name), error=Error(f"{layer.name}: {member}"))
                elif not (member.is_folder or is_hidden(member.name)):
                    split = partial(self._tar_member, member)
                    yield from self._member(layer, member.name, member.size, split)
        except tars.Truncated as error:
            # An archive that holds this one has not ended, and goes on with its next member.
            raise Error(*error.args) from None

    def _tar_member(self, member: tars.Member, layer: _Layer) -> Iterator[Unit]:
        if member.stream is None:
            raise Error("this member is a link or a device, and is not followed")
        stream = self._expanding(member.stream) if member.is_sparse else member.stream
        return self._split(stream, layer)


def _check_depth(layer: _Layer) -> None:
    limits.check(layer.depth, limits.NESTING, "layers of archives and compression", so_far=True)


def _held(stream: Reader, layer: _Layer) -> Source:
    spool.check_whole(layer.size)
    return Source(layer.name, data=spool.held(stream))


def _from_start(inflate: Inflate, file: IO[bytes]) -> AbstractContextManager[IO[bytes]]:
    file.seek(0)
    return cast(IO[bytes], inflate(file))


@contextmanager
def _zip_member(archive: Any, member: Any) -> Iterator[IO[bytes]]:
    with unpacking(), zips.open_member(archive, member) as inner:
        yield inner


def describe(head: bytes) -> str:
    if not head:
        return "an empty file"
    if head.startswith(b"\x1f\x9d"):
        return "a file in the format of Unix compress (expand it with gunzip)"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        return "an HTML or XML page (perhaps from a failed download)"
    return f"a file that starts with {head[:16]!r}"
