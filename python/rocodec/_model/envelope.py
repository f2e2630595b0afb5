"""Sections 0 to 3 of a BUFR message."""

from collections.abc import Sequence
from typing import Any, SupportsIndex

from rocodec._errors import Error
from rocodec._native import ENVELOPE_CODES

from . import coerce
from .coerce import Code
from .value import Value, frozen

#: What means something only under the centre that wrote it.
LOCAL = ("local_sub_category", "local_table_version", "section1_extra", "section2")
OF_THE_SENDER = ("sub_centre", *LOCAL)


def _unsigned(value: Any, name: str) -> int | None:
    code = coerce.code(value, f"envelope.{name}")
    if code is not None and not 0 <= code <= 65535:
        raise Error(f"envelope.{name} must be from 0 to 65535, but is {code}")
    return code


@frozen
class Envelope(Value):
    """Sections 0 to 3 of a message. What is None follows from the occultation when it is encoded.

    `centre` and `sub_centre` say who sends the message. `time` is year, month, day, hour, minute
    and second as section 1 has them: in edition 3, the year of the century and no second.
    `section1_extra` is what follows the standard part of section 1.

    A decoded message's envelope writes it back as it came. If the occultation's time or
    sub-identifier has changed since, `time`, section 3 and the table version follow the change.
    """

    edition: int | None
    centre: int | None
    sub_centre: int | None
    update_sequence: int | None
    data_category: int | None
    international_sub_category: int | None
    local_sub_category: int | None
    master_table_version: int | None
    local_table_version: int | None
    time: tuple[int, ...] | None
    section1_extra: bytes | None
    section2: bytes | None
    #: The decoder's record of the padding, and of what section 4 said. Only the core reads it.
    _origin: tuple[int, int]

    def __init__(
        self,
        *,
        edition: Code = None,
        centre: Code = None,
        sub_centre: Code = None,
        update_sequence: Code = None,
        data_category: Code = None,
        international_sub_category: Code = None,
        local_sub_category: Code = None,
        master_table_version: Code = None,
        local_table_version: Code = None,
        time: Sequence[SupportsIndex] | None = None,
        section1_extra: bytes | None = None,
        section2: bytes | None = None,
        _origin: tuple[int, int] = (0, 0),
    ) -> None:
        given = locals()
        self._set({name: _unsigned(given[name], name) for name in ENVELOPE_CODES})
        stamp = None if time is None else tuple(_unsigned(field, "time") for field in time)
        if stamp is not None and (len(stamp) != 6 or None in stamp):
            raise Error(f"envelope.time must be six whole numbers, year to second, but is {time!r}")
        for name in ("section1_extra", "section2"):
            self._set({name: None if given[name] is None else bytes(memoryview(given[name]))})
        self._set({"time": stamp, "_origin": _origin})

    def _compared(self) -> dict[str, Any]:
        return {name: value for name, value in self._values().items() if name != "_origin"}
