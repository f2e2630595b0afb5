"""netCDF files, written from a table and the values of its rows.

`values` has an entry, by key, for each row that is written. Numbers are in the model's unit. NaN
is stored as the row's `_FillValue`, or else as the table's fill. One number or text stands for a
whole variable, and so None is one that is all fill; an attribute with None is left out.

`more` sets attributes for one file, by paths such as "lat@valid_range", in the types that they
have. There None removes one.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .spool import Spool
from .table import Row, Table

__all__ = ["Spool", "classic_file", "netcdf4_file"]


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


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: Any
    attributes: Mapping[str, Any]


def _file(write: Any, attributes: Any, variables: Any, records: str | None) -> Any:
    rows, values, lengths = [], {}, {}
    for path, (dimensions, own, stated) in variables.items():
        rows.append(Row(path, dimensions=dimensions, dtype=own.dtype.str[1:], attributes=stated))
        if own.dtype == "S1":
            lengths[dimensions[-1]] = own.shape[-1]
            own = own.view(f"S{own.shape[-1]}")[..., 0].astype(str)
        values[path] = own
    more = {f"@{name}": value for name, value in attributes.items()}
    return write(Table(rows, lengths=lengths, records=records), values, more)


def classic(attributes: Any, variables: Any, records: str) -> bytes:
    return bytes(_file(classic_file, attributes, variables, records))


def netcdf4(attributes: Any, groups: Any) -> bytes:
    flat = {f"{g}/{n}".lstrip("/"): v for g, own in groups.items() for n, v in own.items()}
    return bytes(_file(netcdf4_file, attributes, flat, None))
