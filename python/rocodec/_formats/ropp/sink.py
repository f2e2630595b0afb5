"""Writes a ROPP file of any number of profiles."""

from contextlib import closing

from rocodec._errors import Error
from rocodec._files.location import Location
from rocodec._files.sources import Source
from rocodec._formats import netcdf
from rocodec._formats.columns import Padding, narrow
from rocodec._formats.netcdf.many_records import RecordWriter
from rocodec._formats.sink import Files, Sink, WriteOptions, files_by_row
from rocodec._model.batch import Batch
from rocodec._notes import Notes

from . import origin, recognises, tables, write
from .ranges import Ranges


class RoppSink(Sink):
    """Collects the records, and writes them at the end, since the header depends on them all."""

    may_be_empty = False

    @classmethod
    def separate_files(cls, batch: Batch, options: WriteOptions, notes: Notes) -> list[Files]:
        try:
            return write.separate_files(batch, notes.lost)
        except Error:  # Going row by row finds the one that is at fault.
            return files_by_row(
                batch, notes, lambda occ: write.separate_files(Batch([occ]), notes.lost)[0]
            )

    def _start(self) -> None:
        self._shared, self._ranges = origin.Shared(self.notes.lost), Ranges()
        self._padding = Padding()
        self._writer = self.resources.enter_context(RecordWriter(tables.TABLE))

    def _write(self, batch: Batch) -> None:
        self._padding.add(batch)
        for part in narrow([batch]):
            for occ in (occs := list(part)):
                self._shared.add(occ)
            records = write.records_of(part, occs, self.notes.lost)
            self._ranges.add(records)
            self._writer.append(records)

    def _finish(self) -> None:
        self._padding.check()
        self._writer.classic(self.out, self._shared.attributes(), self._ranges.attributes())


def can_append_to(file: Location) -> bool:
    """Whether rocodec wrote a file of profiles, so that writing it again would lose nothing."""
    from . import read, records

    source = Source.of(file)
    if not netcdf.is_netcdf(head := source.read(2048)):
        return False
    with closing(netcdf.open_dataset(source, head)) as dataset:
        others = read.unread(tuple(dataset.members("")))
        return recognises(dataset) and records.is_written_by_rocodec(dataset) and not others
