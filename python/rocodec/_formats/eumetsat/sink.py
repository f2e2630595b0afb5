"""Hands each occultation to the writer of granules."""

from rocodec._formats.format import Lost
from rocodec._formats.sink import SingleSink, WriteOptions
from rocodec._model.occultation import Occultation

from . import write


class GranuleSink(SingleSink):
    noun = "granule"

    @staticmethod
    def files_of(
        occ: Occultation, options: WriteOptions, lost: Lost, *, only_one: bool
    ) -> list[tuple[str, bytes]]:
        return write.own_files(occ, lost)
