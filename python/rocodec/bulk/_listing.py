"""The stage that turns a run's inputs into units of work."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import TYPE_CHECKING

from rocodec._errors import explain
from rocodec._files import listing
from rocodec._files.listing import Entry
from rocodec._files.location import Location
from rocodec._files.patterns import ALL
from rocodec._files.splitting import Unit
from rocodec._formats import registry
from rocodec._model.batch import Batch
from rocodec._notes import Notes

from ._accounts import Account, Origin
from ._catalogued import Catalogued, fingerprint, is_catalogue
from ._chunks import OWNER, Chunk, Item, Work
from ._options import Plan
from ._outputs import Outputs

if TYPE_CHECKING:
    from ._journal import Journal


def origin_of(entry: Entry) -> Origin:
    return Origin(entry.location.absolute(), entry.version)


def _as_one_input(units: Iterable[Unit]) -> Iterator[Unit]:
    """Makes an archive's members the pieces of one input."""
    read = (unit for unit in units if not unit.passed_over)
    for unit, following in pairwise(chain(read, [None])):
        assert unit is not None
        yield unit._replace(last=following is None)


class Lister:
    """Numbers all that it lists, so that the tally can tell if any of it goes missing."""

    def __init__(self, plan: Plan, journal: "Journal | None", outputs: Outputs) -> None:
        self._patterns, self.outputs = plan.reading.patterns, outputs
        self._journal, self._resume = journal, plan.running.resume
        self.catalogued = Catalogued(plan)
        self.count = 0

    def entries(self, location: Location) -> Iterator[Entry]:
        if names := listing.list_named_by(location):
            self.outputs.admit(names)
        return listing.entries([location], self._patterns, self.outputs.outside)

    def items(self, inputs: Iterable[Location | Batch], *, are_live: bool) -> Iterator[Item]:
        """Lists the inputs. With `are_live`, each is done before the next is asked for."""
        rows_given = 0
        for given in inputs:
            if isinstance(given, Batch):
                (account := self._account("")).counts["found"] = len(given)
                yield Chunk([account], OWNER.put(given, [0] * len(given)), given_before=rows_given)
                rows_given += len(given)
                continue
            if is_catalogue(given):
                yield from self._of_catalogue(given)
            else:
                yield from self.works_of(self.entries(given))
            if are_live:
                yield self._counted(given.name)._replace(is_live=True)

    def works_of(self, entries: Iterable[Entry]) -> Iterator[Work]:
        for entry in entries:
            yield from self._of_entry(entry, origin_of(entry) if self._journal else None)

    def _account(self, name: str, *, is_input: bool = True) -> Account:
        self.count += 1
        return Account(name, self.count, is_input)

    def _counted(self, name: str, **counts: int) -> Work:
        """Makes a work of counts alone, for what is not read."""
        (account := self._account(name, is_input=False)).counts.update(counts)
        return Work(account)

    def _failure(self, name: str, text: str) -> Work:
        (account := self._account(name)).errors.append(text)
        return Work(account)

    def _of_entry(
        self, entry: Entry, origin: Origin | None, unseen: set[str] | None = None
    ) -> Iterator[Work]:
        """Lists one file. Of a catalogue's, only the `unseen` members are read, and are removed."""
        whole = entry.location.name
        if entry.passed_over:
            yield self._counted(whole, passed_over=1)
            return
        self.outputs.admit(entry.location)
        earlier = self._journal if self._resume else None
        if earlier and origin and (inputs := earlier.done(origin)) is not None:
            yield self._counted(whole, resumed=inputs)
            if unseen:
                unseen.clear()
            return
        wanted = None if unseen is None else set(unseen)
        units = listing.units_of(entry, registry.CONTENTS)
        is_listed_whole = wanted == {whole}
        for unit in _as_one_input(units) if is_listed_whole else units:
            name = whole if is_listed_whole else unit.source.name
            if wanted is not None and name not in wanted and not (unit.error and name == whole):
                continue
            if unseen and isinstance(unit.error, OSError):
                unseen.clear()  # Members that cannot be reached have not gone.
            elif unseen:
                unseen.discard(name)
            if unit.passed_over:
                yield self._counted(name, passed_over=1)
            elif earlier and origin and name != whole and earlier.member_is_done(name, origin):
                yield self._counted(name, resumed=unit.last)
            else:
                account = self._account(name)
                account.is_last, account.origin = unit.last, origin
                account.found_keys = None if wanted is None else []
                yield Work(account, unit, unit.live)
        if self._journal:
            closing = self._counted(whole)
            closing.account.origin, closing.account.closes_origin = origin, True
            yield closing

    def _of_catalogue(self, catalogue: Location) -> Iterator[Work]:
        self.outputs.admit(catalogue)
        name = catalogue.name
        try:
            listed = self.catalogued.open(catalogue, notes := Notes())
        except (ValueError, OSError, ImportError) as error:
            yield self._failure(name, explain(error))
            return
        self.outputs.admit_unread(listed.files)
        counted = self._counted(name, found=listed.unselected, unselected=listed.unselected)
        for note in notes:
            counted.account.add(note.fault)
        yield counted
        for text in listed.errors:
            yield self._failure(name, text)
        patterns = self._patterns
        for holder, members in listed.holders.items():
            unseen = {
                path for path in members if patterns == ALL or patterns.inside(path) is not None
            }
            if left_out := len(members) - len(unseen):
                yield self._counted(holder.name, passed_over=left_out)
            if unseen and (holder.is_url or os.path.isfile(holder)):
                for entry in listing.entries([holder]):
                    # The same file is read again when the catalogue asks for other soundings of it.
                    version = entry.version and f"{entry.version} {fingerprint(members)}"
                    origin = origin_of(entry)._replace(version=version)
                    yield from self._of_entry(entry, origin, unseen)
            for gone in sorted(unseen):
                yield self._failure(gone, f"{gone}: this file is in {name}, but has gone")
