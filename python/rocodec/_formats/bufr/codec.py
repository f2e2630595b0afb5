"""BUFR: the Python face of the core's codec."""

import operator
import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from rocodec import _native
from rocodec._arguments import OnError, skips, thread_count
from rocodec._errors import DataWarning, Error, RangeWarning, located, warn
from rocodec._files.sources import Source
from rocodec._model.batch import Batch, assemble
from rocodec._model.blocks import BLOCKS, Surface
from rocodec._model.envelope import Envelope
from rocodec._model.flags import QualityFlags
from rocodec._model.occultation import Occultation
from rocodec._model.provenance import UNKNOWN
from rocodec._native import COLUMNS, ENVELOPE_CODES, SCALARS

if TYPE_CHECKING:
    from rocodec._native import Fault, Tables

Bytes: TypeAlias = bytes | bytearray | memoryview

MODEL = _native.Model(
    Occultation,
    [(name, kind, kind._EXTRAS) for name, kind in BLOCKS.items()],
    Surface,
    Envelope,
    QualityFlags,
    UNKNOWN,
)


def encode(occultation: Occultation, *, strict: bool = False) -> bytes:
    """One BUFR message.

    A value that its field cannot hold is written as missing, with one `RangeWarning` for the call.
    With `strict` it is an `Error`.
    """
    message, faults = MODEL.encode(occultation)
    if faults:
        _report(faults, strict, indexed=False)
    return message


def decode(message: Bytes) -> Occultation:
    """The occultation in a BUFR message, which may have a bulletin's heading around it."""
    return MODEL.decode(message if type(message) is bytes else _as_bytes(message))


def encode_many(
    occultations: Batch | Iterable[Occultation], *, threads: int | None = 1, strict: bool = False
) -> bytes:
    """One message after another, the same whatever `threads` is. None uses every core.

    A `Batch`, list or tuple is encoded with the GIL released. Any other iterable is encoded as it
    yields, on the calling thread, so it may reuse its arrays. `strict` is as for `encode`.
    """
    count = thread_count(threads)
    if isinstance(occultations, Batch):
        data, faults = _native.encode_columns(_tables(occultations), count)
    elif isinstance(occultations, list | tuple):
        data, faults = MODEL.encode_all(occultations, count)
    else:
        messages, faults = [], []
        for index, occultation in enumerate(occultations):
            with located(f"occultation {index}"):
                message, own = MODEL.encode(occultation)
            messages.append(message)
            faults += [(index, *fault[1:]) for fault in own]
        data = b"".join(messages)
    if faults:
        _report(faults, strict, indexed=True)
    return data


def decode_many(
    data: Bytes | str | os.PathLike[str], *, threads: int | None = 1, errors: OnError = "raise"
) -> Batch:
    """Every occultation in some bytes or a file, which may be compressed.

    Bytes between messages, and BUFR that is not radio occultation, are passed over. With
    `errors="skip"` a damaged message is a warning. `threads=None` uses every core.
    """
    source = Source.of(data if isinstance(data, str | os.PathLike) else _as_bytes(data))
    with located(source.name) if source.name != "<bytes>" else nullcontext():
        member = source.single()
        content = member.read() if member.path or member.inflate else member.data
        tables, damage = _native.decode_columns(content, thread_count(threads), skips(errors))
    for text in damage:
        warn(DataWarning(f"skipped {source.name}: {text}"))
    return _batch(tables)


def _as_bytes(data: Bytes) -> bytes:
    """Any other buffer is copied, since it could change while the GIL is released."""
    return data if isinstance(data, bytes) else bytes(memoryview(data))


def _report(faults: Sequence["Fault"], strict: bool, *, indexed: bool) -> None:
    note = out_of_range(faults, strict, indexed=indexed)
    if not isinstance(note, Warning):
        raise note
    warn(note)


def out_of_range(faults: Sequence["Fault"], strict: bool, *, indexed: bool) -> Exception:
    """The warning for values that their fields cannot hold, or with `strict` the error."""
    firsts: dict[str, Fault] = {}
    counts: dict[str, int] = {}
    for fault in faults:
        firsts.setdefault(fault[1], fault)
        counts[fault[1]] = counts.get(fault[1], 0) + fault[2]
    clauses = []
    for index, field, _, first, level, signal, (least, most) in firsts.values():
        places = {"occultation": index if indexed else None, "level": level, "signal": signal}
        where = ", ".join(f"{name} {n}" for name, n in places.items() if n is not None)
        clauses.append(
            f"{field} has {counts[field]} value{'s' * (counts[field] > 1)} outside "
            f"{least:.12g} to {most:.12g}, the first being {first:.12g}{where and ' at '}{where}"
        )
    if strict:
        return Error("; ".join(clauses))
    return RangeWarning("; ".join(clauses) + "; written as missing")


# The columns of the core's table of whole numbers.
_STAMP = slice(len(ENVELOPE_CODES), len(ENVELOPE_CODES) + 6)
_ORIGIN = slice(_STAMP.stop, _STAMP.stop + 2)
_TIME = _ORIGIN.stop
_LOCAL_BYTES = ("envelope.section1_extra", "envelope.section2")


def _batch(tables: "Tables") -> Batch:
    scalars, integers = tables["scalars"], tables["integers"]
    arrays: dict[str, Any] = {"time": integers[:, _TIME].astype("datetime64[ms]")}
    for index, (name, is_code) in enumerate(SCALARS):
        column = scalars[:, index]
        if is_code:
            arrays[name] = np.where(np.isnan(column), -1, column).astype(np.int32)
        elif name.endswith("[0]"):
            arrays[name.removesuffix("[0]")] = scalars[:, index : index + 3].copy()
        elif not name.endswith("]"):
            arrays[name] = column.copy()
    for index, name in enumerate(ENVELOPE_CODES):
        arrays[f"envelope.{name}"] = integers[:, index].astype(np.int32)
    arrays["envelope.time"] = integers[:, _STAMP].astype(np.int32)
    arrays["envelope._origin"] = integers[:, _ORIGIN].copy()
    for part, path in enumerate(_LOCAL_BYTES):
        arrays[path] = np.full(len(scalars), None, object)
        for index, both in tables["local_bytes"].items():
            arrays[path][index] = both[part]
    arrays |= {f"{block}.offsets": o for block, o in zip(BLOCKS, tables["offsets"], strict=True)}
    arrays["bending.signal_count"] = tables["signal_count"]
    return assemble(arrays | dict(zip(COLUMNS, tables["columns"], strict=True)))


def _tables(batch: Batch) -> "Tables":
    def get(path: str) -> Any:
        return operator.attrgetter(path)(batch)

    scalars = np.empty((len(batch), len(SCALARS)))
    for index, (name, is_code) in enumerate(SCALARS):
        path, _, component = name.partition("[")
        column = get(path)[:, int(component[0])] if component else get(path)
        scalars[:, index] = np.where(column == -1, np.nan, column) if is_code else column
    envelope = batch.envelope
    codes = [getattr(envelope, name) for name in ENVELOPE_CODES]
    extra, section2 = map(get, _LOCAL_BYTES)
    local = np.flatnonzero((extra != None) | (section2 != None))  # noqa: E711 (elementwise)
    return {
        "scalars": scalars,
        "integers": np.column_stack(
            [*codes, envelope.time, envelope._origin, batch.time.view("i8")]
        ),
        "local_bytes": {index: [extra[index], section2[index]] for index in local.tolist()},
        "offsets": [get(f"{block}.offsets") for block in BLOCKS],
        "signal_count": batch.bending.signal_count,
        "columns": [get(path) for path in COLUMNS],
    }
