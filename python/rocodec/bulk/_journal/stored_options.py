"""The options of a run, in the form that a journal stores.

They are JSON objects with sorted keys. An option that has its default is left out, so a new option
changes nothing for a run that does not use it. The keys are part of the format.
"""

import json
from collections.abc import Mapping
from typing import NamedTuple

from rocodec._formats.sink import WriteOptions
from rocodec._profiles.selection import Selection
from rocodec.bulk._options import Plan

#: The key for each attribute of the header that an option overrides.
_OVERRIDES = {
    "centre": "processing_centre",
    "sub_centre": "processing_sub_centre",
    "satellite_id": "satellite",
    "satellite_sub_id": "satellite_sub_id",
    "instrument_id": "instrument",
    "software_id": "software_id",
}


class StoredOptions(NamedTuple):
    #: Differs between two runs that could keep different soundings of one input.
    selection: str
    #: Stands in its place for an input from which repeats were dropped, which is done only for a
    #: run that drops them too.
    selection_with_repeats: str
    #: Differs between two runs that could write one sounding differently.
    content: str


def stored_options(plan: Plan, options: WriteOptions) -> StoredOptions:
    """Spells the options of this run."""
    choice, overrides, sending = plan.choice, plan.overrides, options.sending
    resolution = plan.reading.options.resolution
    common: dict[str, object] = {_OVERRIDES[name]: code for name, code in overrides.header}
    common["resolution"] = None if resolution == "thinned" else resolution
    selection = common | {
        "select": [_stated(_selection(given)) for given in choice.selections],
        "max_age": None if choice.max_age is None else choice.max_age.total_seconds(),
        "include": list(plan.reading.patterns.include),
        "exclude": list(plan.reading.patterns.exclude),
    }
    content = common | {
        "centre": overrides.centre,
        "sub_centre": overrides.sub_centre,
        "data_category": overrides.data_category,
        "gts": sending.gts,
        "ftp": sending.ftp,
        "heading": sending.heading,
        "ncep": sending.ncep,
        "round_second": sending.round_second,
    }
    if target := plan.reduction.target:
        content["thin_method"] = target.method
        content["thin"] = target.most if target.heights is None else target.heights.tolist()
        content["thin_as_ropp"] = target.as_ropp
    texts = (selection, selection | {"unique": choice.unique}, content)
    return StoredOptions(*(json.dumps(_stated(text), sort_keys=True) for text in texts))


def _selection(selection: Selection) -> dict[str, object]:
    return {
        "start": None if selection.start is None else str(selection.start),
        "end": None if selection.end is None else str(selection.end),
        "area": list(selection.area or ()),
        "satellites": sorted(
            [int(code), -1 if sub_id is None else sub_id] for code, sub_id in selection._receivers()
        ),
        "nominal": bool(selection.nominal),
        # Only its own `repr` can tell what a user's subclass tests.
        "subclass": None if type(selection) is Selection else repr(selection),
    }


def _stated(options: Mapping[str, object]) -> dict[str, object]:
    """Leaves out what is None, False or an empty list. A code of 0 is stated."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and value is not False and value != []
    }
