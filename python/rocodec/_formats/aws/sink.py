"""Hands each occultation to the writer of the AWS archive's files."""

from collections.abc import Iterator

from rocodec._formats.format import Lost
from rocodec._formats.sink import SingleSink, WriteOptions
from rocodec._model.occultation import Occultation

from . import VERSION_2, write


class AwsSink(SingleSink):
    @staticmethod
    def files_of(
        occ: Occultation, options: WriteOptions, lost: Lost, *, only_one: bool
    ) -> Iterator[tuple[str, bytes]]:
        return write.files(occ, options.format == VERSION_2.name, lost, only_one=only_one)
