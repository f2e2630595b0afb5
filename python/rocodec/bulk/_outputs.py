"""The stage that writes: to one file, or to a folder of each occultation's own files."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice, repeat
from typing import TYPE_CHECKING

from rocodec._files.output import Folder, clear_stale, is_folder
from rocodec._files.remote import is_url
from rocodec._files.sources import Path
from rocodec._formats import writing
from rocodec._profiles.identity import NO_TIME

from ._chunks import Chunk, caught_warnings
from ._framing import Framing
from ._options import Running, UsageError
from ._run import Run
from ._stages import Stage

if TYPE_CHECKING:
    from ._journal import Journal


def require_folder(output: Path | None, running: Running) -> None:
    is_given = output is not None and is_folder(output)
    if running.split and not is_given:
        raise UsageError("a split needs a folder as the output, such as out/")
    if running.resume and (not is_given or is_url(os.fspath(output or "").removeprefix("file://"))):
        what = "resuming" if running.settle is None else "watching"
        raise UsageError(f"{what} needs a local folder as the output, such as out/")


def count_written(run: Run, chunk: Chunk, paths: Iterable[Iterable[str]]) -> None:
    """`paths` has the files that each row went to."""
    chunk.count("written")
    if run.books.report:
        for row, (key, own) in enumerate(zip(chunk.keys, paths, strict=False)):
            account = chunk.account_of(row)
            account.outputs |= dict.fromkeys(own)
            if key.time != NO_TIME and (account.earliest is None or key.time < account.earliest):
                account.earliest = key.time


def counted(run: Run, chunks: Iterable[Chunk], path: Path, losses: "Losses") -> Iterator[Chunk]:
    """For a writer of one file. A chunk is counted when the writer asks for the next."""
    for chunk in chunks:
        yield chunk
        count_written(run, chunk, repeat([os.fspath(path)]))
        losses.add(chunk)


def filled(chunks: Iterable[Chunk]) -> Iterator[Chunk] | None:
    """The chunks that have rows, or None if the whole run has none."""
    some = filter(len, chunks)
    first = next(some, None)
    return None if first is None else chain([first], some)


def warn_of_ending(run: Run, path: Path, format: str) -> None:
    with caught_warnings() as caught:
        writing.warn_of_ending(path, format)
    for record in caught:
        run.books.warn(str(record.message))


def warn_of_nothing(run: Run, consequence: str) -> None:
    """A run that resumes often has nothing new to write, which is no cause for a warning."""
    summary, is_watch = run.summary, run.plan.running.settle is not None
    if summary.ok and not (summary.written or summary.resumed or summary.repeats or is_watch):
        run.books.warn(f"none of {summary.found} occultation(s) was selected, so {consequence}")


class Losses:
    """Names in one warning what the format cannot hold. A watch cannot wait for its end."""

    def __init__(self, run: Run, format: str) -> None:
        self._run, self._format = run, format
        self.lost: set[str] = set()
        self._named: set[str] = set()

    def add(self, chunk: Chunk) -> None:
        self.lost |= chunk.lost
        if self._run.plan.running.settle is not None:
            self.warn()

    def warn(self) -> None:
        if new := sorted(self.lost - self._named):
            self._named |= self.lost
            self._run.books.warn(f"{self._format} cannot hold: {'; '.join(new)}")


def write_own_files(
    run: Run, make: Stage, framing: Framing, losses: Losses, *, journal: tuple[str, str] | None
) -> None:
    """`journal` has the format's name, and a text for the options that shape its files."""
    folder = Folder(run.output or "")
    if not folder.is_remote:
        clear_stale(folder.path)
    write: Callable[[Chunk], list[list[str]]] = partial(_add_files, folder, framing)
    if journal and not folder.is_remote:
        run.journal = _open_journal(run, folder.path, *journal)
        write = _Journalled(folder, framing, run.journal, run.plan.running.resume)
    for chunk in filter(len, run.chunks(make)):
        count_written(run, chunk, write(chunk))
        losses.add(chunk)
    if run.journal:
        run.journal.tidy()
    warn_of_nothing(run, f"nothing was added to {run.output or 'this folder'}")


def _open_journal(run: Run, folder: str, product: str, content: str) -> "Journal":
    from ._journal import Journal

    plan = run.plan
    journal = Journal(folder, product, plan)
    run.enter_context(closing(journal))
    journal.tidy()
    content = f"{plan.content_text()} {content}"
    with journal.transaction():
        earlier = journal.swap_setting(f"content of {product}", content)
    if earlier not in (None, content):
        kept = "are not written again" if plan.running.resume else "stay beside the new ones"
        run.books.warn(
            f"{folder}: earlier files differ from this run's, since they were written with other "
            f"options, such as --thin or --gts; they {kept}"
        )
    return journal


def _add_files(folder: Folder, framing: Framing, chunk: Chunk) -> list[list[str]]:
    if framing.sequence is None:
        added = iter(folder.add_all(file for files in chunk.products for file in files))
        return [list(islice(added, len(files))) for files in chunk.products]
    paths = []
    for files in chunk.products:
        with framing.numbering():
            contents = [(name, framing.whole(message)) for name, message in files]
            framing.keep_numbers()
            paths.append([folder.add(*file) for file in contents])
    return paths


class _Journalled:
    """Writes a chunk's files in the journal's transaction, so that all count or none does."""

    def __init__(self, folder: Folder, framing: Framing, journal: "Journal", resumes: bool) -> None:
        self._folder, self._framing, self._journal = folder, framing, journal
        self._resumes = resumes

    def __call__(self, chunk: Chunk) -> list[list[str]]:
        if self._resumes:  # The journal knows what is written, so memory can stay flat.
            self._folder.forget()
        with self._framing.numbering():
            paths = [[self._add(*file) for file in files] for files in chunk.products]
            self._framing.keep_numbers()
            self._journal.commit()
        return paths

    def _add(self, name: str, message: bytes) -> str:
        """A name that is taken gets a number. The same file from an earlier run is kept."""

        def take(path: str) -> bool:
            if os.path.lexists(path):
                return self._holds(path, message)
            self._journal.stage(os.path.basename(path), self._framing.whole(message))
            return True

        return self._folder.choose(name, take)

    def _holds(self, path: str, message: bytes) -> bool:
        size = len(message) + len(self._framing.end)
        try:
            if not os.path.isfile(path) or os.path.getsize(path) != size:
                return False
            with open(path, "rb") as file:
                return self._framing.holds(file.read(), message)
        except FileNotFoundError:  # It has just been fetched.
            return False
