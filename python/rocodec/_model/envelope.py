"""Sections 0 to 3 of a BUFR message."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, SupportsIndex

from rocodec._errors import Error, located
from rocodec._native import ENVELOPE_CODES, LOCAL_FORM_BIT

from . import codes, coerce
from .coerce import Code
from .value import Value, frozen, with_private_arguments

#: What means something only under the centre that wrote it.
LOCAL = ("local_sub_category", "local_table_version", "section1_extra", "section2")
#: The data categories of BUFR's table A for soundings from a satellite, and from anywhere else.
SPACEBORNE, AIRBORNE = 3, 2


def unsigned(value: Any, name: str) -> int | None:
    code = coerce.code(value, f"envelope.{name}")
    if code is not None and not 0 <= code <= 65535:
        raise Error(f"envelope.{name} must be from 0 to 65535, but is {code}")
    return code


def usual_sub_centre(centre: int) -> int:
    """The sub-centre that a product gets if it gives only its centre's code, as 173 for 78."""
    known = codes.centre_by_code(centre)
    return known.sub_centre if known else 0


def _sender(given: Mapping[str, Any]) -> dict[str, Any]:
    """The codes for a `centre` that is given by name. A name such as "GFZ" means a sub-centre."""
    if not isinstance(name := given.get("centre"), str):
        return {}
    with located("envelope.centre"):
        centre, sub_centre = codes.sender_named(name)
    if sub_centre is None or given.get("sub_centre") is not None:
        return {"centre": centre}
    return {"centre": centre, "sub_centre": sub_centre}


@frozen
class Envelope(Value):
    """Sections 0 to 3 of a message. What is None follows from the occultation when it is encoded.

    A decoded message's envelope writes it back as it came. If the occultation's time or
    sub-identifier has changed since, `time`, section 3 and the table version follow the change.
    A message in ECMWF's or NCEP's own form is written as 3 10 026, without its local numbers and
    bytes.

    Attributes:
        edition: 3 or 4. The default is 4.
        centre: Who sends the message (WMO code table C-11). The default is who processed the data.
            It may be a name, such as "GFZ", which also gives the sub-centre.
        sub_centre: The sender's sub-centre (C-12). The default is 0.
        update_sequence: 0 for an original, and one more for each correction.
        data_category: 3 for a satellite's sounding, which is the default, and 2 for an aircraft's.
        international_sub_category: The default is 50, for radio occultation.
        local_sub_category: The sender's own number. The default is 14.
        master_table_version: The default is 12, or 39 with a sub-identifier or a nominal time.
        local_table_version: The sender's own number. The default is 0.
        time: Year, month, day, hour, minute and second as section 1 has them. Edition 3 has the
            year of the century, and no second.
        section1_extra: The sender's own bytes after the standard part of section 1.
        section2: The content of the optional section 2, which is also the sender's own.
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

    @with_private_arguments
    def __init__(
        self,
        *,
        edition: Code = None,
        centre: Code | str = None,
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
    ) -> None:
        given = locals()
        given |= _sender(given)
        self._set({name: unsigned(given[name], name) for name in ENVELOPE_CODES})
        stamp = None if time is None else tuple(unsigned(field, "time") for field in time)
        if stamp is not None and (len(stamp) != 6 or None in stamp):
            raise Error(f"envelope.time must be six whole numbers, year to second, but is {time!r}")
        for name in ("section1_extra", "section2"):
            self._set({name: None if given[name] is None else bytes(memoryview(given[name]))})
        self._set({"time": stamp})

    def _set_private(self, _origin: tuple[int, int] = (0, 0)) -> None:
        self._set({"_origin": _origin})

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed.

        When one `centre` replaces another, the sub-centre becomes 0, and the local numbers and
        bytes go, since they belong to the old sender. Those given in the same call are kept.
        """
        changes |= _sender(changes)
        sender = unsigned(changes.get("centre"), "centre")
        if None not in (sender, self.centre) and sender != self.centre:
            changes = {"sub_centre": 0, **dict.fromkeys(LOCAL), **changes}
        time, form = self._origin
        if form & LOCAL_FORM_BIT and not changes.keys().isdisjoint(LOCAL):
            # The encoder would leave out the new values together with those of the local form.
            changes = {**dict.fromkeys(LOCAL), "_origin": (time, form ^ LOCAL_FORM_BIT), **changes}
        return Value.replace(self, **changes)

    __replace__ = replace

    def _with_sub_centre_of(self, name: str) -> Self:
        """Gives the envelope the sub-centre that a centre's name means, unless it has a sender."""
        centre, sub_centre = codes.sender_named(name)
        is_stated = self.centre not in (None, centre) or self.sub_centre is not None
        if is_stated or sub_centre is None or not (sub_centre or usual_sub_centre(centre)):
            return self
        return self.replace(centre=centre, sub_centre=sub_centre)

    def _compared(self) -> dict[str, Any]:
        return {name: value for name, value in self._values().items() if name != "_origin"}
