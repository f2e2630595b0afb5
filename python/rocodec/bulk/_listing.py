"""The stage that turns the inputs' names into units of work."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from rocodec._errors import explain
from rocodec._files import listing
from rocodec._files.listing import Entry
from rocodec._files.patterns import ALL, Patterns
from rocodec._files.remote import is_url
from rocodec._files.sources import Path, each_path
from rocodec._formats import registry

from ._catalogued import Catalogued, is_catalogue
from ._chunks import Account, Origin, Work
from ._options import Plan, UsageError

if TYPE_CHECKING:
    from ._journal import Journal


def origin_of(entry: Entry) -> Origin:
    is_named = entry.name == "-" or is_url(entry.name)
    return Origin(entry.name if is_named else os.path.abspath(entry.name), entry.version)


class Lister:
    """Numbers all that it lists, so that the books can tell if any of it goes missing."""

    def __init__(
        self,
        plan: Plan,
        journal: "Journal | None",
        *,
        outside: Sequence[Path],
        outputs: Sequence[Path],
    ) -> None:
        """A folder's walk leaves out what is in `outside`. No input may be one of the `outputs`."""
        self._reading, self._outside = plan.reading, outside
        self._real_outside = tuple(os.path.join(os.path.realpath(own), "") for own in outside)
        self._journal, self._resume = journal, plan.running.resume
        self._outputs = {place: path for path in outputs if (place := place_of(path))}
        self.catalogued = Catalogued(plan)
        self.count = 0

    def entries(self, name: str) -> Iterator[Entry]:
        include, exclude = self._reading.include, self._reading.exclude
        return listing.entries(name, include=include, exclude=exclude, outside=self._outside)

    def is_outside(self, real_path: str) -> bool:
        """Whether a path is one of the run's own outputs, or lies in one."""
        return os.path.join(real_path, "").startswith(self._real_outside)

    def works(self, inputs: Path | Iterable[Path], *, are_live: bool = False) -> Iterator[Work]:
        """With `are_live`, each name is done before the next is asked for."""
        for name in each_path(inputs):
            if is_catalogue(name):
                yield from self._of_catalogue(name)
            else:
                yield from self.works_of(self.entries(name))
            if are_live:
                yield self._bare(name)._replace(is_live=True)

    def works_of(self, entries: Iterable[Entry]) -> Iterator[Work]:
        for entry in entries:
            yield from self._of_entry(entry, origin_of(entry))

    def _account(self, name: str, *, is_input: bool = True) -> Account:
        self.count += 1
        return Account(name, is_input=is_input, number=self.count)

    def _bare(self, name: str, **counts: int) -> Work:
        account = self._account(name, is_input=False)
        account.counts = Counter(counts)
        return Work(account)

    def _failure(self, name: str, text: str) -> Work:
        (account := self._account(name)).errors.append(text)
        return Work(account)

    def _of_entry(
        self, entry: Entry, origin: Origin, members: set[str] | None = None
    ) -> Iterator[Work]:
        """A catalogue names the `members` that are to be read. Those that are met are removed."""
        if entry.passed_over:
            yield self._bare(entry.name, passed_over=1)
            return
        self._refuse_an_output(entry)
        earlier = self._journal if self._resume else None
        if earlier and (inputs := earlier.done(origin)) is not None:
            yield self._bare(entry.name, resumed=inputs)
            if members:
                members.clear()
            return
        listed, last = None if members is None else set(members), None
        for unit in listing.units_of(entry, registry.CONTENTS):
            name = unit.source.name
            if (
                listed is not None
                and name not in listed
                and not (unit.error and name == entry.name)
            ):
                continue
            if members:
                members.discard(name)
            if unit.passed_over:
                yield self._bare(name, passed_over=1)
            elif earlier and name != entry.name and earlier.member_is_done(name, origin):
                yield self._bare(name, resumed=unit.last)
            else:
                last = self._account(name)
                last.last, last.origin = unit.last, origin
                last.met = None if listed is None else []
                yield Work(last, unit, unit.live)
        if self._journal:
            closing = self._bare(entry.name)
            closing.account.origin, closing.account.closes = origin, True
            yield closing

    def _refuse_an_output(self, entry: Entry) -> None:
        if self._outputs and entry.name != "-" and (own := self._outputs.get(place_of(entry.name))):
            raise UsageError(f"{own} is both an input and an output")

    def _of_catalogue(self, name: str) -> Iterator[Work]:
        self._refuse_an_output(Entry(name))
        try:
            found = self.catalogued.open(name)
        except (ValueError, OSError, ImportError) as error:
            yield self._failure(name, explain(error))
            return
        yield self._bare(name, found=found.unselected, unselected=found.unselected)
        for text in found.errors:
            yield self._failure(name, text)
        patterns = Patterns(self._reading.include, self._reading.exclude)
        for holder, members in found.holders.items():
            unseen = {
                path for path in members if patterns == ALL or patterns.inside(path) is not None
            }
            if left_out := len(members) - len(unseen):
                yield self._bare(holder, passed_over=left_out)
            if not unseen:
                continue
            for entry in (
                listing.entries(holder) if is_url(holder) or os.path.isfile(holder) else ()
            ):
                # The same file is read again when the catalogue asks for other soundings of it.
                version = entry.version and f"{entry.version} {found.fingerprint(members)}"
                yield from self._of_entry(entry, origin_of(entry)._replace(version=version), unseen)
            for gone in sorted(unseen):
                yield self._failure(gone, f"{gone}: this file is in {name}, but has gone")


def place_of(path: Path) -> tuple[int, int] | str:
    """The same for all names of one file, folder or URL. It is empty for a file that is absent."""
    name = os.fspath(path).removeprefix("file://")
    if is_url(name):
        return re.sub(":///+", "://", name).rstrip("/")
    try:
        status = os.stat(name)
    except (OSError, ValueError):
        return ""
    return status.st_dev, status.st_ino
