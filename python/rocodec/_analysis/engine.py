"""`xarray.open_dataset(path, engine="rocodec")`, and `open_datatree`."""

from collections.abc import Iterable
from contextlib import closing
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

from .. import _netcdf, _products, _reading, roex
from .._batch import Batch
from .._errors import Error, OnlyPhases, located
from .._inputs import Unit
from .._sources import Source
from . import cf, native

_KINDS = {_products.eumetsat.NAME: "granule", _products.ropp.NAME: "ropp"}


def _kind(source: Source) -> tuple[Source, str | None]:
    """The file without its compression, and which netCDF it is, if any."""
    with located(source.name):
        members = list(source.members())
        if len(members) != 1 or not _netcdf.is_netcdf(head := members[0].read(8)):
            return source, None
        with closing(_netcdf.open_dataset(members[0], head)) as dataset:
            if dataset.attribute(_products.CF_MARK) is not None:
                return members[0], "cf"
            kind = _products.level3_type(dataset)
            return members[0], kind or _KINDS.get(_products.recognise(dataset).NAME, "other")


def _model(source: Source, resolution: Any) -> dict[str, Any]:
    found = list(_reading.each([Unit(source)], _products.Options(resolution), raw_phases=True))
    if not found:
        raise Error(f"{source.name}: found no occultation")
    files = [item for item in found if isinstance(item, roex.File)]
    if not files:
        return {"/": cf.to_dataset(Batch(found))}
    if len(found) > 1:
        raise Error(f"{source.name}: the archive holds {len(found)} files, but one is expected")
    header = {name: value for name, value in vars(files[0].header).items() if type(value) is str}
    sections = {f"/{name}": own.to_xarray() for name, own in files[0].sections.items()}
    return {"/": xarray.Dataset(attrs=header)} | sections


def _native(source: Source, kind: str) -> dict[str, Any]:
    with located(source.name):
        return native.groups(source, kind)


def _flattened(groups: dict[str, Any]) -> Any:
    """Where a ROEX file has two sections, each one's names start with its own."""
    root = groups.pop("/")
    if len(groups) > 1:
        for path, own in groups.items():
            groups[path] = own.rename({n: f"{path[1:]}_{n}" for n in {*own.variables, *own.dims}})
    return xarray.merge([root, *groups.values()], combine_attrs="override") if groups else root


class Engine(BackendEntrypoint):  # type: ignore[misc]
    """Everything is read at once. The engine is used only where it is asked for by name."""

    description = "GNSS radio occultation data: BUFR, netCDF products and ROEX"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group", "resolution")
    supports_groups = True

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        resolution: str = "thinned",
    ) -> Any:
        """Profiles in rocodec's layout, or with `group`, one of the file's own groups."""
        source, kind = _kind(Source.of(filename_or_obj))
        if group is not None:
            groups = _native(source, kind) if kind else _model(source, resolution)
            if (path := "/" + group.strip("/")) not in groups:
                raise Error(f"{source.name}: found no group {path}, but {', '.join(groups)}")
            dataset = groups[path]
        elif kind in ("zgrid", "trace"):
            dataset = _native(source, kind)["/"]
        else:
            try:
                dataset = _flattened(_model(source, resolution))
            except OnlyPhases:
                if kind is None or kind == "granule":
                    raise
                dataset = _native(source, kind)["/"]
        return dataset.drop_vars(drop_variables or (), errors="ignore")

    def open_groups_as_dict(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> dict[str, Any]:
        source, kind = _kind(Source.of(filename_or_obj))
        groups = _native(source, kind) if kind else _model(source, "thinned")
        return {
            p: own.drop_vars(drop_variables or (), errors="ignore") for p, own in groups.items()
        }

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> Any:
        return xarray.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, **options))
