"""netCDF files, written from a table and the values of its rows.

`values` has an entry, by key, for each row that is written. Numbers are in the model's unit. NaN
is stored as the row's `_FillValue`, or else as the table's fill. One number or text stands for a
whole variable, and so None is one that is all fill; an attribute with None is left out.

`more` sets attributes for one file, by paths such as "lat@valid_range", in the types that they
have. There None removes one.
"""

from collections.abc import Mapping
from typing import Any

from .table import Table


def classic_file(table: Table, values: Mapping[str, Any], more: Mapping[str, Any] = {}) -> bytes:
    """A netCDF-3 file, in which the table's `records` is the unlimited dimension."""
    return table.for_writing.write(True, dict(values), dict(more), {}, False)


def netcdf4_file(
    table: Table, values: Mapping[str, Any], more: Mapping[str, Any] = {}, *, strings: bool = False
) -> bytes:
    """A netCDF-4 file. With `strings`, text attributes are strings and not characters.

    The table's `records` is a dimension of the root. Any other lies in the group of the first
    variable that uses it. All have fixed lengths.
    """
    return table.for_writing.write(False, dict(values), dict(more), {}, strings)
