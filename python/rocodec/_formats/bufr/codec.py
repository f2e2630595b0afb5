"""BUFR: the Python face of the core's codec."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, TypeAlias

from rocodec._arguments import OnError, skips, thread_count
from rocodec._errors import DataWarning, Error, located, warn
from rocodec._files.sources import Readable, Source
from rocodec._files.splitting import unpacked_bytes
from rocodec._model.batch import BATCHES, Batch
from rocodec._model.fitting import refuse_others
from rocodec._model.occultation import MODEL, Occultation

from . import faults, file_names, pieces

if TYPE_CHECKING:
    from rocodec._native import Fault

Bytes: TypeAlias = bytes | bytearray | memoryview


def encode(occultation: Occultation, *, strict: bool = False) -> bytes:
    """One BUFR message.

    Args:
        occultation: What it is to hold.
        strict: Whether a value that its field cannot hold is an `Error`. Otherwise it is written
            as missing, with one `RangeWarning` for the call.
    """
    try:
        message, outside = MODEL.encode(occultation)
    except TypeError as error:
        if isinstance(occultation, Batch | list | tuple):
            raise TypeError(f"{error}; encode_many takes several") from None
        refuse_others(occultation)
        raise
    if outside:
        _report(outside, strict, indexed=False)
    if occultation.provenance._carried and faults.is_analysed(occultation):
        warn(DataWarning(faults.ANALYSED))
    return message


def decode(message: Bytes) -> Occultation:
    """The occultation in a BUFR message, which may have a bulletin's heading around it.

    It takes the message's bytes. `read` takes a file, and `decode_many` several messages.
    """
    if type(message) is not bytes:
        try:
            message = bytes(memoryview(message))
        except TypeError:
            raise TypeError(
                f"decode takes the bytes of one message, not {type(message).__name__}; for a "
                "file, use rocodec.read(path) or rocodec.decode_many(path)"
            ) from None
    return MODEL.decode(message)


def encode_many(
    occultations: Batch | Iterable[Occultation], *, threads: int | None = 1, strict: bool = False
) -> bytes:
    """One BUFR message after another.

    Args:
        occultations: A `Batch`, list or tuple is encoded with the GIL released. Any other iterable
            is encoded as it yields, on the calling thread, so it may reuse its arrays.
        threads: How many threads to use, or None for every core. The bytes do not depend on it.
        strict: As for `encode`.
    """
    count = thread_count(threads)
    if isinstance(occultations, Batch):
        data, outside = BATCHES.encode(occultations, count)
        analysed = bool(faults.analysed_rows(occultations))
    elif isinstance(occultations, list | tuple):
        data, outside = MODEL.encode_all(occultations, count)
        analysed = any(map(faults.is_analysed, occultations))
    elif isinstance(occultations, Occultation):
        raise TypeError("encode_many takes several occultations; use encode for one")
    else:
        refuse_others(occultations)
        messages, outside, analysed = [], [], False
        for index, occultation in enumerate(occultations):
            with located(f"occultation {index}"):
                message, faulty = MODEL.encode(occultation)
            messages.append(message)
            outside += [(index, *fault[1:]) for fault in faulty]
            analysed |= faults.is_analysed(occultation)
        data = b"".join(messages)
    if outside:
        _report(outside, strict, indexed=True)
    if analysed:
        warn(DataWarning(faults.ANALYSED))
    return data


def decode_many(data: Readable, *, threads: int | None = 1, errors: OnError = "raise") -> Batch:
    """Every occultation in a stream of BUFR.

    Bulletin headings, padding and BUFR that is not radio occultation are passed over.

    Args:
        data: Bytes, a path, a URL or a file that is open for reading bytes. It may be compressed.
        threads: How many threads to use, or None for every core.
        errors: With "skip", a damaged message is a `DataWarning`, and the others are read.
    """
    source = _source(data)
    place = "" if source.name == "<bytes>" else source.name
    with located(place) if place else nullcontext():
        content = unpacked_bytes(source)
        found = BATCHES.decode(content, (0, 0), thread_count(threads), skips(errors))
        if content and not (found.messages or pieces._NIL.search(content[:2048])):
            raise Error(f"found no BUFR message in {len(content)} bytes")
    for _, text in found.warnings:
        warn(DataWarning(f"{place}: {text}" if place else text))
    for _, text in found.errors:
        warn(DataWarning(f"skipped {source.name}: {text}"))
    return file_names.with_sub_identifiers(found.batch, source.name)


def _source(data: Readable) -> Source:
    if isinstance(data, bytes | str | os.PathLike):
        return Source.of(data)
    if isinstance(data, list | tuple | set | Iterator) and not hasattr(data, "read"):
        raise TypeError(
            "decode_many takes one file or one stream of bytes; for several files use "
            'rocodec.Batch(rocodec.read_all(paths)), and join messages with b"".join(messages)'
        )
    try:
        # Any other buffer is copied, since it could change while the GIL is released.
        return Source.of(bytes(memoryview(data)))  # type: ignore[arg-type]
    except TypeError:
        return Source.of(data)


def _report(outside: Sequence["Fault"], strict: bool, *, indexed: bool) -> None:
    note = faults.out_of_range(outside, strict, indexed=indexed)
    if not isinstance(note, Warning):
        raise note
    warn(note)
