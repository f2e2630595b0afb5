"""Makes an occultation fit into a batch, and says what to do with what is no occultation."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rocodec._errors import RangeWarning
from rocodec._notes import Notes

from .blocks import SIGNAL_COLUMNS, occupied
from .occultation import CODES, Occultation

#: The largest code that a batch holds.
MOST_CODE = 2**31 - 1


def with_counted_signals(occ: Occultation, notes: Notes) -> Occultation:
    """The occultation with only the signals that are both counted and in the arrays.

    `Bending` checks that the two agree, but they can be changed in place afterwards.
    """
    bending, width = occ.bending, occ.bending.angle.shape[1]
    counts = bending.signal_count.clip(0, width)
    spare = ~occupied(counts, width)
    signals = {name: getattr(bending, name) for name in SIGNAL_COLUMNS}
    stray = (spare & ~np.isnan([*signals.values()]).all(axis=0)).any(axis=1)
    faults = {
        "has values past the signal_count, which are left out": stray,
        f"has a signal_count outside 0 to {width}, which is taken as the nearer of those": (
            counts != bending.signal_count
        ),
    }
    found = {text: levels.argmax() for text, levels in faults.items() if levels.any()}
    if not found:
        return occ
    for text, level in found.items():
        notes.warn(f"bending {text}, first at level {level} of {occ}")
    signals = {name: np.where(spare, np.nan, values) for name, values in signals.items()}
    return occ.replace(bending=bending.replace(signal_count=counts, **signals))


def unheld_codes(header: Mapping[str, Any]) -> dict[str, int]:
    """Those codes of a header that are negative, or too large for a batch."""
    codes = {name: header.get(name) for name in CODES}
    return {name: int(code) for name, code in codes.items() if code and not 0 <= code <= MOST_CODE}


def unheld_code_warning(occ: Occultation, name: str) -> RangeWarning:
    found = f"{name} is {int(getattr(occ, name))}, outside 0 to {MOST_CODE}, in {occ}"
    return RangeWarning(f"{found}; written as missing")


def for_writing(occ: Occultation, notes: Notes) -> Occultation:
    """An occultation that a batch can hold. Any other code becomes missing, with a warning."""
    unheld = unheld_codes(occ._values())
    for name in unheld:
        notes.warn(unheld_code_warning(occ, name))
    return with_counted_signals(occ.replace(**dict.fromkeys(unheld)), notes)


def for_comparing(occ: Occultation, notes: Notes) -> Occultation:
    """An occultation that a batch can hold, only to be looked at.

    Any other code gets a stand-in, which has its low bits and is no real code.
    """
    unheld = unheld_codes(occ._values())
    stand_ins = {name: code % 2**30 + 2**30 for name, code in unheld.items()}
    return with_counted_signals(occ.replace(**stand_ins), notes)


def refuse_others(given: object) -> None:
    """Raises a `TypeError` that says what to do, for what is often mistaken for occultations."""
    if isinstance(given, list | tuple | Iterator):
        return
    kinds = {(base.__module__.partition(".")[0], base.__name__) for base in type(given).__mro__}
    if kinds & {("xarray", "Dataset"), ("xarray", "DataTree")}:
        advice = "rocodec.from_xarray(dataset) makes a Batch of a dataset"
    elif kinds & {("pandas", "DataFrame"), ("pyarrow", "Table")}:
        advice = "a table cannot be converted back, so make each Occultation from its columns"
    elif isinstance(given, str | os.PathLike):
        advice = "rocodec.read_all(path) reads the occultations of a file or folder"
    elif isinstance(given, bytes):
        advice = "rocodec.decode_many(data) makes a Batch of BUFR"
    else:
        return
    raise TypeError(f"expected occultations, found {type(given).__name__}; {advice}") from None
