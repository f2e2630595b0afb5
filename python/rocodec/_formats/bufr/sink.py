"""Writes a file of BUFR: plain messages, bulletins, or NCEP's layout."""

import io
import os
from array import array
from contextlib import ExitStack
from operator import attrgetter
from typing import IO

import numpy as np

from rocodec._files.location import Location
from rocodec._files.output import start_storing
from rocodec._formats.sink import FILES, Files, Sink, WriteOptions, name_by_id
from rocodec._model.batch import Batch
from rocodec._model.blocks import BLOCKS
from rocodec._notes import Notes
from rocodec._profiles.levels import has_values

from . import bulletins
from .rows import encode_rows
from .sending import Sending

_BEYOND_BUFR = [f"{block}.{name}" for block, kind in BLOCKS.items() for name in kind._EXTRAS]
#: The most buffers that Linux and macOS take in one call of `writev`.
_BUFFERS = 1024
#: After a write of at least so many bytes, the system is asked to start storing them.
_WORTH_STORING = 1 << 19


class BufrSink(Sink):
    """Writes the messages that `prepare` made. A bulletin gets its number when it is written."""

    @classmethod
    def prepare(cls, batch: Batch, options: WriteOptions, notes: Notes) -> list[Files]:
        messages = _messages(batch, options.sending, notes)
        return [[("", message)] if message else [] for message in messages]

    @classmethod
    def separate_files(cls, batch: Batch, options: WriteOptions, notes: Notes) -> list[Files]:
        files: list[Files] = []
        for occ, message in zip(batch, _messages(batch, options.sending, notes), strict=True):
            if message and options.sending.ncep:
                message = _preamble(occ.time) + message
            files.append([(name_by_id(occ, options.ending), message)] if message else [])
        return files

    @classmethod
    def title(cls, options: WriteOptions) -> str:
        return "NCEP's layout" if options.sending.ncep else options.format

    @classmethod
    def marks_corrections(cls, options: WriteOptions) -> bool:
        return not options.sending.ncep

    def _open(self, output: Location | IO[bytes]) -> IO[bytes]:
        sending = self.options.sending
        self._framing, self._needs_preamble = sending.framing, sending.ncep
        #: Where the numbers belong. They are taken only when a file is whole, so a run that fails
        #: uses up none. It is None if each number is written at once.
        self._number_places: array[int] | None = None
        if sending.sequence_file and isinstance(output, Location) and not output.is_stream():
            self._number_places = array("q")
        self._until_named = self.resources.enter_context(ExitStack())
        return super()._open(output)

    def _write(self, batch: Batch) -> None:
        self._write_preamble(batch.time[0])
        framing, messages = self._framing, [message for ((_, message),) in FILES.of(batch)]
        if self._number_places is None:
            with framing.numbering():
                parts = framing.numbered(messages)
                framing.keep_numbers()
        else:
            parts, start = [*messages], self.out.tell()
            for message in messages:
                self._number_places.append(start + framing.digits_at)
                start += len(message)
        _write_all(self.out, parts)

    def _write_preamble(self, first_time: np.datetime64 | None) -> None:
        """Starts NCEP's layout, dated by the cycle. Without one, the first sounding must do."""
        if self._needs_preamble:
            cycle = self.options.cycle
            self.out.write(_preamble(first_time if cycle is None else cycle))
            self._needs_preamble = False

    def _finish(self) -> None:
        self._write_preamble(None)
        self.out.write(self._framing.end)
        self.out.flush()
        if self._number_places and (sequence := self._framing.sequence):
            self._until_named.enter_context(self._framing.numbering())
            for place in self._number_places:
                self.out.seek(place)
                self.out.write(b"%03d" % sequence._draw())
            self._framing.keep_numbers()


def _preamble(time: np.datetime64 | None) -> bytes:
    from . import ncep

    return ncep.preamble(time)


def _messages(batch: Batch, sending: Sending, notes: Notes) -> list[bytes | None]:
    """Makes each row's message, or its bulletin with the number 1. A row that failed has None."""
    if sending.names_extras:
        notes.lost |= {path for path in _BEYOND_BUFR if has_values(attrgetter(path)(batch))}
    if sending.ncep:
        from . import ncep

        batch = ncep.prepare_rows(batch, notes)
    headings, unheaded = [], Notes()
    if sending.gts:
        batch = bulletins.in_edition_4(batch)
        headings = bulletins.headings_of(batch, sending.heading, unheaded)
    messages = encode_rows(
        batch,
        notes,
        strict=sending.strict,
        round_second=sending.round_second,
        headings=headings,
        ftp=sending.ftp,
    )
    notes.faults += unheaded.faults  # What is wrong with a message comes before its heading.
    return messages


def _write_all(out: IO[bytes], parts: list[bytes | memoryview]) -> None:
    """Writes the parts, if possible without joining them, and lets the disk start on them."""
    out.flush()
    if not (isinstance(out, io.BufferedRandom) and hasattr(os, "writev")):
        out.write(b"".join(parts))
        return
    for start in range(0, len(parts), _BUFFERS):
        some = parts[start : start + _BUFFERS]
        if (written := os.writev(out.fileno(), some)) < sum(map(len, some)):
            # An ordinary write finishes the rest, or raises the reason why it cannot be written.
            out.seek(0, os.SEEK_END)
            out.write(b"".join(some)[written:])
            out.flush()
    end = out.seek(0, os.SEEK_END)  # The file object learns where the writes have left the file.
    if (size := sum(map(len, parts))) >= _WORTH_STORING:
        start_storing(out, end - size, size)
