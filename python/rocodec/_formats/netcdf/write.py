"""netCDF files, made in memory from a plain description."""

import io
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocodec._native import write_classic


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: Mapping[str, Any]


def _lengths(variables: Mapping[str, Variable]) -> dict[str, int]:
    return {
        d: n for v in variables.values() for d, n in zip(v.dimensions, v.values.shape, strict=True)
    }


def _classic_attributes(attributes: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(n, v if isinstance(v, str) else np.ravel(v).tolist()) for n, v in attributes.items()]


def classic(
    attributes: Mapping[str, Any], variables: Mapping[str, Variable], records: str
) -> bytes:
    """netCDF-3 classic, of float64, int32 and characters. The dimension `records` is unlimited."""
    lengths = _lengths(variables)
    return write_classic(
        [(name, None if name == records else length) for name, length in lengths.items()],
        _classic_attributes(attributes),
        [
            (
                name,
                list(map(list(lengths).index, dimensions)),
                values.tobytes() if values.dtype == "S1" else values.ravel(),
                _classic_attributes(own),
            )
            for name, (dimensions, values, own) in variables.items()
        ],
    )


def netcdf4(attributes: Mapping[str, Any], groups: Mapping[str, Mapping[str, Variable]]) -> bytes:
    """netCDF-4. The group "" is the root."""
    import h5netcdf

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as root:
        _set(root, attributes)
        for path, variables in groups.items():
            group = root.create_group(path) if path else root
            group.dimensions = _lengths(variables)
            for name, (dimensions, values, own) in variables.items():
                made = group.create_variable(
                    name, dimensions, values.dtype, fillvalue=own.get("_FillValue")
                )
                if values.size:
                    made[...] = values
                _set(made, {key: value for key, value in own.items() if key != "_FillValue"})
    return buffer.getvalue()


def _set(holder: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        # As characters, which every netCDF interface reads, and not as strings.
        holder.attrs[name] = (
            np.bytes_(value.encode()) if isinstance(value, str) and value else value
        )
